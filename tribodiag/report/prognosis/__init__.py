"""The pages of a prognosis and of a backtest."""

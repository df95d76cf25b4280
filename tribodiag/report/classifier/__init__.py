"""The pages of a stage model's predictions and of its evaluation."""

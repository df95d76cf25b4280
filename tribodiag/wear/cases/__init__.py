"""Wear cases: reading one, and running it with its distributions and sweeps. Start at `case.py`."""

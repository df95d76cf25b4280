"""The fretting flag. Start at `flag.py`."""

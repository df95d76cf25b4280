"""The index of many runs."""

"""The parts of a healthy baseline: describing windows, comparing them, and explaining the difference."""

"""Running-in, steady wear and failure without training. Start at `segmentation.py`."""

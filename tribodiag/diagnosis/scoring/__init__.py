"""Clips against a baseline, and how well their scores tell faults."""

"""Healthy sound, and how other sound differs from it."""

"""Wear laws: the depth worn for each metre of sliding distance."""

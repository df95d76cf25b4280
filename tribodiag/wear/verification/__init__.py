"""The papers' printed examples and tables, recomputed for `tribodiag wear verify`."""

"""The papers' worked examples and tables, recomputed through `make_case` and `run_case`."""

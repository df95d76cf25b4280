"""The bearing and joint models. Cases reach them through `tribodiag.wear.load_case`."""

"""Remaining life from the sound, from earlier lives and from a wear model. See docs/prognosis.md."""

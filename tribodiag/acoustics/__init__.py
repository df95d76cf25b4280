"""Spectra, acoustograms, tones and the streaming feature extractor."""

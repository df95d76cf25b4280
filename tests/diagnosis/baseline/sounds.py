"""Synthetic machines whose changes are known exactly."""

import numpy as np

from tribodiag import FeatureExtractor

RATE = 16000


def machine(seconds, seed, *, tones=((100, 0.05), (300, 0.02)), band=None, rate=RATE):
    """Pink noise and tones of (Hz, amplitude). `band` is (low Hz, high Hz, dB) added to the noise."""
    frames = seconds * rate
    hz = np.fft.rfftfreq(frames, 1 / rate)
    shape = np.sqrt(rate / (hz + 50)) * 1e-3
    if band:
        shape[(hz >= band[0]) & (hz < band[1])] *= 10 ** (band[2] / 20)
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).normal(size=frames)) * shape, frames)
    return noise + sum(height * np.sin(2 * np.pi * f * np.arange(frames) / rate) for f, height in tones)


def features(*sounds, rate=RATE, settings=None):
    return FeatureExtractor(rate, settings=settings).push(np.concatenate(sounds))

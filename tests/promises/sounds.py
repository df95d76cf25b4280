"""A simulated machine, in numpy alone. Stored files were learned from it, so no recipe may change."""

from pathlib import Path

import numpy as np
import soundfile

RATE_HZ = 8000
HUM = {100: 0.02, 200: 0.008, 300: 0.004, 400: 0.002, 500: 0.002, 600: 0.0015}


def _noise(rng, seconds, rms, band_hz=(20, 4000)):
    frames = seconds * RATE_HZ
    hz = np.fft.rfftfreq(frames, 1 / RATE_HZ)
    shape = ((band_hz[0] <= hz) & (hz <= band_hz[1])) / np.sqrt(1 + hz / 500)
    samples = np.fft.irfft(np.fft.rfft(rng.standard_normal(frames)) * shape, frames)
    return rms * samples / samples.std()


def _tones(seconds, amplitudes):
    """Whole frequencies over whole seconds, so that stretches join without a click."""
    time_s = np.arange(RATE_HZ) / RATE_HZ
    return np.tile(sum(size * np.sin(2 * np.pi * hz * time_s) for hz, size in amplitudes.items()), seconds)


def _stretch(rng, state, seconds):
    healthy = _tones(seconds, HUM) + _noise(rng, seconds, 0.004)
    match state:
        case "healthy":
            return healthy
        case "running-in":
            fading = np.linspace(1, 0.3, len(healthy))
            return healthy + fading * _noise(rng, seconds, 0.015, (1000, 4000))
        case "fretting":
            return healthy + _tones(seconds, {400: 0.025, 600: 0.02})
        case "grinding":
            return healthy + _noise(rng, seconds, 0.03, (1500, 3500))
        case "fretting and grinding":
            return _stretch(rng, "fretting", seconds) + _noise(rng, seconds, 0.03, (1500, 3500))
        case "rumbling":
            return healthy + _noise(rng, seconds, 0.03, (700, 1300))
        case "whistling":
            return healthy + _tones(seconds, {1730: 0.01})
        case "amplified":
            return 3 * healthy
        case "clipped":
            return np.clip(100 * healthy, -1, 1)
        case "stopped":
            return _noise(rng, seconds, 0.0003)
        case "unplugged":
            return 0 * healthy
    raise ValueError(state)


def write_sound(path, *stretches, seed):
    """Write stretches such as ("healthy", 60), ("grinding", 30), with their lengths in seconds."""
    rng, path = np.random.default_rng(seed), Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.concatenate([_stretch(rng, *each) for each in stretches]), RATE_HZ, "PCM_16")
    return path


def write_life(path, steady_s, *, seed):
    """Write 20 s of running-in, steady wear and 30 s of failure, with the labels beside them."""
    stretches = ("running-in", 20), ("healthy", steady_s), ("fretting", 10), ("grinding", 20)
    path, fails_s = write_sound(path, *stretches, seed=seed), 20 + steady_s
    labels = f"0\t20\trunning-in\n20\t{fails_s}\tsteady\n{fails_s}\t{fails_s + 30}\tfailure\n"
    path.with_suffix(".labels.txt").write_text(labels)
    return path

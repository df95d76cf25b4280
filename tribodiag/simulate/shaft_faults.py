"""The simulated sound of a shaft and its faults, with a mean square of 1, to be added to other sound."""

import numpy as np

from tribodiag.arrays import Floats

FAULTS = ("whirl", "looseness", "rub", "squeal")


def turns_of(speed_hz: float, drift: float, seconds: float, rate_hz: int) -> Floats:
    """The shaft's angle in turns at each sample, for a speed that changes by the share `drift` in all."""
    return np.cumsum(speed_hz * (1 + drift * np.linspace(-0.5, 0.5, round(seconds * rate_hz)))) / rate_hz


def orders_sound(turns: Floats, orders: Floats, rng: np.random.Generator) -> Floats:
    sound = sum(
        np.sin(2 * np.pi * (order * turns + rng.random())) / np.sqrt(max(order, 1)) for order in orders
    )
    return _unit(np.asarray(sound))


def fault_sound(fault: str, turns: Floats, rate_hz: int, rng: np.random.Generator) -> Floats:
    time_s = np.arange(len(turns)) / rate_hz
    if fault == "whirl":
        return orders_sound(turns, np.array([rng.uniform(0.41, 0.48)]), rng)
    if fault == "looseness":
        step = rng.choice([0.5, 1.0])
        return orders_sound(turns, np.arange(step, 12.1, step), rng)
    if fault == "rub":
        return _unit(_noise(len(turns), rate_hz, rng) * (1 + rng.uniform(0.6, 1) * np.cos(2 * np.pi * turns)))
    pitch_hz = rng.uniform(0.06, 0.35) * rate_hz * (1 + 0.003 * np.sin(2 * np.pi * 0.7 * time_s))
    sounding = time_s / rng.uniform(1.5, 4) % 1 < rng.uniform(0.25, 0.6)
    return _unit(np.sin(2 * np.pi * np.cumsum(pitch_hz) / rate_hz) * sounding)


def impacts(turns: Floats, order: float, carried: float, rate_hz: int, rng: np.random.Generator) -> Floats:
    """A defect that strikes at `order`, and passes through the load at the order `carried`, if not 0."""
    strikes = np.diff(np.floor(order * turns), prepend=0) * (1 + np.cos(2 * np.pi * carried * turns))
    ring = np.arange(round(0.003 * rate_hz))
    ringing = np.exp(-5 * ring / len(ring)) * np.sin(2 * np.pi * rng.uniform(0.1, 0.35) * ring)
    return _unit(np.convolve(strikes, ringing)[: len(turns)])


def _noise(frames: int, rate_hz: int, rng: np.random.Generator) -> Floats:
    high = np.fft.rfftfreq(frames, 1 / rate_hz) > 2000
    return np.fft.irfft(np.fft.rfft(rng.normal(size=frames)) * high, frames)


def _unit(sound: Floats) -> Floats:
    return np.asarray(sound / sound.std())

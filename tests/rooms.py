"""Simulated rooms: real machines' sound as point sources around a ring of microphones."""

from functools import cache

import numpy as np
import pyroomacoustics
from scipy.signal import fftconvolve

from tribodiag.simulate.sources import read_sound

RATE_HZ = 16000
ARRAYS = ((2, 0.08), (4, 0.034), (4, 0.06), (8, 0.034))  # microphones, and the ring's radius in m
MACHINE, FAULT, NEIGHBOUR, *HALL = range(7)
_LEVEL = 0.01


@cache
def source(path):
    sound = read_sound(path, RATE_HZ)
    return sound / sound.std()


class Room:
    """The machine is 0.3 to 1 m from the array, a fault a few centimetres from it, a neighbour about 2 m."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        size = rng.uniform([6, 5, 3], [12, 9, 5])
        absorption, order = pyroomacoustics.inverse_sabine(rng.uniform(0.25, 0.7), size)
        room = pyroomacoustics.ShoeBox(
            size, fs=RATE_HZ, materials=pyroomacoustics.Material(absorption), max_order=min(order, 20)
        )
        centre = np.array([*(size[:2] / 2 + rng.uniform(-0.3, 0.3, 2)), 1.2])

        def around(angle, distance, rise=0.0):
            return centre + np.array([distance * np.cos(angle), distance * np.sin(angle), rise])

        self.channels, radius = ARRAYS[seed % len(ARRAYS)]
        angles = 2 * np.pi * np.arange(self.channels) / self.channels
        room.add_microphone_array(np.array([around(angle, radius) for angle in angles]).T)
        bearing = rng.uniform(0, 2 * np.pi)
        machine = around(bearing, rng.uniform(0.3, 1), rng.uniform(-0.1, 0.1))
        neighbour = around(bearing + rng.uniform(1, 5.3), rng.uniform(1.5, 2.1), rng.uniform(-0.1, 0.1))
        walls = [[rng.uniform(0.3, size[0] - 0.3), rng.choice([0.3, size[1] - 0.3]), 2.0] for _ in HALL]
        for place in (machine, machine + rng.normal(0, 0.04, 3), neighbour, *walls):
            room.add_source(place)
        room.compute_rir()
        self._responses = room.rir

    def play(self, place, sound, seconds, level_db, *, from_s=0):
        """What the array hears of a looped sound that is switched on at `from_s`."""
        looped = np.resize(sound, (seconds - from_s) * RATE_HZ).astype(np.float32)
        responses = [np.float32(each[place]) for each in self._responses]
        heard = np.column_stack([fftconvolve(looped, each)[: len(looped)] for each in responses])
        return np.pad(heard * (_LEVEL * 10 ** (level_db / 20) / heard.std()), ((from_s * RATE_HZ, 0), (0, 0)))

    def running(self, machine, hall, seconds, hall_db):
        """The machine at 0 dB, the hall's noise from four places, and the microphones' own."""
        sound = self.play(MACHINE, machine, seconds, 0)
        for place in HALL:
            sound += self.play(place, np.roll(hall, place * 500_000)[::-1], seconds, hall_db - 6)
        return sound + 3e-5 * np.random.default_rng(0).standard_normal(sound.shape, np.float32)

"""Writes simulated-bearing.wav: an inner-race fault of nine 6.35 mm balls on a 31 mm circle, at 1230 rpm."""

from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np

from tribodiag import Rotation
from tribodiag.io.sound.runs import SIMULATED_MARK
from tribodiag.io.sound.wav_writer import WavWriter
from tribodiag.simulate.shaft_faults import impacts, orders_sound, turns_of

RATE_HZ = 8000

bearing = Rotation.of(speed="1230 rpm", balls=9, ball_diameter="6.35 mm", pitch_diameter="31 mm")
rng, turns = np.random.default_rng(0), turns_of(bearing.speed_hz, 0.01, 8, RATE_HZ)
sound = rng.normal(size=len(turns)) + orders_sound(turns, np.arange(1, 4), rng)
sound += 0.8 * impacts(turns, bearing.strikes["inner-race"], 1, RATE_HZ, rng)
path = Path(__file__).with_name("simulated-bearing.wav")
path.unlink(missing_ok=True)
with closing(
    WavWriter(path, RATE_HZ, 1, bits=16, started_at=datetime(2026, 1, 1), comment=f"{SIMULATED_MARK} bearing")
) as writer:
    writer.write(0.03 * sound[:, None])

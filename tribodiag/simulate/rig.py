"""The sound of a simulated fretting rig."""

from collections.abc import Iterator

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.simulate.scenario import Scenario
from tribodiag.simulate.sources import Loop, ShapedNoise, Voice, Wander, amplitude, hump

_TABLE = 8192  # points in one period of the hum
_GAP_LINES = [8, 12]  # orders 4 and 6, counted in half orders
_HEADROOM_DB = 26.0  # from the hum's RMS to full scale: room for running-in, talk and knocks
_ROOM_DB = -15.0  # the noise that is left when the machine stops, relative to its own


class Rig:
    """A machine drawn from the scenario's seed. All levels are relative to its hum, whose RMS is 1."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        rate = scenario.sample_rate_hz
        # Separate streams keep the machine the same whichever confounders are switched on.
        rng, self._knock_rng, talk_rng, bed_rng = np.random.default_rng(scenario.seed).spawn(4)
        self._hum, self._gap, self._swell = _hum_tables(scenario, rng)
        hz = np.maximum(np.arange(rate + 1) / 2, 0.5)
        pink = 1 / np.sqrt(hz + 30)
        self._noise, self._room = ShapedNoise(pink, rng), ShapedNoise(pink, rng)
        self._hiss = ShapedNoise(hump(hz, rng.uniform(1800, 3200), 0.7), rng)
        self._rumble = ShapedNoise(hump(hz, rng.uniform(6, 12), 0.7), rng)
        self._drift, self._unrest = Wander(rng, 60, 400), Wander(rng, 2, 12)
        self._running_in_db, self._failure_hiss_db = rng.uniform(8, 16), rng.uniform(5, 12)
        self._ring_hz = rng.uniform(2000, 3500)
        self._talk = Loop(scenario.talk_from, rate, talk_rng) if scenario.talk_from else Voice(rate, talk_rng)
        self._bed = Loop(scenario.bed, rate, bed_rng) if scenario.bed else None
        self._phase = 0.0

    def blocks(self) -> Iterator[Floats]:
        """The run, a second at a time, with full scale at 1."""
        scenario, rate = self._scenario, self._scenario.sample_rate_hz
        gains = np.cumsum([0, *(db for _, db in sorted(scenario.gain_steps))])
        loudest_db = max(
            0, scenario.noise_db + 12, scenario.bed_db, scenario.rise_db + scenario.strong_tones_db - 30
        )
        level_db = -_HEADROOM_DB - gains.max() - loudest_db
        frames = round(scenario.duration_s * rate)
        for start in range(0, frames, rate):
            time_s = np.arange(start, start + rate) / rate
            sound = self._machine(time_s) * (1 - _during(time_s, scenario.stops)) + self._surroundings(time_s)
            gain_db = level_db + sum(db * (time_s >= at_s) for at_s, db in scenario.gain_steps)
            yield (sound * amplitude(gain_db))[: frames - start]

    def _machine(self, time_s: Floats) -> Floats:
        scenario = self._scenario
        cycles = np.cumsum(1 + scenario.drift * self._drift(time_s)) * scenario.drive_hz / 2 / len(time_s)
        position = (self._phase + cycles) % 1 * _TABLE
        self._phase = (self._phase + cycles[-1]) % 1
        index = position.astype(np.intp)

        def play(table: Floats) -> Floats:
            return np.asarray(table[index] + (table[index + 1] - table[index]) * (position - index))

        # Running-in fades slowly and then fast, so that its true end can be heard.
        young = np.sqrt(np.maximum(1 - time_s / max(scenario.running_in_end_s, 1e-9), 0))
        failed = np.clip((time_s - scenario.onset_s) / max(scenario.ramp_s, 1e-9), 0, 1)
        fretting, broadband = (failed * (scenario.failure == kind) for kind in ("fretting", "broadband"))
        noise = amplitude(scenario.noise_db)
        sound = play(self._hum) + play(self._gap) * amplitude(
            scenario.strong_tones_db + scenario.rise_db * fretting
        )
        sound += noise * self._noise.block() * amplitude(scenario.rise_db * broadband)
        hiss_db = (
            self._running_in_db * young + self._failure_hiss_db * fretting + scenario.rise_db * broadband
        )
        sound += 0.5 * noise * self._hiss.block() * amplitude(hiss_db)
        sound += play(self._swell) * amplitude(hiss_db - scenario.rise_db * broadband)
        if young.any():
            sound += 2 * noise * young * self._rumble.block()
            sound *= 1 + 0.35 * young * self._unrest(time_s)
        if scenario.failure == "impulsive" and failed.any():
            sound += noise * amplitude(scenario.rise_db) * failed * self._knocks(len(time_s))
        return sound

    def _knocks(self, rate: int) -> Floats:
        time_s = np.arange(rate // 50) / rate
        ring = np.exp(-time_s / 0.002) * np.sin(2 * np.pi * self._ring_hz * time_s)
        sound = np.zeros(rate)
        for start in self._knock_rng.integers(0, rate - len(ring), 12):
            sound[start : start + len(ring)] += ring * self._knock_rng.uniform(6, 12)
        return sound

    def _surroundings(self, time_s: Floats) -> Floats:
        scenario = self._scenario
        sound = self._room.block() * amplitude(scenario.noise_db + _ROOM_DB)
        if self._bed:
            sound += self._bed.block() * amplitude(scenario.bed_db)
        if (talking := _during(time_s, scenario.talk)).any():
            sound += self._talk.block() * talking * amplitude(scenario.talk_db)
        for start_s, tone_hz in scenario.new_tones:
            sound += 0.5 * np.sin(2 * np.pi * tone_hz * time_s) * (time_s >= start_s)
        return sound


def _hum_tables(scenario: Scenario, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """One period each of the hum, its two gap tones, and the harmonics that swell at 1 to 5 kHz."""
    line = np.arange(_TABLE // 2 + 1)
    line_hz = np.maximum(line, 1) * scenario.drive_hz / 2
    level_db = -10 - rng.uniform(16, 24) * np.log10(np.maximum(line, 2) / 2) + rng.normal(0, 2.5, len(line))
    level_db[1::2] -= rng.uniform(3, 10)
    level_db[1:3] = rng.uniform(-5, 0), 0
    heard = (line > 0) & (line <= 200) & (line_hz < 0.45 * scenario.sample_rate_hz)
    lines = amplitude(level_db) * heard * np.exp(2j * np.pi * rng.random(len(line)))
    lines *= _TABLE / np.sqrt(2 * np.sum(np.abs(lines) ** 2))
    swelling = hump(line_hz, 2500, 1.2)
    is_gap = np.isin(line, _GAP_LINES)

    def table(share: Floats) -> Floats:
        period = np.fft.irfft(lines * share)
        return np.append(period, period[:2])

    return table((1 - swelling) * ~is_gap), table((1 - swelling) * is_gap), table(swelling)


def _during(time_s: Floats, spans: tuple[tuple[float, float], ...]) -> Floats:
    """1 inside any span and 0 outside, with edges of 0.2 s."""
    inside = np.zeros(len(time_s))
    for start_s, end_s in spans:
        if start_s - 1 < time_s[-1] and time_s[0] < end_s + 1:
            inside = np.maximum(inside, np.clip(np.minimum(time_s - start_s, end_s - time_s) / 0.2 + 1, 0, 1))
    return inside

"""The sound of a plant scene: a real machine under simulated duty, speeds, neighbours and faults.

All levels are relative to the machine's own sound, whose RMS is 1.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.io.labels import Label
from tribodiag.simulate.plant_scene import PlantScene
from tribodiag.simulate.sources import ShapedNoise, Voice, amplitude, hump

Signal = Callable[[Floats], Floats]  # from the times of one second to its values

_LEVEL_DB = -42.0  # dBFS: room for a roar, and for knocks over it
_SPEED_EXPONENT = 2.2  # sound pressure against speed, as for fans
_OVERSAMPLING = 4  # lets a straight line between samples serve for any speed


class Plant:
    """`machine` is looped. `passing` holds real talk and noises; without any, a synthetic voice talks."""

    def __init__(self, scene: PlantScene, machine: Floats, passing: Sequence[Floats] = ()) -> None:
        self._scene, self._rate = scene, scene.sample_rate_hz
        # Separate streams keep the operation the same, whatever else happens.
        operation, rig, disturbance, fault = np.random.default_rng(scene.seed).spawn(4)
        self._hz = np.maximum(np.arange(self._rate + 1) / 2, 0.5)
        self.running, self._speed = self._operation(operation)
        self._machine = self._turning(machine / machine.std(), rig)
        stops = scene.operation in ("duty", "short-duty", "starts-off")
        hall_db = operation.uniform(-25, -6) if stops else -40
        self._hall = self._noise(1 / np.hypot(1, self._hz / 1500), hall_db, operation)
        self._gain_db: Signal = np.zeros_like
        self._running_in_s = 0.0
        self._disturbance = self._disturbing(passing, disturbance)
        self._fault = self._failing(fault)

    def blocks(self) -> Iterator[Floats]:
        """The scene, a second at a time, with full scale at 1."""
        frames = round(self._scene.duration_s * self._rate)
        for start in range(0, frames, self._rate):
            time_s = np.arange(start, start + self._rate) / self._rate
            machine = self._machine(time_s)
            if time_s[-1] >= self._scene.fault_s:
                machine = machine + self._fault(time_s, machine) * (time_s >= self._scene.fault_s)
            sound = machine * self.running(time_s) + self._hall(time_s) + self._disturbance(time_s)
            yield (sound * amplitude(_LEVEL_DB + self._gain_db(time_s[:1])))[: frames - start]

    def labels(self) -> tuple[Label, ...]:
        """The true stages, to the second."""
        middles_s = np.arange(0.5, self._scene.duration_s)
        stages = np.select(
            [self.running(middles_s) < 0.5, middles_s > self._scene.fault_s, middles_s < self._running_in_s],
            ["stopped", "failure", "running-in"],
            "steady",
        )
        edges = [0, *(np.flatnonzero(stages[1:] != stages[:-1]) + 1).tolist(), self._scene.duration_s]
        return tuple(Label(start, end, str(stages[int(start)])) for start, end in pairwise(edges))

    def _operation(self, rng: np.random.Generator) -> tuple[Signal, Signal]:
        """How loud the machine runs, and at what speed."""
        on_s, off_s, ramp_s = rng.uniform(60, 200), rng.uniform(30, 130), rng.uniform(1, 5)
        duty, idle = _cycle(on_s, off_s, ramp_s=ramp_s), rng.uniform(0.45, 0.7)
        match self._scene.operation:
            case "duty":
                return duty, np.ones_like
            case "short-duty":
                return _cycle(rng.uniform(10, 20), rng.uniform(10, 20), ramp_s=1), np.ones_like
            case "starts-off":
                return _cycle(on_s, off_s, start_s=rng.uniform(20, 150), ramp_s=ramp_s), np.ones_like
            case "idles":
                return np.ones_like, lambda time_s: idle + (1 - idle) * duty(time_s)
            case "two-speeds":
                step, other = rng.uniform(0.15, 0.4), _cycle(on_s, 2 * off_s, rng.uniform(30, 400), 5)
                return np.ones_like, lambda time_s: 1 + step * other(time_s)
            case "speed-drift":
                drift, ramp = rng.choice([-1, 1]) * rng.uniform(0.03, 0.1), _ramp(on_s, on_s + 4 * off_s)
                return np.ones_like, lambda time_s: 1 + drift * ramp(time_s)
        return np.ones_like, np.ones_like

    def _turning(self, sound: Floats, rng: np.random.Generator) -> Signal:
        """A change of speed either resamples the recording, which moves its resonances too, or moves only
        simulated shaft tones over it, as on a real machine."""
        changes = self._scene.operation in ("idles", "two-speeds", "speed-drift")
        resampled, shaft = rng.random() < 0.5, _comb(rng.uniform(16, 50), rng.uniform(-12, -3), rng)
        step = _OVERSAMPLING if changes and resampled else 1
        if step > 1:
            sound = step * np.fft.irfft(np.fft.rfft(sound), step * len(sound))
        turned_s = 0.0

        def play(time_s: Floats) -> Floats:
            nonlocal turned_s
            speed = self._speed(time_s)
            clock_s = turned_s + np.cumsum(speed) / self._rate
            turned_s = clock_s[-1]
            position = (clock_s if resampled else time_s) * self._rate * step
            index = position.astype(np.intp)
            before, after = sound[index % len(sound)], sound[(index + 1) % len(sound)]
            heard = before + (after - before) * (position - index)
            return np.asarray((heard if resampled else heard + shaft(clock_s)) * speed**_SPEED_EXPONENT)

        return play

    def _disturbing(self, passing: Sequence[Floats], rng: np.random.Generator) -> Signal:
        start_s = rng.uniform(0.1, 0.6) * self._scene.duration_s
        lasts = _cycle(rng.uniform(60, 240), np.inf, start_s, 3)
        match self._scene.disturbance:
            case "talk":
                voice, level = Voice(self._rate, rng), amplitude(rng.uniform(-6, 10))
                talk = self._in_turn(passing, (0, 1), (0, 0), rng) if passing else lambda _: voice.block()
                return lambda time_s: level * talk(time_s) * lasts(time_s)
            case "passing-noise":
                return self._in_turn(passing, (0.5, rng.uniform(5, 40)), (-5, 15), rng)
            case "gain-step":
                step_db = rng.choice([-1, 1]) * rng.uniform(5, 14)
                self._gain_db = lambda time_s: step_db * (time_s >= start_s) - max(step_db, 0)
            case "running-in":
                hiss = self._noise(hump(self._hz, rng.uniform(1800, 3200), 0.7), rng.uniform(-6, 6), rng)
                self._running_in_s = rng.uniform(0.05, 0.25) * self._scene.duration_s
                worn_in = _ramp(0, self._running_in_s)
                return lambda time_s: hiss(time_s) * (1 - worn_in(time_s)) * self.running(time_s)
            case "neighbour":
                pump = _comb(rng.uniform(20, 60), rng.uniform(-10, 0), rng)
                return lambda time_s: pump(time_s) * lasts(time_s)
        return np.zeros_like

    def _failing(self, rng: np.random.Generator) -> Callable[[Floats, Floats], Floats]:
        """What the fault adds to the machine's sound."""
        scene, level_db = self._scene, rng.uniform(0, 12)
        centre_hz = np.exp(rng.uniform(np.log(500), np.log(0.3 * self._rate)))
        noise = self._noise(hump(self._hz, centre_hz, rng.uniform(0.3, 0.7)), level_db, rng)
        burst_s = rng.uniform(1, 8)
        bursts = _cycle(burst_s, rng.uniform(3, 12), scene.fault_s, 0.1)
        grown = _ramp(scene.fault_s, scene.duration_s)
        match scene.fault:
            case "knocks":
                period_s, decay_s = 1 / rng.uniform(2, 20), rng.uniform(0.0005, 0.003)
                height = np.sqrt(2 * period_s / decay_s) * amplitude(-6)
                return lambda time_s, _: height * noise(time_s) * np.exp(-(time_s % period_s) / decay_s)
            case "roar":
                roar = self._noise(np.ones_like(self._hz), 12 + level_db, rng)
                return lambda time_s, _: roar(time_s)
            case "grinding":
                return lambda time_s, _: noise(time_s) * bursts(time_s)
            case "squeal":
                height, pitch_hz = np.sqrt(2) * amplitude(level_db), max(centre_hz, 1000)
                return lambda time_s, _: height * np.sin(2 * np.pi * pitch_hz * time_s) * bursts(time_s)
            case "growing":
                return lambda time_s, _: noise(time_s) * grown(time_s)
            case "louder":
                return lambda time_s, machine: machine * (amplitude((8 + level_db) * grown(time_s)) - 1)
        return lambda time_s, _: noise(time_s)

    def _noise(self, shape: Floats, level_db: float, rng: np.random.Generator) -> Signal:
        noise = ShapedNoise(shape, rng)
        return lambda _: amplitude(level_db) * noise.block()

    def _in_turn(
        self,
        clips: Sequence[Floats],
        pause_s: tuple[float, float],
        level_db: tuple[float, float],
        rng: np.random.Generator,
    ) -> Signal:
        """Clips drawn at random, one after the other."""
        waiting: Floats = np.zeros(0)

        def play(_: Floats) -> Floats:
            nonlocal waiting
            while len(waiting) < self._rate:
                clip = clips[int(rng.integers(len(clips)))] if clips else Voice(self._rate, rng).block()
                pause = np.zeros(round(rng.uniform(*pause_s) * self._rate))
                waiting = np.concatenate([waiting, pause, clip * amplitude(rng.uniform(*level_db))])
            block, waiting = np.split(waiting, [self._rate])
            return block

        return play


def _cycle(on_s: float, off_s: float, start_s: float = 0.0, ramp_s: float = 1.0) -> Signal:
    """From `start_s` on: 1 for `on_s` and then 0 for `off_s`, again and again."""

    def level(time_s: Floats) -> Floats:
        phase_s = np.maximum(time_s - start_s, 0) % (on_s + off_s)
        return np.asarray(np.clip(np.minimum(phase_s, on_s - phase_s) / ramp_s, 0, 1))

    return level


def _ramp(start_s: float, end_s: float) -> Signal:
    return lambda time_s: np.interp(time_s, (start_s, end_s), (0, 1))


def _comb(shaft_hz: float, level_db: float, rng: np.random.Generator) -> Signal:
    """A shaft's first orders, and those of its blades."""
    points, blades = 8192, int(rng.integers(4, 10))
    lines = np.zeros(points // 2 + 1, complex)
    lines[[1, 2, *(blades * np.arange(1, 6))]] = (0.3, 0.25, 1, 0.5, 0.3, 0.15, 0.1) * np.exp(
        2j * np.pi * rng.random(7)
    )
    turn = np.fft.irfft(lines)
    turn *= amplitude(level_db) / turn.std()
    return lambda time_s: turn[(time_s * shaft_hz % 1 * points).astype(np.intp)]

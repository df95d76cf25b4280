"""False and missed alarms of the monitor, on seeded simulated runs and on the real sound in ../shared/data.

Usage: python benchmarks/monitor_alarms.py [--seeds 10] [--first 0] [--only TEXT] [--verbose]
"""

import argparse
import sys
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.monitor.sounds import features_of, judge_all, real_sound, with_nuisance
from tests.support import SHARED
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.simulate.features import simulated_features
from tribodiag.simulate.scenario import Scenario

SOUND = SHARED / "data" / "sound"


def simulated_cases(seed):
    """Name, scenario, and when the failure is established (None for a healthy run)."""
    rng = np.random.default_rng(seed)
    base = Scenario(
        duration_s=400,
        sample_rate_hz=12000,
        seed=seed,
        running_in_s=rng.uniform(0, 110),
        failure="none",
        noise_db=rng.uniform(-35, -12),
    )
    at = rng.uniform(200, 260)
    step = rng.choice([-1, 1]) * rng.uniform(5, 20)
    speech = SOUND / "nuisance" / rng.choice(["speech_george.flac", "speech_jackson.flac"])
    yield "long running-in", replace(base, duration_s=900, running_in_s=rng.uniform(300, 800)), None
    yield "talk", replace(base, talk=((at, at + 120),), talk_db=rng.uniform(-20, 5)), None
    yield (
        "real talk",
        replace(base, talk=((at, at + 120),), talk_db=rng.uniform(-20, 5), talk_from=speech),
        None,
    )
    yield "gain steps", replace(base, gain_steps=((at - 150, step / 2), (at, -step), (at + 80, step))), None
    yield (
        "one tone",
        replace(base, new_tones=((at, rng.choice([400, 600, *rng.uniform(60, 5500, 4)])),)),
        None,
    )
    yield "stop", replace(base, stops=((at, at + rng.uniform(10, 100)),)), None
    yield "late start", replace(base, running_in_s=0, stops=((0, rng.uniform(30, 150)),)), None
    yield (
        "all at once",
        replace(
            base,
            talk=((at - 20, at + 30),),
            gain_steps=((at, step),),
            stops=((at + 50, at + 80),),
            new_tones=((at - 60, 1234),),
        ),
        None,
    )
    for kind in ("fretting", "broadband", "impulsive"):
        ramp = rng.uniform(0, 30)
        yield (
            kind,
            replace(base, failure=kind, failure_s=at, ramp_s=ramp, rise_db=rng.uniform(10, 20)),
            at + ramp,
        )
    yield (
        "broadband after gain step",
        replace(base, failure="broadband", failure_s=at, rise_db=10, gain_steps=((at - 50, step),)),
        at + 5,
    )
    yield (
        "slow broadband",
        replace(base, duration_s=900, failure="broadband", failure_s=at, ramp_s=600, rise_db=15),
        at + 600,
    )


def real_cases(seed):
    rng = np.random.default_rng(seed)
    for machine, healthy in (("gear", "gear/normal"), ("fan", "fan/normal"), ("slider", "slider/train")):
        clips, rate = real_sound(SOUND / healthy)
        order = (
            np.roll(np.arange(len(clips)), -seed)
            if machine == "gear" or seed % 2 == 0
            else rng.permutation(len(clips))
        )
        clips = [clips[index] for index in order]
        half = len(clips) // 2
        baseline = Baseline.from_features([features_of(clip, rate) for clip in clips[half:]])
        end_s = sum(map(len, clips)) / rate
        failed = real_sound(SOUND / "gear/anomaly")[0] if machine == "gear" else []
        sound = np.concatenate(clips + failed)
        yield f"real {machine}", features_of(sound, rate), baseline, end_s if failed else None
        noisy = with_nuisance(sound, rate, SOUND / "nuisance", rng)
        yield f"real {machine}, nuisance", features_of(noisy, rate), baseline, end_s if failed else None
        if failed:
            busy = with_nuisance(sound, rate, SOUND / "nuisance", np.random.default_rng(seed), (0.5, 3))
            yield "real gear, dense nuisance", features_of(busy, rate), baseline, end_s
            yield "real gear, anomalous only", features_of(np.concatenate(failed), rate), baseline, 0.0


def cases(seed, only):
    @cache
    def baseline(noise_db):
        healthy = Scenario(duration_s=120, seed=seed, running_in_s=0, failure="none", noise_db=noise_db)
        return Baseline.from_features([simulated_features(healthy)])

    for name, scenario, failed_s in simulated_cases(seed):
        if f"simulated {name}".startswith(only):
            yield (
                f"simulated {name}",
                simulated_features(scenario),
                baseline(scenario.noise_db),
                scenario.onset_s,
                failed_s,
            )
    if "real".startswith(only):
        yield from (
            (name, features, given, failed_s, failed_s)
            for name, features, given, failed_s in real_cases(seed)
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--only", default="")
    parser.add_argument("--verbose", action="store_true")
    options = parser.parse_args()
    results = defaultdict(list)
    for seed in range(options.first, options.first + options.seeds):
        for name, features, given, onset_s, failed_s in cases(seed, options.only):
            for mode, baseline in (("learned", None), ("given", given))[failed_s == 0 :]:
                events = judge_all(features, baseline)
                alarms = [event for event in events if event.event == "alarm"]
                true = [alarm for alarm in alarms if failed_s is not None and alarm.time_s >= onset_s]
                delay = None if failed_s is None else true[0].time_s - failed_s if true else np.inf
                false = len(alarms) - len(true[:1])
                results[name, mode].append((false, delay))
                if options.verbose and (false or (delay or 0) > 20):
                    print(
                        seed,
                        name,
                        mode,
                        failed_s,
                        [(e.time_s, e.event, e.kind) for e in events],
                        [a.details for a in alarms],
                    )
    print(
        f"{'case':40}{'baseline':10}{'runs':>5}{'false':>7}{'missed':>8}{'over 20 s':>11}{'worst delay':>13}"
    )
    for (name, mode), runs in results.items():
        delays = np.array([delay for _, delay in runs if delay is not None])
        found = delays[np.isfinite(delays)]
        late = (
            f"{len(delays) - len(found):8}{(found > 20).sum():11}{found.max(initial=-np.inf):11.0f} s"
            * bool(len(delays))
        )
        print(f"{name:40}{mode:10}{len(runs):5}{sum(false for false, _ in runs):7}{late}")


if __name__ == "__main__":
    main()

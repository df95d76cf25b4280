"""Detection rate and false flags of the fretting flag, on simulated runs over real noise beds.

python -m benchmarks.fretting [--runs 15] [--healthy 120] [--seed 0]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from tribodiag.diagnosis.fretting.flag import detect_fretting
from tribodiag.simulate.features import simulated_features
from tribodiag.simulate.scenario import Scenario

SOUND = Path(__file__).resolve().parents[2] / "shared" / "data" / "sound"
RISES_DB = (3, 6, 8, 10, 15)
BEDS_DB = (-30, -20, -10, 0)
DURATION_S = 300


def random_scenario(seed: int, **fixed) -> Scenario:
    """A random rig and bed, with each confounder present in some runs."""
    rng = np.random.default_rng([seed, 1])
    beds = [
        *sorted(SOUND.glob("gear/normal/*.flac")),
        *sorted(SOUND.glob("fan/normal/*.flac"))[:8],
        *sorted(SOUND.glob("slider/train/*.flac"))[:8],
        *sorted(SOUND.glob("nuisance/rain*.ogg")),
    ]
    nuisances = sorted([*SOUND.glob("nuisance/*.ogg"), *list(SOUND.glob("nuisance/speech*")) * 10])

    def sometimes(event):
        return (event,) if rng.random() < 0.35 else ()

    drive_hz = float(rng.choice([100, 120]))
    stop_s, talk_s = rng.uniform(70, 140), rng.uniform(0, 260)
    scenario = Scenario(
        duration_s=DURATION_S,
        sample_rate_hz=12000,
        seed=seed,
        drive_hz=drive_hz,
        running_in_s=float(rng.choice([0, rng.uniform(30, 80)])),
        failure_s=rng.uniform(190, 250),
        ramp_s=rng.uniform(0, 20),
        drift=rng.uniform(0, 0.01),
        strong_tones_db=float(rng.choice([0, 0, 12])),
        gain_steps=sometimes((rng.uniform(20, 280), float(rng.choice([-12, 12])))),
        stops=sometimes((stop_s, stop_s + rng.uniform(10, 40))),
        talk=((talk_s, talk_s + rng.uniform(5, 40)),),
        talk_from=nuisances[rng.integers(len(nuisances))],
        bed=beds[rng.integers(len(beds))],
        bed_db=float(rng.choice(BEDS_DB)),
        **({"failure": "none"} if "rise_db" not in fixed else {}),
    )
    if scenario.failure == "none":
        tone_hz = rng.choice([4 * drive_hz, 6 * drive_hz, rng.uniform(200, 3000)])
        scenario = replace(scenario, new_tones=sometimes((rng.uniform(40, 250), tone_hz)))
    return replace(scenario, **fixed)


def judge(scenario: Scenario) -> tuple[float, float, int, int]:
    """The onset's error and the flag's delay after the ramp (NaN for a miss), the false raisings, and
    whether a healthy run is flagged when it is cut off where its nuisance sound ends."""
    features = simulated_features(scenario)
    result = detect_fretting(features)
    cut = scenario.failure == "none" and detect_fretting(features[: int(scenario.talk[0][1])]).flagged
    false = sum(episode.raised_s < scenario.onset_s for episode in result.episodes)
    if result.episode is None or result.episode.raised_s < scenario.onset_s:
        return np.nan, np.nan, false, cut
    return (
        result.onset_s - scenario.onset_s,
        result.episode.raised_s - scenario.onset_s - scenario.ramp_s,
        false,
        cut,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=15, help="failing runs for each rise and bed level")
    parser.add_argument("--healthy", type=int, default=120)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    cells = [(rise, bed) for rise in RISES_DB for bed in BEDS_DB for _ in range(options.runs)]
    failing = [random_scenario(options.seed + n, rise_db=r, bed_db=b) for n, (r, b) in enumerate(cells)]
    healthy = [random_scenario(options.seed + len(cells) + n) for n in range(options.healthy)]
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(judge, failing + healthy)))
    error, delay = (results[: len(cells), n].reshape(len(RISES_DB), len(BEDS_DB), -1) for n in (0, 1))

    print(f"Simulated runs over real beds: {len(failing)} failing, {len(healthy)} healthy\n")
    print(
        "| Rise | "
        + " | ".join(f"bed {bed} dB" for bed in BEDS_DB)
        + " |\n|---"
        + "|---" * len(BEDS_DB)
        + "|"
    )
    for rise, row in zip(RISES_DB, np.isfinite(error).sum(axis=-1), strict=True):
        print(f"| {rise} dB | " + " | ".join(f"{found}/{options.runs}" for found in row) + " |")
    large = np.isfinite(error) & (np.array(RISES_DB) >= 10)[:, None, None]
    misses = np.abs(error[large])
    print(
        f"\nFlagged rises of 10 dB or more: onset within 10 s of the ramp's start in "
        f"{(misses <= 10).sum()} of {len(misses)}, median error {np.median(misses):.1f} s; "
        f"flag raised a median of {np.median(delay[large]):.0f} s after the ramp's end"
    )
    hours = (len(healthy) * DURATION_S + sum(scenario.onset_s for scenario in failing)) / 3600
    false = int(results[:, 2].sum())
    print(f"False raisings: {false} in {hours:.1f} h of healthy sound, {false / hours:.2f} an hour")
    print(f"Healthy runs cut off in a nuisance sound: {int(results[:, 3].sum())} of {len(healthy)} flagged")


if __name__ == "__main__":
    main()

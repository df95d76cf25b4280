"""Write one of each stored kind, as the installed release does. On the release's commit:

    python -m tests.promises.write_stored tests/stored/$(git rev-parse --short HEAD)

The folder's settings/ are files that a user types, so the product does not write them.
"""

import json
import shutil
import sys
from contextlib import chdir
from pathlib import Path

from tests.promises.driving import replay, run
from tests.promises.sounds import write_life, write_sound

# A pipeline records absolute paths, so the work is done in a place that tells nothing of the computer.
PLANT = Path("/tmp/plant")
# The stretches of sound that each monitor heard, and its options.
MONITORS = {
    "learned-normal": ((("healthy", 90),), ""),
    "learned-anomaly": ((("healthy", 70), ("grinding", 30)), ""),
    "learned-fretting": ((("healthy", 70), ("fretting", 30)), ""),
    "given-anomaly": ((("healthy", 40), ("grinding", 30)), "--baseline pump.baseline"),
}


def write_all():
    write_sound("sound/healthy.wav", ("healthy", 90), seed=101)
    lives = [write_life(f"sound/life{n}.wav", 40 + 10 * n, seed=110 + n) for n in (1, 2, 3)]
    run("baseline sound/healthy.wav --out pump.baseline")
    run(f"train {' '.join(map(str, lives))} --out pump.model")
    histories = " ".join(f"--history {life}" for life in lives)
    run(f"prognose {histories} --survivor sound/healthy.wav --save-history pump.history")
    for seed, (name, (stretches, options)) in enumerate(MONITORS.items(), start=120):
        events = replay(write_sound("sound/heard.wav", *stretches, seed=seed), f"monitors/{name}", options)
        Path(f"monitors/{name}.events.jsonl").write_text("".join(f"{json.dumps(e)}\n" for e in events))
        shutil.rmtree(f"monitors/{name}/clips", ignore_errors=True)  # half a megabyte each
    write_sound("pipeline/runs/pump.wav", ("healthy", 6), seed=130)
    Path("pipeline/pipeline.toml").write_text('inputs = ["runs/*.wav"]\nout = "out"\n')
    run("run pipeline/pipeline.toml --jobs 1")
    for name in ("plotly.min.js", "index.html"):  # five megabytes each, and no part of the cache
        Path("pipeline/out", name).unlink()
    shutil.rmtree("sound")


if __name__ == "__main__":
    PLANT.mkdir()
    try:
        with chdir(PLANT):
            write_all()
        shutil.copytree(PLANT, sys.argv[1], dirs_exist_ok=True)
    finally:
        shutil.rmtree(PLANT)

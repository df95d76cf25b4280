"""A folder of short simulated runs with its pipeline file, and ways to watch a pipeline at work."""

import csv
import json
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

from tests.support import start_process

RESULT_FILES = ["features.csv", "report.html", "result.json", "stages.labels.txt", "summary.json"]
PATIENCE_S = 120
# Stands in for a decoder that crashes its process on one file.
CRASH_ON_RUN_1 = """import os, sys
sys.addaudithook(lambda event, of: event == "open" and "run1.wav" in str(of[0]) and os._exit(9))
"""


class Project:
    def __init__(self, folder, sounds):
        self.folder, self.sounds = folder, sounds
        self.file, self.out = folder / "pipeline.toml", folder / "results"
        folder.mkdir()
        self.configure()

    def configure(self, **keys):
        keys = {"inputs": ["runs/**/*.wav"], "out": "results", **keys}
        self.file.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))

    def add(self, name, sound="short"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return shutil.copy(self.sounds[sound], path)

    def add_many(self, count, sound="short"):
        return [self.add(f"runs/run{number}.wav", sound) for number in range(count)]

    def finished(self):
        return sorted(self.out.glob("reports/*"))

    def table(self):
        with (self.out / "runs.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def contents(self):
        """Every visible file of the results."""
        files = [path.relative_to(self.out) for path in self.out.rglob("*") if path.is_file()]
        return {str(name): (self.out / name).read_bytes() for name in files if name.parts[0][0] != "."}

    def start(self, *options):
        return started("-m", "tribodiag", "run", self.file, "--json", *options)


@contextmanager
def started(*arguments, log=subprocess.PIPE):
    with start_process([sys.executable, *map(str, arguments)], stdout=log, stderr=log, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def ended(process):
    """The exit status, the JSON and the standard error of a pipeline's process."""
    out, err = process.communicate(timeout=PATIENCE_S)
    assert "Traceback" not in err, err
    return process.returncode, json.loads(out) if out else None, err


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return found


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True

"""The commands: their flags, the keys and columns that they write, and the keys of their TOML files."""

import csv
import json
import re
import shutil
import subprocess
import tempfile
import tomllib
from itertools import product
from pathlib import Path

import numpy as np
import typer

from tests.monitor.parts import PulseServer, tribodiag_command
from tests.promises.driving import run
from tests.promises.sounds import write_life, write_sound
from tests.support import STORED
from tribodiag import InputError, wear
from tribodiag.cli.main import build_app

SETTINGS = STORED / "637758f" / "settings"
FOUR_BALL = "--scheme four-ball --load '200 N' --radius '6.35 mm' --speed '1200 rpm' --at '50 MPa'"
PENDULUM = "--weight '10 N' --length '0.3 m' --radius '10 mm' --width '10 mm' --film '20 um'"
CASES = sorted(path.name for path in SETTINGS.glob("case-*.toml"))
# In order: later lines use what earlier ones wrote. Whatever goes to "out" is listed too.
COMMANDS = (
    "demo --out out",
    "simulate --out out/run.wav --duration 60 --rate 8000 --talk 5:10 --gain-step 20:6 --stop 25:30",
    "baseline healthy.wav --out pump.baseline",
    "score healthy.wav faulty.wav --baseline pump.baseline --out out",
    "benchmark benchmark",
    "train life1.wav life2.wav --out pump.model",
    "evaluate life1.wav life2.wav life3.wav --out out",
    "evaluate life3.wav --model pump.model",
    "prognose --history life1.wav --history life2.wav --survivor healthy.wav --save-history pump.history",
    "prognose life3.wav --history pump.history --machine machine.toml --horizon 60 --out out",
    "prognose healthy.wav --history pump.history --machine machine.toml",
    "backtest life1.wav life2.wav life3.wav --cuts 88:90 --out out",
    "analyze faulty.wav --out out --baseline pump.baseline --model pump.model --machine machine.toml"
    " --history pump.history --temperature 300 --masses 1,2 --sensitivity '-26 dBFS'",
    "analyze life1.wav --reference idle.wav",
    "run everything.toml --jobs 1",
    *(f"wear run {case} --draws 200 --out out" for case in CASES),
    f"wear fit scars.csv {FOUR_BALL} --out out",
    f"wear fit scars.csv {FOUR_BALL} --law archard",
    "wear fit pins.csv --scheme pin-on-disc --diameter '3 mm' --law chernets --friction 0.3 --out out",
    f"wear fit oils.csv {FOUR_BALL} --out out",
    "wear verify --only Petre",
    "wear materials",
    "lab friction friction.csv --load '50 N' --speed '1 m/s' --pin-diameter '8 mm' --out out",
    "lab stick-slip stick-slip.csv --speed '50 mm/min' --out out",
    "lab loops loops.csv --load '20 N' --out out",
    f"lab pendulum pendulum.csv {PENDULUM} --out out",
    "lab hardening profile.csv --limit 230 --out out",
    "lab hardening plan.csv --out out",
    "quantum predict --temperature 300 --mass 1",
    "quantum claims",
    "quantum check faulty.wav --temperature 293:350 --masses 1,2,18 --out out",
    "quantum check 300.csv 320.csv 350.csv --temperature 300,320,350 --masses 1,2",
    "quantum exponent 300.csv 320.csv 350.csv --temperature 300,320,350 --out out",
)


def key_paths(value, path=""):
    """The paths of all keys in a JSON value, as ".stages[].start_s"."""
    if isinstance(value, dict):
        for key, item in value.items():
            if Path(key).is_absolute():  # a file's name is data, and differs from run to run
                continue
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def flag_entries(command=None, path="tribodiag"):
    command = command or typer.main.get_command(build_app())
    yield f"command {path}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for position, argument in enumerate(arguments, start=1):
        yield f"argument {path} {position}"
        if argument.nargs == -1:
            yield f"argument {path} {position} repeats"
        if argument.required:
            yield f"required {path} {position}"
    for option in (each for each in command.params if each not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"flag {path} {flag}{'' if option.is_flag else ' VALUE'}"
            if option.multiple:
                yield f"flag {path} {flag} repeats"
            if option.envvar:
                yield f"flag {path} {flag} from ${option.envvar}"
            if option.required:
                yield f"required {path} {flag}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from flag_entries(inner, f"{path}/{name}")


def output_entries():
    _write_inputs()
    for line in COMMANDS:
        words = line.split()
        command = "/".join(words[: 2 if words[0] in ("wear", "lab", "quantum") else 1])
        # These two are given a bad input, to fill their lists of failures.
        printed = run(f"{line} --json", status=int(command in ("run", "benchmark")))
        yield from (f"json {command} {path}" for path in key_paths(json.loads(printed)))
        yield from _file_entries(command, Path("out"), json.loads(printed))
        shutil.rmtree("out", ignore_errors=True)


def _file_entries(command, folder, printed):
    for file in folder.rglob("*.*"):
        name = re.sub(r"^reports/[^/]+", "reports/RUN", file.relative_to(folder).as_posix())
        if name.startswith("."):
            continue
        yield f"file {command} {name}"
        if file.suffix == ".json":
            content = json.loads(file.read_text())
            if content == printed:
                yield f"file {command} {name} holds what --json prints"
            else:
                yield from (f"json {command} {name} {path}" for path in key_paths(content))
        elif file.suffix == ".csv":
            header = next(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))
            yield from (f"column {command} {name} {column}" for column in header)


def _write_inputs():
    shutil.copytree(SETTINGS, ".", dirs_exist_ok=True)
    write_sound("healthy.wav", ("healthy", 70), seed=1)
    write_sound("idle.wav", ("stopped", 10), seed=2)
    write_sound("faulty.wav", ("healthy", 60), ("fretting", 70), ("grinding", 30), seed=3)
    for number in (1, 2, 3):
        write_life(f"life{number}.wav", 40 + 10 * number, seed=10 + number)
    write_sound("benchmark/pump/train/normal_0.wav", ("healthy", 70), seed=4)
    write_sound("benchmark/untested/train/normal_0.wav", ("healthy", 2), seed=5)
    for seed, (label, state) in product((6, 7), (("normal", "healthy"), ("anomaly", "grinding"))):
        write_sound(f"benchmark/pump/test/{label}_{seed}.wav", (state, 10), seed=seed)
    Path("empty.wav").touch()
    Path("everything.toml").write_text(
        'inputs = ["faulty.wav", "empty.wav"]\nout = "out"\nbaseline = "pump.baseline"\n'
        'model = "pump.model"\nmachine = "machine.toml"\ntemperature = 300\nmasses = [1, 2]\n'
    )
    t, minutes = np.arange(2000) / 100, np.array([0, 5, 10, 20, 30, 60, 120, 180])
    scars = (0.3**5 + 0.05 * minutes) ** 0.2 * (1 + 0.005 * np.cos(2 * np.arange(8)))
    oils = (np.repeat(["base", "additive"], 8), np.tile(minutes, 2), np.r_[scars, scars**0.8 * 0.8])
    loads = np.array([30.0, 50, 70, 100, 150, 200])
    plan = np.array(list(product((-1.0, 0.0, 1.0), repeat=2)))
    for name, header, columns in (
        ("scars", "time (min),scar diameter (mm)", (minutes, scars)),
        ("pins", "load (N),path (m),depth (um)", (loads, 0 * loads + 1000, (loads - 10) ** 1.1)),
        ("oils", "oil,time (min),scar diameter (mm)", oils),
        ("friction", "t (s),COF,wear (um)", (t, 0.3 + 0.2 * np.exp(-t), t + 9 * np.minimum(t, 2))),
        ("stick-slip", "t (s),force (N)", (t, 2 + 2 * t % 1)),
        ("loops", "t (s),x (um),F (N)", (t, 20 * np.sin(t), 9 * np.sin(t + 1))),
        ("pendulum", "t (s),angle (deg)", (t, 20 * np.exp(-0.17 * t) * np.cos(6.28 * t))),
        ("profile", "depth (mm),HV", (t[::99], 200 + np.maximum(9 - t[::99], 0) ** 2)),
        ("plan", "a,b,y", (plan, (plan**2).sum(axis=1) + plan[:, 0] + 0.01 * np.cos(np.arange(9)))),
    ):
        np.savetxt(f"{name}.csv", np.column_stack(columns), "%s", ",", header=header, comments="")
    for kelvin, peak_hz in ((300, 4277), (320, 4866), (350, 5821)):
        Path(f"{kelvin}.csv").write_text(f"{peak_hz}\n")


def microphone_entries():
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        pulse = PulseServer(Path(folder))
        try:
            pulse.start()
            for words in (["devices"], ["record", "--out", "heard.wav", "--duration", "1"]):
                printed = subprocess.check_output(tribodiag_command(*words, "--json"), env=pulse.env)
                yield from (f"json {words[0]} {path}" for path in key_paths(json.loads(printed)))
        finally:
            pulse.kill()


def settings_entries():
    """The product lists what a table may hold when it meets a word that is like nothing it knows."""
    shutil.copytree(SETTINGS, ".", dirs_exist_ok=True)
    Path("odd.toml").write_text("zzzz = 1\n")
    for kind, command in (("monitor", "monitor"), ("pipeline", "run"), ("materials", "wear materials")):
        yield from (f"key {kind} {key}" for key in _offered(run(f"{command} odd.toml", status=2)))

    def offered(case, **tables):
        try:
            wear.run_case(wear.make_case(case | tables), draws=200)
        except InputError as error:
            return _offered(str(error))
        raise AssertionError(f"{tables} was accepted")

    odd, cases = {"zzzz": 1}, [tomllib.loads(Path(name).read_text()) for name in CASES]
    for case in cases:
        table = "recurrence" if case["model"] == "recurrence" else "bearing"
        yield from (f"key case/{case['model']} {table}.{key}" for key in offered(case, **{table: odd}))
    case = tomllib.loads(Path("machine.toml").read_text())
    for prefix, tables in {
        "case ": odd,
        "case model = ": {"model": "zzzz"},
        "case bearing.geometry = ": {"bearing": case["bearing"] | {"geometry": "zzzz"}},
        "case duty[].": {"duty": [odd]},
        "case sweep.INPUT.": {"sweep": {"load": odd}},
        "case INPUT.": {"bearing": case["bearing"] | {"load": odd}},
        "materials materials.NAME.": {"materials": {"own": odd}},
        "law kind = ": {"law": {"kind": "zzzz"}},
    }.items():
        yield from (f"key {prefix}{key}" for key in offered(case, **tables))
    for kind in offered(case, law={"kind": "zzzz"}):
        yield from (f"key law/{kind} {key}" for key in offered(case, law={"kind": kind} | odd))
    bearing = Path("machine.toml").read_text().partition("[prognosis]")[0]
    write_sound("short.wav", ("healthy", 2), seed=1)
    for prefix, text in (("", "zzzz = 1"), ("inspections[].", "inspections = [{ zzzz = 1 }]")):
        Path("odd.toml").write_text(f"{bearing}[prognosis]\n{text}\n")
        refusal = run("prognose short.wav --machine odd.toml", status=2)
        yield from (f"key machine prognosis.{prefix}{key}" for key in _offered(refusal))


def _offered(refusal):
    assert "Choose from: " in refusal, f"The refusal no longer lists the keys: {refusal}"
    return refusal.partition("Choose from: ")[2].strip().removesuffix(".").split(", ")

"""What a plant costs, and whether it keeps its events. All the sound is simulated.

python -m benchmarks.many_machines live [--machines 32] [--seconds 60] [--source interface|replay]
python -m benchmarks.many_machines day [--machines 8] [--hours 24] [--rate 16000]
python -m benchmarks.many_machines kills [--kills 200]

`live` plays 48 kHz into one PulseAudio interface, or replays in real time, with two pages open in Chromium.
"""

import argparse
import json
import sqlite3
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil
import soundfile

from benchmarks.monitor import MIB, healthy_sound, usage
from docs.screenshots import chromium_page
from tests.monitor.outputs.servers import Hook
from tests.monitor.parts import MonitorProcess, PulseServer, program, wait_for
from tests.promises.driving import fetch
from tests.promises.sounds import write_sound

WARM_S = 50


def write_plant(folder, top, tables):
    text = "".join(f"[[monitor]]\nname = 'm{number}'\n{table}\n" for number, table in enumerate(tables))
    (folder / "plant.toml").write_text(f"out = 'plant'\n{top}\n{text}")
    return folder / "plant.toml"


@contextmanager
def interface(folder, sound, machines):
    """One source of many channels, as the tables of its machines and the environment to hear it in."""
    pulse = PulseServer(folder)
    pulse.start()
    try:
        layout = f"channels={machines} channel_map=" + ",".join(f"aux{n}" for n in range(machines))
        module = ["module-null-sink", "sink_name=desk", "rate=48000", "norewinds=1", *layout.split()]
        subprocess.run(
            [program("pactl"), "load-module", *module], env=pulse.env, check=True, capture_output=True
        )
        with (folder / "all.raw").open("wb") as file:
            for block in soundfile.blocks(sound, 48000, dtype="int16"):
                np.repeat(block[:, None], machines, axis=1).tofile(file)
        options = [f"--{each.replace('_', '-')}" for each in layout.split()]
        play = [program("pacat"), "-d", "desk", "--rate=48000", *options, folder / "all.raw"]
        with subprocess.Popen(play, env=pulse.env) as player:
            try:
                yield [f"device = 'desk'\nchannel = {n + 1}" for n in range(machines)], pulse.env
            finally:
                player.kill()
    finally:
        pulse.kill()


@contextmanager
def replays(folder, sound, machines):
    yield [f"replay = '{sound}'\nrealtime = true"] * machines, None


def live(folder, options):
    sound = healthy_sound(folder / "run.wav", options.seconds + WARM_S + 60, 48000)
    source = interface if options.source == "interface" else replays
    with source(folder, sound, options.machines) as (tables, env):
        file = write_plant(folder, "dashboard = 0\nmetrics = 0", tables)
        with closing(MonitorProcess(file, env=env, command="plant")) as plant, chromium_page() as page:
            url = plant.expect("started")["dashboard"]
            page.goto(url)
            page.context.browser.new_page().goto(f"{url}machines/m0/")
            page.wait_for_timeout(1000 * WARM_S)

            def reading():
                heard_s = [each["time_s"] for each in fetch(f"{url}api/plant")["machines"]]
                return time.monotonic(), *usage(plant.process.pid), min(heard_s)

            before = reading()
            page.wait_for_timeout(1000 * options.seconds)
            after = reading()
            wall_s, busy_s, _, heard_s = np.subtract(after, before)
            faults = Counter(e["kind"] for e in plant.events if e["event"] in ("sensor", "warning"))
    print(f"{options.machines} machines: {busy_s / wall_s:.0%} of a core, {after[2]:.0f} MiB")
    print(f"the slowest heard {heard_s:.0f} s in {wall_s:.0f} s; faults: {dict(faults) or 'none'}")


def day(folder, options):
    """Ten minutes of sound, linked into a folder as often as it takes."""
    part, run = healthy_sound(folder / "part.wav", 600, options.rate), folder / "run"
    run.mkdir()
    for number in range(round(options.hours * 6)):
        (run / f"part_{number:04d}.wav").hardlink_to(part)
    file = write_plant(folder, "dashboard = 0\nstay = true", [f"replay = '{run}'"] * options.machines)
    with closing(MonitorProcess(file, command="plant")) as plant:
        url, memory = plant.expect("started")["dashboard"], {}
        while options.hours not in memory:
            time.sleep(1)
            hour = min(each.get("time_s", 0) for each in fetch(f"{url}api/plant")["machines"]) // 3600
            memory.setdefault(hour, psutil.Process(plant.process.pid).memory_info().rss / MIB)
        told = Counter(event["event"] for event in plant.events)
    print("MiB by hour:", {int(hour): round(size) for hour, size in memory.items()}, dict(told))


def kills(folder, options):
    """Each start replays faults that come and go, and is killed at a random moment after its first event."""
    stretches = [("healthy", 60), ("grinding", 60), ("healthy", 60), ("fretting", 30)] * 4
    sound, rng, printed = write_sound(folder / "run.wav", *stretches, seed=1), np.random.default_rng(0), []
    with closing(Hook()) as hook:
        file = write_plant(folder, f"webhook = '{hook.url}'", [f"replay = '{sound}'"] * 2)
        for _ in range(options.kills):
            with closing(MonitorProcess(file, command="plant")) as plant:
                plant.expect("started")
                time.sleep(rng.uniform(0, 0.6))
            printed += plant.events
        with closing(MonitorProcess(file, command="plant")) as plant:
            wait_for(lambda: plant.process.poll() == 0)
        received = list(hook.taken)
    for name in ("m0", "m1"):
        with closing(sqlite3.connect(folder / "plant" / name / "monitor.sqlite")) as database:
            stored = [json.loads(text) for (text,) in database.execute("SELECT json FROM events ORDER BY id")]
        texts = {(event["id"], event["time_s"], event["message"]) for event in stored}
        told, sent = (
            [(e["id"], e["time_s"], e["message"]) for e in events if e["machine"] == name]
            for events in (printed, received)
        )
        print(
            f"{name}: {len(stored)} events, {sum(e['event'] == 'alarm' for e in stored)} of them alarms;",
            f"ids skipped: {stored[-1]['id'] - len(stored)};",
            f"printed twice: {len(told) - len({each[0] for each in told})};",
            f"told but not stored: {len({*told, *sent} - texts)}; never sent: {len(texts - set(sent))};",
            f"sent again under the same id: {len(sent) - len(set(sent))}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("live", "day", "kills"))
    parser.add_argument("--machines", type=int)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--source", choices=("interface", "replay"), default="interface")
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--rate", type=int, default=16000)
    parser.add_argument("--kills", type=int, default=200)
    options = parser.parse_args()
    options.machines = options.machines or (32 if options.what == "live" else 8)
    with tempfile.TemporaryDirectory() as scratch:
        {"live": live, "day": day, "kills": kills}[options.what](Path(scratch), options)

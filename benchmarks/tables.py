"""Time the table reader and the lab commands on a million simulated rows, beside pandas.read_csv.

Run: python -m benchmarks.tables [--rows N]. Each figure is the least CPU time of seven, imports aside.
"""

import argparse
import io
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tribodiag.cli.main import main as command
from tribodiag.io.tables.reader import read_numbers, read_table

REPEATS = 7
SNAPSHOTS = 200


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def simulated_traces(rows: int) -> dict[str, pd.DataFrame]:
    t = np.arange(rows) / 1000
    noise = np.random.default_rng(0).normal(size=rows)
    x = 20 * np.sin(2 * np.pi * 10 * t)
    return {
        "friction": pd.DataFrame(
            {"Time (s)": t, "Friction (N)": 15 + 9 * np.exp(-t / 40) + noise, "Load (N)": 50.0}
        ),
        "stick-slip": pd.DataFrame({"Time (s)": t, "Force (N)": 2 + 0.3 * (5 * t % 1) + 0.01 * noise}),
        "loops": pd.DataFrame(
            {"Time (s)": t, "Position (um)": x, "Force (N)": 25 * np.tanh(np.gradient(x) * 4) + 0.2 * noise}
        ),
    }


def lab(method: str, path: Path) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
        try:
            command(["lab", method, str(path), "--json"])
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(errors.getvalue()) from None


def report(name: str, ours: Callable[[], object], peer: Callable[[], object]) -> None:
    # In turns, so that both meet the same state of the machine.
    ours_s, peer_s = np.min([(cpu_s(ours), cpu_s(peer)) for _ in range(REPEATS)], axis=0)
    print(f"{name:<52}{ours_s:8.3f} s{peer_s:8.3f} s{ours_s / peer_s:8.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    traces = simulated_traces(parser.parse_args().rows)
    print(f"{'':<52}{'tribodiag':>10}{'pandas':>10}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.csv"
        for name in ("loops", "stick-slip", "friction"):
            traces[name].round(4).to_csv(path, index=False)
            report(f"lab {name}", partial(lab, name, path), partial(pd.read_csv, path))
        report("read_table alone", partial(read_table, path), partial(pd.read_csv, path))

        body = traces["friction"].round(4).to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
        path.write_bytes(f"Rig 2\r\n\r\n{body}Test completed\r\n".encode())
        told = partial(pd.read_csv, path, sep=";", decimal=",", skiprows=2, nrows=len(traces["friction"]))
        report("lab friction; title, footer, decimal commas", partial(lab, "friction", path), told)

        traces["loops"][:2560].round(4).to_csv(path, index=False, header=False)
        report(
            f"read_numbers, {SNAPSHOTS} files of 2,560 rows",
            lambda: [list(read_numbers(path).blocks()) for _ in range(SNAPSHOTS)],
            lambda: [pd.read_csv(path, header=None) for _ in range(SNAPSHOTS)],
        )


if __name__ == "__main__":
    main()

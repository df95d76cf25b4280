"""tribodiag run"""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tribodiag.cli import options as shared
from tribodiag.cli.output import print_json, print_table, print_warnings, progress_bar
from tribodiag.wording import printable

if TYPE_CHECKING:
    from tribodiag.batch.result import PipelineResult

_LISTED_RUNS = 10
_LOGGED_STEPS = 10


def command(
    pipeline: Annotated[
        Path,
        typer.Argument(metavar="PIPELINE.toml", help='At least: inputs = ["*.wav"] and out = "results".'),
    ],
    jobs: Annotated[
        int | None, typer.Option("--jobs", metavar="N", help="Runs to analyse at once. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster: tcp://HOST:8786."),
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """Analyse many runs alike: a report each, a table, and an index by urgency.

    Unchanged results are reused. Exit status 1 means that some inputs failed.

    Example: tribodiag run pipelines/classify-runs.toml
    """
    from tribodiag.batch.run import run_pipeline

    with _progress() as progress:
        result = run_pipeline(pipeline, jobs=jobs, scheduler=scheduler, progress=progress)
    print_warnings(result.warnings)
    for failure in result.failed:
        named = "" if str(failure.path) in failure.error else f"{failure.path}: "
        print(printable(f"failed: {named}{failure.error}"), file=sys.stderr)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    if result.failed:
        raise typer.Exit(1)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, begun when there is work; in a log, a line for each tenth."""
    with ExitStack() as stack:
        bar = cache(lambda total: stack.enter_context(progress_bar(f"Analysing {total:,} run(s)")))

        def show(finished: int, total: int) -> None:
            if sys.stderr.isatty():
                bar(total)(finished / total)
            elif finished * _LOGGED_STEPS // total > (finished - 1) * _LOGGED_STEPS // total:
                print(f"{finished} of {total} runs finished", file=sys.stderr, flush=True)

        yield show


def _show(result: "PipelineResult") -> None:
    from tribodiag.report.pipeline.words import life_left, quantum_finding

    rows = [
        {
            "Run": printable(run.name) + " (simulated)" * run.row["simulated"],
            "State": run.row["state"],
            "Finding": run.row["headline"],
            "Life left (90 % prediction interval)": life_left(run.row),
            "Quantum formula": quantum_finding(run.row),
        }
        for run in result.runs[:_LISTED_RUNS]
    ]
    if rows:
        header = [name for name in rows[0] if any(row[name] for row in rows)]
        print_table(header, ([row[name] for name in header] for row in rows))
        more = len(result.runs) - len(rows)
        print(f"... and {more:,} less urgent\n" if more else "")
    print(f"{result.done:,} analysed, {result.cached:,} reused, {len(result.failed):,} failed.")
    if warned := sum(bool(run.row["warnings"]) for run in result.runs):
        print(f"The index lists warnings for {warned:,} run(s).")
    print(f"Index: {result.index}\nTable: {result.table}")

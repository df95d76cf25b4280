"""tribodiag backtest"""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli import options as shared
from tribodiag.cli.output import print_json, print_table, print_warnings, progress_bar


def command(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Runs from new until failure, or their folder.")
    ],
    cuts: Annotated[
        str, typer.Option("--cuts", metavar="FROM:TO", help="Per cent of life; a cut at every whole step.")
    ] = "50:99",
    machine: shared.MachineFile = None,
    failure_level: Annotated[
        float | None,
        typer.Option("--failure-level", metavar="DB", help="Indicator at failure. Default: learned."),
    ] = None,
    out: shared.OutFolder = None,
    drive: shared.Drive = 100,
    gap_tones: shared.GapTones = None,
    channel: shared.Channel = None,
    every: shared.Every = None,
    rate: shared.Rate = None,
    columns: shared.Columns = None,
    glob: shared.Glob = None,
    as_json: shared.Json = False,
) -> None:
    """Test the prognosis on complete lives, each left out in turn, beside a forecast from age alone.

    Example: tribodiag backtest lives/* --every 10 --out results
    """
    from tribodiag.prognosis.backtest import backtest
    from tribodiag.report.prognosis.document import write_backtest
    from tribodiag.report.prognosis.words import life_rows, score_rows

    with progress_bar("Replaying") as progress:
        result = backtest(
            runs,
            cuts_percent=shared.number_pair("--cuts", cuts),
            machine=machine,
            failure_level_db=failure_level,
            read=shared.read_options(channel, every, rate, columns, glob),
            settings=shared.feature_settings(drive, gap_tones),
            progress=progress,
        )
    report = None if out is None else write_backtest(result, out)
    print_warnings(result.warnings)
    if as_json:
        print_json(result.to_dict())
        return
    print(result.headline)
    for rows in (score_rows(result), life_rows(result)):
        print()
        print_table(*rows)
    if report:
        print(f"\nReport: {report}")

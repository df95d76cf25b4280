"""tribodiag benchmark"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli.options import Channel, Json
from tribodiag.cli.output import print_json, print_table, print_warnings, progress_bar


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Laid out as DCASE Task 2 or MIMII.")],
    channel: Channel = None,
    aim: Annotated[bool, typer.Option("--aim", help="The channels are one array, as in 'baseline'.")] = False,
    as_json: Json = False,
) -> None:
    """Measure the anomaly score's AUC and partial AUC for each machine of a public set.

    Example: tribodiag benchmark dev_data/
    """
    from tribodiag.diagnosis.scoring.benchmark import benchmark_folder
    from tribodiag.io.sound.source import ReadOptions

    with progress_bar("Benchmarking") as progress:
        result = benchmark_folder(folder, read=ReadOptions(channel=channel), aim=aim, progress=progress)
    print_warnings(result.warnings)
    for failure in result.failed:
        print(f"error: {failure['machine']}: {failure['error']}", file=sys.stderr)
    if as_json:
        print_json(result)
    else:
        rows = [
            (
                *(each.machine, each.train_clips, each.healthy_clips, each.faulty_clips),
                "{:.3f} ({:.2f} to {:.2f})".format(each.auc, *each.auc_interval),
                "{:.3f} ({:.2f} to {:.2f})".format(each.partial_auc, *each.partial_auc_interval),
                *(f"{each.false_alarm_share:.0%}", f"{each.caught_share:.0%}"),
            )
            for each in result.machines
        ]
        header = [
            "Machine",
            "Train",
            "Healthy",
            "Faulty",
            "AUC (95 % CI)",
            "Partial AUC (95 % CI)",
            "False alarms",
            "Caught",
        ]
        print_table(header, rows)
        print(f"\nMean AUC {result.mean_auc:.3f}; mean partial AUC {result.mean_partial_auc:.3f}.")
    if result.failed:
        raise typer.Exit(1)

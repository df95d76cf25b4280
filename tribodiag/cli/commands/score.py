"""tribodiag score"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli.options import Channel, Columns, Every, Glob, Json, OutFolder, Rate, read_options
from tribodiag.cli.output import print_json, print_table, print_warnings, progress_bar


def command(
    clips: Annotated[list[Path], typer.Argument(metavar="CLIP...", help="Files, or folders of clips.")],
    baseline: Annotated[
        Path, typer.Option("--baseline", metavar="FILE", help="Healthy baseline from 'tribodiag baseline'.")
    ],
    out: OutFolder = None,
    channel: Channel = None,
    every: Every = None,
    rate: Rate = None,
    columns: Columns = None,
    glob: Glob = None,
    as_json: Json = False,
) -> None:
    """Rate clips against a healthy baseline, and say what moved. Above 1 is anomalous.

    Example: tribodiag score today/ --baseline pump.baseline --out results
    """
    from tribodiag.diagnosis.scoring.clips import score_clips

    with progress_bar("Scoring") as progress:
        scores = score_clips(
            clips, baseline, read=read_options(channel, every, rate, columns, glob), progress=progress
        )
    report = None
    if out is not None:
        from tribodiag.report.baseline import write_scores

        report = write_scores(scores, out)
    print_warnings(scores.warnings)
    errors = [clip.error for clip in scores.clips if clip.error]
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if as_json:
        print_json(scores.to_dict())
    else:
        rows = [
            (
                f"{clip.path}{' (simulated)' if clip.simulated else ''}",
                "" if clip.score is None else f"{clip.score:.2f}",
                clip.verdict,
                clip.explanation.summary if clip.explanation and clip.verdict != "healthy" else "",
            )
            for clip in scores.clips
        ]
        print_table(["Clip", "Score", "Verdict", "What moved"], rows)
        print(f"\n{scores.headline}" + (f"\nReport: {report}" if report else ""))
    if errors:
        raise typer.Exit(1)

"""tribodiag score"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli import options as shared
from tribodiag.cli.options import Channel, Columns, Every, Glob, Json, OutFolder, Rate, read_options
from tribodiag.cli.output import print_json, print_table, print_warnings, progress_bar


def command(
    clips: Annotated[list[Path], typer.Argument(metavar="CLIP...", help="Files, or folders of clips.")],
    baseline: Annotated[
        Path, typer.Option("--baseline", metavar="FILE", help="Healthy baseline from 'tribodiag baseline'.")
    ],
    out: OutFolder = None,
    machine: shared.MachineFile = None,
    speed: shared.Speed = None,
    balls: shared.Balls = None,
    ball_diameter: shared.BallDiameter = None,
    pitch_diameter: shared.PitchDiameter = None,
    contact_angle: shared.ContactAngle = None,
    fault_orders: shared.FaultOrders = None,
    tachometer: shared.Tachometer = None,
    pulses: shared.Pulses = None,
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

    rotation = shared.rotation_of(locals(), machine)
    with progress_bar("Scoring") as progress:
        scores = score_clips(
            clips,
            baseline,
            read=read_options(channel, every, rate, columns, glob),
            rotation=rotation,
            progress=progress,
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
                clip.words if clip.explanation and clip.verdict != "healthy" else "",
            )
            for clip in scores.clips
        ]
        print_table(["Clip", "Score", "Verdict", "What moved"], rows)
        print(f"\n{scores.headline}" + (f"\nReport: {report}" if report else ""))
    if errors:
        raise typer.Exit(1)

"""tribodiag baseline"""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli.options import (
    Channel,
    Columns,
    Every,
    GapTones,
    Glob,
    Json,
    Rate,
    feature_settings,
    read_options,
    share,
)
from tribodiag.cli.output import print_json, print_warnings, progress_bar


def command(
    healthy: Annotated[
        list[Path],
        typer.Argument(metavar="HEALTHY...", help="Files or folders of healthy sound, oldest first."),
    ],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="Baseline file to write.")],
    add: Annotated[
        bool, typer.Option("--add", help="Add this confirmed healthy sound to the baseline in --out.")
    ] = False,
    level: Annotated[
        bool, typer.Option("--level", help="Let loudness count, for a microphone of fixed place and gain.")
    ] = False,
    false_alarm_rate: Annotated[
        str | None,
        typer.Option(
            "--false-alarm-rate",
            metavar="RATE",
            help="Share of healthy clips that may be flagged, as 1% or 0.01. Default: 5%.",
        ),
    ] = None,
    aim: Annotated[
        bool,
        typer.Option(
            "--aim", help="The channels are one array: learn where the machine is, and listen there."
        ),
    ] = False,
    drive: Annotated[
        float | None, typer.Option("--drive", metavar="HZ", help="Vibration frequency. Default: 100.")
    ] = None,
    gap_tones: GapTones = None,
    channel: Channel = None,
    every: Every = None,
    rate: Rate = None,
    columns: Columns = None,
    glob: Glob = None,
    as_json: Json = False,
) -> None:
    """Learn what a healthy machine sounds like, from 10 s of it, or better a minute or more.

    Example: tribodiag baseline healthy/ --out pump.baseline
    """
    from tribodiag.acoustics.layout import FeatureSettings
    from tribodiag.diagnosis.baseline.healthy_sound import Baseline
    from tribodiag.diagnosis.baseline.recordings import learn_baseline
    from tribodiag.io.stored import check_target
    from tribodiag.wording import span

    check_target(out, "baseline")
    settings = None
    if drive is not None or gap_tones is not None:
        settings = feature_settings(FeatureSettings.drive_hz if drive is None else drive, gap_tones)
    with progress_bar("Learning") as progress:
        learning = learn_baseline(
            healthy,
            use_level=level,
            false_alarm_rate=share("--false-alarm-rate", false_alarm_rate),
            aim=aim,
            add_to=Baseline.load(out) if add else None,
            read=read_options(channel, every, rate, columns, glob),
            settings=settings,
            progress=progress,
        )
    learning.baseline.save(out)
    print_warnings(learning.warnings)
    facts = learning.to_dict()
    if as_json:
        print_json({**facts, "path": out})
        return
    kind = "simulated" if facts["simulated"] else "healthy"
    flagged, array = facts["held_out_flagged"], facts["aimed_channels"]
    print(
        f"Baseline: {out}\n"
        f"It holds {span(facts['sound_s'])} of {kind} sound from {len(facts['sources'])} recording(s). "
        f"{'Level counts' if facts['use_level'] else 'Recording gain does not count'}."
        f"{f' Its {array} microphones are aimed at the machine.' if array else ''}\n"
        f"Above {facts['threshold']:g} is anomalous, "
        f"set for {facts['false_alarm_rate'] * 100:g}% false alarms. "
        f"Held out by time, {flagged['count']} of {flagged['of']} healthy spans pass it; they score "
        f"{facts['held_out_score']['median']:.2f} as a rule and "
        f"{facts['held_out_score']['highest']:.2f} at most.\n"
        f"Next: tribodiag score CLIP --baseline {out}"
    )

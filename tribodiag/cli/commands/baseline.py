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
    """Learn what a healthy machine sounds like, from a minute or more of it.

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
    print(
        f"Baseline: {out}\n"
        f"It holds {span(facts['sound_s'])} of {kind} sound from {len(facts['sources'])} recording(s). "
        f"{'Level counts' if facts['use_level'] else 'Recording gain does not count'}.\n"
        f"Held-out blocks of it score {facts['held_out_score']['median']:.2f} as a rule and "
        f"{facts['held_out_score']['highest']:.2f} at most. Above {facts['threshold']:g} is anomalous.\n"
        f"Next: tribodiag score CLIP --baseline {out}"
    )

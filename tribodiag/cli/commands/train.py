"""tribodiag train"""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli import options, training
from tribodiag.cli.output import print_json, print_warnings, progress_bar


def command(
    runs: training.Runs,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="Model file to write.")],
    labels: training.LabelTable = None,
    name: training.Names = None,
    method: training.Method = "auto",
    timbre: training.Timbre = False,
    drive: options.Drive = 100.0,
    gap_tones: options.GapTones = None,
    channel: options.Channel = None,
    every: options.Every = None,
    rate: options.Rate = None,
    columns: options.Columns = None,
    glob: options.Glob = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Train a stage classifier on labelled runs or clips.

    Example: tribodiag train rig1.wav rig2.wav rig3.wav --out rig.model
    """
    from tribodiag.diagnosis.classifier.model import KIND
    from tribodiag.diagnosis.classifier.training import train_model
    from tribodiag.io.stored import check_target
    from tribodiag.wording import span

    check_target(out, KIND)
    with progress_bar("Training") as progress:
        result = train_model(
            runs,
            labels=labels,
            names=training.stage_names(name),
            method=method,
            timbre=timbre,
            seed=seed,
            read=options.read_options(channel, every, rate, columns, glob),
            settings=options.feature_settings(drive, gap_tones),
            progress=progress,
        )
    result.model.save(out)
    print_warnings(result.warnings)
    facts = result.to_dict()
    if as_json:
        print_json({**facts, "path": out})
        return
    windows = ", ".join(f"{count:,} {stage}" for stage, count in result.windows.items())
    scores = ", ".join(f"{each} {score:.3f}" for each, score in result.cv_macro_f1.items() if score >= 0)
    print(
        f"Model: {out}\n"
        f"It learned from {span(facts['sound_s'])} of {'simulated ' if facts['simulated'] else ''}sound in "
        f"{facts['recordings']} recording(s). Windows: {windows}.\n"
        f"Method: {facts['method']}. Macro F1 of single windows in held-out {result.held_out}: "
        f"{scores or 'too little sound to tell'}.\n"
        f"Next: tribodiag analyze RUN --model {out}"
    )

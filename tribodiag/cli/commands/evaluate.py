"""tribodiag evaluate"""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli import options, training
from tribodiag.cli.output import print_json, print_table, print_warnings, progress_bar


def command(
    runs: training.Runs,
    out: options.OutFolder = None,
    model: Annotated[
        Path | None, typer.Option("--model", metavar="FILE", help="Test this model, and train none.")
    ] = None,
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
    """Measure a stage classifier on whole runs that it was not trained on.

    Example: tribodiag evaluate rig1.wav rig2.wav rig3.wav --out evaluation
    """
    from tribodiag.diagnosis.classifier.evaluation import evaluate_model
    from tribodiag.report.classifier.evaluation import class_rows, comparison, method_rows, write_evaluation

    with progress_bar("Reading") as progress:
        result = evaluate_model(
            runs,
            model=model,
            labels=labels,
            names=training.stage_names(name),
            method=method,
            timbre=timbre,
            seed=seed,
            read=options.read_options(channel, every, rate, columns, glob),
            settings=options.feature_settings(drive, gap_tones),
            progress=progress,
        )
    report = None if out is None else write_evaluation(result, out)
    print_warnings(result.warnings)
    if as_json:
        print_json({**result.to_dict(), "report": report})
        return
    print(f"{result.headline} {comparison(result)}".strip(), end="\n\n")
    for rows in (method_rows, class_rows):
        print_table(*rows(result))
        print()
    print(f"Most important inputs: {'; '.join(list(result.importance)[:4]) or 'none'}.")
    print(f"Report: {report}" if report else "Add --out DIR for a report with the confusion matrix.")

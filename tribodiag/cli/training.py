"""The options that train and evaluate share."""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.errors import InputError

Runs = Annotated[
    list[Path],
    typer.Argument(
        metavar="RUN...", help="Runs with NAME.labels.txt beside them, or folders of clips named by stage."
    ),
]
LabelTable = Annotated[
    Path | None,
    typer.Option("--labels", metavar="FILE", help="One table for all runs: run, start_s, end_s, stage."),
]
Names = Annotated[
    list[str] | None,
    typer.Option(
        "--name", metavar="WORD=STAGE", help="Your own word for a stage, or WORD=ignore. Repeatable."
    ),
]
Method = Annotated[
    str, typer.Option("--method", metavar="NAME", help="linear, trees, or auto: by cross-validation.")
]
Timbre = Annotated[bool, typer.Option("--timbre", help="Add librosa's timbre features, such as MFCCs.")]


def stage_names(pairs: list[str] | None) -> dict[str, str]:
    for pair in pairs or ():
        if "=" not in pair:
            raise InputError(f"--name takes a word and its stage, such as dry=failure, not {pair!r}.")
    return {word: stage.strip() for word, _, stage in (pair.rpartition("=") for pair in pairs or ())}

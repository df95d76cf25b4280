"""tribodiag examples"""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli.options import Json
from tribodiag.cli.output import print_json, print_warnings


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Where to put recordings/ and pipelines/.")
    ] = Path(),
    as_json: Json = False,
) -> None:
    """Copy the simulated example recordings and tables, and the ready TOML files.

    They go into the current folder unless another is named. No file is overwritten.

    Example: tribodiag examples
    """
    from tribodiag.io.examples import copy_examples

    result = copy_examples(folder)
    print_warnings(result.warnings)
    if as_json:
        print_json(result.to_dict())
        return
    for path in result.copied:
        print(f"Wrote {path}")
    if result.unchanged:
        print(f"Already there: {len(result.unchanged)} of the examples.")
    print("The recordings and tables are simulated.")

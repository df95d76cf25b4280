"""tribodiag demo"""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli.analysis_summary import show_analysis
from tribodiag.cli.options import Json


def command(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the report.")] = Path(
        "tribodiag-demo"
    ),
    as_json: Json = False,
) -> None:
    """Analyse the bundled, simulated fretting run.

    Example: tribodiag demo
    """
    from tribodiag.analysis.run import analyze
    from tribodiag.io.examples import example_path

    show_analysis(analyze(example_path()), out, as_json=as_json)

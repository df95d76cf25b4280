"""result.json: what a run's results were made from, which makes it the cache's entry as well."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tribodiag.batch.folder import read_json
from tribodiag.batch.identity import digest
from tribodiag.io.atomic import write_text
from tribodiag.io.export import to_json

FORMAT = 1
RECORD = "result.json"

Record = dict[str, Any]


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    write_text(folder / RECORD, to_json({**record, "checksum": digest(record)}, indent=None) + "\n")


def read_record(folder: Path, run: Path, recipe: Mapping[str, Any]) -> Record | None:
    """The record of whole results made from this run by this recipe. The run may have changed since."""
    record = read_json(folder / RECORD)
    if record.pop("checksum", None) != digest(record) or record["format"] != FORMAT:
        return None
    if record["input"]["path"] != str(run) or any(record[key] != value for key, value in recipe.items()):
        return None
    try:
        whole = all((folder / name).stat().st_size == size for name, size in record["output_bytes"].items())
    except OSError:
        return None
    return record if whole else None

"""Records of plain values and arrays as JSON, and back. Nothing but the given classes is ever built."""

import base64
import io
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def pack(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        content = io.BytesIO()
        np.save(content, value, allow_pickle=False)
        return {"npy": base64.b64encode(content.getvalue()).decode()}
    if is_dataclass(value):
        entries = {field.name: pack(getattr(value, field.name)) for field in fields(value)}
        return {"record": type(value).__name__, "fields": entries}
    if isinstance(value, list):
        return [pack(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def unpack(value: Any, classes: Sequence[type] = ()) -> Any:
    """Raises KeyError, TypeError or ValueError where the value does not fit."""
    match value:
        case {"npy": text}:
            return np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False)
        case {"record": name, "fields": entries}:
            kind = {each.__name__: each for each in classes}[name]
            return kind(**{key: unpack(entry, classes) for key, entry in entries.items()})
        case list():
            return [unpack(each, classes) for each in value]
    return value

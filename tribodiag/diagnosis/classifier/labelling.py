"""From the labels that a user wrote to a stage for each window."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import pairwise

import numpy as np

from tribodiag.arrays import Floats, Ints
from tribodiag.errors import InputError
from tribodiag.io.labels import STAGE_NAMES, Label, own_name, stage_named

UNLABELLED = -1
IGNORE = "ignore"
_SLIP_S = 2.0  # labels drawn with a mouse overlap a little


def check_names(names: Mapping[str, str]) -> None:
    for word, meant in names.items():
        if meant != IGNORE and stage_named(meant) is None:
            raise InputError(
                f"{word!r} cannot stand for {meant!r}. Choose from {', '.join(STAGE_NAMES)} and {IGNORE}."
            )


def unknown_name(where: str, text: str) -> InputError:
    close = get_close_matches(text.lower(), STAGE_NAMES, n=1)
    return InputError(
        f"{where}: {text[:60]!r} is not a stage ({', '.join(STAGE_NAMES)}). Rename it, or say what it means, "
        f"as in --name '{text[:60]}={close[0] if close else 'failure'}' or --name '{text[:60]}={IGNORE}'."
    )


def stage_labels(
    labels: Iterable[Label], names: Mapping[str, str], where: str, warn: Callable[[str], None]
) -> tuple[Label, ...]:
    """The labels that name stages, in time order. A point marks where a stage begins."""
    found: list[Label] = []
    for label in sorted(labels, key=lambda label: label.start_s):
        if stage := stage_named(label.text, names):
            found.append(Label(label.start_s, label.end_s, stage))
        elif own_name(label.text, names) == IGNORE:
            continue
        elif label.end_s > label.start_s and label.text:
            raise unknown_name(where, label.text)
        else:
            warn(f"{where}: the mark {label.text[:60]!r} at {label.start_s:g} s is no stage, and is skipped.")
    if not found:
        raise InputError(f"{where} names no stage. Label stretches as {', '.join(STAGE_NAMES)}.")
    starts = np.array([*(label.start_s for label in found), math.inf])
    found = [
        Label(each.start_s, float(starts[np.searchsorted(starts, each.start_s, "right")]), each.text)
        if each.start_s == each.end_s
        else each
        for each in found
    ]
    _check_sequence([label for label in found if label.text != "stopped"], where, warn)
    return tuple(found)


def label_codes(labels: Sequence[Label], middle_s: Floats) -> Ints:
    """The index in STAGE_NAMES of the label over each moment. A stop may lie on top of another label."""
    codes = np.full(len(middle_s), UNLABELLED)
    for label in sorted(labels, key=lambda label: label.text == "stopped"):
        first, last = np.searchsorted(middle_s, [label.start_s, label.end_s])
        codes[first:last] = STAGE_NAMES.index(label.text)
    return codes


def _check_sequence(wear: Sequence[Label], where: str, warn: Callable[[str], None]) -> None:
    reaching: dict[str, Label] = {}
    for label in wear:
        for other in reaching.values():
            if other.text != label.text and min(other.end_s, label.end_s) - label.start_s > _SLIP_S:
                raise InputError(
                    f"{where}: {other.text} and {label.text} overlap from {label.start_s:g} s. "
                    "Give each moment one stage."
                )
        reaching[label.text] = max(label, reaching.get(label.text, label), key=lambda each: each.end_s)
    for before, after in pairwise(wear):
        if STAGE_NAMES.index(after.text) < STAGE_NAMES.index(before.text):
            warn(
                f"{where}: {after.text} follows {before.text} at {after.start_s:g} s. A model reports stages "
                "in order only, so cut the run where the joint was renewed."
            )
            return

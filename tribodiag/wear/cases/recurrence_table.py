"""Reading the [recurrence] table of a case."""

import math
from typing import Any

import numpy as np

from tribodiag.errors import InputError
from tribodiag.wear.cases.case import Case
from tribodiag.wear.cases.distributions import uniform
from tribodiag.wear.cases.inputs import RANGES, Input, Named, Range, Recipe, Table, choice, read_value
from tribodiag.wear.laws.intensity import Value
from tribodiag.wear.models.recurrence import FACTORS, Recurrence, forcing_volume

MAX_MEASURED = 10_000
_FACTORS_OF = {"a": list(FACTORS)[:3], "D": list(FACTORS)[3:]}
_FORCING = {"friction": "friction", "load": "load_n", "speed": "speed_m_s", "hardness": "hardness_pa"}
_KEYS = ("a", "D", "b", "first", "second", "periods", "period", "allowed_wear", "measured")


def read_recurrence(written: Any) -> Case:
    inputs: dict[str, Input] = {}
    table = Table("recurrence", written, inputs, keys=(*_KEYS, *FACTORS, *_FORCING))
    measured = _measured(table)
    starts = {}
    if measured:
        # What the table leaves out starts from a plain guess, and is then fitted.
        guesses = {"a": 0.3, "D": 0.7, "b": max(measured) / 2, "first": measured[0], "second": measured[1]}
        starts = {key: Input(value, RANGES[key]) for key, value in guesses.items() if not _given(table, key)}
        table.content |= starts
        table.content.setdefault("periods", len(measured))
    arguments: dict[str, Any] = {
        "a": _product(table, "a"),
        "D": _product(table, "D"),
        "b_m3": _forcing(table),
    }
    arguments |= {"first_m3": table.number("first"), "second_m3": table.number("second")}
    if period := table.optional("period"):
        arguments["period_s"] = period
    table.optional("periods")
    table.optional("allowed_wear", Range("m^3", 1e-30, 1))
    case = Case(
        model="recurrence",
        name="recurrence",
        values={name: given.value for name, given in inputs.items()},
        _inputs=inputs,
        _recipe=Recipe(Recurrence, arguments),
    )
    if not measured:
        return case
    free = [key for key in ("a", "D", "b") if key in starts]
    if not free:
        raise InputError("recurrence.measured: a, D and b are all given. Remove those that are to be fitted.")
    if len(measured) < 2 + len(free):
        raise InputError(
            f"recurrence.measured: fitting {', '.join(free)} takes at least {2 + len(free)} periods, "
            f"not {len(measured)}. Add periods, or give one of them."
        )
    times = np.arange(1, len(measured) + 1) * case.values.get("recurrence.period", 1.0)
    return case._fitted(times, np.cumsum(measured), free)


def _given(table: Table, key: str) -> bool:
    return any(name in table for name in (key, *{**_FACTORS_OF, "b": _FORCING}.get(key, ())))


def _measured(table: Table) -> list[float]:
    if "measured" not in table:
        return []
    written = table.content["measured"]
    if not isinstance(written, list) or not 3 <= len(written) <= MAX_MEASURED:
        raise InputError(f"recurrence.measured must list the wear of each of 3 to {MAX_MEASURED:,} periods.")
    return [read_value("recurrence.measured", volume, (RANGES["first"],))[0] for volume in written]


def _derived(table: Table, key: str, parts: list[str]) -> bool:
    """Whether `key` is to be worked out from its parts."""
    given = [part for part in parts if part in table]
    if given and key in table:
        raise InputError(f"recurrence.{key} is given, and so is its factor {given[0]}. Remove one of them.")
    return bool(given)


def _product(table: Table, key: str) -> Named | Recipe:
    if not _derived(table, key, _FACTORS_OF[key]):
        return table.number(key)
    return Recipe(_multiply, {"factors": tuple(_factor(table, name) for name in _FACTORS_OF[key])})


def _multiply(*, factors: tuple[Value, ...]) -> Value:
    return math.prod(factors)


def _factor(table: Table, name: str) -> Named:
    """A number, or a row of the paper's table, which stands for its whole interval."""
    rows, written = FACTORS[name], table.content.get(name)
    limits = Range("", 0, max(high for _, high in rows.values()))
    if written is not None and not isinstance(written, str):
        return table.number(name, limits)
    distribution = uniform(*rows[choice(f"recurrence.{name}", written, rows)])
    return table.add(name, Input(distribution.centre, limits, distribution), limits)


def _forcing(table: Table) -> Named | Recipe:
    if not _derived(table, "b", list(_FORCING)):
        return table.number("b")
    arguments = {argument: table.number(key) for key, argument in _FORCING.items()}
    return Recipe(forcing_volume, {**arguments, "period_s": table.number("period")})

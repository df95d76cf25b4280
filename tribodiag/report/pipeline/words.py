"""A run's row in words, for the index and the terminal. It imports nothing slow, as a rerun prints these."""

from collections.abc import Mapping
from typing import Any

from tribodiag.wording import span


def life_left(row: Mapping[str, Any]) -> str:
    low, median, high = (row[f"remaining_life_{key}_s"] for key in ("low", "median", "high"))
    if low is None:
        return ""
    if median is None or high is None:
        return f"at least {span(low)}"
    return f"{span(median)} ({span(low)} to {span(high)})" if high else "none"


def quantum_finding(row: Mapping[str, Any]) -> str:
    verdict, p_value = row["quantum_verdict"] or "", row["quantum_p_value"]
    return verdict if p_value is None else f"{verdict} (p = {p_value:.2g})"

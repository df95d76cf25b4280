"""The figures of a prognosis, all against running time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from tribodiag.arrays import Floats
from tribodiag.prognosis.observation import Observation
from tribodiag.prognosis.quantiles import Fan
from tribodiag.prognosis.result import Estimate, Prognosis, Wear
from tribodiag.report.html.page import COLOURS, STAGE_COLOURS, axis, figure
from tribodiag.report.html.time_axis import MAX_POINTS

Trace = dict[str, Any]

_UNITS = ((4 * 86400, 86400, "days"), (4 * 3600, 3600, "h"), (900, 60, "min"), (0, 1, "s"))
_WEAR_UNITS = {"m": (1e6, "µm"), "m^3": (1e9, "mm³")}
_BAND = "rgba(0,114,178,0.18)"
_LONGEST_VIEW = 2.5  # times the median, so that a long tail does not squeeze the past


def indicator_figure(prognosis: Prognosis) -> Markup:
    seen, fan = prognosis.observation, prognosis.indicator_fan
    end_s = max(float(fan.time_s[-1]) if fan else 0.0, 1.02 * seen.age_s - 0.02 * seen.start_s)
    end_s = min(end_s, seen.age_s + 3 * (seen.age_s - seen.start_s))
    unit_s, x_axis = _time_axis(seen.start_s, end_s)
    starts = np.unique(np.linspace(0, len(seen.time_s), MAX_POINTS, endpoint=False).astype(int))
    level_db = np.add.reduceat(seen.indicator_db, starts) / np.diff(starts, append=len(seen.time_s))
    traces = [_line(seen.time_s[starts] / unit_s, level_db, "indicator", COLOURS[6], width=1.5)]
    y_axis = axis("Health indicator (dB)")
    if fan:
        traces += _fan(fan, unit_s, 1.0, "forecast")
        traces.append(_limit(x_axis, fan.limit, "failure level"))
        y_axis["range"] = [min(level_db.min(), 0) - 1, 1.25 * max(fan.limit, level_db.max())]
    return figure(traces, {"xaxis": x_axis, "yaxis": y_axis, **_stages(seen, unit_s)})


def wear_figure(prognosis: Prognosis, wear: Wear) -> Markup:
    fan, age_s, (scale, unit) = wear.draw_fan(), prognosis.age_s, _WEAR_UNITS[wear.unit]
    reached_s = float(fan.time_s[fan.median >= fan.limit].min(initial=np.inf))
    unit_s, x_axis = _time_axis(0, min(fan.time_s[-1], max(_LONGEST_VIEW * reached_s, 1.1 * age_s)))
    traces = [*_fan(fan, unit_s, scale, "wear"), _limit(x_axis, fan.limit * scale, "allowed wear")]
    top = max(fan.limit, wear.now.median or 0.0, *(reading for _, reading, _ in wear.inspections))
    if wear.inspections:
        time_s, readings, sd = np.array(wear.inspections).T
        marks = {"mode": "markers", "marker": {"color": "#1f2933", "size": 8}, "name": "inspections"}
        error = {"array": sd * scale, "color": "#1f2933"}
        traces.append({"x": time_s / unit_s, "y": readings * scale, "error_y": error, **marks})
    y_axis = axis(f"Wear ({unit})", range=[0, 1.2 * top * scale])
    return figure(traces, {"xaxis": x_axis, "yaxis": y_axis, **_stages(prognosis.observation, unit_s)})


def movement_figure(estimates: Sequence[Estimate], *, life_s: float | None = None) -> Markup:
    """The remaining life as it was forecast, and as it truly was if the whole `life_s` is known."""
    age_s = np.array([each.age_s for each in estimates])
    lives = [each.remaining_life_s for each in estimates]
    low, median, high = np.array([(life.low, life.median, life.high) for life in lives], dtype=float).T
    unit_s, x_axis = _time_axis(age_s[0], life_s or age_s[-1])
    del x_axis["range"]
    positive = median[np.isfinite(median) & (median > 0)]
    life_unit_s, life_unit = _unit(float(np.median(positive)) if len(positive) else 0.0)
    known = ~np.isnan(median)
    # A logarithmic axis holds neither zero nor infinity, so those run along its edges.
    least, most = positive.min(initial=np.inf) / 100, positive.max(initial=0) * 100
    curves = (
        np.clip(curve[known], least, most) if len(positive) else curve[known] for curve in (low, median, high)
    )
    low, median, high = curves
    traces = _fan(Fan(age_s[known], low, median, high, 0.0), unit_s, 1 / life_unit_s, "median")
    traces[-1]["mode"] = "lines+markers"
    if life_s is not None:
        traces.append(_line(age_s / unit_s, (life_s - age_s) / life_unit_s, "truth", COLOURS[1], dash="dash"))
    y_axis = axis(
        f"Remaining life ({life_unit})", type="log" if len(positive) else "linear", tickformat=",~r"
    )
    return figure(traces, {"xaxis": x_axis, "yaxis": y_axis}, height=320)


def _unit(time_s: float) -> tuple[float, str]:
    return next((unit_s, name) for start_s, unit_s, name in _UNITS if time_s >= start_s)


def _time_axis(start_s: float, end_s: float) -> tuple[float, dict[str, Any]]:
    unit_s, unit = _unit(end_s)
    return unit_s, axis(f"Running time ({unit})", range=[start_s / unit_s, end_s / unit_s])


def _line(x: Floats, y: Floats, name: str, colour: str, **style: Any) -> Trace:
    return {"x": x, "y": y, "name": name, "mode": "lines", "line": {"color": colour, **style}}


def _limit(x_axis: dict[str, Any], level: float, name: str) -> Trace:
    return _line(np.array(x_axis["range"]), np.full(2, level), name, COLOURS[1], dash="dash")


def _fan(fan: Fan, unit_s: float, scale: float, name: str) -> list[Trace]:
    x = fan.time_s / unit_s
    high = np.minimum(fan.high, 1000 * fan.limit) if fan.limit else fan.high
    return [
        _line(x, fan.low * scale, "5 %", _BAND, width=0) | {"showlegend": False},
        _line(x, high * scale, "90 % prediction interval", _BAND, width=0)
        | {"fill": "tonexty", "fillcolor": _BAND},
        _line(x, fan.median * scale, name, COLOURS[0]),
    ]


def _stages(seen: Observation, unit_s: float) -> dict[str, Any]:
    """Shade each stage of wear, and mark the present."""
    shapes: list[dict[str, Any]] = []
    start_s, upright = seen.start_s, {"yref": "paper", "y0": 0, "y1": 1}
    for stage in ("running-in", "steady", "failure"):
        if length_s := seen.time_in(stage):
            span = {"x0": start_s / unit_s, "x1": (start_s + length_s) / unit_s}
            look = {
                "fillcolor": STAGE_COLOURS[stage],
                "opacity": 0.16,
                "line": {"width": 0},
                "layer": "below",
            }
            shapes.append({"type": "rect", "name": stage, "showlegend": True, **span, **upright, **look})
            start_s += length_s
    now = {"x0": seen.age_s / unit_s, "x1": seen.age_s / unit_s, "line": {"width": 1, "dash": "dot"}}
    return {
        "shapes": [*shapes, {"type": "line", "name": "now", "showlegend": True, **now, **upright}],
        "showlegend": True,
    }

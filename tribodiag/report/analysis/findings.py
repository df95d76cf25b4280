"""The named causes of an analysis, and its spectra by order."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

from tribodiag.acoustics.orders import ORDER_STEP, OrderSpectra
from tribodiag.diagnosis.baseline.explanation import hertz_range
from tribodiag.diagnosis.findings.bearings import HARMONICS
from tribodiag.diagnosis.findings.finding import NO_NAMED_CAUSE
from tribodiag.diagnosis.findings.naming import Findings
from tribodiag.diagnosis.findings.sliding import WHIRL_ORDERS
from tribodiag.report.html import page
from tribodiag.report.html.time_axis import Timeline

_SOURCES = {"sound": "heard in the sound", "tachometer": "by the tachometer", "given": "as given"}
_SQUEAL_BINS = 60
_SHOWN_IN = {"fretting": "Evidence of fretting", "squeal": "Spectrogram"}


def describe_speed(found: Findings) -> str | None:
    if not found.speed_hz or not found.speed_source:
        return None
    source = _SOURCES[found.speed_source]
    return f"Shaft speed: {60 * found.speed_hz:.0f} rpm ({found.speed_hz:.2f} Hz), {source}."


def findings_section(found: Findings, timeline: Timeline) -> Markup:
    return (
        page.section("Named causes", *_blocks(found, timeline)) if found.named or found.rotation else Markup()
    )


def _blocks(found: Findings, timeline: Timeline) -> Iterator[Markup]:
    if not found.named:
        yield page.paragraph(NO_NAMED_CAUSE)
    for finding in found.named:
        yield Markup("<h3>{}</h3>").format(f"{finding.name.capitalize()}: {finding.evidence_db:.0f} dB")
        yield page.paragraph(finding.reason)
        yield page.bullets([f"It could also be: {finding.other_causes}", f"Next: {finding.next_step}"])
        if found.spectra and finding.frequency_hz:
            yield _squeal(found.spectra, finding.frequency_hz)
        elif not finding.orders:
            yield page.see(_SHOWN_IN.get(finding.kind, "Evidence of other failure"))
    if speed := describe_speed(found):
        yield page.paragraph(speed)
    if len(found.speed_curve) > 2:
        yield _speed(found.speed_curve, timeline)
    if not (spectra := found.spectra) or not found.rotation:
        return
    earlier = found.earlier
    marked = [(f.kind, f.orders) for f in found.named if f.orders and not f.band_hz]
    whirl = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "x0": WHIRL_ORDERS[0], "x1": WHIRL_ORDERS[1]}
    whirl |= {"fillcolor": page.COLOURS[4], "opacity": 0.2, "line": {"width": 0}, "layer": "below"}
    yield _by_order(
        "Spectrum", spectra, spectra.spectrum_db, earlier and earlier.spectrum_db, marked, [whirl]
    )
    yield page.note(
        "The last running sound, up to 30 s, by order of the shaft. Oil whirl lies in the shaded band."
    )
    expected = [(kind, tuple(order * HARMONICS)) for kind, order in found.rotation.strikes.items()]
    struck = [finding for finding in found.named if finding.band_hz in spectra.bands_hz]
    expected += [(f.kind, f.orders) for f in struck if f.kind not in found.rotation.strikes]
    for band_hz in dict.fromkeys([finding.band_hz for finding in struck] or spectra.bands_hz[:1]):
        assert band_hz
        lines_db = spectra.envelope_of(band_hz)
        yield _by_order(
            f"Envelope of {hertz_range(*band_hz)}",
            spectra,
            lines_db,
            earlier and earlier.envelope_of(band_hz),
            expected,
            [],
        )
    yield page.note(
        "Repeated impacts show as lines in the envelope. Dashed lines mark where each fault's would be."
    )


def _speed(curve: tuple[tuple[float, float], ...], timeline: Timeline) -> Markup:
    time_s, speed_hz = np.transpose(curve)
    middle = 60 * float(np.median(speed_hz))
    reach = max(1.2 * float(np.abs(60 * speed_hz - middle).max()), 0.02 * middle)
    trace = {"x": time_s / timeline.unit_s, "y": 60 * speed_hz, "mode": "markers", "name": "Speed"}
    axes = {
        "xaxis": timeline.axis(),
        "yaxis": page.axis("Speed (rpm)", range=[middle - reach, middle + reach]),
    }
    return page.figure([trace], axes, height=220)


def _squeal(spectra: OrderSpectra, frequency_hz: float) -> Markup:
    hz = spectra.frame_hz
    near = np.sort(np.argsort(np.abs(hz - frequency_hz))[:_SQUEAL_BINS])
    level_db = spectra.frames_db[:, near].T - np.median(spectra.frames_db[:, near])
    trace = {
        "type": "heatmap",
        "y": hz[near],
        "z": level_db.astype(np.float32),
        "x0": 0,
        "dx": 1 / (hz[1] - hz[0]),
    }
    trace |= {
        "zmin": 0,
        "zmax": float(level_db.max()),
        "colorscale": "Viridis",
        "colorbar": {"title": {"text": "dB"}},
    }
    axes = {
        "xaxis": page.axis("Time within the last running sound (s)"),
        "yaxis": page.axis("Frequency (Hz)"),
    }
    return page.figure([trace], axes, height=260)


def _by_order(
    name: str,
    spectra: OrderSpectra,
    lines_db: Any,
    earlier_db: Any,
    marked: list[tuple[Any, tuple[float, ...]]],
    shapes: list[dict[str, Any]],
) -> Markup:
    top_db = max(float(lines_db.max()) + 2, 15)
    traces: list[dict[str, Any]] = [
        {
            "name": kind,
            "x": [x for order in orders for x in (order, order, None)],
            "y": [-5, top_db, None] * len(orders),
        }
        | {"mode": "lines", "line": {"dash": "dash", "width": 1, "color": colour}}
        for (kind, orders), colour in zip(marked, page.COLOURS[1:], strict=False)
    ]
    curve = {"name": name, "x": spectra.orders.astype(np.float32), "y": lines_db.astype(np.float32)}
    traces.append(curve | {"mode": "lines", "line": {"width": 1.2, "color": page.COLOURS[0]}})
    if earlier_db is not None:
        before = {"name": "Healthy sound", "x0": 0, "dx": ORDER_STEP, "y": earlier_db.astype(np.float32)}
        traces.insert(-1, before | {"mode": "lines", "line": {"width": 1, "color": "#b0b7bf"}})
    axes = {
        "xaxis": page.axis("Order of the shaft", range=[0, float(spectra.orders[-1])]),
        "yaxis": page.axis("Over the noise (dB)", range=[-5, top_db]),
    }
    return page.figure(traces, {**axes, "shapes": shapes, "showlegend": True}, height=300)

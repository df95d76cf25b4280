"""The named causes of an analysis, and its spectra by order."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

from tribodiag.acoustics.orders import OrderSpectra
from tribodiag.diagnosis.baseline.explanation import hertz_range
from tribodiag.diagnosis.findings.bearings import HARMONICS
from tribodiag.diagnosis.findings.finding import NO_NAMED_CAUSE
from tribodiag.diagnosis.findings.naming import Findings
from tribodiag.diagnosis.findings.sliding import WHIRL_ORDERS
from tribodiag.report.html import page

_SOURCES = {"sound": "heard in the sound", "tachometer": "by the tachometer", "given": "as given"}
_SHOWN_IN = {"fretting": "Evidence of fretting", "squeal": "Spectrogram"}


def describe_speed(found: Findings) -> str | None:
    if not found.speed_hz or not found.speed_source:
        return None
    source = _SOURCES[found.speed_source]
    return f"Shaft speed: {60 * found.speed_hz:.0f} rpm ({found.speed_hz:.2f} Hz), {source}."


def findings_section(found: Findings) -> Markup:
    return page.section("Named causes", *_blocks(found)) if found.named or found.rotation else Markup()


def _blocks(found: Findings) -> Iterator[Markup]:
    if not found.named:
        yield page.paragraph(NO_NAMED_CAUSE)
    for finding in found.named:
        shown = "" if finding.orders else f" See: {_SHOWN_IN.get(finding.kind, 'Evidence of other failure')}."
        yield Markup("<h3>{}</h3>").format(f"{finding.name.capitalize()}: {finding.evidence_db:.0f} dB")
        yield page.paragraph(finding.reason + shown)
        yield page.bullets([f"It could also be: {finding.other_causes}", f"Next: {finding.next_step}"])
    if speed := describe_speed(found):
        yield page.paragraph(speed)
    if not (spectra := found.spectra) or not found.rotation:
        return
    marked = [(f.kind, f.orders) for f in found.named if f.orders and not f.band_hz]
    whirl = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "x0": WHIRL_ORDERS[0], "x1": WHIRL_ORDERS[1]}
    whirl |= {"fillcolor": page.COLOURS[4], "opacity": 0.2, "line": {"width": 0}, "layer": "below"}
    yield _by_order("Spectrum", spectra, spectra.spectrum_db, marked, [whirl])
    yield page.note(
        "The last running sound, up to 30 s, by order of the shaft. Oil whirl lies in the shaded band."
    )
    expected = [(kind, tuple(order * HARMONICS)) for kind, order in found.rotation.strikes.items()]
    struck = [finding for finding in found.named if finding.band_hz in spectra.bands_hz]
    expected += [(f.kind, f.orders) for f in struck if f.kind not in found.rotation.strikes]
    for band_hz in dict.fromkeys([finding.band_hz for finding in struck] or spectra.bands_hz[:1]):
        assert band_hz
        lines_db = spectra.envelope_db[spectra.bands_hz.index(band_hz)]
        yield _by_order(f"Envelope of {hertz_range(*band_hz)}", spectra, lines_db, expected, [])
    yield page.note(
        "Repeated impacts show as lines in the envelope. Dashed lines mark where each fault's would be."
    )


def _by_order(
    name: str,
    spectra: OrderSpectra,
    lines_db: Any,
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
    axes = {
        "xaxis": page.axis("Order of the shaft", range=[0, float(spectra.orders[-1])]),
        "yaxis": page.axis("Over the noise (dB)", range=[-5, top_db]),
    }
    return page.figure(traces, {**axes, "shapes": shapes, "showlegend": True}, height=300)

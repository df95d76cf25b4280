"""Faults of a rolling bearing, as series of lines in the envelope spectrum."""

from collections.abc import Iterator

import numpy as np

from tribodiag.acoustics.orders import ORDER_STEP, OrderSpectra
from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.explanation import hertz, hertz_range
from tribodiag.diagnosis.findings.finding import Finding, Kind
from tribodiag.diagnosis.findings.rotation import Rotation

HARMONICS = np.arange(1, 4)
CLEAR_DB = 10.0  # a healthy bearing's own lines stay under this
_SLIP, _UNHEARD_SLIP = 0.02, 0.06  # the second allows for a stated speed that cannot be checked
_UNHEARD_DB = 4.0  # more is then asked, as so wide a search meets more lines
_LINE_DB = 4.0
_RIVAL_DB = 3.0  # a second fault is named only if it is nearly as strong


def line_db(lines_db: Floats, orders: Floats) -> Floats:
    """The heights at these orders, along the last axis; 0 beyond it."""
    places = np.rint(np.abs(orders) / ORDER_STEP).astype(int)
    return np.asarray(lines_db[..., places.clip(max=lines_db.shape[-1] - 1)] * (places < lines_db.shape[-1]))


def chance_db(spectra: OrderSpectra) -> float:
    """What a short recording adds to every limit, as its noise is less averaged."""
    return 3 / spectra.averages


def find_bearing_faults(spectra: OrderSpectra, rotation: Rotation, ease_db: float) -> list[Finding]:
    least_db = CLEAR_DB + chance_db(spectra) - ease_db + _UNHEARD_DB * (spectra.speed_source == "given")
    found = [
        finding
        for kind in rotation.strikes
        for finding in _series(kind, rotation, spectra)
        if finding.evidence_db >= least_db
    ]
    strongest_db = max((finding.evidence_db for finding in found), default=0)
    found = [finding for finding in found if finding.evidence_db >= strongest_db - _RIVAL_DB]
    # A ball's fault is carried round by the cage, whose own series holds the outer race's line.
    kinds = {finding.kind for finding in found}
    implied = "cage" if "rolling-element" in kinds else "outer-race" if "cage" in kinds else None
    return [finding for finding in found if finding.kind != implied]


def stray_order(spectra: OrderSpectra) -> float | None:
    """The order of a series in the envelope that is plain to see, and is not the shaft's."""
    orders = spectra.orders[(spectra.orders > 2) & (2 * spectra.orders < spectra.orders[-1])]
    orders = orders[np.abs(2 * orders - np.rint(2 * orders)) > 6 * spectra.resolution]
    heights_db = line_db(spectra.envelope_db, orders[:, None] * HARMONICS[:2]).mean(axis=-1).max(axis=0)
    return float(orders[heights_db.argmax()]) if heights_db.max(initial=0) > 1.5 * CLEAR_DB else None


def _series(kind: Kind, rotation: Rotation, spectra: OrderSpectra) -> Iterator[Finding]:
    """The best series near the fault's order, in the band where it is clearest."""
    nominal, heard = rotation.strikes[kind], spectra.speed_source != "given"
    slip = _SLIP if heard else _UNHEARD_SLIP
    base = nominal * (1 + np.linspace(-slip, slip, 161))
    orders = base[:, None] * HARMONICS
    heights_db = line_db(spectra.envelope_db, orders)
    # A harmonic far over its fundamental belongs to another series.
    heights_db = np.minimum(heights_db, heights_db[..., :1] + _LINE_DB)
    # A line on an order of the shaft is the shaft's. The series goes on with its other harmonics.
    own = np.abs(orders - np.rint(orders)) > 2 * spectra.resolution * heard
    evidence_db = (heights_db * own).sum(axis=-1) / np.maximum(own.sum(axis=-1), 2)
    valid = (
        own[:, 0] & (heights_db[..., 0] > _LINE_DB) & (np.sum((heights_db > _LINE_DB) & own, axis=-1) >= 2)
    )
    # The skirt of a strong line beside the search is no line.
    skirts = base[:, None] + np.array([-1, 1]) * spectra.resolution
    valid &= heights_db[..., 0] >= line_db(spectra.envelope_db, skirts).max(axis=-1)
    # Lines between its own make it a multiple of another series, such as that of a valve or a gear.
    for parts in () if kind == "rolling-element" else (2, 3):
        between = base[:, None] * np.array([step / parts for step in range(1, 2 * parts) if step % parts])
        valid &= line_db(spectra.envelope_db, between).min(axis=-1) < evidence_db / 2
    spacing = {"inner-race": 1.0, "rolling-element": rotation.strikes["cage"]}.get(kind)
    sidebands_db = np.zeros_like(evidence_db)
    if spacing:
        # Slip moves the cage with the defect, and an error of the given speed moves the shaft too.
        slipped = np.ones_like(base) if heard and kind == "inner-race" else base / nominal
        beside = orders[:, :2, None] + spacing * slipped[:, None, None] * np.array([-2, -1, 1, 2])
        sidebands_db = np.sort(line_db(spectra.envelope_db, beside.reshape(len(base), -1)))[..., -3:].mean(
            axis=-1
        )
        valid &= sidebands_db > _LINE_DB
    if not valid.any():
        return
    band, best = np.unravel_index(np.where(valid, evidence_db, -np.inf).argmax(), valid.shape)
    order, band_hz = float(base[best]), spectra.bands_hz[band]
    reason = (
        f"The {hertz_range(*band_hz)} band is struck at {hertz(order * spectra.speed_hz)}, order {order:.2f} "
        f"(expected {nominal:.2f}); that line and its harmonics stand "
        f"{evidence_db[band, best]:.0f} dB over the noise"
    )
    if spacing:
        carrier = "shaft" if kind == "inner-race" else "cage"
        reason += f", with sidebands of the {carrier} at {sidebands_db[band, best]:.0f} dB"
    yield Finding(kind, evidence_db[band, best], f"{reason}.", tuple(orders[best].round(3).tolist()), band_hz)

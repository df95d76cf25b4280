"""The findings of a sound: from its orders where the speed is known, and from what the judge has told."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.orders import LEAST_TURNS, OrderSpectra, order_spectra
from tribodiag.acoustics.shaft_speed import pulse_times_s
from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.explanation import hertz, hertz_range
from tribodiag.diagnosis.condition.judge import Announcement
from tribodiag.diagnosis.findings.bearings import HARMONICS, find_bearing_faults
from tribodiag.diagnosis.findings.finding import Finding, Kind
from tribodiag.diagnosis.findings.rotation import SPEED_RANGE_HZ, Rotation
from tribodiag.diagnosis.findings.sliding import find_looseness, find_rub, find_squeal, find_whirl
from tribodiag.errors import InputError
from tribodiag.runs.excerpt import Excerpt

EXCERPT_S = 30.0  # as much as a monitor keeps in memory
_CHANGED_DB = 2.0  # less evidence will do where the sound has grown over the healthy one
_LEAST_TOP_ORDER = 13.0
_HIGH_BAND_HZ = 1000.0


@dataclass(frozen=True, eq=False)
class Findings:
    """The named causes, strongest first. `spectra` is there if the sound could be read by its orders."""

    named: tuple[Finding, ...] = ()
    rotation: Rotation | None = None
    spectra: OrderSpectra | None = None
    warnings: tuple[str, ...] = ()

    @property
    def speed_hz(self) -> float | None:
        return self.spectra.speed_hz if self.spectra else self.rotation.speed_hz if self.rotation else None

    @property
    def speed_source(self) -> str | None:
        return self.spectra.speed_source if self.spectra else "given" if self.speed_hz else None


def name_causes(
    told: Iterable[Announcement] = (),
    rotation: Rotation | None = None,
    excerpt: Excerpt | None = None,
    *,
    changed: bool | None = None,
) -> Findings:
    """`excerpt` is the latest running sound, and `changed` whether it departs from a known healthy one."""
    spectra, warnings = _read_orders(rotation, *excerpt) if rotation and excerpt else (None, ())
    found = list(_by_order(spectra, rotation, changed)) if spectra and rotation else []
    # Impacts and hiss in a high band are what a damaged bearing sounds like, and say no more.
    explained = {finding.kind for finding in found} | (
        {"knock", "rub"} if any(f.band_hz for f in found) else set()
    )
    found += {
        each.kind: each for event in told for each in _by_event(event) if each.kind not in explained
    }.values()
    return Findings(tuple(sorted(found, key=lambda each: -each.evidence_db)), rotation, spectra, warnings)


def _read_orders(
    rotation: Rotation, sound: Floats, pulses: Floats | None, rate_hz: float
) -> tuple[OrderSpectra | None, tuple[str, ...]]:
    speed_hz, turns_s = rotation.speed_hz, None
    if pulses is not None:
        turns_s = pulse_times_s(pulses, rate_hz)[:: rotation.pulses]
        counted_hz = float(1 / np.median(np.diff(turns_s))) if len(turns_s) > 1 else 0.0
        low, high = (speed_hz / 1.5, speed_hz * 1.5) if speed_hz else SPEED_RANGE_HZ
        if not low <= counted_hz <= high:
            raise InputError(f"The tachometer gives {60 * counted_hz:.0f} rpm. Check --pulses and --speed.")
        speed_hz = counted_hz
    assert speed_hz
    if (turns := len(sound) / rate_hz * speed_hz) < LEAST_TURNS or rate_hz < 20 * speed_hz:
        short = f"holds {turns:.0f} turns without a break, and {LEAST_TURNS} are needed"
        why = short if turns < LEAST_TURNS else "has too low a sample rate"
        return None, (f"No cause is sought by order: the sound {why}.",)
    top_order = max(
        [_LEAST_TOP_ORDER, *(1.1 * HARMONICS[-1] * order + 1 for order in rotation.strikes.values())]
    )
    spectra = order_spectra(sound, rate_hz, speed_hz, min(top_order, 0.4 * rate_hz / speed_hz), turns_s)
    unheard = f"The shaft's speed cannot be heard, so the given {60 * speed_hz:g} rpm is used."
    return spectra, (unheard,) * (spectra.speed_source == "given")


def _by_order(spectra: OrderSpectra, rotation: Rotation, changed: bool | None) -> Iterator[Finding]:
    ease_db = _CHANGED_DB * bool(changed)
    yield from (bearing := find_bearing_faults(spectra, rotation, ease_db))
    # What follows may be how the healthy machine sounds.
    if changed is False:
        return
    yield from find_squeal(spectra, ease_db)
    # A damaged bearing has the orders of its cage and its shaft too.
    for find in () if bearing else (find_whirl, find_looseness, find_rub):
        yield from find(spectra, ease_db)


def _by_event(event: Announcement) -> Iterator[Finding]:
    details, cause = event.details, event.details.get("cause")
    if event.kind == "fretting":
        tones = " and ".join(map(hertz, details["tones_hz"]))
        rise_db = min(details["tone_rise_db"])
        yield Finding(
            "fretting", rise_db, f"The gap tones at {tones} have risen by {rise_db:.0f} dB or more."
        )
    elif details.get("findings"):
        for each in details["findings"]:
            band_hz = each["band_hz"] and (each["band_hz"][0], each["band_hz"][1])
            yield Finding(each["kind"], each["evidence_db"], each["reason"], tuple(each["orders"]), band_hz)
    elif cause and "rise_db" in details and "elsewhere" not in details.get("origin", ""):
        kind: Kind
        if cause == "knocks":
            kind, what = "knock", "The impulsiveness"
        elif cause == "tone" and details.get("lasting") is False and "frequency_hz" in details:
            kind, what = "squeal", f"A tone near {hertz(details['frequency_hz'])} comes and goes, and"
        elif cause == "noise" and details["band_hz"][0] >= _HIGH_BAND_HZ:
            kind, what = "rub", f"The noise at {hertz_range(*details['band_hz'])}"
        else:
            return
        yield Finding(
            kind, details["rise_db"], f"{what} stands {details['rise_db']:.0f} dB over the healthy sound."
        )

"""Each scheme's premises, written apart from the product and integrated numerically, to simulate tests."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad

from tribodiag.wear import Rig

R = 6.35e-3
TRACK = R / math.sqrt(3)
CONE_TRACK = R * (2 / math.sqrt(3) - math.cos(math.radians(55)))


@dataclass
class Premises:
    rig: Rig
    header: str
    sizes: tuple
    depth_slope: object
    pressure: object
    track: float
    overlap: float = 0.0

    def path(self, size, *, k, m, initial=0.0, load=200.0):
        """S from du/dS = k (p / 1 MPa)^m. With both balls wearing, the two paths add up to S (1 + C₁ a)."""
        total = quad(
            lambda x: self.depth_slope(x) / (k * (self.pressure(x, load) / 1e6) ** m), initial, size, epsabs=0
        )[0]
        return total / (1 + self.overlap * size)


def scar(rig, reduced, share, track, overlap=0.0):
    sizes = (3e-4, 4e-4, 5e-4, 6e-4, 7e-4)
    pressure = lambda a, load: share * load / (math.pi * a**2)  # noqa: E731
    return Premises(rig, "scar radius (m)", sizes, lambda a: a / reduced, pressure, track, overlap)


def band(rig, slope):
    pressure = lambda a, load: load / (2 * math.pi * a * 3e-3)  # noqa: E731
    return Premises(rig, "width (m)", (1e-4, 2e-4, 3e-4, 4e-4, 5e-4), lambda a: slope, pressure, 3e-3)


def rig(scheme, **sizes):
    return Rig(scheme=scheme, load="200 N", **sizes)


BEARING = {"radius": "25 mm", "width": "15 mm", "clearance": "0.05 mm"}
BALL = {"radius": "6.35 mm"}
PREMISES = {
    one.rig.scheme: one
    for one in (
        scar(rig("four-ball", **BALL), R / 2, 6**-0.5, TRACK, 3 / (math.pi * TRACK)),
        scar(rig("four-ball-lower", **BALL), R, 6**-0.5, TRACK),
        scar(
            rig("cone-three-balls", cone_angle="110 deg", **BALL),
            1 / (1 / R + 1 / CONE_TRACK),
            1 / (3 * math.sin(math.radians(55))),
            CONE_TRACK,
        ),
        scar(rig("cylinder-ball", cylinder_radius="20 mm", **BALL), 1 / (1 / R + 1 / 0.02), 1, 0.02),
        scar(rig("sphere-on-flat", diameter="12.7 mm", track_radius="10 mm"), R, 1, 0.01),
        band(rig("ball-ring", hole_radius="3 mm", **BALL), 3 / 6.35),
        band(rig("cone-ring", hole_radius="3 mm", cone_angle="60 deg"), math.sqrt(3) / 2),
        Premises(
            rig("bearing", **BEARING),
            "half angle (rad)",
            (0.2, 0.5, 0.8, 1.1, 1.4),
            lambda a: 5e-5 * math.tan(a) / math.cos(a),
            lambda a, load: load / (0.015 * 0.025) * (1 - math.cos(a)) / (a - math.sin(a) * math.cos(a)),
            0.025,
        ),
        Premises(
            rig("bearing-closed-form", **BEARING),
            "half angle (rad)",
            (0.1, 0.15, 0.2, 0.3, 0.4),
            lambda a: 5e-5 * a,
            lambda a, load: 3 * load / (4 * 0.015 * 0.025 * a),
            0.025,
        ),
    )
}
FOUR_BALL = PREMISES["four-ball"]


def write(path, header, rows):
    lines = (",".join(cell if isinstance(cell, str) else repr(float(cell)) for cell in row) for row in rows)
    path.write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")
    return path


def four_ball_curve(count=8, *, k=4e-10, m=1.2, initial=0.0):
    """Paths and scar radii in metres, free of error."""
    radii = np.linspace(3e-4, 7e-4, count)
    return np.array([FOUR_BALL.path(a, k=k, m=m, initial=initial) for a in radii]), radii


def chernets_masses_mg(pressures_mpa, *, b=6.67e10, m=1.9, threshold_mpa=0.05):
    """Of a 4 mm pin of 1.36 g/cm³ after 2000 m, with f = 0.3."""
    excess = np.maximum(0.3 * np.asarray(pressures_mpa) / threshold_mpa - 1, 0)
    return 2000 * excess**m / b * 1360 * math.pi * 2e-3**2 * 1e6

import numpy as np
import pytest
from pytest import approx

from tribodiag import InputError
from tribodiag.lab import analyze_loops

STIFFNESS, LIMIT = 5e6, 25.0


def slider(x):
    """A spring in series with a Coulomb slider."""
    force = np.zeros(len(x))
    for row in range(1, len(x)):
        force[row] = np.clip(force[row - 1] + STIFFNESS * (x[row] - x[row - 1]), -LIMIT, LIMIT)
    return force


def test_the_real_loops(tribometer):
    result = analyze_loops(tribometer / "loops/test_data_2.txt")
    assert (result.cycles, result.regime) == (49, "gross slip")
    assert (result.period_s, result.stroke_m, result.energy_j) == approx((4.0, 0.228e-3, 0.516e-3), rel=0.002)
    assert "sign was reversed" in result.warnings[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scatter", [0, 0.01])
@pytest.mark.parametrize(
    ("amplitude", "slip", "regime"), [(20e-6, 15e-6, "gross slip"), (4e-6, 0, "partial slip")]
)
def test_a_spring_and_slider_is_given_back(saved, noise, amplitude, slip, regime, scatter, sign):
    t = np.arange(2000) / 20_000
    x = amplitude * np.sin(200 * np.pi * t)
    force = sign * slider(x) + 3 + scatter * LIMIT * noise(t)
    path = saved("t (s),x (um),Ft (N)", t, 1e6 * (x + 1e-3 + scatter * amplitude * noise(t)), force)
    result = analyze_loops(path, load="50 N")
    assert (result.cycles, result.regime, result.period_s) == (9, regime, approx(0.01, rel=0.01))
    assert result.energy_j == approx(4 * LIMIT * slip, abs=1e-5)
    assert result.slip_amplitude_m == approx(slip, abs=2e-7)
    assert result.stiffness_n_per_m == approx(STIFFNESS, rel=0.05)
    assert result.coefficient == approx(min(LIMIT, STIFFNESS * amplitude) / 50, rel=0.04)


def test_the_change_to_gross_slip_shows_by_cycle(saved):
    turns = np.arange(2000) / 100
    x = np.where(turns < 10, 4e-6, 12e-6) * np.sin(2 * np.pi * turns)
    result = analyze_loops(saved("cycle,slip (m),force (N)", turns // 1, x, slider(x)))
    assert (result.cycles, result.regime) == (20, "mixed")
    by_cycle = result.to_dict()["by_cycle"]
    assert by_cycle["gross_slip"] == [False] * 10 + [True] * 10
    assert (by_cycle["cycle"][-1], by_cycle["coefficient"][0]) == (20, None)


def test_one_closed_loop_is_a_cycle_and_a_ramp_is_not(saved):
    phase = np.linspace(0, 2 * np.pi, 200)
    result = analyze_loops(saved("x (mm),F (N)", np.sin(phase), np.sin(phase + 0.5)))
    assert (result.cycles, result.energy_j) == (1, approx(np.pi * np.sin(0.5) / 1000, rel=0.001))
    with pytest.raises(InputError, match="no whole cycle"):
        analyze_loops(saved("x (mm),F (N)", phase, phase))

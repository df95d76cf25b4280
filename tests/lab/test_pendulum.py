import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from tribodiag import InputError
from tribodiag.lab import analyze_pendulum

RIG = {"weight": "2 N", "length": "350 mm", "radius": "15 mm", "width": "20 mm", "film": "0.05 mm"}
K = np.arange(12.0)


def swing(t, damping_per_s, dry):
    def motion(_, state):
        return [
            state[1],
            -((2 * np.pi) ** 2) * state[0] - 2 * damping_per_s * state[1] - dry * np.tanh(state[1] / 1e-3),
        ]

    return solve_ivp(motion, (0, t[-1]), [0.3, 0], t_eval=t, rtol=1e-6, atol=1e-8, method="LSODA").y[0]


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("Amplitude (deg)", [20 * np.exp(-0.24 * K)], {"period": "1 s"}),
        ("time (s),phi (deg)", [K, 20 * np.exp(-0.24 * K)], {}),
        ("cycle,angle", [2 * K, 20 * np.exp(-0.48 * K)], {"period": 1.0}),
        ("Amplitude (mm)", [20 * np.exp(-0.12 * K)], {"period": "1 s", "half_periods": True}),
        ("t (s),Angle (deg)", [K / 2, 20 * np.exp(-0.12 * K) * (-1) ** K], {}),
    ],
)
def test_the_monographs_example_from_amplitudes(saved, header, columns, options):
    result = analyze_pendulum(saved(header, *columns), **options, **RIG)
    assert (result.decrement, result.damping_per_s, result.absorption_coefficient) == approx(
        (0.24, 0.24, 0.48)
    )
    assert (result.viscosity_pa_s, result.decay) == (approx(1.413, rel=1e-3), "viscous")


@pytest.mark.parametrize("rate_hz", [12, 200])
@pytest.mark.parametrize(
    ("damping", "dry", "decay"), [(0.174, 0, "viscous"), (0, 0.15, "dry"), (0.07, 0.08, "mixed")]
)
def test_an_integrated_swing_with_offset_noise_and_a_hold(saved, noise, rate_hz, damping, dry, decay):
    t = np.arange(15 * rate_hz) / rate_hz
    angle = np.concatenate([np.full(2 * rate_hz, 0.3), swing(t, damping, dry)])
    path = saved("t (s),angle (rad)", np.arange(len(angle)) / rate_hz, angle + 0.05 + 0.001 * noise(angle))
    result = analyze_pendulum(path, **RIG)
    assert (result.decay, result.period_s) == (decay, approx(1, rel=0.002))
    assert result.viscosity_pa_s == (approx(1.413 * damping / 0.24, rel=0.02 + dry) if damping else None)


def test_amplitudes_read_to_a_degree(saved):
    assert analyze_pendulum(saved("amplitude", np.round(90 / 1.19 ** np.arange(22)))).decay == "viscous"
    assert analyze_pendulum(saved("amplitude", np.round(90 - 7.3 * K))).decay == "dry"
    assert analyze_pendulum(saved("amplitude", np.round(30 - 0.4 * K))).decay == "undetermined"


def test_the_interval_covers_the_decrement(saved, noise):
    intervals = [
        analyze_pendulum(saved("amplitude", 20 * np.exp(-0.1 * K) + 0.2 * noise(K))).decrement_interval
        for _ in range(40)
    ]
    assert sum(low < 0.1 < high for low, high in intervals) >= 34 and all(
        high - low < 0.02 for low, high in intervals
    )


def test_half_a_rig_or_a_growing_swing_is_refused(saved):
    with pytest.raises(InputError, match="also needs --length, --width, --film"):
        analyze_pendulum(saved("amplitude", 20 - K), weight="2 N", radius="15 mm")
    with pytest.raises(InputError, match="does not decay"):
        analyze_pendulum(saved("amplitude", 20 + K))

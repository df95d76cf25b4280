from dataclasses import replace
from pathlib import Path

import pytest

import tribodiag
from tribodiag.simulate.features import simulated_features


@pytest.fixture(scope="session")
def example():
    return tribodiag.measure(tribodiag.example_path())


@pytest.fixture(scope="session")
def simulate(example):
    def measurement(**settings):
        scenario = tribodiag.Scenario(sample_rate_hz=8000, **settings)
        features, path = simulated_features(scenario), Path(f"run-{scenario.seed}")
        return replace(example, path=path, features=features, duration_s=scenario.duration_s)

    return measurement


@pytest.fixture(scope="session")
def fleet(simulate):
    """Simulated lives whose noise rises through their last 30 %."""
    return [
        simulate(duration_s=s, seed=seed, failure="broadband", failure_s=0.7 * s, ramp_s=0.3 * s, rise_db=20)
        for seed, s in enumerate((150.0, 200.0, 260.0))
    ]

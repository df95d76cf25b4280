import numpy as np
import pytest


@pytest.fixture
def saved(tmp_path):
    """Save columns under a header, and return the path."""

    def save(header, *columns, name="test.csv"):
        np.savetxt(tmp_path / name, np.column_stack(columns), "%.9g", ",", header=header, comments="")
        return tmp_path / name

    return save


@pytest.fixture
def noise():
    rng = np.random.default_rng(0)
    return lambda like: rng.normal(size=len(like))


@pytest.fixture(scope="session")
def tribometer(data):
    return data / "tribometer"

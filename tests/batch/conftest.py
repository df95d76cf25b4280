import pytest

from tests.batch.project import Project
from tribodiag import Scenario, simulate_run


@pytest.fixture(scope="session")
def sounds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sounds")
    healthy = {"sample_rate_hz": 8000, "running_in_s": 0, "failure": "none"}
    scenarios = {
        "short": Scenario(duration_s=6, **healthy),
        "other": Scenario(duration_s=6, **healthy, noise_db=-15),
        "steady": Scenario(duration_s=60, **healthy),
        "noisy": Scenario(duration_s=60, **healthy, noise_db=-5),
        "loose": Scenario(duration_s=90, sample_rate_hz=8000, running_in_s=0, failure_s=60),
    }
    return {name: simulate_run(folder / f"{name}.wav", each).path for name, each in scenarios.items()}


@pytest.fixture
def project(tmp_path, sounds):
    # The brackets would be read as a pattern if the folder were joined to the globs.
    return Project(tmp_path / "rig [1]", sounds)


@pytest.fixture
def in_process(monkeypatch):
    """Perform the real tasks without starting workers, for tests that are not about processes."""
    from tribodiag.batch.task import perform

    monkeypatch.setattr(
        "tribodiag.batch.run.run_locally", lambda tasks, jobs: ((task, perform(task)) for task in tasks)
    )

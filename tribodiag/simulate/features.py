"""Simulated runs straight into features, for tests and benchmarks that need many."""

from tribodiag.acoustics.extractor import FeatureExtractor
from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.simulate.rig import Rig
from tribodiag.simulate.scenario import Scenario


def simulated_features(scenario: Scenario) -> Features:
    extractor = FeatureExtractor(
        scenario.sample_rate_hz, settings=FeatureSettings(drive_hz=scenario.drive_hz)
    )
    return Features.concatenate([extractor.push(block) for block in Rig(scenario).blocks()])

"""Simulated runs straight into features, for tests and benchmarks that need many."""

from itertools import islice

import numpy as np

from tribodiag.acoustics.extractor import FeatureExtractor, windows_per_batch
from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.simulate.rig import Rig
from tribodiag.simulate.scenario import Scenario


def simulated_features(scenario: Scenario) -> Features:
    extractor = FeatureExtractor(
        scenario.sample_rate_hz, settings=FeatureSettings(drive_hz=scenario.drive_hz)
    )
    blocks, parts = Rig(scenario).blocks(), []
    while group := list(islice(blocks, windows_per_batch(extractor.layout))):
        parts.append(extractor.push(np.concatenate(group)))
    return Features.concatenate(parts)

"""A run or clips against a healthy baseline."""

from markupsafe import Markup

from tribodiag.acoustics.features import Features
from tribodiag.diagnosis.baseline import Baseline
from tribodiag.report.page import axis, figure, paragraph, section


def baseline_section(baseline: Baseline, features: Features) -> Markup:
    """The score over time against the threshold, and what moved."""
    trace = {"x": features.time_s, "y": baseline.score_series(features), "mode": "lines"}
    plot = figure([trace], {"xaxis": axis("Time (s)"), "yaxis": axis("Score")})
    return section("Against the baseline", plot, paragraph(baseline.explain(features).summary))

"""The stages of a run as a trained model hears them."""

from typing import Any

import numpy as np
from markupsafe import Markup

from tribodiag.acoustics.measurement import Measurement
from tribodiag.diagnosis.classifier.prediction import StagePrediction
from tribodiag.io.labels import STAGE_NAMES
from tribodiag.report.html import page
from tribodiag.report.html.time_axis import Timeline
from tribodiag.wording import clock, span

METHOD_WORDS = {"linear": "linear model", "trees": "tree ensemble"}
_MOST_SPANS = 20


def model_section(prediction: StagePrediction, measurement: Measurement) -> Markup:
    """The probability of each stage over time, where the model is unsure, and what it was trained on."""
    timeline, model = Timeline(measurement.features, measurement.duration_s), prediction.model
    traces: list[dict[str, Any]] = [
        {"x": timeline.x, "y": timeline.highest(values), "name": stage, "mode": "lines"}
        | {"line": {"color": page.STAGE_COLOURS[stage]}}
        for stage, values in zip(STAGE_NAMES, prediction.probabilities.T, strict=True)
        if values.any()
    ]
    if prediction.unsure:
        band = np.nan_to_num(timeline.highest(prediction.unsure_windows.astype(float)))
        style = {
            "mode": "none",
            "fill": "tozeroy",
            "fillcolor": "rgba(90,90,90,0.2)",
            "line": {"shape": "hvh"},
        }
        traces.insert(0, {"x": timeline.x, "y": band, "name": "unsure", **style})
    layout = {"xaxis": timeline.axis(), "yaxis": page.axis("Probability", range=[-0.03, 1.03])}
    spans = [(clock(each.start_s), clock(each.end_s), each.reason) for each in prediction.unsure]
    return page.section(
        "Stages by the trained model",
        page.figure(traces, {**layout, "showlegend": True}, height=280),
        page.paragraph(
            f"The model is unsure for {prediction.unsure_share:.0%} of the run. Do not rely on it there."
            if spans
            else "The sound is like that which the model was trained on."
        ),
        page.table(["From", "To", "Why it is unsure"], spans[:_MOST_SPANS]) if spans else "",
        page.note(f"{len(spans) - _MOST_SPANS} more are in the JSON result.") if spans[_MOST_SPANS:] else "",
        page.note(
            f"A {METHOD_WORDS[model['method']]}, trained on {model['trained_at'][:10]} from "
            f"{span(model['sound_s'])} of {'simulated ' if model['simulated'] else ''}sound in "
            f"{model['recordings']} recording(s). Probabilities are smoothed in stage order."
        ),
    )

"""A trained stage classifier: one file of plain arrays, which predicts with numpy alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.acoustics.measurement import Measurement
from tribodiag.arrays import Floats, Ints
from tribodiag.diagnosis.classifier.described_run import DescribedRun, like_windows
from tribodiag.diagnosis.classifier.descriptors import descriptor_names
from tribodiag.diagnosis.classifier.inputs import (
    MIN_REFERENCE_WINDOWS,
    TRAIT_MARGINS_DB,
    input_names,
    quiet_shape_db,
    relative_to_own,
    relative_to_stored,
    shape_rows,
)
from tribodiag.diagnosis.classifier.prediction import (
    STOPPED,
    StagePrediction,
    Unsure,
    build_stages,
    equal_stretches,
    lasting,
)
from tribodiag.diagnosis.classifier.predictors import Linear, Method, Trees, log_softmax
from tribodiag.diagnosis.classifier.stage_order import Softening, ordered_log_probabilities, ordered_stages
from tribodiag.diagnosis.classifier.training_range import TrainingRange
from tribodiag.errors import InputError
from tribodiag.io.labels import STAGE_NAMES, StageName
from tribodiag.io.stored import Stored, load_stored, save_stored
from tribodiag.wording import clock, span

FORMAT = 1
KIND = "stage model"
_LEAST_AGREEMENT = 0.9  # of training windows keep their class without the missing inputs, or it refuses
_OVERRULED = 0.1  # a window that gives its stage less than this was put there by the order alone
_STRANGE = "The sound changes in a way that the training sound never did."
_OUT_OF_ORDER = "It sounds like another stage, which the order of the stages rules out here."


@dataclass(frozen=True)
class TrainingSource:
    """A recording that a model learned from. `fingerprint` recognises it under another name."""

    name: str
    sound_s: float
    sample_rate_hz: float
    simulated: bool
    fingerprint: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StageModel:
    """Tells running-in, steady wear and failure apart, as `train` learned them from labelled sound.

    A model from whole runs hears each run against that run's own quietest stretch. One from clips hears the
    shape of the sound against `reference_db`, where a run cannot be its own. Gain counts in neither.
    """

    stages: tuple[StageName, ...]
    inputs: tuple[str, ...]
    settings: FeatureSettings
    timbre: bool
    sources: tuple[TrainingSource, ...]
    predictor: Linear | Trees
    temperature: float
    softening: Softening
    familiarity: TrainingRange
    reference_db: Floats | None = None
    trained_at: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))

    @classmethod
    def load(cls, path: str | Path) -> "StageModel":
        """Read a model file. A damaged, foreign or newer one raises InputError."""
        stored = load_stored(path, kind=KIND, newest_format=FORMAT)
        try:
            return _restore(stored)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{path} is a damaged {KIND}. Restore it or train it again.") from error

    def save(self, path: str | Path) -> Path:
        """Write the model as one file, atomically."""
        plain = ("method", "stages", "inputs", "settings", "timbre", "sources", "trained_at", "temperature")
        meta = {name: getattr(self, name) for name in (*plain, "softening")}
        arrays = vars(self.predictor) | vars(self.familiarity)
        meta["limit"] = arrays.pop("limit")
        if self.reference_db is not None:
            arrays["reference_db"] = self.reference_db
        return save_stored(path, kind=KIND, format=FORMAT, meta=meta, arrays=arrays)

    def __repr__(self) -> str:
        return f"StageModel({self.method}, {', '.join(self.stages)}, {len(self.sources)} recordings)"

    @property
    def method(self) -> Method:
        return "linear" if isinstance(self.predictor, Linear) else "trees"

    def to_dict(self) -> dict[str, Any]:
        """What the model is, and where it comes from."""
        return {
            "method": self.method,
            "classes": self.stages,
            "reference": "own" if self.reference_db is None else "stored",
            "timbre": self.timbre,
            "drive_hz": self.settings.drive_hz,
            "window_s": self.settings.window_s,
            "recordings": len(self.sources),
            "sound_s": sum(source.sound_s for source in self.sources),
            "simulated": any(source.simulated for source in self.sources),
            "trained_at": self.trained_at,
        }

    def predict(self, measurement: Measurement) -> StagePrediction:
        """The stages of a run. Raises InputError, with the reason, if the model cannot be used on it."""
        return self.predict_heard(DescribedRun.of(measurement, timbre=self.timbre))

    def predict_heard(self, heard: DescribedRun) -> StagePrediction:
        """As `predict`, for a run that is already reduced to its descriptors."""
        self._check_windows(heard)
        count, warnings = len(heard.time_s), list[str]()
        codes, doubts = np.full(count, STOPPED), np.zeros(count, int)
        probabilities = np.zeros((count, len(STAGE_NAMES)))
        rows: Floats = np.zeros((count, len(self.inputs)))
        reasons = ["", _STRANGE, _OUT_OF_ORDER]
        if heard.running.any():
            given, traits_db = self.inputs_of(heard)
            by_window = self.window_probabilities(self._completed(given, heard, warnings))
            ordered = ordered_log_probabilities(by_window)
            classes = ordered_stages(ordered)
            doubt = 2 * lasting(by_window[np.arange(len(classes)), classes] < _OVERRULED)
            doubt[lasting(self.familiarity.strange(given))] = 1
            if general := " ".join(self._general_doubts(heard, traits_db)):
                doubt[:], reasons[1] = 1, general
            # A window with a dropout goes with the running one before it.
            row = np.maximum(heard.running.cumsum() - 1, 0)
            codes, doubts, rows = self.codes[classes[row]], doubt[row], given[row]
            probabilities[:, self.codes] = self.softening(ordered)[row]
        elif not heard.stopped.any():
            raise InputError(f"{heard.name} has dropouts throughout, so the model cannot stage it.")
        off = heard.stopped | ~heard.running.any()
        codes[off], doubts[off], probabilities[off] = STOPPED, 0, np.eye(len(STAGE_NAMES))[STOPPED]
        edges_s = heard.edges_s.tolist()
        unsure = tuple(
            Unsure(edges_s[part.start], edges_s[part.stop], reasons[doubts[part.start]])
            for part in equal_stretches(doubts)
            if doubts[part.start]
        )
        return StagePrediction(
            stages=build_stages(heard, codes, probabilities, doubts > 0, rows, self.inputs),
            unsure=unsure,
            warnings=(*warnings, *_unsure_warning(unsure, heard.duration_s), *self._cautions(heard)),
            model=self.to_dict(),
            time_s=heard.time_s,
            probabilities=probabilities,
            unsure_windows=doubts > 0,
        )

    @property
    def codes(self) -> Ints:
        """Where the model's stages stand among all four."""
        return np.array([STAGE_NAMES.index(stage) for stage in self.stages])

    def inputs_of(self, heard: DescribedRun) -> tuple[Floats, Floats]:
        """The inputs of each running window, NaN in a column that the run lacks, and the run's traits."""
        if self.reference_db is None:
            inputs = relative_to_own(heard.described)
        else:
            own_db = self._quiet_shape_db(heard)
            reference_db = self.reference_db if own_db is None or self._sounds_failed(own_db) else own_db
            inputs = relative_to_stored(heard.described, reference_db)
        return inputs.rows[:, self._columns], inputs.traits_db

    @property
    def _columns(self) -> list[int]:
        return [input_names(timbre=self.timbre).index(name) for name in self.inputs]

    def _quiet_shape_db(self, heard: DescribedRun) -> Floats | None:
        """A whole life is a better reference for a model from clips than the stored one."""
        from_clips = self.reference_db is not None and "steady" in self.stages
        return quiet_shape_db(heard.described) if from_clips else None

    def _sounds_failed(self, shape_db: Floats | None) -> bool:
        if shape_db is None or self.reference_db is None:
            return False
        change_db = shape_db[None] - self.reference_db
        row = shape_rows(descriptor_names(timbre=self.timbre), change_db)[:, self._columns]
        likeliest = self.predictor.scores(self.familiarity.completed(row, np.isfinite(row[0]))).argmax()
        return bool(self.stages[likeliest] == "failure")

    def window_probabilities(self, rows: Floats) -> Floats:
        """Calibrated probabilities of `stages`, each window on its own."""
        return np.exp(log_softmax(self.predictor.scores(rows) / self.temperature))

    def _check_windows(self, heard: DescribedRun) -> None:
        own_s, other_s = self.settings.window_s, heard.layout.window_s
        if not like_windows(own_s, other_s):
            raise InputError(
                f"The model was trained on windows of {own_s:.3g} s, and {heard.name} has windows of "
                f"{other_s:.3g} s, which resolve other detail. Train a model on recordings like this one."
            )

    def _completed(self, rows: Floats, heard: DescribedRun, warnings: list[str]) -> Floats:
        """Estimate the inputs that the run lacks, if the training rows show that the model can bear it."""
        known = np.isfinite(rows[0])
        if known.all():
            return rows
        exemplars, scores = self.familiarity.exemplars, self.predictor.scores
        estimated = scores(self.familiarity.completed(exemplars, known))
        agreement = np.mean(estimated.argmax(axis=1) == scores(exemplars).argmax(axis=1))
        layout, missing = (
            heard.layout,
            [name for name, has in zip(self.inputs, known, strict=True) if not has],
        )
        lacks = (
            f"At {layout.sample_rate_hz:g} Hz and a drive of {layout.settings.drive_hz:g} Hz, {heard.name} "
            f"lacks {len(missing)} of the model's inputs ({', '.join(missing[:3])}"
            f"{', ...' if missing[3:] else ''})."
        )
        if agreement < _LEAST_AGREEMENT or known.mean() < 0.5:
            rate_hz = min(source.sample_rate_hz for source in self.sources)
            raise InputError(
                f"{lacks} The model cannot do without so much. Record at {rate_hz:g} Hz with a drive "
                f"near {self.settings.drive_hz:g} Hz, or train a model on recordings like this one."
            )
        warnings.append(
            f"{lacks} They are estimated from the others; {agreement:.0%} of the training windows keep their "
            "class that way."
        )
        return self.familiarity.completed(rows, known)

    def _general_doubts(self, heard: DescribedRun, traits_db: Floats) -> Iterator[str]:
        if self.reference_db is None and len(heard.described) < MIN_REFERENCE_WINDOWS:
            yield (
                f"The run is too short to hold its own reference, which takes {MIN_REFERENCE_WINDOWS} "
                "windows. For clips, train a model on clips."
            )
        if self._sounds_failed(self._quiet_shape_db(heard)):
            yield (
                "Even the quietest stretch sounds like the clips of failure: either the machine had failed "
                "from the start, or it is not like the one in the clips."
            )
        if differences := list(self.familiarity.differences(traits_db)):
            yield f"The sound is unlike any that the model was trained on: {'; '.join(differences)}."

    def _cautions(self, heard: DescribedRun) -> Iterator[str]:
        own_hz, other_hz = self.settings.drive_hz, heard.layout.settings.drive_hz
        if own_hz != other_hz == FeatureSettings.drive_hz:
            yield (
                f"The model was trained with --drive {own_hz:g}, and this run is heard with the default of "
                f"{other_hz:g} Hz. If that is not its drive, give --drive."
            )
        if "failure" not in self.stages:
            yield "The model was trained without a failure, so it cannot report one."


def _unsure_warning(unsure: tuple[Unsure, ...], duration_s: float) -> Iterator[str]:
    if unsure:
        total_s = sum(part.end_s - part.start_s for part in unsure)
        yield (
            f"The model is unsure for {span(total_s)} of {span(duration_s)}, first at "
            f"{clock(unsure[0].start_s)}. {' '.join(dict.fromkeys(part.reason for part in unsure))}"
        )


def _restore(stored: Stored) -> StageModel:
    """Raises KeyError, TypeError or ValueError if the parts do not fit together."""
    meta, arrays = stored.meta, dict(stored.arrays)
    kind: Any = {"linear": Linear, "trees": Trees}[meta["method"]]
    settings: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in dict(meta["settings"]).items()
    }
    model = StageModel(
        stages=tuple(meta["stages"]),
        inputs=tuple(meta["inputs"]),
        settings=FeatureSettings(**settings),
        timbre=bool(meta["timbre"]),
        sources=tuple(
            TrainingSource(
                str(each["name"]),
                float(each["sound_s"]),
                float(each["sample_rate_hz"]),
                bool(each["simulated"]),
                str(each["fingerprint"]),
            )
            for each in meta["sources"]
        ),
        predictor=kind(**{part.name: arrays[part.name] for part in fields(kind)}),
        temperature=float(meta["temperature"]),
        softening=Softening(float(meta["softening"]["temperature"]), float(meta["softening"]["doubt"])),
        familiarity=TrainingRange(arrays["exemplars"], float(meta["limit"]), arrays["traits_db"]),
        reference_db=arrays.get("reference_db"),
        trained_at=str(meta["trained_at"]),
    )
    familiarity, reference_db = model.familiarity, model.reference_db
    if not (
        all(array.dtype.kind in "if" for array in arrays.values())
        and all(np.isfinite(a).all() for a in (*vars(model.predictor).values(), familiarity.exemplars))
        and len(model.stages) > 1
        and model.stages == tuple(stage for stage in STAGE_NAMES[:STOPPED] if stage in model.stages)
        and set(model.inputs) <= set(input_names(timbre=model.timbre))
        and model.predictor.fits(len(model.inputs), len(model.stages))
        and model.sources
        and familiarity.exemplars.size
        and familiarity.exemplars.shape[1:] == (len(model.inputs),)
        and familiarity.traits_db.shape == (2, len(TRAIT_MARGINS_DB))
        and all(0 < x < np.inf for x in (model.temperature, model.softening.temperature, familiarity.limit))
        and 0 <= model.softening.doubt < 1
        and (reference_db is None or reference_db.shape == (len(descriptor_names(timbre=model.timbre)),))
    ):
        raise ValueError("the parts do not fit together")
    return model

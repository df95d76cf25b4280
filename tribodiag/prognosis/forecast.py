"""The sources of a forecast, and the rule that combines them."""

from typing import TYPE_CHECKING

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.io.wording import span
from tribodiag.prognosis.history import History
from tribodiag.prognosis.lifetimes import LIFE_SHAPE, STAGE_SHAPE, remaining
from tribodiag.prognosis.observation import Observation
from tribodiag.prognosis.quantiles import COUNT, Fan, normal_scores, pool
from tribodiag.prognosis.result import Forecast, Source
from tribodiag.prognosis.trend import extrapolate, find_rise, learned_levels_db, present_level_db

if TYPE_CHECKING:
    from tribodiag.prognosis.machine import Machine
    from tribodiag.prognosis.physics import Physics

# With nothing else to time it, a failure stage is taken to be half over, give or take a factor of seven,
# and to last at least this share of the age.
STAGE_LOG_SD, LEAST_STAGE_SHARE = 1.2, 0.02
DISAGREEMENT = 2.0  # medians this many times apart
FEW_FAILURES = 3

_SUPPLY = (
    "Sound alone does not measure wear depth. Give earlier lives of like machines (--history), a wear case "
    "(--machine), or the level at which the indicator means failure (--failure-level)."
)


def forecast(
    seen: Observation, history: History, machine: "Machine | None" = None, level_db: float | None = None
) -> Forecast:
    """Sound and history are pooled with equal weight. Against the wear model, each quantile is the earlier."""
    sound, indicator_fan = _from_sound(seen, history, level_db)
    past, warnings = _from_history(seen, history)
    model, physics = _from_physics(seen, machine)
    sources = [sound, past, model]
    heard = {s.name: s.quantiles_s for s in (sound, past) if s.quantiles_s is not None}
    if sound.quantiles_s is not None and sound.quantiles_s[-1] == 0:
        heard.pop("history", None)
    timed = "sound" in heard or any(life.failure_stage_s for life in history.lives)
    calibrated = physics is not None and physics.failure_calibrated and not seen.fretting
    limits = [pool(list(heard.values()))] if heard else []
    if seen.stage == "failure" and (physics or heard) and not timed and not calibrated:
        sources.append(_from_stage(seen))
    limits += [source.quantiles_s for source in sources[2:] if source.quantiles_s is not None]
    quantiles_s = np.min(limits, axis=0) if limits else None
    if machine:
        warnings += [*machine.warnings, *(physics.warnings if physics else [model.basis])]
    return Forecast(
        quantiles_s=quantiles_s,
        sources=tuple(sources),
        summary=_summary([*heard], [s.name for s in sources[2:] if s.quantiles_s is not None], seen),
        disagreement=None if quantiles_s is None else _disagreement(seen, quantiles_s, physics, heard),
        indicator_fan=indicator_fan,
        wear=physics.wear if physics else None,
        warnings=tuple(warnings),
    )


def from_age_alone(history: History, age_s: float) -> Floats:
    lives_s = np.array([life.running_s for life in history.lives])
    return remaining(lives_s, np.array([life.failed for life in history.lives]), age_s, shape=LIFE_SHAPE)


def _from_sound(seen: Observation, history: History, level_db: float | None) -> tuple[Source, Fan | None]:
    if not len(seen.time_s):
        return Source("sound", "The machine was not heard running."), None
    rise = find_rise(seen)
    if rise is None:
        state = f"The stage is {seen.stage} and the indicator stands at {present_level_db(seen):.1f} dB"
        return Source("sound", f"{state}, with no rising trend to follow."), None
    now_db = float(rise.level_db[-1])
    basis = f"The indicator has risen to {now_db:.1f} dB"
    basis += "" if seen.stage == "failure" else ", which does not count as a failure stage yet"
    learned = [life.failure_level_db for life in history.lives if life.failure_level_db]
    if level_db is not None:
        levels_db, origin = np.full(COUNT, level_db), f"The given failure level is {level_db:g} dB."
    elif learned:
        levels_db = learned_levels_db(learned, now_db)
        extent = " to ".join(dict.fromkeys(f"{level:.1f}" for level in (min(learned), max(learned))))
        origin = f"{len(learned)} earlier machine(s) failed at {extent} dB."
    else:
        return Source(
            "sound", f"{basis}, but no failure level is known: give --failure-level or --history."
        ), None
    remaining_s, fan = extrapolate(rise, levels_db, seen.age_s)
    pace = float(rise.pace_db_s(np.array(fan.limit - now_db)))
    return Source("sound", f"{basis}, lately by 1 dB in {span(1 / pace)}. {origin}", remaining_s), fan


def _from_history(seen: Observation, history: History) -> tuple[Source, list[str]]:
    lives, warnings = history.lives, list(history.warnings)
    if not lives:
        return Source("history", "No earlier lives were given (--history)."), warnings
    failures = sum(life.failed for life in lives)
    if not failures:
        warnings.append(
            "No earlier machine failed, so the history's life is a lower bound, on the safe side."
        )
    elif failures < FEW_FAILURES:
        warnings.append(f"With {failures} earlier failure(s), the scatter of lives is mostly an assumption.")
    if seen.age_s > max(life.running_s for life in lives):
        warnings.append("This machine has outlived all its history, which therefore says little about it.")
    staged = [life for life in lives if life.failure_stage_s]
    if seen.stage == "failure" and staged:
        stages_s, elapsed_s = np.array([life.failure_stage_s for life in staged]), seen.time_in("failure")
        basis = f"{len(staged)} earlier failure stage(s) lasted {_extent(stages_s)}; "
        basis += f"this one has lasted {span(elapsed_s)}."
        ended = np.array([life.failed for life in staged])
        return Source("history", basis, remaining(stages_s, ended, elapsed_s, shape=STAGE_SHAPE)), warnings
    basis = f"{len(lives)} earlier machine(s), of which {failures} failed, ran for "
    basis += f"{_extent(np.array([life.running_s for life in lives]))}; this one has run {span(seen.age_s)}."
    return Source("history", basis, from_age_alone(history, seen.age_s)), warnings


def _from_physics(seen: Observation, machine: "Machine | None") -> tuple[Source, "Physics | None"]:
    if machine is None:
        return Source("physics", "No wear case was given (--machine)."), None
    if machine.missing:
        keys = " and ".join(machine.missing)
        return Source("physics", f"{machine.case.name} gives no life without {keys}. Add that to it."), None
    from tribodiag.prognosis.physics import forecast_wear

    physics = forecast_wear(machine, seen)
    return physics.source, physics


def _from_stage(seen: Observation) -> Source:
    elapsed_s = seen.time_in("failure")
    basis = (
        f"The failure stage has lasted {span(elapsed_s)}. Nothing times it, so it is assumed to go on about as "
        "long again. Runs to failure (--history) would replace this assumption."
    )
    median_s = max(elapsed_s, LEAST_STAGE_SHARE * seen.age_s)
    return Source("stage", basis, median_s * np.exp(STAGE_LOG_SD * normal_scores()))


def _summary(heard: list[str], limits: list[str], seen: Observation) -> str:
    words = {
        "sound": "the trend of the sound",
        "history": "earlier lives",
        "physics": "the wear model",
        "stage": "an assumed length of the failure stage",
    }
    parts = [" pooled with ".join(words[name] for name in heard)] if heard else []
    parts += [words[name] for name in limits]
    if not parts:
        return "Inspect the joint now. " * (seen.stage == "failure") + _SUPPLY
    return f"It rests on {' and on '.join(parts)}" + (", whichever ends first." if len(parts) > 1 else ".")


def _disagreement(
    seen: Observation, quantiles_s: Floats, physics: "Physics | None", heard: dict[str, Floats]
) -> str | None:
    if physics is None:
        return None
    model_s, median_s = float(np.median(physics.unaware_s)), float(np.median(quantiles_s))
    model = "no end of life" if np.isinf(model_s) else span(model_s)
    if seen.stage == "failure" and model_s > DISAGREEMENT * median_s:
        sign = "the fretting flag is raised" if seen.fretting else "the failure stage has begun"
        return (
            f"The sound and the wear model disagree: at its steady rate the model gives {model}, but {sign}, "
            "which overrides it. Inspect the joint."
        )
    if heard:
        other_s = float(np.median(pool(list(heard.values()))))
        if max(model_s, other_s) > DISAGREEMENT * min(model_s, other_s):
            return (
                f"The sources disagree: {model} by the wear model, and {span(other_s)} by "
                f"{' and '.join(heard)}. The shorter counts."
            )
    return None


def _extent(times_s: Floats) -> str:
    return " to ".join(dict.fromkeys(span(float(time_s)) for time_s in (times_s.min(), times_s.max())))

"""tribodiag simulate"""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from tribodiag.cli.options import Drive, Json, Seed, number_pair
from tribodiag.cli.output import print_json, print_table
from tribodiag.errors import InputError


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


def command(
    context: typer.Context,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="WAV or FLAC file to write.")],
    duration: Annotated[float, _option("--duration", "SECONDS", "Length; the source's test ran 5280.")] = 300,
    rate: Annotated[int, _option("--rate", "HZ", "Sample rate.")] = 16000,
    seed: Seed = 0,
    drive: Drive = 100,
    running_in: Annotated[
        float | None, _option("--running-in", "SECONDS", "End of running-in; 0 for none. Default: 18 %.")
    ] = None,
    failure: Annotated[
        str, _option("--failure", "KIND", "fretting, broadband, impulsive or none.")
    ] = "fretting",
    failure_at: Annotated[
        float | None, _option("--failure-at", "SECONDS", "Its onset. Default: 80 %.")
    ] = None,
    rise: Annotated[float, _option("--rise", "DB", "How far the failure's sound rises.")] = 15,
    ramp: Annotated[float, _option("--ramp", "SECONDS", "How long the rise takes.")] = 5,
    noise: Annotated[float, _option("--noise", "DB", "The machine's noise, relative to its hum.")] = -25,
    drift: Annotated[float, _option("--drift", "SHARE", "Wander of the hum frequency.")] = 0.002,
    strong_tones: Annotated[
        float, _option("--strong-tones", "DB", "Raise the gap tones from the start.")
    ] = 0,
    gain_step: Annotated[list[str] | None, _option("--gain-step", "TIME:DB", "Change the gain.")] = None,
    stop: Annotated[list[str] | None, _option("--stop", "START:END", "Stop the machine.")] = None,
    new_tone: Annotated[list[str] | None, _option("--new-tone", "TIME:HZ", "Add one lasting tone.")] = None,
    talk: Annotated[list[str] | None, _option("--talk", "START:END", "Talk in the room.")] = None,
    talk_from: Annotated[Path | None, _option("--talk-from", "FILE", "Real sound to use for --talk.")] = None,
    bed: Annotated[
        Path | None, _option("--bed", "FILE", "Real background noise to loop under the run.")
    ] = None,
    bed_level: Annotated[float, _option("--bed-level", "DB", "Its level, relative to the hum.")] = -20,
    scene: Annotated[
        str | None, _option("--scene", "NAMES", "A plant scene in place of the rig, as: duty,talk,grinding.")
    ] = None,
    machine_sound: Annotated[
        Path | None, _option("--machine-sound", "RUN", "Healthy sound of a real machine, for --scene.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a simulated fretting run or plant scene, with its true stages beside it.

    Example: tribodiag simulate --out run.wav --seed 1 --talk 100:130 --gain-step 150:12
    """
    from tribodiag.simulate.plant_scene import PlantScene
    from tribodiag.simulate.scenario import FailureKind, Scenario
    from tribodiag.simulate.writer import simulate_run, simulate_scene
    from tribodiag.wording import clock

    def pairs(flag: str, texts: list[str] | None) -> tuple[tuple[float, float], ...]:
        return tuple(number_pair(flag, text) for text in texts or ())

    if scene is not None:
        _refuse_options_of_the_rig(context)
        plant = PlantScene.named(scene, duration_s=duration, sample_rate_hz=rate, seed=seed)
        result = simulate_scene(out, plant, machine=machine_sound, passing=talk_from)
    elif machine_sound:
        raise InputError("--machine-sound is for a plant scene. Add one, as in: --scene duty,grinding")
    else:
        scenario = Scenario(
            duration_s=duration,
            sample_rate_hz=rate,
            seed=seed,
            drive_hz=drive,
            running_in_s=running_in,
            failure=cast(FailureKind, failure),
            failure_s=failure_at,
            rise_db=rise,
            ramp_s=ramp,
            noise_db=noise,
            drift=drift,
            strong_tones_db=strong_tones,
            gain_steps=pairs("--gain-step", gain_step),
            stops=pairs("--stop", stop),
            new_tones=pairs("--new-tone", new_tone),
            talk=pairs("--talk", talk),
            talk_from=talk_from,
            bed=bed,
            bed_db=bed_level,
        )
        result = simulate_run(out, scenario)
    if as_json:
        stages = [
            {"stage": label.text, "start_s": label.start_s, "end_s": label.end_s} for label in result.labels
        ]
        files = {"path": result.path, "labels": result.labels_path}
        print_json({"format": 1, "simulated": True, **files, "stages": stages, "scenario": result.scenario})
        return
    print(f"Simulated run: {result.path}\nTrue stages: {result.labels_path}\n")
    print_table(["Stage", "From", "To"], [(x.text, clock(x.start_s), clock(x.end_s)) for x in result.labels])


def _refuse_options_of_the_rig(context: typer.Context) -> None:
    shared = ("out", "duration", "rate", "seed", "talk_from", "scene", "machine_sound", "as_json")
    for option in context.command.params:
        if option.name not in shared and context.params.get(str(option.name)) not in (option.default, (), []):
            raise InputError(
                f"{option.opts[0]} is for the fretting rig. In a --scene, the --seed draws it all."
            )

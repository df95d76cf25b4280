"""Which input a user means, and whether an input is the one that was heard before."""

from typing import Any

# The fields of InputDevice, and what tells inputs apart: `model`, the name without what changes when a plug
# is put back; `socket`, where it is plugged in, if the system tells; `twins`, whether there are others of
# its model. An `exclusive` one can be opened only once.
Input = dict[str, Any]
PULSE = "PulseAudio"


class Refusal(Exception):
    """Its details are the answer to the parent, which puts them in words."""

    def __init__(self, error: str, **details: Any) -> None:
        self.answer = {"error": error, **details}


def alike(one: Input, other: Input) -> bool:
    return (one["host_api"], one["model"]) == (other["host_api"], other["model"])


def same(one: Input, other: Input) -> bool:
    if not alike(one, other) or one["socket"] != other["socket"]:
        return False
    return (recognisable(one) and recognisable(other)) or one["index"] == other["index"]


def recognisable(device: Input) -> bool:
    return bool(device["socket"] or not device["twins"])


def with_twins(inputs: list[Input]) -> list[Input]:
    return [{**each, "twins": sum(alike(each, other) for other in inputs) > 1} for each in inputs]


def choose(inputs: list[Input], wanted: str | None, held: list[Input]) -> Input:
    found = _matches(inputs, wanted, held)
    if len(found) != 1:
        raise Refusal("ambiguous" if found else "device", inputs=found or inputs, wanted=wanted)
    return found[0]


def find_again(inputs: list[Input], lost: Input) -> Input:
    if not (found := [each for each in inputs if alike(each, lost)]):
        raise Refusal("absent")
    found = [each for each in found if each["socket"] == lost["socket"]]
    if len(found) != 1 or not recognisable(lost):
        raise Refusal("twin")
    return found[0]


def _matches(inputs: list[Input], wanted: str | None, held: list[Input]) -> list[Input]:
    if wanted is None:
        return [each for each in inputs if each["default"]] or inputs[:1]
    if wanted.isdecimal():
        return [each for each in inputs if str(each["index"]) == wanted]
    if exact := [each for each in inputs if each["name"] == wanted]:
        return [each for each in exact if each["host_api"] == exact[0]["host_api"]]
    # ALSA's card number, as in "USB mic (hw:1,0)", may have changed; but not to that of a twin in use.
    stem, numbered, _ = wanted.lower().partition(" (hw:")
    free = [each for each in inputs if not (numbered and any(same(each, other) for other in held))]
    found = [each for each in free if stem in each["name"].lower() or stem in each["description"].lower()]
    # A card may be listed twice, as itself and as a source of the sound server.
    return [each for each in found if each["host_api"] != PULSE] or found

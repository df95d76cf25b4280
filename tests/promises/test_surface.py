"""A program written against a release keeps working."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.promises.command_surface import key_paths
from tests.promises.python_surface import entries_of
from tests.promises.surface import PARTS, broken_promises, collect

LISTINGS = sorted(Path(__file__).parent.glob("surface-*.txt"))
# What a later judgement tells by another event, with the same keys: a new tone is an alert, and no notice.
TOLD_OTHERWISE = {"event notice .frequency_hz": "event alert .frequency_hz"}


def listed(listing, part):
    lines = (line.partition(" ") for line in listing.read_text(encoding="utf-8").splitlines())
    return {TOLD_OTHERWISE.get(entry, entry) for own_part, _, entry in lines if own_part == part}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_released_is_gone(part):
    releases = [listed(listing, part) for listing in LISTINGS]
    assert any(releases)
    present = collect(PARTS[part])
    if broken := [line for released in releases for line in broken_promises(released, present)]:
        pytest.fail("\n".join(broken), pytrace=False)


def test_every_listed_part_is_collected():
    lines = [line for listing in LISTINGS for line in listing.read_text(encoding="utf-8").splitlines()]
    assert {line.split()[0] for line in lines} == set(PARTS)


def changes(released, present):
    return broken_promises(set(entries_of(released, abridged=True)), set(entries_of(present)))


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda run, drive=1, rate=1, *, out=None, more=None: None, []),
        (lambda run=None, drive=1, out=None: None, []),
        (lambda run, drive=1: None, ["gone: argument f out by keyword"]),
        (lambda run, drive=1, *, out=None, more: None, ["new: required f more"]),
        (lambda run, drive, *, out=None: None, ["new: required f drive"]),
        (lambda run, rate=1, drive=1, *, out=None: None, ["gone: argument f drive at position 2"]),
        (lambda run, /, drive=1, *, out=None: None, ["gone: argument f run by keyword"]),
    ],
    ids=["added", "loosened", "removed", "added as required", "made required", "moved", "unnamed"],
)
def test_arguments_may_only_be_added_or_loosened(function, broken):
    assert changes({"f": lambda run, drive=1, *, out=None: None}, {"f": function}) == broken


def test_a_name_may_come_with_required_arguments_but_not_go():
    few, more = {"version": "1"}, {"version": "1", "g": lambda run: None}
    assert changes(few, more) == []
    assert "gone: name g" in changes(more, few)


@dataclass
class Onset:
    onset_s: float


@dataclass
class RenamedOnset:
    cycles: int

    @property
    def onset_s(self): ...


@dataclass
class NoOnset:
    cycles: int


def returning(record):
    def function() -> tuple[record, ...] | None: ...

    return {"f": function}


def test_a_record_may_be_renamed_or_go_public_but_keeps_its_attributes():
    assert changes(returning(Onset), returning(RenamedOnset)) == []
    assert changes(returning(Onset), returning(Onset) | {"Onset": Onset}) == []
    assert changes(returning(Onset), returning(NoOnset)) == ["gone: attribute f().onset_s"]


def test_a_nested_key_may_be_added_but_not_removed():
    few, more = (
        {f"json analyze {path}" for path in key_paths({"stages": [{"stage": "steady"}, last]})}
        for last in ({}, {"end_s": 1})
    )
    assert broken_promises(few, more) == []
    assert broken_promises(more, few) == ["gone: json analyze .stages[].end_s"]

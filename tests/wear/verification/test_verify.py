from dataclasses import replace

import numpy as np
import pytest

from tribodiag.wear import Check, verify_models


@pytest.fixture(scope="module")
def checks():
    return verify_models()


def test_every_worked_example_holds(checks):
    assert [check for check in checks if not check.passed] == []
    assert {check.source.split(",")[0] for check in checks} == {
        *("Dykha 2019", "Monograph", "Chernets", "Petre", "Recurrence paper")
    }


def test_every_row_can_fail_and_every_misprint_is_one(checks):
    for check in checks:
        assert replace(check, computed=check.computed * 2).status == "FAILED", check
        if check.misprint:
            assert not replace(check, computed=check.printed).passed, check


def test_the_rough_rows_of_chernets_are_close_on_the_whole(checks):
    for rough, median in (("c_h fitted", 0.04), ("c_h = 0", 0.06)):
        deviations = [check.deviation for check in checks if rough in check.quantity]
        assert len(deviations) == 72 and np.median(np.abs(deviations)) < median


def test_a_misprint_needs_its_derived_value():
    with pytest.raises(ValueError, match="derived"):
        Check(source="Table 1", quantity="x", printed=1, computed=2, misprint="wrong")

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tribodiag.errors import InputError
from tribodiag.io.labels import Label, read_labels, read_labels_by_run, stage_named, write_labels

TWO = (Label(0, 30.5, "running in"), Label(30.5, 90, "steady"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0.000000\t30.500000\trunning in\n30.500000\t90.000000\tsteady\n", "utf-8"),
        ("0,000000\t30,500000\trunning in\r\n\\\t100,0\t900,0\r\n30,5\t90\tsteady\r\n\r\n", "utf-8-sig"),
        ("0 30.5 running in\r30.5 90 steady", "utf-16"),
        ("start_s,end_s,stage\n0,30.5,running in\n30.5,90,steady\n", "utf-8"),
        ("0,30.5,running in\n30.5,90,steady\n", "utf-8"),
        ("0, 30.5, running in\n30.5, 90, steady\n", "utf-8"),
        ("Label;Start;End\nrunning in;0;30,5\nsteady;30,5;90\n", "utf-8"),
        ("start time [ms],end time [ms],class\n0,30500,running in\n30500,90000,steady\n", "utf-8"),
        ("start,duration,label\n0,30.5,running in\n30.5,59.5,steady\n", "utf-8"),
        ("start,end,label\n0:00:00,0:00:30.5,running in\n0:00:30.5,0:01:30,steady\n", "utf-8"),
    ],
)
def test_tracks_and_tables_give_the_same_labels(tmp_path, text, encoding):
    (path := tmp_path / "run.labels.txt").write_bytes(text.encode(encoding))
    assert read_labels(path) == TWO


@given(
    st.lists(
        st.tuples(st.integers(0, 10**8), st.integers(0, 10**6), st.text("abc ж,-", max_size=9)), min_size=1
    )
)
def test_written_labels_are_read_back(tmp_path_factory, rows):
    labels = tuple(
        Label(start / 8, (start + length) / 8, " ".join(text.split())) for start, length, text in rows
    )
    assert read_labels(write_labels(tmp_path_factory.mktemp("labels") / "a.txt", labels)) == labels


def test_a_table_may_name_runs_or_whole_clips(tmp_path):
    (path := tmp_path / "all.csv").write_text("run,start_s,end_s,stage\n1,0,5,steady\n2,0,7,failure\n")
    assert read_labels_by_run(path) == {"1": (Label(0, 5, "steady"),), "2": (Label(0, 7, "failure"),)}
    with pytest.raises(InputError, match="2 runs"):
        read_labels(path)
    path.write_text("file,label\na.wav,ok\nb.wav,worn\n")
    assert read_labels_by_run(path)["b.wav"] == (Label(0, math.inf, "worn"),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no labels"),
        (b"0\t5\tsteady\nfive\t9\tfailure\n", "line 2"),
        (b"9\t5\tsteady\n", "from 9 to 5"),
        (b"nan\t5\tsteady\n", "from nan"),
        (b"start,end,stage\n0,,steady\n4,9,failure\n", "row 1"),
        (b"start,end\n0,5\n", "column for the stage"),
        (b"end,stage\n5,steady\n", "column for the start"),
        (bytes(range(32)) * 9, "binary"),
    ],
)
def test_bad_labels_are_refused(tmp_path, content, message):
    (path := tmp_path / "run.labels.txt").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_labels(path)


def test_stage_names_forgive_spelling_but_not_meaning():
    words = ("RUNNING_IN", "run-in", "Steady state", "anomaly", "stop", "not steady", "")
    assert [*map(stage_named, words)] == [
        "running-in",
        "running-in",
        "steady",
        "failure",
        "stopped",
        None,
        None,
    ]
    assert stage_named("Знос", {"знос": "failure"}) == "failure"

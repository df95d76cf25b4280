import csv
import io
import json
import zipfile

import numpy as np
import pytest

from tribodiag import InputError
from tribodiag.io.atomic import atomic_path, write_text
from tribodiag.io.export import to_json, write_csv
from tribodiag.io.stored import load_stored, save_stored


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = write_text(tmp_path / "result.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_json_has_no_nan():
    assert json.loads(to_json({"a": np.array([1.5, np.nan]), "b": np.float32("inf")})) == {
        "a": [1.5, None],
        "b": None,
    }


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    path = write_csv(tmp_path / "table.csv", ["name", "level"], [["=1+1", -3.5], ["@x", np.nan]])
    assert list(csv.reader(path.read_text().splitlines()))[1:] == [["'=1+1", "-3.5"], ["'@x", ""]]


@pytest.fixture
def stored(tmp_path):
    return save_stored(tmp_path / "thing", kind="baseline", format=2, meta={"a": 1}, arrays={"x": np.eye(40)})


def test_a_stored_file_comes_back_whole(stored):
    loaded = load_stored(stored, kind="baseline", newest_format=2)
    assert (loaded.format, loaded.meta) == (2, {"a": 1})
    np.testing.assert_array_equal(loaded.arrays["x"], np.eye(40))


@pytest.mark.parametrize(
    ("kind", "newest", "cause"), [("model", 2, "not a model"), ("baseline", 1, "Upgrade")]
)
def test_a_foreign_or_newer_file_is_refused(stored, kind, newest, cause):
    with pytest.raises(InputError, match=cause):
        load_stored(stored, kind=kind, newest_format=newest)


def test_damage_is_refused_or_harmless(stored):
    content, refused = stored.read_bytes(), 0
    for position in range(len(content)):
        stored.write_bytes(content[:position] + bytes([content[position] ^ 0x55]) + content[position + 1 :])
        try:
            loaded = load_stored(stored, kind="baseline", newest_format=2)
        except InputError:
            refused += 1
        else:
            np.testing.assert_array_equal(loaded.arrays["x"], np.eye(40))
    assert refused > len(content) / 2


def test_a_pickled_array_is_never_loaded(stored):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], dtype=object))
    with zipfile.ZipFile(stored, "a") as archive:
        archive.writestr("y.npy", pickled.getvalue())
    with pytest.raises(InputError, match="damaged"):
        load_stored(stored, kind="baseline", newest_format=2)

import os
import sys
import tracemalloc
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from tests.io.sound.reading import noise, opened, said, samples_of, starts, write
from tribodiag.errors import InputError, MissingDependencyError

SIGNAL = noise(2000, 2) / 1000
TIME = np.arange(2000) / 25600


def save_text(path, *columns, header="", fmt="%.9g"):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="", fmt=fmt)
    return path


def check(run, expected=SIGNAL, rate_hz=25600):
    assert run.sample_rate_hz == rate_hz
    np.testing.assert_allclose(samples_of(run), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("", TIME),
        ("", np.round(TIME, 5)),
        ("t,x,y", TIME - 0.01),
        ("t,x,y", np.where(np.arange(2000) == 5, np.nan, TIME)),
        ("Time (ms),x,y", TIME * 1e3),
        ("time_us,x,y", np.round(TIME * 1e6)),
        ("Time,x,y\nµs,g,g", TIME * 1e6),
        ("Sampling rate: 25600.0000 Hz\nn,x,y", np.arange(2000)),
        ("Sampling rate: 25.6 kHz\nn,x,y", np.arange(2000)),
    ],
)
def test_the_rate_comes_from_the_file(tmp_path, header, time):
    check(opened(save_text(tmp_path / "a.csv", time, SIGNAL, header=header)))


def test_clock_times_and_decimal_commas(tmp_path):
    rows = (
        f"2024-01-01 12:00:{t:09.6f};{x:.3f}".replace(".", ",")
        for t, x in zip(TIME, SIGNAL[:, 0], strict=True)
    )
    (tmp_path / "a.txt").write_text("Zeit;Beschleunigung\n" + "\n".join(rows), encoding="utf-16")
    check(opened(tmp_path / "a.txt"), SIGNAL[:, :1])


def test_an_index_is_neither_a_signal_nor_a_time(tmp_path):
    path = save_text(tmp_path / "a.csv", np.arange(2000), SIGNAL, np.full(2000, 1800), np.arange(2000) % 1024)
    with pytest.raises(InputError, match="--rate"):
        opened(path)
    check(opened(path, rate_hz=25600))
    check(opened(path, rate_hz=25600, columns=(3,)), SIGNAL[:, 1:])
    with pytest.raises(InputError, match=r"Column 1 .* time or an index"):
        opened(path, rate_hz=25600, columns=(1, 2))
    with pytest.raises(InputError, match="no column 9"):
        opened(path, rate_hz=25600, columns=(9,))


def test_the_given_rate_wins_and_says_so(tmp_path):
    run = opened(save_text(tmp_path / "a.csv", TIME, SIGNAL), rate_hz=20000)
    check(run, rate_hz=20000)
    assert "25600 Hz" in said(run)


def test_prose_is_not_a_recording(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("The rig was greased.\n")
    outcome = cli("analyze", "notes.txt")
    assert outcome.code == 2 and "not audio" in outcome.err and "notes.txt" in outcome.err


def test_uneven_times_are_refused(tmp_path):
    with pytest.raises(InputError, match="unevenly"):
        opened(save_text(tmp_path / "a.csv", TIME**2, SIGNAL))


@pytest.mark.parametrize("row", [700, 998, 999, 1000, 1001, 1002])
def test_a_gap_in_the_time_column_is_masked_wherever_blocks_end(tmp_path, monkeypatch, row):
    monkeypatch.setattr("tribodiag.io.sound.recording.BLOCK_FRAMES", 4000)
    np.save(tmp_path / "a.npy", np.delete(np.column_stack([TIME, SIGNAL]), slice(row, row + 300), axis=0))
    run = opened(tmp_path / "a.npy")
    samples = samples_of(run)
    assert (run.sample_rate_hz, len(samples), np.isnan(samples[:, 0]).sum()) == (25600, 2000, 300)
    np.testing.assert_allclose(samples[row + 301 :], SIGNAL[row + 301 :], rtol=1e-6)
    assert "gaps" in said(run)


@pytest.mark.parametrize("options", [{}, {"rate_hz": 25600, "columns": (5, 6), "glob": "acc_*.csv"}])
def test_real_pronostia_snapshots(data, options):
    run = opened(data / "formats/pronostia-csv", **options)
    check(run, np.concatenate([np.loadtxt(path, delimiter=",")[:, 4:] for path in run.files]))
    assert starts(run) == list(range(0, 200, 10))


def test_real_ims_snapshots(data):
    run = opened(data / "formats/ims-text", rate_hz=20000)
    check(run, np.concatenate([np.loadtxt(path) for path in run.files]), 20000)
    assert (starts(run), run.started_at) == ([0, 600, 1200], datetime(2004, 2, 12, 10, 32, 39))


def test_clock_columns_across_midnight_and_a_fault_of_the_clock(tmp_path):
    for number in range(12):
        seconds = (86_349.99 + 10 * number + TIME + (20_000 if number in (7, 8) else 0)) % 86400
        clock = seconds // 3600, seconds // 60 % 60, seconds // 1 % 60, seconds % 1 * 1e6
        save_text(tmp_path / f"acc_{number}.csv", *clock, SIGNAL)
    run = opened(tmp_path)
    assert starts(run) == list(range(0, 120, 10)) and "clock" in said(run)
    check(run, np.tile(SIGNAL, (12, 1)))


def test_two_series_need_a_choice_and_a_memo_does_not(tmp_path):
    for number in range(6):
        save_text(tmp_path / f"acc_{number}.csv", TIME, SIGNAL * [1, number != 3])
    write(tmp_path / "memo.wav")
    run = opened(tmp_path, every_s=10)
    assert samples_of(run).shape == (12000, 2) and "memo.wav" in said(run)
    for number in range(2):
        save_text(tmp_path / f"temp_{number}.csv", TIME, SIGNAL)
    with pytest.raises(InputError, match=r"--glob 'acc_\*\.csv'"):
        opened(tmp_path)


@pytest.mark.parametrize("array", [SIGNAL, SIGNAL.T, np.ascontiguousarray(SIGNAL.T), SIGNAL.astype(">f4")])
def test_numpy_in_any_orientation(tmp_path, monkeypatch, array):
    monkeypatch.setattr("tribodiag.io.sound.recording.BLOCK_FRAMES", 2800)
    np.save(tmp_path / "a.npy", array)
    check(opened(tmp_path / "a.npy", rate_hz=25600))


def test_integers_are_scaled_as_in_a_wav(tmp_path):
    np.savez(tmp_path / "a.npz", t=TIME, x=noise(2000)[:, 0], y=noise(2000).astype(np.int32) << 16)
    check(opened(tmp_path / "a.npz"), np.tile(noise(2000) / 32768, 2))


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(InputError, match="Python objects"):
        opened(tmp_path / "a.npy", rate_hz=25600)
    np.savez(tmp_path / "a.npz", x=SIGNAL, fs=25600, settings={"gain": 2})
    check(opened(tmp_path / "a.npz"))


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.zeros((9, 9, 9)), "no waveform"),
        (np.zeros(0), "no waveform"),
        (np.ones(99, complex), "no waveform"),
        (TIME, "times, counters"),
        (noise(300, 100), "too many"),
    ],
)
def test_arrays_that_are_no_waveform(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=cause):
        opened(tmp_path / "a.npy", rate_hz=25600)


@pytest.mark.parametrize(
    "variables",
    [
        {"y": SIGNAL, "Fs": 25600.0, "note": "text"},
        {"X097_DE_time": SIGNAL[:, 0], "X097_FE_time": SIGNAL[:, 1:], "t": TIME, "X097RPM": 1797},
        {"bearing": {"gs": SIGNAL, "sr": 25600, "rate": 25}},
        {"bearing": {"rate": 25, "gs": SIGNAL, "sr": 25600}},
        {"A": SIGNAL, "Tinterval": np.float32(1 / 25600)},
    ],
)
def test_matlab(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    check(opened(tmp_path / "a.mat"))


def test_matlab_7_3(tmp_path, monkeypatch):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["rig/y"], file["rig/fs"] = SIGNAL.T, [[25600.0]]
        file.create_dataset("note", data=np.ones((3000, 1), np.uint16)).attrs["MATLAB_class"] = np.bytes_(
            "char"
        )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    check(opened(path))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(MissingDependencyError, match=r"tribodiag\[matlab\]"):
        opened(path)


def save_tdms(path, parts):
    properties = {"wf_increment": 1 / 25600, "wf_start_time": np.datetime64("2024-03-01T10:00:00")}
    with TdmsWriter(path) as writer:
        for part in parts:
            writer.write_segment(
                [ChannelObject("rig", f"ai{n}", part[:, n].copy(), properties) for n in (0, 1)]
            )
    return path


def test_tdms_whole_and_cut_short(tmp_path, capfd):
    run = opened(path := save_tdms(tmp_path / "a.tdms", np.split(SIGNAL, 4)))
    check(run)
    assert run.started_at == datetime(2024, 3, 1, 10, tzinfo=UTC)
    os.truncate(path, path.stat().st_size - 800)
    check(run := opened(path), SIGNAL[:1900])
    assert "cut short" in said(run) and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["a.npy", "a.tdms", "a.csv"])
def test_memory_does_not_grow_with_the_waveform(tmp_path, monkeypatch, name):
    monkeypatch.setattr("tribodiag.io.sound.recording.BLOCK_FRAMES", 40_000)
    monkeypatch.setattr("tribodiag.io.tables.reader._PIECE_CHARS", 1 << 16)
    monkeypatch.setattr("tribodiag.io.tables.rows._PANDAS_CHARS", 1 << 30)
    path, values = tmp_path / name, noise(400_000, 2) / 1000
    if name == "a.csv":
        path.write_text(save_text(path, SIGNAL).read_text() * 200)
    elif name == "a.npy":
        np.save(path, values)
    else:
        save_tdms(path, np.split(values, 40))
    run = opened(path, rate_hz=25600)
    tracemalloc.start()
    frames = sum(len(block) for block in run.segments[0].blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 400_000 and peak < values.nbytes / 3

import wave
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
import soundfile

from tribodiag.io.sound import wav_writer
from tribodiag.io.sound.runs import open_run
from tribodiag.io.sound.wav_writer import WavWriter

START = datetime(2026, 3, 1, 12, 30, 5)
SAMPLES = np.random.default_rng(0).uniform(-1, 1, (1001, 3)).astype(np.float32)


@pytest.mark.parametrize(("bits", "step"), [(16, 2**-15), (24, 2**-23), (32, 0)])
def test_the_file_opens_after_every_block_without_being_closed(tmp_path, bits, step):
    with closing(WavWriter(tmp_path / "a.wav", 8000, 3, bits=bits, started_at=START)) as writer:
        for end, block in ((333, SAMPLES[:333]), (1001, SAMPLES[333:])):
            writer.write(block)
            assert np.abs(soundfile.read(writer.path)[0] - SAMPLES[:end]).max() <= step
            if bits < 32:
                with wave.open(str(writer.path)) as file:
                    assert file.getnframes() == end
    run = open_run(writer.path)
    assert (run.started_at, run.segments[0].frames, run.warnings) == (START, 1001, [])


def test_a_long_file_becomes_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(wav_writer, "RIFF_LIMIT_BYTES", 3000)
    with closing(WavWriter(tmp_path / "a.wav", 8000, 3, bits=32, started_at=START)) as writer:
        writer.write(SAMPLES)
    assert soundfile.info(writer.path).format == "RF64"
    assert np.array_equal(soundfile.read(writer.path, dtype="float32")[0], SAMPLES)


def test_no_file_is_replaced(tmp_path):
    (tmp_path / "a.wav").write_text("mine")
    with pytest.raises(FileExistsError):
        WavWriter(tmp_path / "a.wav", 8000, 1, bits=16, started_at=START)
    assert (tmp_path / "a.wav").read_text() == "mine"

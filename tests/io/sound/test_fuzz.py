"""Damaged headers end in sound or in a message, soon and in little memory.

TRIBODIAG_FUZZ_CASES sets the number of cases for each format.
"""

import os
import random
import struct
import time
import tracemalloc

import pytest
import soundfile

from tests.io.sound.reading import RATE, noise, opened, write
from tribodiag.errors import InputError

CASES = int(os.environ.get("TRIBODIAG_FUZZ_CASES", "250"))
EXTREMES = [bytes(4), b"\xff" * 4, b"\xff\xff\xff\x7f", b"\1\0\0\0", b"data", b"LIST", b"SSND", b"\xff" * 8]


def mutate(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(min(len(content), 160) + 1)
        match chance.randrange(8):
            case 0:
                del content[at:]
            case 1:
                content[at:at] = chance.randbytes(chance.randint(1, 9))
            case 2 | 3 | 4:
                content[at : at + 1] = chance.randbytes(1)
            case _:
                extreme = chance.choice(EXTREMES)
                content[at - at % 2 : at - at % 2 + len(extreme)] = extreme
    return content


def read_under_caps(path):
    """Whether the file gave sound. The caps are far above need: they catch runaways, not slowness."""
    began = time.process_time()
    tracemalloc.start()
    try:
        run = opened(path)
        assert all(block.shape[1] == run.channels for block in run.segments[0].blocks())
    except InputError as error:
        assert path.name in str(error)
        return False
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 64 << 20 and time.process_time() - began < 10
    return True


@pytest.mark.parametrize(
    ("form", "subtype"),
    [
        ("WAV", "PCM_16"),
        ("WAVEX", "FLOAT"),
        ("RF64", "PCM_24"),
        ("W64", "PCM_16"),
        ("AIFF", "PCM_24"),
        ("AIFF", "FLOAT"),
    ],
)
def test_mutated_headers(tmp_path, form, subtype):
    path = tmp_path / "fuzzed"
    with soundfile.SoundFile(path, "w", RATE, 2, subtype, format=form) as file:
        if form != "W64":
            file.comment, file.date = "a comment", "2024-01-01 12:00:00"
        file.write(noise(100, 2))
    content, chance, outcomes = path.read_bytes(), random.Random(form), set()
    for _ in range(CASES):
        path.write_bytes(mutate(content, chance))
        outcomes.add(read_under_caps(path))
    assert outcomes == {True, False}


@pytest.mark.parametrize("chunk", [b"JUNK\0\0\0\0", b"LIST" + struct.pack("<I", 1 << 20) + b"INFO"])
def test_endless_and_nested_chunks(tmp_path, chunk):
    content = write(path := tmp_path / "a.wav").read_bytes()
    path.write_bytes(content[:12] + chunk * 200_000 + content[12:])
    assert not read_under_caps(path)

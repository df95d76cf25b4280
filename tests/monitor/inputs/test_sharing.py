"""One listener's or one input's trouble stays its own."""

import queue

import numpy as np
import pytest
import soundfile

from tests.monitor.inputs.listening import STEP, steady
from tribodiag import InputError, TribodiagError
from tribodiag.io.capture.heard import Channels, Fault
from tribodiag.io.capture.sharing import Block, Trouble, join, open_feeds, share


class Feed:
    name, rate_hz, channels = "feed", 1000, 2

    def __init__(self):
        self.items = queue.SimpleQueue()

    def read(self):
        while item := self.items.get():
            if isinstance(item, Exception):
                raise item
            yield item

    def close(self):
        self.items.put(None)

    def send(self, second):
        self.items.put(Block(np.full((1000, 2), second), 5000.0 + second, after_gap=False))


def next_heard(items):
    return next(filter(None, items))


def test_a_stalled_listener_loses_its_own_sound_and_is_told():
    feed = Feed()
    slow, quick = share(feed, Channels.choose(1)), join(lambda each: each is feed, Channels.choose(2))
    stalled, reading = slow.listen(), quick.listen()
    for second in range(100):
        feed.send(second)
        assert next_heard(reading).resumes_s == (None if second else 0)
        if not second:
            next_heard(stalled)
    fault, sound = next_heard(stalled), next_heard(stalled)
    assert 69 <= sound.resumes_s == sound.samples[0, 0]
    assert fault == Fault(1, f"{sound.resumes_s - 1} s of sound were lost: the computer was too busy.", False)
    feed.items.put(Trouble("Gone.", lasting=True))
    assert next_heard(reading).lasting
    late = join(lambda each: each is feed, Channels.choose(1))
    assert next_heard(late.listen(7)) == Fault(7, "Gone.", True)
    for listener in (slow, quick, late):
        assert feed in open_feeds()
        listener.close()
    assert feed not in open_feeds()


def test_an_unforeseen_error_ends_only_its_own_input():
    broken, sound = Feed(), Feed()
    first, second = share(broken, Channels()), share(sound, Channels())
    broken.items.put(ZeroDivisionError("secret"))
    with pytest.raises(TribodiagError, match=r"^The capture of feed broke down: ZeroDivisionError\.$"):
        next_heard(first.listen())
    assert broken not in open_feeds()
    sound.send(1)
    assert next_heard(second.listen()).samples.all()
    first.close(), second.close()


def test_a_replay_gives_the_tachometer_apart_from_the_sound(ear, tmp_path):
    soundfile.write(path := tmp_path / "run.wav", steady([1, 2, 3], 40000), 8000)
    for options, wanted in (
        ({"tachometer": 1}, (2, 1)),
        ({"tachometer": 3}, (1, 3)),
        ({"tachometer": 1, "channel": 3}, (3, 1)),
    ):
        replay = ear(replay=path, **options)
        sound = replay.sound()
        assert (sound.samples[0, 0] / STEP, sound.pulses[0] / STEP) == wanted
        assert (*sound.pulses.shape, replay.source.layout.channels) == sound.samples.shape
    for options, words in (
        ({"tachometer": 4}, "no channel 4 for --tachometer"),
        ({"tachometer": 2, "channel": 2}, "both 2"),
        ({"tachometer": 2, "aim": object()}, "without --aim"),
    ):
        with pytest.raises(InputError, match=words):
            ear(replay=path, **options)

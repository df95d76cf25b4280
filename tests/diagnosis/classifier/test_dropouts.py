"""One damaged clip does not end the work on a folder of them."""

import soundfile

from tests.promises.sounds import write_sound


def test_a_clip_with_a_dropout_in_its_only_window_is_skipped(cli, tmp_path):
    for seed in range(8):
        stage, state = ("steady", "healthy") if seed % 2 else ("failure", "grinding")
        last = write_sound(tmp_path / stage / f"{seed}.wav", (state, 1), seed=seed)
    samples, rate = soundfile.read(last)
    samples[4000:4080] = 0
    soundfile.write(last, samples, rate)
    warnings = cli("evaluate", tmp_path, "--json").json["warnings"]
    assert f"Skipped: {last} has a dropout in every window." in warnings

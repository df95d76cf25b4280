"""The public surface of the running product, and its comparison with that of a release.

Write the listing of a release, on its commit:

    python -m tests.promises.surface > tests/promises/surface-$(git rev-parse --short HEAD).txt

A line is "PART KIND OWNER DETAIL". A released listing is never written again.
"""

import tempfile
from contextlib import chdir
from functools import partial

from tests.promises.command_surface import flag_entries, microphone_entries, output_entries, settings_entries
from tests.promises.monitor_surface import event_entries, mqtt_entries, server_entries
from tests.promises.python_surface import python_entries

PARTS = {
    "python": python_entries,
    "cli": flag_entries,
    "output": output_entries,
    "microphone": microphone_entries,
    "settings": settings_entries,
    "monitor": event_entries,
    "server": server_entries,
    "mqtt": mqtt_entries,
}


def collect(entries):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return set(entries())


def broken_promises(released, present):
    """What is gone, and what a released function or command newly requires."""
    gone = {entry for entry in released - present if not entry.startswith("required ")}
    owners = {entry.split()[1] for entry in released}
    demands = {e for e in present - released if e.startswith("required ") and e.split()[1] in owners}
    return sorted([*(f"gone: {entry}" for entry in gone), *(f"new: {entry}" for entry in demands)])


if __name__ == "__main__":
    parts = PARTS | {"python": partial(python_entries, abridged=True)}
    print(*sorted(f"{part} {entry}" for part in parts for entry in collect(parts[part])), sep="\n")

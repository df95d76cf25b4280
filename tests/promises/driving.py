"""Driving the product as a user does, also from outside pytest."""

import io
import json
import shlex
import urllib.request
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout

from tests.monitor.parts import MonitorProcess, wait_for
from tribodiag.cli.main import main

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def run(line, status=0):
    """What a command line prints: its output, or its errors if it is to end with status 2."""
    code = None
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main(shlex.split(line))
        except SystemExit as ended:
            code = ended.code
    assert (code or 0) == status, f"tribodiag {line}: exit {code}: {err.getvalue()}"
    return (err if status == 2 else out).getvalue()


def replay(sound, folder, options=""):
    """The events of a monitor that hears a file."""
    printed = run(f"monitor --json --replay {sound} --out {folder} {options}")
    return [json.loads(line) for line in printed.splitlines()]


def fetch(url, method="GET"):
    body = b"{}" if method == "POST" else None
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"}, method=method)
    with _DIRECT.open(request, timeout=30) as response:
        content = response.read()
        return json.loads(content) if response.headers.get_content_type() == "application/json" else content


@contextmanager
def dashboard(sound, folder, *options, until_s):
    """A monitor process that has replayed up to `until_s`, and the address of its dashboard."""
    arguments = ("--replay", sound, "--out", folder, "--dashboard", 0, "--stay", *options)
    with closing(MonitorProcess(*arguments)) as monitor:
        url = monitor.expect("started")["dashboard"].rstrip("/")
        wait_for(lambda: fetch(f"{url}/api/status")["time_s"] >= until_s, "the end of the replay")
        yield monitor, url

"""The parent's end of the capture process."""

import contextlib
import json
import queue
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from tribodiag.errors import InputError, MissingDependencyError, TribodiagError
from tribodiag.io.capture.worker.main import BLOCK_HEAD

OPEN_S = 15.0
NO_INPUT = (
    "No input device was found. Plug in a microphone, and check that this user may record "
    "(on Linux, the group 'audio')."
)
_SEE_DEVICES = "See 'tribodiag devices'."
_POLL_S = 0.2
# It runs this very copy of the package, installed or not.
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]); import tribodiag; del sys.path[0]; "
    "from tribodiag.io.capture.worker.main import main; main()"
)


class TwinError(InputError):
    """An input like the lost one is there, and may be another."""


class Worker:
    """One run of the capture process. Any thread may close it."""

    def __init__(self) -> None:
        self._messages: queue.Queue[Any] = queue.Queue(maxsize=20)
        self._closed = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[3])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        threading.Thread(target=self._read, name="capture-pipe", daemon=True).start()

    def ask(self, **request: Any) -> dict[str, Any]:
        assert self._process.stdin is not None
        try:
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
            answer: dict[str, Any] = json.loads(self.next_message(OPEN_S))
        except TimeoutError:
            raise InputError(
                f"The sound system gave no answer in {OPEN_S:g} s. Restart it, or plug the input in again."
            ) from None
        except (EOFError, ValueError, OSError):
            raise InputError(
                "PortAudio broke down while it looked for sound inputs. Check the sound system: "
                "'arecord -l' should list a device, and the ALSA configuration must define one."
            ) from None
        if "error" in answer:
            raise _explain(answer)
        return answer

    def next_message(self, patience_s: float) -> Any:
        """An answer, or a block as (clock, overflow, bytes). Raises TimeoutError or EOFError."""
        # Polls are counted, not seconds: if it was this process that stalled, the blocks are waiting.
        for _ in range(round(patience_s / _POLL_S)):
            with contextlib.suppress(queue.Empty):
                if self._closed or (message := self._messages.get(timeout=_POLL_S)) is None:
                    raise EOFError
                return message
        raise TimeoutError

    def close(self) -> None:
        self._closed = True
        self._process.kill()
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):  # stuck in the kernel
            self._process.wait(2)

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            _widen(pipe)
            for _ in ("found", "opened"):
                self._put(pipe.readline())
            while len(head := pipe.read(BLOCK_HEAD.size)) == BLOCK_HEAD.size:
                stamp_s, size, overflow = BLOCK_HEAD.unpack(head)
                if len(content := pipe.read(size)) == size:
                    self._put((stamp_s, overflow, content))
        self._put(None)

    def _put(self, message: Any) -> None:
        while not self._closed:
            with contextlib.suppress(queue.Full):
                return self._messages.put(message, timeout=_POLL_S)
        return None


def _widen(pipe: IO[bytes]) -> None:
    """A block of 32 channels then takes one read, not ten that each wait for the interpreter's lock."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)


def _explain(answer: Mapping[str, Any]) -> TribodiagError:
    if answer["error"] == "library":
        return MissingDependencyError(
            f"Listening needs the PortAudio library ({answer['detail']}). Install it: on Debian or Ubuntu "
            "'sudo apt install libportaudio2', on Fedora 'sudo dnf install portaudio'. Files and --replay "
            "work without it."
        )
    if answer["error"] in ("absent", "twin"):
        return TwinError() if answer["error"] == "twin" else InputError("The input is not plugged in.")
    if "inputs" in answer:
        names = "; ".join(f"{entry['index']}: {entry['name']}" for entry in answer["inputs"])
        if not names:
            return InputError(f"{NO_INPUT} {_SEE_DEVICES}")
        cause = "Several input devices match" if answer["error"] == "ambiguous" else "No input device matches"
        return InputError(f"{cause} {answer['wanted']!r}. Give --device one of: {names}. {_SEE_DEVICES}")
    device = answer["device"]
    rates = answer["rates_hz"]
    if rates and answer["rate_hz"] not in rates:
        return InputError(
            f"{device['name']} does not record at {answer['rate_hz']} Hz. "
            f"Give --rate one of: {', '.join(map(str, rates))}."
        )
    return InputError(
        f"{device['name']} cannot be opened ({answer['detail']}). Close any program that uses it, or choose "
        f"another --device or --rate. {_SEE_DEVICES}"
    )

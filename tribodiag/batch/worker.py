"""The process that performs a local pipeline's tasks."""

import json
import os
import queue
import sys
import threading
from contextlib import suppress

from tribodiag.batch.task import perform


def serve() -> None:
    """Answer each line of input. It ends when the pipeline does, however it does, and so must the worker."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # What a library prints must not pass for an answer.
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin.buffer:
            tasks.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            print(json.dumps(perform(json.loads(tasks.get()))), file=answers, flush=True)
    os._exit(0)

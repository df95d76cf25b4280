"""Tasks on this machine, in processes that fail one by one and never outlive the pipeline.

A process pool of the standard library fails every waiting task when one process dies, leaves its processes
behind after kill -9, and runs the caller's script again in each.
"""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from tribodiag.batch.messages import Answer, Task

_ATTEMPTS = 2  # A process may be killed for what another one did, such as filling the memory.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from tribodiag.batch.worker import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_locally(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Answer], None, None]:
    """Yield each task with its answer as it ends. Cores that would stay idle become the tasks' threads."""
    workers = [_Worker() for _ in range(min(jobs, len(tasks)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def ask(task: Task) -> tuple[Task, Answer]:
        worker = idle.get()
        try:
            return task, worker.ask({**task, "threads": jobs // len(workers)})
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(len(workers))
    try:
        for future in as_completed([pool.submit(ask, task) for task in tasks]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.dismiss()
        pool.shutdown()
        for worker in workers:
            worker.reap()


class _Worker:
    """A process that answers one line of JSON with another, and is replaced when it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._lock = threading.Lock()

    def ask(self, task: Task) -> Answer:
        status = None
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._dismissed:
                    break
                process = self._process = self._process or subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                )
            assert process.stdin and process.stdout
            with suppress(OSError, ValueError):
                process.stdin.write(json.dumps(task).encode() + b"\n")
                process.stdin.flush()
                return dict(json.loads(process.stdout.readline()))
            status = self.reap()
        return {
            "error": f"The process that analysed {task['run']} died {_ATTEMPTS} times (status {status}). "
            "If memory ran out, use fewer --jobs."
        }

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            if self._process:
                self._process.kill()

    def reap(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(BrokenPipeError), process:
            process.kill()
        return process.wait()

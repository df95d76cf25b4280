"""The same tasks on a dask.distributed cluster whose workers see the same files."""

import logging
import queue
import secrets
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from tribodiag.batch.messages import Answer, Task
from tribodiag.errors import InputError, import_extra

CONNECT_TIMEOUT_S = 5.0  # Dask's own is 30 s
# Dask lets tasks wait for a worker for ever. This is time enough for a nanny to restart one.
NO_WORKERS_TIMEOUT_S = 60.0
SILENCE_TIMEOUT_S = 60.0  # A scheduler that is merely busy answers sooner.
_POLL_S = 1.0
_TASKS_PER_THREAD = 2  # one running, and one ready to follow
_KEPT = "Finished results are kept: run the pipeline again"


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    distributed = import_extra("distributed", extra="cluster", purpose="--scheduler")
    remedy = "Start one with 'dask scheduler', and give the address it prints, such as tcp://10.0.0.5:8786."
    if not address.strip():
        raise InputError(f"--scheduler needs an address. {remedy}")
    with _quiet():
        try:
            start = partial(distributed.Client, address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
            client = _within(CONNECT_TIMEOUT_S + _POLL_S, start)
        except Exception as error:  # Dask has no error class of its own for a bad address or a strange peer.
            cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
            raise InputError(f"No Dask scheduler answers at {address!r}: {cause}. {remedy}") from None
        try:
            yield client
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=CONNECT_TIMEOUT_S)


def run_on_cluster(
    client: Any, tasks: Sequence[Task], jobs: int | None
) -> Generator[tuple[Task, Answer], None, None]:
    """Yield each task with its answer as it ends, with at most `jobs` under way."""
    from distributed import KilledWorker

    address, suspects = client.scheduler.address, []
    try:
        for task, outcome in _outcomes(client, tasks, jobs):
            if isinstance(outcome, KilledWorker):
                suspects.append(task)
            else:
                yield task, _answer(task, outcome)
        # Dask blames every task that a dead worker held. Run alone, only the guilty one fails again.
        for task, outcome in _outcomes(client, suspects, 1):
            yield task, _answer(task, outcome)
    except (OSError, CancelledError):
        raise InputError(f"The connection to the scheduler at {address} was lost. {_KEPT}.") from None


def _outcomes(client: Any, tasks: Sequence[Task], jobs: int | None) -> Iterator[tuple[Task, Any]]:
    from tribodiag.batch.task import perform

    waiting = deque(tasks)
    running: dict[str, tuple[Task, Any]] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threads, polled, staffed = 0, -_POLL_S, time.monotonic()
    while waiting or running:
        if client.status != "running":
            raise ConnectionError
        if (now := time.monotonic()) - polled >= _POLL_S:
            threads, polled = sum(_within(SILENCE_TIMEOUT_S, client.nthreads).values()), now
            staffed = now if threads else staffed
            if now - staffed > NO_WORKERS_TIMEOUT_S:
                raise InputError(
                    f"The cluster has had no worker for {NO_WORKERS_TIMEOUT_S:g} s. {_KEPT} after starting "
                    f"some with: dask worker {client.scheduler.address}"
                )
        while waiting and len(running) < (jobs or _TASKS_PER_THREAD * max(threads, 1)):
            task = waiting.popleft()
            # A key of its own, or Dask would answer from its memory instead of writing the files.
            future = client.submit(perform, task, key=f"tribodiag-{secrets.token_hex(16)}")
            running[future.key] = task, future
            future.add_done_callback(ended.put)
        try:
            task, future = running.pop(ended.get(timeout=_POLL_S).key)
        except queue.Empty:
            continue
        try:
            outcome = future.result(timeout=CONNECT_TIMEOUT_S)
        except TimeoutError:  # Its worker died holding the answer, and Dask is working it out again.
            running[future.key] = task, future
            future.add_done_callback(ended.put)
            continue
        except (OSError, CancelledError):
            raise
        except Exception as error:
            outcome = error
        yield task, outcome


def _answer(task: Task, outcome: Any) -> Answer:
    from distributed import KilledWorker

    if isinstance(outcome, KilledWorker):
        return {"error": f"Every worker that analysed {task['run']} died. See their logs and memory limit."}
    if isinstance(outcome, Exception):
        raise InputError(
            f"The cluster cannot run the analysis ({type(outcome).__name__}: {outcome}). "
            "Install this version of tribodiag for the scheduler and every worker."
        )
    return dict(outcome)


def _within(timeout_s: float, call: Callable[[], Any]) -> Any:
    """Dask's own timeouts do not cover a peer that takes the connection and then says nothing."""
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    if not wait([outcome], timeout_s).done:
        raise TimeoutError(f"no reply in {timeout_s:g} s")
    return outcome.result()


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each fault that is reported here in a sentence."""
    levels = {
        logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)

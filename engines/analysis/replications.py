"""Numbered, independent pieces of work on an executor: this machine's cores, or a cluster's."""

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from engines.analysis.helpers import Helpers
from engines.errors import Cancelled, InputError
from engines.estimation.progress import Monitor
from engines.numerics.pool import executor, keep_to_this_thread, serial_blas, thread_count

Answer = TypeVar("Answer")
Work = Callable[[int, Monitor], Answer]

WORTH_PROCESSES = 8.0  # seconds of work left; a process takes about two to start
_PATIENCE = 0.2  # seconds between looks for a cancellation
_thread = threading.local()


@dataclass(frozen=True)
class Workers:
    """Other processes. `share` sends the work there once, and returns what stands for it in each task."""

    executor: Executor
    count: int
    share: Callable[[Any], Any] = lambda work: work


def replicate(
    work: Work[Answer], numbers: Sequence[int], monitor: Monitor, workers: Workers | None = None
) -> Generator[tuple[int, Answer], None, None]:
    """Each number with its answer, in the order that they finish. Without `workers`, on this machine's cores.

    `work` must take all its randomness from the number, so that an answer is the same wherever it was found.
    """
    if getattr(_thread, "is_replicating", False):  # a bootstrap inside a Monte Carlo replication
        yield from ((number, work(number, monitor.silent())) for number in numbers)
        return
    if workers:
        shared = workers.share(work)
        yield from _as_finished(
            lambda number: workers.executor.submit(_elsewhere, shared, number),
            numbers,
            workers.count,
            monitor,
        )
        return
    with serial_blas():
        yield from _on_local_cores(work, numbers, monitor)


def _on_local_cores(
    work: Work[Answer], numbers: Sequence[int], monitor: Monitor
) -> Iterator[tuple[int, Answer]]:
    """Threads begin, and compile the kernels. They pass the work on to processes once that is worth their start."""
    threads, stopped = thread_count(), threading.Event()
    helpers: Helpers | None = None

    def answer(number: int) -> Answer:
        if helpers and (found := helpers.answer(number)):
            return found[0]
        inner = Monitor(cancelled=stopped.is_set)
        inner.check()
        return _here(work, number, inner)

    try:
        finished = _as_finished(
            lambda number: executor(threads).submit(answer, number), numbers, threads, monitor
        )
        for done, result in enumerate(finished, 1):
            yield result
            if done <= threads:  # these may have waited for the compiler
                began = time.perf_counter()
            elif threads > 1 and helpers is None and done >= 2 * threads:
                left = (time.perf_counter() - began) / (done - threads) * (len(numbers) - done)
                helpers = Helpers(partial(_elsewhere, work)) if left >= WORTH_PROCESSES else None
    finally:
        stopped.set()
        if helpers:
            helpers.close()


def _as_finished(
    submit: Callable[[int], Future[Answer]], numbers: Iterable[int], width: int, monitor: Monitor
) -> Iterator[tuple[int, Answer]]:
    waiting = iter(numbers)
    pending: dict[Future[Answer], int] = {}
    try:
        while True:
            pending |= {submit(number): number for number in islice(waiting, 3 * width - len(pending))}
            if not pending:
                return
            finished = wait(pending, _PATIENCE, FIRST_COMPLETED).done
            for future in sorted(finished, key=pending.__getitem__):
                yield pending.pop(future), future.result()
            monitor.check()
    finally:
        for future in pending:
            future.cancel()


def _here(work: Work[Answer], number: int, monitor: Monitor) -> Answer:
    _thread.is_replicating = True
    try:
        with np.errstate(all="ignore"):
            return work(number, monitor)
    finally:
        _thread.is_replicating = False


def _elsewhere(work: Work[Answer], number: int) -> Answer:
    # The limit is left in force: lifting it would reach the tasks on this process's other threads.
    serial_blas()
    keep_to_this_thread()
    return _here(work, number, Monitor())


def attempt(work: Callable[[], Answer]) -> Answer | str:
    """The answer, or why there is none. One odd sample must not end a long experiment."""
    try:
        return work()
    except (Cancelled, MemoryError):
        raise
    except Exception as error:
        is_explained = isinstance(error, InputError)
        return str(error) if is_explained else f"A fault in the workbench: {error!r}. Please report it."

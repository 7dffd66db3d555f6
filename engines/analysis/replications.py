"""Numbered, independent pieces of work on an executor: this machine's cores, or a cluster's."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from engines.errors import Cancelled, InputError
from engines.estimation.progress import Monitor
from engines.numerics.pool import executor, serial_blas, thread_count

Answer = TypeVar("Answer")
Work = Callable[[int, Monitor], Answer]

_PATIENCE = 0.2  # seconds between looks for a cancellation
_thread = threading.local()


@dataclass(frozen=True)
class Workers:
    """Other processes. `share` sends the work there once, and returns what stands for it in each task."""

    executor: Executor
    count: int
    share: Callable[[Any], Any] = lambda work: work


def replicate(
    work: Work[Answer], numbers: Iterable[int], monitor: Monitor, workers: Workers | None = None
) -> Iterator[tuple[int, Answer]]:
    """Each number with its answer, in the order that they finish. Without `workers`, on this process's threads.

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
    threads, stopped = thread_count(), threading.Event()
    inner = Monitor(cancelled=stopped.is_set)
    try:
        with serial_blas():
            yield from _as_finished(
                lambda number: executor(threads).submit(_here, work, number, inner), numbers, threads, monitor
            )
    finally:
        stopped.set()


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

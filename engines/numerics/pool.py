"""One thread pool for all kernels. Work is cut into fixed blocks and collected in order,
so a result does not depend on the number of threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from engines.allowance import allowed_cores
from engines.errors import InputError
from engines.numerics.arrays import Ints
from engines.startup import load_blas

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# OpenBLAS serves a limited number of callers at once.
MOST_THREADS = 32
_ENOUGH_BLOCKS = 8
_thread = threading.local()

# glibc hands freed memory back to the system, so each block's arrays would be paged in afresh. Once it has freed an
# array of this size, it keeps up to twice as much (the dynamic threshold of mallopt(3)).
np.empty(31 * 2**20, np.uint8)


def thread_count() -> int:
    """WORKBENCH_THREADS, or else NUMBA_NUM_THREADS, or else the cores that this process may use."""
    for variable in ("WORKBENCH_THREADS", "NUMBA_NUM_THREADS"):
        if chosen := os.environ.get(variable):
            if not chosen.isdecimal() or int(chosen) < 1:
                raise InputError(f"{variable} is '{chosen}'. Set it to a whole number, 1 or more.")
            return min(int(chosen), MOST_THREADS)
    return min(allowed_cores(), MOST_THREADS)


def split(rows: Ints, size: int) -> list[Ints]:
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def share_out(rows: Ints, least: int, most: int) -> list[Ints]:
    """Blocks of equal length, of about `least` rows in a small sample and up to `most` in a large one.

    The Python around a kernel costs the same for any block, and threads queue for its lock.
    """
    count = max(min(-(-len(rows) // max(least, 1)), _ENOUGH_BLOCKS), -(-len(rows) // max(most, 1)))
    return (
        np.array_split(rows, min(count + count % 2, len(rows))) if count > 1 else split(rows, len(rows) or 1)
    )


def in_order(work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    """`work` on each item, in parallel. Work that a pool thread starts stays on that thread."""
    if len(items) == 1 or getattr(_thread, "in_pool", False) or (threads := thread_count()) == 1:
        yield from (_quietly(work, item) for item in items)
        return
    # A short queue bounds the answers held in memory, and the work left after a cancellation.
    pending: deque[tuple[Item, Future[Answer]]] = deque()
    try:
        for item in items:
            pending.append((item, executor(threads - 1).submit(_quietly, work, item)))
            if len(pending) > 8 * threads:
                yield _next_answer(work, pending)
        while pending:
            yield _next_answer(work, pending)
    finally:
        for _, future in pending:
            future.cancel()


def _next_answer(work: Callable[[Item], Answer], pending: deque[tuple[Item, Future[Answer]]]) -> Answer:
    """Until it is there, the caller takes on what no thread has begun. Waking for each answer would cost more."""
    for place in range(len(pending)):
        item, future = pending[place]
        if pending[0][1].done():
            break
        if future.cancel():
            pending[place] = item, (own := Future[Answer]())
            try:
                _thread.in_pool = True
                own.set_result(_quietly(work, item))
            except Exception as error:  # raised in its turn
                own.set_exception(error)
            finally:
                _thread.in_pool = False
    return pending.popleft()[1].result()


def _quietly(work: Callable[[Item], Answer], item: Item) -> Answer:
    # Trial parameters may overflow; callers check their results for that.
    with np.errstate(all="ignore"):
        return work(item)


@cache
def executor(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "kernel", initializer=keep_to_this_thread)


def keep_to_this_thread() -> None:
    """Work that this thread starts stays on it, as the cores are already shared out."""
    _thread.in_pool = True


def serial_blas() -> AbstractContextManager[Any]:
    """BLAS threads would compete with the pool, and their number would change the last digits."""
    return _blas().limit(limits=1, user_api="blas")


@cache
def _blas() -> ThreadpoolController:
    # scipy's wheel has an OpenBLAS of its own, which kernels call. The controller finds only what is loaded.
    load_blas()
    return ThreadpoolController()


if hasattr(os, "register_at_fork"):
    # A forked child inherits the pool but not its threads.
    os.register_at_fork(after_in_child=executor.cache_clear)

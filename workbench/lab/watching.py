"""Showing long work as it fills in."""

import time
from collections.abc import Callable

from workbench.runs.store import Record

_REDRAW_SECONDS = 0.5


def now_and_then(watch: Callable[[Record], None] | None) -> Callable[[Callable[[], Record]], None]:
    """Passes the record so far to `watch` at most twice a second, and for a tenth of the time at most."""
    next_look = 0.0

    def look(record: Callable[[], Record]) -> None:
        nonlocal next_look
        if watch and time.monotonic() >= next_look:
            began = time.thread_time()
            watch(record())
            next_look = time.monotonic() + max(_REDRAW_SECONDS, 10 * (time.thread_time() - began))

    return look

"""Helper processes for replications. A small fit spends most of its time in Python, which threads cannot share."""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

import cloudpickle

from engines.processes import Child, parent

_MOST_BYTES = 50_000_000  # on more data the kernels take the time, and threads need no copy of it


class Helpers:
    """Each thread that asks gets a process of its own, which holds `work`."""

    def __init__(self, work: Callable[[int], Any]) -> None:
        self._work: bytes | None = None
        with suppress(Exception):  # a user's budget function may hold anything
            self._work = packed if len(packed := cloudpickle.dumps(work)) < _MOST_BYTES else None
        self._children: dict[int, Child] = {}
        self._lock = threading.Lock()

    def answer(self, number: int) -> list[Any]:
        """The answer in a list. It is empty after any trouble, and the caller then does the work itself."""
        thread = threading.get_ident()
        with self._lock, suppress(OSError):
            if (is_new := thread not in self._children) and (work := self._work):
                variables = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
                self._children[thread] = Child(__name__, variables)
        if not (child := self._children.get(thread)):
            return []
        if is_new:
            child.send(work)
        child.send(number)
        return list(islice(child.messages(), 1))

    def close(self) -> None:
        with self._lock:
            self._work = None
        for child in self._children.values():
            child.kill()
            with suppress(OSError), child:  # closes the pipes, and waits
                pass


if __name__ == "__main__":
    messages, reply = parent()
    work = pickle.loads(next(messages))
    for number in messages:
        reply(work(number))

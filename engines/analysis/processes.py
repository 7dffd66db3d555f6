"""Helper processes for replications. A small fit spends most of its time in Python, which threads cannot share.

They are plain subprocesses: `multiprocessing` would run the user's script again, and its workers outlive a
parent that is killed. A helper ends when its input closes.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cloudpickle

_MOST_BYTES = 50_000_000  # on more data the kernels take the time, and threads need no copy of it


class Helpers:
    """Each thread that asks gets a process of its own, which holds `work`."""

    def __init__(self, work: Callable[[int], Any]) -> None:
        self._work: bytes | None = None
        with suppress(Exception):  # a user's budget function may hold anything
            self._work = packed if len(packed := cloudpickle.dumps(work)) < _MOST_BYTES else None
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()

    def answer(self, number: int) -> list[Any]:
        """The answer in a list. It is empty after any trouble, and the caller then does the work itself."""
        try:
            with self._lock:
                if (work := self._work) is None:
                    return []
                if is_new := threading.get_ident() not in self._processes:
                    self._processes[threading.get_ident()] = _start()
                process = self._processes[threading.get_ident()]
            assert process.stdin and process.stdout
            process.stdin.write((work if is_new else b"") + pickle.dumps(number))
            process.stdin.flush()
            return [pickle.load(process.stdout)]
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return []

    def close(self) -> None:
        with self._lock:
            self._work = None
        for process in self._processes.values():
            process.kill()
            with suppress(OSError), process:  # closes the pipes, and waits
                pass


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
    )


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints can garble the answers
    work = pickle.load(sys.stdin.buffer)
    with suppress(EOFError):
        while True:
            pickle.dump(work(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    _serve()

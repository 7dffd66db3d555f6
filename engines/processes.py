"""Other processes of our own, which trade pickled messages with this one over their standard streams.

`multiprocessing` would run the user's script again, and its workers outlive a parent that is killed. These end when
their input closes, once the work in hand is done.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import IO, Any

from engines.startup import prepare_process

# Windows' flags: deaf to Ctrl+C, with a hidden console of its own, and outside the job that ends with an SSH session.
_NEW_GROUP, _NO_WINDOW, _LEAVE_JOB = 0x200, 0x8000000, 0x1000000


class Child(subprocess.Popen[bytes]):
    """Runs a module that calls `parent`. A detached one goes on when the terminal is closed."""

    stdin: IO[bytes]
    stdout: IO[bytes]

    def __init__(
        self, module: str, variables: Mapping[str, str] | None = None, detached: bool = False
    ) -> None:
        start = partial(
            super().__init__,
            # -P keeps the user's own files, in the current folder, from being imported in place of ours.
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **(variables or {})},
        )
        if not detached or sys.platform != "win32":
            start(start_new_session=detached)
            return
        try:
            start(creationflags=_NEW_GROUP | _NO_WINDOW | _LEAVE_JOB)
        except PermissionError:  # not every job may be left
            start(creationflags=_NEW_GROUP | _NO_WINDOW)

    def send(self, message: Any) -> None:
        """If the child has died, `messages` comes to an end."""
        with suppress(OSError, ValueError):
            _write(self.stdin, message)

    def messages(self) -> Iterator[Any]:
        return _read(self.stdout)


def parent() -> tuple[Iterator[Any], Callable[[Any], None]]:
    """In a child: the parent's messages, and how to reply. A reply that finds the parent gone ends the process."""
    prepare_process()
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints can garble the replies

    def reply(message: Any) -> None:
        try:
            _write(pipe, message)
        except OSError:
            os._exit(0)

    return _read(sys.stdin.buffer), reply


def _write(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _read(pipe: IO[bytes]) -> Iterator[Any]:
    with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):  # a kill can leave half a message
        while True:
            yield pickle.load(pipe)

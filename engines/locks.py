"""A lock between processes that a crash cannot leave shut, on any file system.

The system's own lock is exact, but NFS and Lustre may refuse it or keep it to one machine, and Windows has no
`flock`. So a holder also leaves a mark: an empty file that names its process and machine, which it keeps touching.
"""

import os
import platform
import random
import re
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO
from uuid import uuid4

_TOUCH_SECONDS = 10.0
_SILENCE_SECONDS = 120.0  # NFS may show a file's time a minute late, and clocks differ
_MARK = r"\.(?P<process>\d{1,10})-[0-9a-f]{8}@(?P<machine>[\w-]*)"
_jitter = random.SystemRandom()


class Lock:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._undo: weakref.finalize | None = None

    def acquire(self, patience: float) -> bool:
        """Whether it is now held, after up to `patience` seconds. OSError means that the folder is not writable."""
        deadline = time.monotonic() + patience
        while not self._undo and not self._try():
            if time.monotonic() >= deadline:
                return False
            time.sleep(_jitter.uniform(0.02, 0.08))  # two who stepped back for each other must not meet again
        return True

    def release(self) -> None:
        """Afterwards no file of the folder is open, so that it can be renamed or deleted."""
        if self._undo:
            self._undo()
            self._undo = None

    def is_held(self) -> bool:
        """By anyone. Looking writes nothing."""
        is_exact = False
        try:
            with suppress(FileNotFoundError), _system_lock(self.path, to_hold=False) as is_exact:
                pass
            return any(self._is_alive(mark, is_exact) for mark in self._marks())
        except OSError as error:
            return isinstance(error, BlockingIOError)

    def owns(self, path: Path) -> bool:
        """Whether a file is the lock or one of its marks."""
        return bool(re.fullmatch(f"{re.escape(self.path.name)}({_MARK})?", path.name)) and _is_empty(path)

    def _try(self) -> bool:
        with ExitStack() as held:
            try:
                is_exact = held.enter_context(_system_lock(self.path, to_hold=True))
            except BlockingIOError:
                return False
            # Each leaves a mark before it looks for others, so of two that race at least one sees the other.
            own = self.path.with_name(f"{self.path.name}.{os.getpid()}-{uuid4().hex[:8]}@{_machine()}")
            try:
                held.enter_context(_marked(own))
            except OSError:
                if not is_exact:  # otherwise a full disk would stop a run from being deleted
                    raise
            for mark in set(self._marks()) - {own}:
                if self._is_alive(mark, is_exact):
                    return False
                mark.unlink(missing_ok=True)
            self._undo = weakref.finalize(self, _let_go, held.pop_all(), os.getpid())
        return True

    def _marks(self) -> list[Path]:
        return [path for path in self.path.parent.glob(f"{self.path.name}.*") if self.owns(path)]

    def _is_alive(self, mark: Path, is_exact: bool) -> bool:
        """`is_exact` says that the system's lock works, and so has answered for this machine already."""
        named = re.search(f"{_MARK}$", mark.name)
        assert named
        try:
            touched = mark.stat().st_mtime
        except FileNotFoundError:
            return False
        is_recent = time.time() - touched < _SILENCE_SECONDS
        if named["machine"] != _machine():
            return is_recent
        if is_exact or (started := _start_time(int(named["process"]))) is None:
            return False
        return (
            is_recent or started <= touched
        )  # a suspended process is silent; a later one only has its number


@contextmanager
def _system_lock(path: Path, to_hold: bool) -> Iterator[bool]:
    """Whether the system can lock at all. BlockingIOError means that another has the lock."""
    with path.open("ab" if to_hold else "rb") as file:
        if _flock(file, "LOCK_EX" if to_hold else "LOCK_SH"):
            try:
                yield True
            finally:
                _flock(file, "LOCK_UN")  # closing would not do: a forked child shares the file
            return
    yield False


def _flock(file: IO[bytes], operation: str) -> bool:
    try:
        import fcntl

        fcntl.flock(file.fileno(), getattr(fcntl, operation) | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except (ImportError, OSError):  # such as ENOLCK from NFS, and ENOSYS from Lustre
        return False
    return True


@contextmanager
def _marked(mark: Path) -> Iterator[None]:
    def keep_touching() -> None:
        while not released.wait(_TOUCH_SECONDS):
            with suppress(OSError):
                os.utime(mark)

    released = threading.Event()
    mark.touch()
    threading.Thread(target=keep_touching, name="lock", daemon=True).start()
    try:
        yield
    finally:
        released.set()
        with suppress(OSError):
            mark.unlink()


def _let_go(held: ExitStack, holder: int) -> None:
    if os.getpid() == holder:  # a forked child leaves it to its parent
        held.close()


def _is_empty(path: Path) -> bool:
    try:
        return not path.stat().st_size
    except FileNotFoundError:  # released just now
        return True


def _machine() -> str:
    return re.sub(r"[^\w-]", "-", platform.node())[:64]


def _start_time(process: int) -> float | None:
    """None if it has ended."""
    import psutil

    try:
        found = psutil.Process(process)
        return None if found.status() == psutil.STATUS_ZOMBIE else found.create_time()
    except psutil.AccessDenied:
        return float("inf")
    except psutil.NoSuchProcess:
        return None

"""Compiled kernels on disk: a file for each, named after all that went into it, and with a checksum.

numba's own cache misses edits outside a kernel's file, serves one install path, must be writable to be read, and
never recovers from a damaged index.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from importlib import util
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from engines.folders import APPLICATION, is_writable, private_temporary
from engines.locks import Lock
from engines.numerics.fingerprint import fingerprint
from engines.numerics.loader import MachineCode, processor

_PATIENCE_SECONDS = 60
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_OWN_SOURCES = ("jit.py", "compiler.py", "loader.py", "lane_types.py", "lane_code.py")
_SETTINGS = ("OPT", "BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")  # numba's, from the environment


def name_of(kernel: Any, kinds: tuple[Any, ...]) -> str:
    digest = fingerprint(kernel, kinds, _compiler())
    return f"{kernel.__module__.removeprefix('engines.')}.{kernel.__name__}-{digest[:20]}"


def cached(name: str, compile_now: Callable[[], MachineCode]) -> MachineCode:
    """A process that needs what another is compiling waits for it, and then reads it."""
    if code := read(name):
        return code
    if (folder := cache_folder()) is None:
        return compile_now()
    with ExitStack() as held:
        lock = Lock(folder / f"{name}.lock")
        held.callback(lock.release)
        with suppress(OSError):
            lock.acquire(_PATIENCE_SECONDS)
        if code := read(name):
            return code
        compiled = compile_now()
        if compiled.is_portable:
            stored = pickle.dumps(tuple(compiled))
            with suppress(OSError):  # a full disk costs only time
                folder.mkdir(parents=True, exist_ok=True)
                (folder / f"{name}.nbc").write_bytes(hashlib.sha256(stored).digest() + stored)
        return compiled


def read(name: str) -> MachineCode | None:
    """None if it is missing, damaged or half written. It is then compiled, and written afresh."""
    for folder in _folders()[0]:
        with suppress(OSError):
            stored = (folder / f"{name}.nbc").read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return MachineCode(*pickle.loads(code))
    return None


@cache
def _compiler() -> str:
    sources = [Path(__file__).with_name(name) for name in _OWN_SOURCES]
    for library in ("numba", "llvmlite"):  # their versions, without importing them
        found = util.find_spec(library)
        assert found and found.origin
        sources.append(Path(found.origin).with_name("_version.py"))
    texts = [source.read_text(encoding="utf-8") for source in sources]
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    return fingerprint(texts, settings, processor(), sys.implementation.cache_tag, np.__version__)


def cache_folder() -> Path | None:
    """Where newly compiled kernels go, or None if every process must compile its own."""
    return _folders()[1]


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """Those to read, which may begin with an administrator's, and the one to write to."""
    folders = []
    for home in _homes():
        folders.append(home / "kernels")
        if is_writable(folders[-1]):
            return folders, folders[-1]
    return folders, None


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield platformdirs.user_cache_path(APPLICATION)
    yield from private_temporary()  # the cache holds code, so no other user may write to it

"""Compiled kernels on disk: a file for each, named after all that went into it, and with a checksum.

numba's own cache misses edits outside a kernel's file, serves one install path, must be writable to be read, and
never recovers from a damaged index.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import compiler, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from engines.folders import APPLICATION, is_writable, private_temporary
from engines.locks import Lock
from engines.numerics.fingerprint import fingerprint

_PATIENCE_SECONDS = 60
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_COMPILER = (
    [
        Path(__file__).with_name(name).read_text(encoding="utf-8")
        for name in ("jit.py", "parts.py", "lane_types.py")
    ],
    [sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__],
)


def keep_compiled(kernel: Any) -> None:
    store = kernel._cache = _Store(kernel)
    compile_or_load = kernel.compile

    def in_turn(signature: Any) -> Any:
        """A process that needs what another is compiling waits for it, and then loads it."""
        with global_compiler_lock, ExitStack() as held:
            if (folder := cache_folder()) and store.read(signature) is None:
                lock = Lock(folder / f"{store.name(signature)}.lock")
                held.callback(lock.release)
                with suppress(OSError):
                    lock.acquire(_PATIENCE_SECONDS)
            return compile_or_load(signature)

    kernel.compile = in_turn


class _Store(NullCache):
    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self.name = cache(self._name)

    def _name(self, signature: Any) -> str:
        kernel, arguments = self._kernel, sigutils.normalize_signature(signature)
        processor = kernel.targetctx.codegen().magic_tuple()
        digest = fingerprint(
            kernel, arguments, processor, _COMPILER, numba.config.OPT, numba.config.BOUNDSCHECK
        )
        return f"{kernel.__module__.removeprefix('engines.')}.{kernel.__name__}-{digest[:20]}"

    def read(self, signature: Any) -> bytes | None:
        """None if it is missing, damaged or half written. It is then compiled, and written afresh."""
        for folder in _folders()[0]:
            with suppress(OSError):
                stored = (folder / f"{self.name(signature)}.nbc").read_bytes()
                checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return code
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(
            context
        )  # all that loading needs; the registries that compiling needs take far longer
        code = self.read(signature)
        return code and compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Dynamic globals are addresses in this process.
        if (folder := cache_folder()) and not compiled.library.has_dynamic_globals:
            # Last come the environments of numba's own functions, which kernels never read and which import
            # much of the compiler.
            code = serialize.dumps((*compiled._reduce()[:-1], ()))
            with suppress(OSError):  # a full disk costs only time
                folder.mkdir(parents=True, exist_ok=True)
                (folder / f"{self.name(signature)}.nbc").write_bytes(hashlib.sha256(code).digest() + code)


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

"""The decorators for compiled code, and where that code is cached."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL. Its sums may be reordered, so they vectorise."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"})


def helper(function: Function) -> Function:
    """Compile part of a kernel. It cannot create arrays, and so need not count references to them."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"}, _nrt=False, no_cfunc_wrapper=True)


def scalar(function: Function) -> Function:
    """Compile a function of numbers into its callers, keeping its arithmetic in the order written."""
    return _compile(function, fastmath={"contract"}, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    folder = cache_folder(function.__module__)
    # numba reads the folder when it decorates; restoring it leaves the user's own code alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=folder is not None, **options)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def cache_folder(module: str) -> Path | None:
    """A writable folder named after a module's compiled source, or None to compile in every process.

    numba notices only edits to a kernel's own file, so the name covers the compiled files that it imports.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for name in sorted(_compiled_imports(module, set())):
        digest.update(_compiled_source(name).encode())
    for home in _cache_homes():
        folder = home / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _compiled_imports(module: str, found: set[str]) -> set[str]:
    if module not in found and (source := _compiled_source(module)):
        found.add(module)
        for package, names in re.findall(r"(?m)^from (engines\S*) import (\([^)]*|.*)", source):
            for name in (package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))):
                _compiled_imports(name, found)
    return found


@cache
def _compiled_source(module: str) -> str:
    """The text of one of the engine's modules; empty if it compiles nothing."""
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    return source if "numerics.jit import" in source else ""


def _cache_homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield platformdirs.user_cache_path("labour-workbench")
    if hasattr(os, "getuid"):
        try:
            private = Path(tempfile.gettempdir()) / f"labour-workbench-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        # The cache holds code, so a folder that another user could write to is not safe.
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever a kernel is compiled rather than loaded from the cache."""

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith("engines."):
                announce()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield

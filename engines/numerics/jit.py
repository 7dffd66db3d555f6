"""The decorators for compiled code, and where that code is cached."""

import hashlib
import os
import pickle
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event

from engines.folders import APPLICATION, is_writable, private_temporary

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
        compiled = numba.njit(function, nogil=True, error_model="numpy", cache=folder is not None, **options)
    finally:
        numba.config.CACHE_DIR = previous
    if folder and hasattr(compiled, "_cache"):
        _guard(compiled._cache, folder)
    return compiled


def _guard(store: Any, folder: Path) -> None:
    """numba lets a full disk or a damaged file stop the program, and two writers mix up their entries."""
    load, save = store.load_overload, store.save_overload

    def load_if_whole(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save_if_possible(*arguments: Any) -> None:
        from filelock import FileLock

        with (
            suppress(OSError, EOFError, pickle.UnpicklingError, NotImplementedError),
            FileLock(folder / "lock", 10),
        ):
            save(*arguments)

    store.load_overload, store.save_overload = load_if_whole, save_if_possible


@cache
def cache_folder(module: str) -> Path | None:
    """A writable folder named after a module's compiled source, or None to compile in every process.

    numba notices only edits to a kernel's own file, so the name covers the compiled files that it imports.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for name in sorted(_compiled_imports(module, set())):
        digest.update(_compiled_source(name).encode())
    read_only: list[Path] = []
    for folder in (home / f"kernels-{digest.hexdigest()[:16]}" for home in _cache_homes()):
        if not is_writable(folder):
            read_only.append(folder)
            continue
        # numba ignores a cache that it cannot write to, so an administrator's is copied.
        for shared in read_only if not any(folder.iterdir()) else ():
            with suppress(OSError):
                shutil.copytree(shared, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
                for copied in (folder, *folder.iterdir()):
                    copied.chmod(0o700)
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
    yield platformdirs.user_cache_path(APPLICATION)
    yield from private_temporary()  # the cache holds code, so no other user may write to it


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

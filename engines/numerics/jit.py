"""The decorators for compiled code, and where that code is cached."""

import hashlib
import os
import pickle
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from engines.folders import APPLICATION, is_writable, private_temporary
from engines.numerics.parts import Part, WithOwnParts

_PATIENCE_SECONDS = 60
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL. Its sums may be reordered, so they vectorise."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"})


def helper(function: Function) -> Function:
    """Compile part of a kernel. It cannot create arrays, and so need not count references to them."""
    return _part(function, fastmath={"contract", "reassoc", "nsz"})


def scalar(function: Function) -> Function:
    """Compile a function of numbers into its callers, keeping its arithmetic in the order written."""
    return _part(function, fastmath={"contract"}, forceinline=True)


def _part(function: Function, **options: Any) -> Function:
    return cast(Function, Part(function, partial(_compile, **options), error_model="numpy", **options))


def _compile(function: Function, **options: Any) -> Function:
    folder = cache_folder(function.__module__)
    # numba reads the folder when it decorates; restoring it leaves the user's own code alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    options |= {"no_cfunc_wrapper": True, "pipeline_class": WithOwnParts}
    try:
        compiled = numba.njit(function, nogil=True, error_model="numpy", cache=folder is not None, **options)
    finally:
        numba.config.CACHE_DIR = previous
    if folder and hasattr(compiled, "_cache"):
        _guard(compiled, folder)
    return compiled


def _guard(compiled: Any, folder: Path) -> None:
    """numba lets a full disk or a damaged file stop the program, and two processes mix up their entries."""
    store, compile_or_load = compiled._cache, compiled.compile

    def forgiving(step: Callable[..., Any], *arguments: Any) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return step(*arguments)

    def in_turn(signature: Any) -> Any:
        """A process that needs what another is compiling waits for it, and then loads it."""
        from filelock import FileLock

        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(folder / f"{compiled.__name__}.lock", _PATIENCE_SECONDS))
            return compile_or_load(signature)

    store.load_overload = partial(forgiving, store.load_overload)
    store.save_overload = partial(forgiving, store.save_overload)
    compiled.compile = in_turn


@cache
def cache_folder(module: str) -> Path | None:
    """A writable folder named after a module's compiled source, or None to compile in every process.

    numba notices only edits to a kernel's own file, so the name covers the compiled files that it imports.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(__file__).with_name("parts.py").read_bytes())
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

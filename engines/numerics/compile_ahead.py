"""Compiling a kernel on another core, while this process compiles and runs the ones before it."""

import threading
from importlib import import_module
from typing import Any

import numba

from engines.numerics.kernel_cache import cache_folder
from engines.numerics.pool import thread_count
from engines.processes import Child, parent

_asked: set[Any] = set()


def compile_ahead(kernel: Any, *arguments: Any) -> None:
    """For arguments of these types, unless it is cached. Whoever calls it meanwhile waits for the cache's lock."""
    if kernel in _asked or getattr(kernel, "signatures", True):
        return
    _asked.add(kernel)
    signature = tuple(map(numba.typeof, arguments))
    if thread_count() == 1 or cache_folder() is None or kernel._cache.read(signature) is not None:
        return

    def elsewhere() -> None:
        with Child(__name__) as child:
            child.send((kernel.__module__, kernel.__name__, signature))

    threading.Thread(target=elsewhere, name="compiling", daemon=True).start()


if __name__ == "__main__":
    for module, name, signature in parent()[0]:
        getattr(import_module(module), name).compile(signature)

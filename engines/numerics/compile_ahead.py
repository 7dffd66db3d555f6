"""Compiling a kernel on another core, while this process compiles and runs the ones before it."""

import threading
from typing import Any

from engines.numerics import kernel_cache
from engines.numerics.jit import kinds
from engines.numerics.pool import thread_count
from engines.processes import Child, parent

_asked: set[Any] = set()


def compile_ahead(kernel: Any, *arguments: Any) -> None:
    """For arguments like these, unless it is cached. Whoever calls it meanwhile waits for the cache's lock."""
    if kernel in _asked or kernel.loaded:
        return
    _asked.add(kernel)
    if thread_count() == 1 or kernel_cache.cache_folder() is None:
        return

    def elsewhere() -> None:
        with Child(__name__) as child:
            child.send((kernel, arguments))

    if kernel_cache.read(kernel_cache.name_of(kernel, kinds(arguments))) is None:
        threading.Thread(target=elsewhere, name="compiling", daemon=True).start()


if __name__ == "__main__":
    for kernel, arguments in parent()[0]:
        kernel.prepare(arguments)

"""The decorators for compiled code."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from engines.numerics.kernel_cache import keep_compiled
from engines.numerics.parts import Part, WithOwnParts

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
    options |= {"no_cfunc_wrapper": True, "pipeline_class": WithOwnParts}
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        keep_compiled(compiled)
    return compiled


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever a kernel is compiled rather than loaded from the cache."""

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            # Other libraries compile generated code, which has no module.
            if (started.data["dispatcher"].py_func.__module__ or "").startswith("engines."):
                announce()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield

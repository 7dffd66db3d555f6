"""The decorators for compiled code. numba is imported only when something is not in the cache."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from engines.numerics import kernel_cache
from engines.numerics.loader import MachineCode, load

Function = TypeVar("Function", bound=Callable[..., Any])

_ANY_ORDER = {"contract", "reassoc", "nsz"}
_NUMBERS = {bool: "?", int: np.dtype(np.int64).str, float: np.dtype(float).str, np.bool_: "?"}
_C_ORDER, _F_ORDER, _ALIGNED, _WRITEABLE = 0x1, 0x2, 0x100, 0x400  # NumPy's flags
_listeners: list[Callable[[], None]] = []
_preparing = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL. Its sums may be reordered, so they vectorise."""
    return cast(Function, Compiled(function, fastmath=_ANY_ORDER, _nrt=True))


def helper(function: Function) -> Function:
    """Compile part of a kernel. It cannot create arrays, and so need not count references to them."""
    return cast(Function, Compiled(function, fastmath=_ANY_ORDER))


def scalar(function: Function) -> Function:
    """Compile a function of numbers into its callers, keeping its arithmetic in the order written."""
    return cast(Function, Compiled(function, fastmath={"contract"}, forceinline=True))


class Compiled:
    """Python calls machine code for the kinds of its arguments. Compiled code links the function in as a part."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self.loaded: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        return (self.loaded.get(kinds(arguments)) or self.prepare(arguments))(*arguments)

    def prepare(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """The machine code for arguments like these, from the cache if it is there."""

        def compile_now() -> MachineCode:
            for announce in list(_listeners):
                announce()
            from engines.numerics.compiler import compile_whole

            return compile_whole(self, arguments)

        with _preparing:
            if (own := kinds(arguments)) not in self.loaded:
                self.loaded[own] = load(kernel_cache.cached(kernel_cache.name_of(self, own), compile_now))
            return self.loaded[own]

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @property
    def _numba_type_(self) -> Any:
        from engines.numerics.compiler import type_of_part

        return type_of_part(self)


def kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """All that numba's types of these values rest on. Machine code for other kinds would misread them."""
    found: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            flags = value.flags.num
            order = flags & _C_ORDER or flags & _F_ORDER
            found.append((value.dtype, value.ndim, order | flags & (_ALIGNED | _WRITEABLE)))
        elif isinstance(value, tuple):
            found.append((type(value), *kinds(value)))
        else:
            found.append(_NUMBERS.get(type(value)) or _other_kind(value))
    return tuple(found)


def _other_kind(value: Any) -> str:
    if not isinstance(value, np.number):
        raise TypeError(f"A kernel takes numbers, arrays and tuples of them, and not {type(value).__name__}.")
    return value.dtype.str


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever a kernel is compiled rather than loaded from the cache."""
    _listeners.append(announce)
    try:
        yield
    finally:
        _listeners.remove(announce)

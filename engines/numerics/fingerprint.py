"""A digest of everything that goes into a kernel's machine code, and of nothing else.

numba freezes the globals that a kernel reads, wherever they were defined or worked out. So the digest follows the
kernel's names to their values: constants, tables, the fields of named tuples, and its parts with their own globals.
"""

import hashlib
import inspect
import re
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(*values: Any) -> str:
    """The same in every process and at every install path."""
    return hashlib.sha256("\n".join(_describe(values, {})).encode()).hexdigest()


def _describe(value: Any, seen: dict[Any, int], names: tuple[str, ...] = ()) -> Iterator[str]:
    """`names` are those that the code reading `value` uses, and so the attributes that it may take from a module."""
    yield type(value).__name__
    inside: list[Any] = []
    if isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype} {value.shape} {value.strides} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | list):
        inside = [getattr(value, "_fields", None), *value]
    elif isinstance(value, dict):
        inside = list(value.items())
    elif isinstance(value, set | frozenset):
        inside = sorted(value, key=repr)
    elif isinstance(value, EnumMeta):
        inside = list(value)
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__qualname__}"
        inside = [getattr(value, part, None) for part in ("_fields", "_field_defaults")]
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_exceptiontable.hex()} {value.co_names} {value.co_argcount}"
        inside = list(value.co_consts)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if _is_ours(value.__name__) and (value, names) not in seen:
            seen[value, names] = len(seen)
            inside = _named(vars(value), names)
    elif isinstance(function := _own_function(value), FunctionType):
        yield f"{function.__module__}.{function.__qualname__}"
        if value in seen:
            yield str(seen[value])
        else:
            seen[value] = len(seen)
            names = tuple(_names(function.__code__))
            inside = [
                getattr(value, "options", None),
                function.__code__,
                function.__defaults__,
                [cell.cell_contents for cell in function.__closure__ or ()],
                _named(function.__globals__, names),
            ]
    else:
        yield re.sub(r" at 0x\w+", "", repr(value))
    yield str(len(inside))
    for each in inside:
        yield from _describe(each, seen, names)


def _own_function(value: Any) -> Any:
    """The Python behind a kernel or a part. A library's functions go by name and version."""
    if callable(value) and (_is_ours(type(value).__module__) or _is_ours(getattr(value, "__module__", None))):
        return inspect.unwrap(value)
    return None


def _is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] == "engines"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _named(space: dict[str, Any], names: tuple[str, ...]) -> list[Any]:
    return [(name, space[name]) for name in names if name in space]

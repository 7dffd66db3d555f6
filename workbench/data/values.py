"""A column's values: floats with NaN for missing, or strings with None. This imports no table library."""

from typing import Any, Protocol

import numpy as np


class Columns(Protocol):
    """What an expression is evaluated on."""

    def __len__(self) -> int: ...

    def column(self, name: str) -> np.ndarray: ...

    def numbers(self, name: str) -> np.ndarray: ...

    def compared(self, name: str, constant: float | str) -> tuple[np.ndarray, list[Any]]: ...


def is_numeric(values: np.ndarray) -> bool:
    return values.dtype != object


def is_missing(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.isnan(values) if is_numeric(values) else np.equal(values, np.array(None)))

"""Parameters, and the transforms that keep them in range."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engines.errors import InputError, suggestion


@dataclass(frozen=True)
class Transform:
    """value = to_value(u) for u on the search scale. `slope` and `curvature` are its derivatives, given the value."""

    name: str
    allowed: str
    contains: Callable[[float], bool]
    to_value: Callable[[Any], Any] = lambda u: u
    to_free: Callable[[Any], Any] = lambda value: value
    slope: Callable[[float], float] = lambda value: 1.0
    curvature: Callable[[float], float] = lambda value: 0.0
    longest_step: float = np.inf
    edge: float = np.inf  # a |u| beyond this has reached the end of the range


REAL = Transform("real", "a finite number", np.isfinite)
POSITIVE = Transform(
    "positive",
    "above 0",
    lambda value: 0 < value < np.inf,
    np.exp,
    np.log,
    lambda v: v,
    lambda v: v,
    longest_step=2.0,
)
CORRELATION = Transform(
    "correlation",
    "between −1 and 1",
    lambda value: -1 < value < 1,
    np.tanh,
    np.arctanh,
    lambda rho: 1 - rho**2,
    lambda rho: -2 * rho * (1 - rho**2),
    longest_step=1.5,
    edge=7.0,
)
# The standard deviation of a random term is searched as a variance, down to a bound. A likelihood is nearly
# quadratic in the variance. On a log scale zero is out of reach, and draws around a small estimate are absurd.
SPREAD = Transform(
    "spread",
    "0 or more",
    lambda value: 0 <= value < np.inf,
    np.sqrt,
    np.square,
    lambda v: 0.5 / v,
    lambda v: -0.25 / v**3,
)


class Coordinate(NamedTuple):
    """A function of several parameters that the data determine well, such as the product of two that they do not.

    `solve` takes its value and the parameters so far, and returns the ones to change so that it has that value.
    Both take arrays. A search also needs them to take complex numbers, which give it exact derivatives.
    """

    value: Callable[[Mapping[str, Any]], Any]
    solve: Callable[[Any, Mapping[str, Any]], Mapping[str, Any]]
    lowest: float = -np.inf
    highest: float = np.inf
    ends_at_zero: bool = False  # nothing exists beyond 0, so even a difference must not cross it


@dataclass(frozen=True)
class Parameter:
    name: str
    transform: Transform = REAL


def match_values(section: str, given: Mapping[str, float], known: Sequence[Parameter]) -> dict[str, float]:
    """The values of a [start] or [fixed] table under the parameters' own names. Spaces do not matter."""
    by_squeezed_name = {parameter.name.replace(" ", ""): parameter for parameter in known}
    matched = {}
    for name, value in given.items():
        parameter = by_squeezed_name.get(name.replace(" ", ""))
        if parameter is None:
            hint = suggestion(name, (p.name for p in known))
            raise InputError(f"[{section}]: this model has no parameter '{name}'. {hint}")
        if not parameter.transform.contains(value):
            raise InputError(f"[{section}]: {name} is {value:g}, but must be {parameter.transform.allowed}.")
        matched[parameter.name] = float(value)
    return matched

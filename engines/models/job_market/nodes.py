"""Points at which a normal error is integrated, over its whole range or between two ends."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from engines.numerics.arrays import Floats
from engines.numerics.jit import scalar
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf, fast_quantile

NO_END = 40.0  # standard deviations
SMALLEST_MASS = 1e-250


class Nodes(NamedTuple):
    """Standard normal points, the same for all rows (one line) or a line for each, and their weights."""

    normal: Floats
    below: Floats  # Φ(x)
    above: Floats  # Φ(−x), which keeps its digits in the upper tail
    weights: Floats

    @classmethod
    def at(cls, normal: Floats, weights: Floats | None = None) -> "Nodes":
        normal = np.atleast_2d(normal)
        equal = np.full(normal.shape[-1], 1 / normal.shape[-1])
        return cls(normal, special.ndtr(normal), special.ndtr(-normal), equal if weights is None else weights)

    def along(self, axis: int) -> "Nodes":
        """Shared nodes, along the second or third of three axes."""
        return Nodes(*(np.moveaxis(part.reshape(1, 1, -1), 2, axis) for part in self))


@cache
def even_nodes(count: int) -> Nodes:
    """The trapezoid rule. The integrands here are soft steps, on which it beats Gauss–Hermite by far."""
    normal = np.linspace(-1, 1, count) * min(2.1 * count**0.25, 9.0)
    weights = np.exp(-0.5 * normal**2)
    return Nodes.at(normal, weights / weights.sum())


def posterior_of(logs: Floats) -> tuple[Floats, Floats]:
    """ln Σ exp over each row's nodes, and each node's share in it."""
    nodes = tuple(range(1, logs.ndim))
    largest = np.maximum(logs.max(axis=nodes, keepdims=True), -1e300)
    weights = np.exp(logs - largest)
    sums = weights.sum(axis=nodes, keepdims=True)
    with np.errstate(divide="ignore"):
        return (largest + np.log(sums)).ravel(), weights / np.maximum(sums, 1e-300)


@scalar
def wage_margin(log_wage: float, threshold: float, inverse_sigma: float) -> float:
    """y such that a lognormal wage exceeds the threshold with chance Φ(y)."""
    return (log_wage - fast_log(threshold)) * inverse_sigma if threshold > 1e-300 else NO_END


@scalar
def masses(low: float, high: float) -> tuple[float, float, float]:
    """The standard normal's mass below, between and above two ends."""
    below, above = fast_cdf(low)[0], fast_cdf(-high)[0]
    between = fast_cdf(high)[0] - below if low + high < 0.0 else fast_cdf(-low)[0] - above
    return below, between if between > SMALLEST_MASS else 0.0, above


@scalar
def inside(below: float, above: float) -> float:
    """The point with these masses on its two sides, taken from the smaller."""
    quantile = fast_quantile(max(min(below, above), 1e-300))
    return quantile if below < above else -quantile


@scalar
def density_ratio(end: float, point: float) -> float:
    """φ(end)/φ(point). Times the share of the mass beyond the point, it is how the point follows that end."""
    return fast_exp(0.5 * (point - end) * (point + end))

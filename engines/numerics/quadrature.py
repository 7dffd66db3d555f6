"""Gaussian quadrature rules. Their weights sum to 1, so a weighted sum is a mean."""

from functools import cache

import scipy

from engines.numerics.arrays import Floats


@cache
def normal_nodes(count: int) -> tuple[Floats, Floats]:
    """Gauss–Hermite nodes and weights for a standard normal."""
    nodes, weights = scipy.special.roots_hermitenorm(count)
    return nodes, weights / weights.sum()


@cache
def unit_nodes(count: int) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes and weights on (0, 1)."""
    nodes, weights = scipy.special.roots_legendre(count)
    return (nodes + 1) / 2, weights / 2

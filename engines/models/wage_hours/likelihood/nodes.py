"""Gauss–Hermite rules for the integral over wages, and how many nodes are enough."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from engines.numerics.arrays import Floats
from engines.numerics.quadrature import normal_nodes

FEWEST, MOST = 32, 16_384


@cache
def rule(count: int) -> tuple[Floats, Floats]:
    """The nodes, as one row, and their weights. Few of a large rule's nodes carry any: its cost grows as √count."""
    nodes, weights = normal_nodes(count)
    kept = weights > 1e-20
    return np.ascontiguousarray(nodes[kept][None]), weights[kept]


class Enough(NamedTuple):
    nodes: int
    change: float  # in the figures on doubling the nodes, summed without sign
    figures: Floats  # after that doubling


def enough_nodes(figures: Callable[[int], Floats], tolerance: float, count: int = FEWEST) -> Enough:
    """The first count at which doubling changes the figures by little."""
    coarse = figures(count)
    while True:
        fine = figures(2 * count)
        with np.errstate(invalid="ignore"):
            change = float(np.abs(fine - coarse).sum())
        if not change > tolerance or count >= MOST:
            return Enough(count, change, fine)
        count, coarse = 2 * count, fine

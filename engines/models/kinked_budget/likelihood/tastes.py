"""Quadrature over random tastes, s = x'taste + scale·x with x gamma, on one piece of the path of h°.

The variable of integration is r = x^¼, in which the gamma density is nearly normal and has no pole. The nodes
cover only the window in which the integrand matters, so a few of them serve any ratio of noise to tastes.
"""

import math
from typing import NamedTuple

from engines.models.kinked_budget.likelihood.preferences import Person
from engines.numerics.arrays import Floats
from engines.numerics.jit import helper, scalar
from engines.numerics.quadrature import unit_nodes
from engines.numerics.vector_math import fast_log

LEAST_SHAPE = 0.3  # below ¼ the density of r has a pole too


class Rule(NamedTuple):
    nodes: Floats
    weights: Floats
    drop: float  # a window ends where the log of the integrand has fallen by this much


def taste_rule(count: int) -> Rule:
    return Rule(*unit_nodes(count), min(float(count), 30.0))


def usual_reach(shape: Floats) -> tuple[Floats, Floats]:
    """A value that the gamma variate exceeds about once in ten million times, and its slope in the shape."""
    root = shape**0.5
    return shape + 5 * root + 9, 1 + 2.5 / root


@scalar
def log_constant(shape: float) -> float:
    """The log density of r is this + (shape − ¼)·ln x − x."""
    return math.log(4.0) - math.lgamma(shape)


@helper
def window(
    person: Person, begins: float, ends: float, offset: float, stretch: float, drop: float
) -> tuple[float, float, float]:
    """The range of r, for tastes between `begins` and `ends`, and the maximum of the integrand's log.

    That log is (shape − ¼)·ln x − x − z²/2, with z = offset + stretch·x. It is concave in x, and bounds on its
    curvature to either side of the maximum give the window.
    """
    low, high = max((begins - person.taste) / person.scale, 0.0), (ends - person.taste) / person.scale
    power, precision, linear = person.shape - 0.25, stretch * stretch, 1.0 + offset * stretch
    root = math.sqrt(linear * linear + 4.0 * power * precision)
    mode = 2.0 * power / (linear + root) if linear > 0.0 else (root - linear) / (2.0 * precision)
    argmax = min(max(mode, low), high)
    slope = power / argmax - linear - precision * argmax
    depth = drop / power
    if argmax > low:
        low = max(low, argmax - _fall(slope, power / argmax**2 + precision, drop))
        if depth < 2.0:
            low = max(low, argmax * (1.0 - math.sqrt(0.5 * depth)) ** 2)
    if argmax < high:
        growth = depth / 1.5 + math.sqrt(depth * (depth / 2.25 + 2.0))
        high = min(high, argmax + _fall(-slope, power / (argmax**2 * (1.0 + growth / 1.5)) + precision, drop))
    z = offset + stretch * argmax
    return (
        math.sqrt(math.sqrt(low)),
        math.sqrt(math.sqrt(high)),
        power * fast_log(argmax) - argmax - 0.5 * z * z,
    )


@scalar
def _fall(slope: float, curvature: float, drop: float) -> float:
    """The distance d at which slope·d + curvature·d²/2 = drop."""
    return 2.0 * drop / (slope + math.sqrt(slope * slope + 2.0 * curvature * drop))

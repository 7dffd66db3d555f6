"""Logit numerators, shared by the likelihood and the forecasts."""

import math

from engines.numerics.arrays import Floats
from engines.numerics.jit import helper
from engines.numerics.vector_math import fast_exp

NEVER = -1e300  # the utility of a point that is not on offer


@helper
def exponentiate(utility: Floats, odds: Floats, shift: Floats, total: Floats) -> None:
    """odds[j, r] = exp(utility[j, r] − shift[r]), with shift the largest utility and total the sum over j."""
    points, draws = utility.shape
    for r in range(draws):
        shift[r], total[r] = -math.inf, 0.0
    for j in range(points):
        for r in range(draws):
            shift[r] = utility[j, r] if utility[j, r] > shift[r] else shift[r]
    for j in range(points):
        for r in range(draws):
            odds[j, r] = fast_exp(utility[j, r] - shift[r])
            total[r] += odds[j, r]

"""The first half of the likelihood kernel: a household's odds of each point, and the weight of each draw."""

import math

from engines.models.discrete_choice.likelihood.layout import Layout
from engines.models.discrete_choice.likelihood.softmax import NEVER
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper
from engines.numerics.vector_math import fast_exp


@helper
def set_out(
    layout: Layout,
    power: Ints,
    consumption: Floats,
    index: Floats,
    i: int,
    feature: Floats,
    polynomial: Floats,
    c: Floats,
) -> None:
    """The household's features, and its mean utility at each point as a polynomial in c."""
    terms, points = feature.shape
    for j in range(points):
        on_offer = not math.isnan(consumption[j, 0])
        polynomial[0, j], polynomial[1, j], polynomial[2, j] = 0.0 if on_offer else NEVER, 0.0, 0.0
        if consumption.shape[1] > 1:
            for r in range(c.shape[1]):
                c[j, r] = consumption[j, r] if on_offer else 0.0
    for k in range(terms):
        folded, left, coefficient = layout.power[k] - power[k], power[k], index[k, i]
        for j in range(points):
            feature[k, j] = layout.shape[k, j]
        for _ in range(folded):
            for j in range(points):
                feature[k, j] *= 0.0 if math.isnan(consumption[j, 0]) else consumption[j, 0]
        for j in range(points):
            polynomial[left, j] += coefficient * feature[k, j]


@helper
def multiply_odds(
    layout: Layout,
    polynomial: Floats,
    z: Floats,
    index: Floats,
    i: int,
    factors: Floats,
    common: Floats,
    odds: Floats,
    shift: Floats,
    total: Floats,
) -> bool:
    """exp(U) as a product, with one exponential per level of each random term rather than per point.

    False, with nothing usable filled, where there is no random term, one holds c, or the product could underflow.
    """
    terms, (points, draws) = len(layout.shape), odds.shape
    if len(layout.levels) == 0:
        return False
    largest = NEVER
    for j in range(points):
        largest = polynomial[0, j] if polynomial[0, j] > largest else largest
    for j in range(points):
        common[j] = fast_exp(polynomial[0, j] - largest)
    for r in range(draws):
        shift[r], total[r] = largest, 0.0
    for t in range(len(layout.levels)):
        loading, d, lowest = index[terms + t, i], layout.dimension[terms + t], layout.levels[t, 0]
        for r in range(draws):
            shift[r] += loading * lowest * z[d, r]
        for level in range(1, factors.shape[1]):
            step = loading * (layout.levels[t, level] - lowest)
            if abs(step) * len(layout.levels) > 50.0:
                return False
            for r in range(draws):
                factors[t, level, r] = fast_exp(step * z[d, r])
    last = len(factors) - 1
    for j in range(points):
        size, first, final = (
            common[j],
            layout.level[0, j],
            layout.level[last, j] if last < len(layout.level) else 0,
        )
        if last == 1:  # the usual case, in one pass
            for r in range(draws):
                odds[j, r] = size * factors[0, first, r] * factors[1, final, r]
                total[r] += odds[j, r]
            continue
        for r in range(draws):
            odds[j, r] = size
        for t in range(last + 1):
            level = layout.level[t, j]
            for r in range(draws):
                odds[j, r] *= factors[t, level, r]
        for r in range(draws):
            total[r] += odds[j, r]
    return True


@helper
def fill_utility(
    layout: Layout,
    power: Ints,
    feature: Floats,
    polynomial: Floats,
    c: Floats,
    z: Floats,
    index: Floats,
    i: int,
    j: int,
    utility: Floats,
) -> None:
    constant, linear, square = polynomial[0, j], polynomial[1, j], polynomial[2, j]
    for r in range(utility.shape[1]):
        utility[j, r] = constant + c[j, r] * (linear + square * c[j, r])
    for e in range(len(feature), len(index)):
        k, d = layout.term[e], layout.dimension[e]
        size, p = index[e, i] * feature[k, j], power[k]
        for r in range(utility.shape[1]):
            utility[j, r] += size * z[d, r] * to_power(c[j, r], p)


@helper
def to_power(c: float, power: int) -> float:
    return 1.0 if power == 0 else c if power == 1 else c * c


@helper
def weigh_draws(chosen: Bools, shift: Floats, total: Floats, utility: Floats, weight: Floats) -> float:
    """ln L.

    Leaves w in `weight`, the reciprocal in `total`, and each chosen point's share of L in its row of `utility`.
    """
    draws = len(weight)
    # Factoring out the largest term keeps ln L exact for a choice of tiny probability.
    largest = NEVER / 2
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] -= shift[r]
                largest = utility[j, r] if utility[j, r] > largest else largest
    for r in range(draws):
        total[r] = 1.0 / total[r]
    summed = 0.0
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] = fast_exp(utility[j, r] - largest) * total[r]
                summed += utility[j, r]
    for r in range(draws):
        weight[r] = 0.0
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] *= 1.0 / summed
                weight[r] += utility[j, r]
    return largest + math.log(summed / draws)

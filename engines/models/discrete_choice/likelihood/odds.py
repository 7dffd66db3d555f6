"""The first half of the likelihood kernel: a household's odds of each point, and the weight of each draw."""

import math
from typing import NamedTuple

from engines.models.discrete_choice.likelihood.layout import NEVER, Extras, Layout
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, scalar
from engines.numerics.lanes import (
    Lanes,
    Table,
    as_numbers,
    in_every_lane,
    is_number,
    is_within,
    lane_max,
    lane_sum,
    read,
    where,
)
from engines.numerics.vector_math import fast_exp


class Household(NamedTuple):
    """The one in hand. The first two tables have points across their lanes; the rest have a line of draws."""

    power: Ints  # of c, by term
    feature: Table  # terms × points
    polynomial: Table  # powers of c × points: the mean utility
    c: Table  # lines × points; empty if c is the same in every draw
    z: Table  # lines × dimensions
    taste: Table  # lines × loadings: loading × z
    odds: Table  # lines × points: exp(U − shift)
    shift: Table
    reciprocal: Table  # of the odds' sum
    weight: Table  # w
    share: Table  # lines × chosen points: at first their U, and then their share of L


@helper
def set_out(
    layout: Layout, consumption: Floats, z: Floats, chosen: Bools, index: Floats, own: Household, picked: Ints
) -> int:
    """Fill `own` as far as its tastes. The chosen points go to `picked`, and their number is returned."""
    terms, count, constant = len(own.feature), 0, as_numbers(own.polynomial[0])
    for j in range(len(chosen)):
        picked[count] = j
        count += chosen[j]
        constant[j] = consumption[j, 0]
    for g in range(own.feature.shape[1]):
        c = own.polynomial[0, g]
        on_offer = is_within(len(chosen), g) & is_number(c)
        c = where(on_offer, c, 0.0)
        own.polynomial[0, g], own.polynomial[1, g], own.polynomial[2, g] = (
            where(on_offer, 0.0, NEVER),
            0.0,
            0.0,
        )
        for k in range(terms):
            own.feature[k, g] = read(layout.shape[k], g) * to_power(c, layout.power[k] - own.power[k])
            own.polynomial[own.power[k], g] += index[k] * own.feature[k, g]
    for j in range(own.c.shape[1]):
        is_absent = math.isnan(consumption[j, 0])
        for line in range(len(own.c)):
            own.c[line, j] = where(is_absent, 0.0, read(consumption[j], line))
    for line in range(len(own.z)):
        for d in range(len(z)):
            own.z[line, d] = read(z[d], line)
        for t in range(own.taste.shape[1]):
            own.taste[line, t] = index[terms + t] * own.z[line, layout.dimension[terms + t]]
    return count


@scalar
def to_power(c: Lanes, power: int) -> Lanes:
    return 1.0 if power == 0 else c if power == 1 else c * c


@scalar
def c_at(own: Household, line: int, j: int) -> Lanes:
    return own.c[line, j] if own.c.shape[1] else in_every_lane(0.0)


@scalar
def utility_at(layout: Layout, own: Household, line: int, j: int) -> Lanes:
    feature, polynomial, c = as_numbers(own.feature), as_numbers(own.polynomial), c_at(own, line, j)
    utility = polynomial[0, j] + c * (polynomial[1, j] + c * polynomial[2, j])
    for t in range(own.taste.shape[1]):
        k = layout.term[len(feature) + t]
        utility += feature[k, j] * own.taste[line, t] * to_power(c, own.power[k])
    return utility


@helper
def exponentiate(layout: Layout, picked: Ints, own: Household) -> None:
    for line in range(len(own.odds)):
        odds, shift, total = own.odds[line], -math.inf, 0.0
        for j in range(len(odds)):
            odds[j] = utility_at(layout, own, line, j)
            shift = max(odds[j], shift)
        for n in range(len(picked)):
            own.share[line, n] = odds[picked[n]]
        for j in range(len(odds)):
            odds[j] = fast_exp(odds[j] - shift)
            total += odds[j]
        own.shift[line], own.reciprocal[line] = shift, 1.0 / total


@helper
def weigh_draws(extras: Extras, i: int, count: int, draws: int, own: Household) -> float:
    """ln L, of a household with `count` chosen points."""
    # Factoring out the largest term keeps ln L exact for a choice of tiny probability.
    share, highest, summed = own.share, NEVER / 2, 0.0
    for line in range(len(share)):
        prior = read(extras.log_prior[i], line) if len(extras.log_prior) else 0.0
        for n in range(count):
            share[line, n] = where(is_within(draws, line), share[line, n] - own.shift[line] + prior, NEVER)
            highest = max(share[line, n], highest)
    largest = lane_max(highest)
    for line in range(len(share)):
        for n in range(count):
            share[line, n] = fast_exp(share[line, n] - largest) * own.reciprocal[line]
            summed += share[line, n]
    total = lane_sum(summed)
    for line in range(len(share)):
        own.weight[line] = 0.0
        for n in range(count):
            share[line, n] *= 1.0 / total
            own.weight[line] += share[line, n]
    return largest + math.log(total / draws)

"""The simulated log-likelihood of each household, with exact slopes and curvatures in its indices.

    L = mean over draws r of  Σ_{j chosen} P_jr,      P_jr = exp(U_jr) / Σ exp(U_·r)
    U_jr = Σ_e index_e × x_ejr,      x_ejr = z[dimension_e, r] × shape[term_e, j] × c_jr^power[term_e]

The first indices are the terms' mean coefficients (z = 1), and the rest are loadings on taste draws. With
w_r the share of draw r in L, and the residual ε_jr = ∂ln L/∂U_jr:

    m_er = Σ_j P_jr·x_ejr,    s_er = Σ_j ε_jr·x_ejr,    slope_e = Σ_r s_er
    curvature_ef = Σ_jr ε_jr·x_ejr·x_fjr − Σ_r (s_er·m_fr + m_er·s_fr) − slope_e·slope_f

Draws are the innermost axis throughout. (Van Soest 1992, equations 2.6 and 4.12)
"""

import math
from typing import NamedTuple

import numpy as np

from engines.models.discrete_choice.softmax import NEVER, exponentiate
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel
from engines.numerics.vector_math import fast_exp


class Layout(NamedTuple):
    shape: Floats  # terms × points
    power: Ints  # of c, by term
    term: Ints  # by index
    dimension: Ints  # by index; 0 for a mean coefficient
    levels: Floats  # loadings × values: the few distinct values of each random term's shape
    level: Ints  # loadings × points: which of them each point has


class Extras(NamedTuple):
    """What only some specifications need; each is empty otherwise."""

    log_prior: Floats  # in: rows × draws, the log weight of each draw
    posterior: Floats  # out: rows × draws, w
    scores: Floats  # out: rows × indices × draws, s
    residual: Floats  # out: rows × points × draws, ε


@kernel
def simulated_likelihood(
    layout: Layout,
    consumption: Floats,  # rows × points × (draws or 1); NaN where not on offer
    z: Floats,  # rows × dimensions × draws
    chosen: Bools,  # rows × points
    index: Floats,
    extras: Extras,
    value: Floats,
    slope: Floats,
    curvature: Floats,
) -> None:
    (terms, points), count = layout.shape.shape, len(index)
    dimensions, draws = z.shape[1:]
    c_varies = consumption.shape[2] > 1
    # A c that is the same in every draw goes into the features, and leaves no power behind.
    power = layout.power if c_varies else np.zeros(terms, np.int64)
    feature, polynomial = np.empty((terms, points)), np.empty((3, points))
    c, utility, odds = np.zeros((points, draws)), np.empty((points, draws)), np.empty((points, draws))
    shift, total, weight = np.empty(draws), np.empty(draws), np.empty(draws)
    mean, score = np.empty((count, draws)), np.empty((count, draws))
    mean_of_terms, cross = mean[:terms], np.empty((count, count))
    factors = np.ones((max(len(layout.levels), 2), max(layout.levels.shape[1], 1), draws))
    # Slopes need z alone; curvatures need its products too, and higher powers of c.
    pairs = dimensions * (dimensions + 1) // 2 if len(curvature) else dimensions
    top_power = 0 if not c_varies else 4 if len(curvature) else 2
    products, weighted = np.zeros((pairs + -pairs % 3, draws)), np.zeros((pairs + -pairs % 3, draws))
    moments, scratch = np.empty((top_power + 1, len(products), points)), np.empty(points)

    for i in range(len(value)):
        _set_out(layout, power, consumption[i], index, i, feature, polynomial, c)
        by_levels = not c_varies and _multiply_odds(
            layout, polynomial, z[i], index, i, factors, scratch, odds, shift, total
        )
        for j in range(points):
            if chosen[i, j] or not by_levels:
                _fill_utility(layout, power, feature, polynomial, c, z[i], index, i, j, utility)
        if not by_levels:
            exponentiate(utility, odds, shift, total)
        if len(extras.log_prior):
            for r in range(draws):
                shift[r] -= extras.log_prior[i, r]
        value[i] = _weigh_draws(chosen[i], shift, total, utility, weight)

        if len(curvature) or len(extras.scores):
            np.dot(feature, odds, mean_of_terms)
            _first_moments(
                layout, power, feature, c, z[i], chosen[i], utility, odds, total, weight, mean, score
            )
        if len(extras.scores) or len(extras.residual):
            _hand_back(extras, i, chosen[i], utility, odds, total, weight, score)
        _multiply_draws(z[i], pairs, weight, total, products, weighted)
        _residual_moments(chosen[i], c, utility, odds, products, weighted, moments)
        _fill_slopes(layout, power, feature, moments, i, slope)
        if len(curvature):
            np.dot(score, mean.T, cross)
            _fill_curvatures(layout, power, feature, moments, dimensions, cross, slope, i, curvature)


@helper
def _set_out(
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
def _multiply_odds(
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
def _fill_utility(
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
            utility[j, r] += size * z[d, r] * _raised(c[j, r], p)


@helper
def _raised(c: float, power: int) -> float:
    return 1.0 if power == 0 else c if power == 1 else c * c


@helper
def _weigh_draws(chosen: Bools, shift: Floats, total: Floats, utility: Floats, weight: Floats) -> float:
    """ln L.

    Leaves w in `weight`, the reciprocal in `total`, and each chosen point's share of L in its row of `utility`.
    """
    draws = len(weight)
    # Factoring out the largest term keeps ln L exact for a choice of tiny probability.
    top = NEVER / 2
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] -= shift[r]
                top = utility[j, r] if utility[j, r] > top else top
    for r in range(draws):
        total[r] = 1.0 / total[r]
    summed = 0.0
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] = fast_exp(utility[j, r] - top) * total[r]
                summed += utility[j, r]
    for r in range(draws):
        weight[r] = 0.0
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] *= 1.0 / summed
                weight[r] += utility[j, r]
    return top + math.log(summed / draws)


@helper
def _first_moments(
    layout: Layout,
    power: Ints,
    feature: Floats,
    c: Floats,
    z: Floats,
    chosen: Bools,
    share: Floats,
    odds: Floats,
    reciprocal: Floats,
    weight: Floats,
    mean: Floats,
    score: Floats,
) -> None:
    """m and s, given features × odds in `mean`."""
    (terms, points), draws = feature.shape, len(weight)
    for k in range(terms):
        p = power[k]
        if p:
            for r in range(draws):
                mean[k, r] = 0.0
            for j in range(points):
                size = feature[k, j]
                for r in range(draws):
                    mean[k, r] += size * odds[j, r] * _raised(c[j, r], p)
        for r in range(draws):
            mean[k, r] *= reciprocal[r]
            score[k, r] = -weight[r] * mean[k, r]
    for j in range(points):
        if chosen[j]:
            for k in range(terms):
                size, p = feature[k, j], power[k]
                for r in range(draws):
                    score[k, r] += size * share[j, r] * _raised(c[j, r], p)
    for e in range(terms, len(mean)):
        k, d = layout.term[e], layout.dimension[e]
        for r in range(draws):
            mean[e, r] = mean[k, r] * z[d, r]
        for r in range(draws):
            score[e, r] = score[k, r] * z[d, r]


@helper
def _hand_back(
    extras: Extras,
    i: int,
    chosen: Bools,
    share: Floats,
    odds: Floats,
    reciprocal: Floats,
    weight: Floats,
    score: Floats,
) -> None:
    if len(extras.scores):
        for r in range(len(weight)):
            extras.posterior[i, r] = weight[r]
        for e in range(len(score)):
            for r in range(len(weight)):
                extras.scores[i, e, r] = score[e, r]
    if len(extras.residual):
        for j in range(len(chosen)):
            for r in range(len(weight)):
                extras.residual[i, j, r] = (share[j, r] if chosen[j] else 0.0) - weight[r] * reciprocal[
                    r
                ] * odds[j, r]


@helper
def _pair(a: int, b: int, dimensions: int) -> int:
    """Where z_a·z_b stands among the products. Those with z_0 = 1 come first."""
    low, high = (a, b) if a < b else (b, a)
    return low * dimensions - low * (low + 1) // 2 + high


@helper
def _multiply_draws(
    z: Floats, pairs: int, weight: Floats, reciprocal: Floats, products: Floats, weighted: Floats
) -> None:
    for a in range(len(z)):
        for b in range(a, len(z)):
            pair = _pair(a, b, len(z))
            if pair < pairs:
                for r in range(len(weight)):
                    products[pair, r] = z[a, r] * z[b, r]
                for r in range(len(weight)):
                    weighted[pair, r] = -weight[r] * reciprocal[r] * products[pair, r]


@helper
def _residual_moments(
    chosen: Bools, c: Floats, share: Floats, odds: Floats, products: Floats, weighted: Floats, moments: Floats
) -> None:
    """moments[p, pair, j] = Σ_r ε_jr·c_jr^p·z_ar·z_br. Uses up `odds` and `share`."""
    points, draws = odds.shape
    for p in range(len(moments)):
        if p:
            for j in range(points):
                for r in range(draws):
                    odds[j, r] *= c[j, r]
        # Three pairs by two points at a time: six sums share five loads.
        for x in range(0, len(products), 3):
            for j in range(0, points, 2):
                k = j + 1 if j + 1 < points else j
                j0 = j1 = j2 = k0 = k1 = k2 = 0.0
                for r in range(draws):
                    j0 += odds[j, r] * weighted[x, r]
                    j1 += odds[j, r] * weighted[x + 1, r]
                    j2 += odds[j, r] * weighted[x + 2, r]
                    k0 += odds[k, r] * weighted[x, r]
                    k1 += odds[k, r] * weighted[x + 1, r]
                    k2 += odds[k, r] * weighted[x + 2, r]
                moments[p, x, j], moments[p, x + 1, j], moments[p, x + 2, j] = j0, j1, j2
                moments[p, x, k], moments[p, x + 1, k], moments[p, x + 2, k] = k0, k1, k2
        for j in range(points):
            if chosen[j]:
                if p:
                    for r in range(draws):
                        share[j, r] *= c[j, r]
                for x in range(len(products)):
                    summed = 0.0
                    for r in range(draws):
                        summed += share[j, r] * products[x, r]
                    moments[p, x, j] += summed


@helper
def _fill_slopes(
    layout: Layout, power: Ints, feature: Floats, moments: Floats, i: int, slope: Floats
) -> None:
    for e in range(len(layout.term)):
        k, d, summed = layout.term[e], layout.dimension[e], 0.0
        for j in range(feature.shape[1]):
            summed += feature[k, j] * moments[power[k], d, j]
        slope[e, i] = summed


@helper
def _fill_curvatures(
    layout: Layout,
    power: Ints,
    feature: Floats,
    moments: Floats,
    dimensions: int,
    cross: Floats,
    slope: Floats,
    i: int,
    curvature: Floats,
) -> None:
    for e in range(len(cross)):
        for f in range(e + 1):
            k, m = layout.term[e], layout.term[f]
            p, pair, summed = (
                power[k] + power[m],
                _pair(layout.dimension[e], layout.dimension[f], dimensions),
                0.0,
            )
            for j in range(feature.shape[1]):
                summed += feature[k, j] * feature[m, j] * moments[p, pair, j]
            curvature[e, f, i] = summed - cross[e, f] - cross[f, e] - slope[e, i] * slope[f, i]

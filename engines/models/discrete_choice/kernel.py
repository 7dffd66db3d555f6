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
from engines.numerics.fast_exp import fast_exp
from engines.numerics.jit import kernel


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
    factors = np.empty((layout.levels.shape[1], draws))
    products = np.empty((dimensions * (dimensions + 1) // 2, draws))
    moments, cross = np.empty((5, len(products), points)), np.empty((count, count))

    for i in range(len(value)):
        _set_out(layout, power, consumption[i], index, i, feature, polynomial, c)
        by_levels = not c_varies and _multiply_odds(layout, polynomial, z[i], index, i, factors, odds, shift, total)
        for j in range(points):
            if chosen[i, j] or not by_levels:
                _fill_utility(layout, power, feature, polynomial, c, z[i], index, i, j, utility)
        if not by_levels:
            exponentiate(utility, odds, shift, total)
        if len(extras.log_prior):
            for r in range(draws):
                shift[r] -= extras.log_prior[i, r]
        value[i] = _weigh_draws(chosen[i], shift, total, utility, weight)
        _first_moments(layout, power, feature, c, z[i], chosen[i], utility, odds, total, weight, mean, score)
        for e in range(count):
            summed = 0.0
            for r in range(draws):
                summed += score[e, r]
            slope[e, i] = summed

        if len(curvature) or len(extras.residual):
            _turn_into_residual(chosen[i], utility, total, weight, odds)
        if len(extras.residual):
            _copy(odds, extras.residual[i])
        if len(extras.scores):
            _copy(score, extras.scores[i])
            for r in range(draws):
                extras.posterior[i, r] = weight[r]
        if len(curvature):
            _second_moments(z[i], c, 4 if c_varies else 0, odds, products, moments)
            np.dot(score, mean.T, cross)
            _assemble(layout, power, feature, moments, cross, slope, i, curvature)


@kernel
def _set_out(
    layout: Layout, power: Ints, consumption: Floats, index: Floats, i: int, feature: Floats, polynomial: Floats, c: Floats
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


@kernel
def _multiply_odds(
    layout: Layout,
    polynomial: Floats,
    z: Floats,
    index: Floats,
    i: int,
    factors: Floats,
    odds: Floats,
    shift: Floats,
    total: Floats,
) -> bool:
    """exp(U) as a product, with one exponential per level of each random term rather than per point.

    False, with nothing usable filled, where a random term holds c or the product could underflow.
    """
    terms, (points, draws) = len(layout.shape), odds.shape
    if len(layout.levels) != len(index) - terms:
        return False
    largest = NEVER
    for j in range(points):
        largest = polynomial[0, j] if polynomial[0, j] > largest else largest
    for j in range(points):
        common = fast_exp(polynomial[0, j] - largest)
        for r in range(draws):
            odds[j, r] = common
    for r in range(draws):
        shift[r], total[r] = largest, 0.0
    for t in range(len(layout.levels)):
        loading, d, lowest = index[terms + t, i], layout.dimension[terms + t], layout.levels[t, 0]
        for r in range(draws):
            shift[r] += loading * lowest * z[d, r]
        for level in range(len(factors)):
            step = loading * (layout.levels[t, level] - lowest)
            if abs(step) > 10.0:
                return False
            for r in range(draws):
                factors[level, r] = fast_exp(step * z[d, r])
        for j in range(points):
            level = layout.level[t, j]
            for r in range(draws):
                odds[j, r] *= factors[level, r]
    for j in range(points):
        for r in range(draws):
            total[r] += odds[j, r]
    return True


@kernel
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


@kernel
def _raised(c: float, power: int) -> float:
    return 1.0 if power == 0 else c if power == 1 else c * c


@kernel
def _weigh_draws(chosen: Bools, shift: Floats, total: Floats, utility: Floats, weight: Floats) -> float:
    """ln L. Leaves w in `weight`, and each chosen point's share of L in its row of `utility`."""
    draws = len(weight)
    # Factoring out the largest term keeps ln L exact for a choice of tiny probability.
    top = NEVER / 2
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] -= shift[r]
                top = utility[j, r] if utility[j, r] > top else top
    summed = 0.0
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] = fast_exp(utility[j, r] - top) / total[r]
                summed += utility[j, r]
    for r in range(draws):
        weight[r] = 0.0
    for j in range(len(chosen)):
        if chosen[j]:
            for r in range(draws):
                utility[j, r] *= 1.0 / summed
                weight[r] += utility[j, r]
    return top + math.log(summed / draws)


@kernel
def _first_moments(
    layout: Layout,
    power: Ints,
    feature: Floats,
    c: Floats,
    z: Floats,
    chosen: Bools,
    share: Floats,
    odds: Floats,
    total: Floats,
    weight: Floats,
    mean: Floats,
    score: Floats,
) -> None:
    """m and s. Replaces `total` by its reciprocal."""
    (terms, points), draws = feature.shape, len(weight)
    np.dot(feature, odds, mean[:terms])
    for r in range(draws):
        total[r] = 1.0 / total[r]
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
            mean[k, r] *= total[r]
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


@kernel
def _turn_into_residual(chosen: Bools, share: Floats, reciprocal: Floats, weight: Floats, odds: Floats) -> None:
    for j in range(len(chosen)):
        for r in range(len(weight)):
            odds[j, r] *= -weight[r] * reciprocal[r]
        if chosen[j]:
            for r in range(len(weight)):
                odds[j, r] += share[j, r]


@kernel
def _second_moments(z: Floats, c: Floats, top_power: int, residual: Floats, products: Floats, moments: Floats) -> None:
    """moments[p, pair, j] = Σ_r ε_jr·c_jr^p·z_ar·z_br, for each pair a ≥ b of dimensions. Uses up `residual`."""
    points, draws = residual.shape
    for a in range(len(z)):
        for b in range(a + 1):
            pair = a * (a + 1) // 2 + b
            for r in range(draws):
                products[pair, r] = z[a, r] * z[b, r]
    for p in range(top_power + 1):
        if p:
            for j in range(points):
                for r in range(draws):
                    residual[j, r] *= c[j, r]
        np.dot(products, residual.T, moments[p])


@kernel
def _assemble(
    layout: Layout, power: Ints, feature: Floats, moments: Floats, cross: Floats, slope: Floats, i: int, curvature: Floats
) -> None:
    for e in range(len(cross)):
        for f in range(e + 1):
            k, m, a, b = layout.term[e], layout.term[f], layout.dimension[e], layout.dimension[f]
            pair = a * (a + 1) // 2 + b if a > b else b * (b + 1) // 2 + a
            p, summed = power[k] + power[m], 0.0
            for j in range(feature.shape[1]):
                summed += feature[k, j] * feature[m, j] * moments[p, pair, j]
            curvature[e, f, i] = summed - cross[e, f] - cross[f, e] - slope[e, i] * slope[f, i]


@kernel
def _copy(source: Floats, target: Floats) -> None:
    # A slice assignment would do, but takes seconds to compile.
    for a in range(source.shape[0]):
        for r in range(source.shape[1]):
            target[a, r] = source[a, r]

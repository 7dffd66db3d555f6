"""The second half of the likelihood kernel: the sums m, s and ε·x·x, and the derivatives made of them."""

from engines.models.discrete_choice.likelihood.layout import Extras, Layout
from engines.models.discrete_choice.likelihood.odds import to_power
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper


@helper
def first_moments(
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
                    mean[k, r] += size * odds[j, r] * to_power(c[j, r], p)
        for r in range(draws):
            mean[k, r] *= reciprocal[r]
            score[k, r] = -weight[r] * mean[k, r]
    for j in range(points):
        if chosen[j]:
            for k in range(terms):
                size, p = feature[k, j], power[k]
                for r in range(draws):
                    score[k, r] += size * share[j, r] * to_power(c[j, r], p)
    for e in range(terms, len(mean)):
        k, d = layout.term[e], layout.dimension[e]
        for r in range(draws):
            mean[e, r] = mean[k, r] * z[d, r]
        for r in range(draws):
            score[e, r] = score[k, r] * z[d, r]


@helper
def hand_back(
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
def multiply_draws(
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
def residual_moments(
    chosen: Bools, c: Floats, share: Floats, odds: Floats, products: Floats, weighted: Floats, moments: Floats
) -> None:
    """moments[p, pair, j] = Σ_r ε_jr·c_jr^p·z_ar·z_br, where ε·z·z = odds × weighted + share × products."""
    points, draws = odds.shape
    if len(moments) > 1:
        for j in range(points):
            for x in range(len(products)):
                m0 = m1 = m2 = m3 = m4 = 0.0
                for r in range(draws):
                    term = odds[j, r] * weighted[x, r] + (share[j, r] * products[x, r] if chosen[j] else 0.0)
                    level, square = c[j, r], c[j, r] * c[j, r]
                    m0, m1, m2 = m0 + term, m1 + term * level, m2 + term * square
                    m3, m4 = m3 + term * square * level, m4 + term * square * square
                for p in range(5):
                    moments[p, x, j] = (m0, m1, m2, m3, m4)[p]
        return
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
            moments[0, x, j], moments[0, x + 1, j], moments[0, x + 2, j] = j0, j1, j2
            moments[0, x, k], moments[0, x + 1, k], moments[0, x + 2, k] = k0, k1, k2
    for j in range(points):
        if chosen[j]:
            for x in range(len(products)):
                summed = 0.0
                for r in range(draws):
                    summed += share[j, r] * products[x, r]
                moments[0, x, j] += summed


@helper
def fill_slopes(layout: Layout, power: Ints, feature: Floats, moments: Floats, i: int, slope: Floats) -> None:
    for e in range(len(layout.term)):
        k, d, summed = layout.term[e], layout.dimension[e], 0.0
        for j in range(feature.shape[1]):
            summed += feature[k, j] * moments[power[k], d, j]
        slope[e, i] = summed


@helper
def fill_curvatures(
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

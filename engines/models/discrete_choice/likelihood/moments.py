"""The second half of the likelihood kernel: the sums m, s and ε·x·x, and the derivatives made of them."""

from engines.models.discrete_choice.likelihood.layout import Extras, Layout, pair_of
from engines.models.discrete_choice.likelihood.odds import Household, c_at, to_power
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, scalar
from engines.numerics.lanes import Table, as_numbers, lane_sum, read, write
from engines.numerics.products import combine, sum_products


@helper
def first_moments(layout: Layout, picked: Ints, own: Household, means: Table, scores: Table) -> None:
    """m and s, as lines × indices."""
    feature = as_numbers(own.feature)
    for line in range(len(means)):
        odds, mean, score = own.odds[line], means[line], scores[line]
        combine(feature, odds, mean)
        for k in range(len(feature)):
            if own.power[k]:
                summed = 0.0
                for j in range(len(odds)):
                    summed += feature[k, j] * (odds[j] * to_power(own.c[line, j], own.power[k]))
                mean[k] = summed
            mean[k] *= own.reciprocal[line]
            score[k] = -own.weight[line] * mean[k]
        for n in range(len(picked)):
            j, share = picked[n], own.share[line, n]
            c = c_at(own, line, j)
            for k in range(len(feature)):
                score[k] += feature[k, j] * share * to_power(c, own.power[k])
        for e in range(len(feature), len(mean)):
            k, z = layout.term[e], own.z[line, layout.dimension[e]]
            mean[e], score[e] = mean[k] * z, score[k] * z


@helper
def hand_back(extras: Extras, i: int, picked: Ints, own: Household, scores: Table) -> None:
    for line in range(len(scores)):
        if len(extras.scores):
            write(extras.posterior[i], line, own.weight[line])
            for e in range(scores.shape[1]):
                write(extras.scores[i, e], line, scores[line, e])
        if len(extras.residual):
            residual, scale = extras.residual[i], -own.weight[line] * own.reciprocal[line]
            for j in range(len(residual)):
                write(residual[j], line, scale * own.odds[line, j])
            for n in range(len(picked)):
                write(residual[picked[n]], line, read(residual[picked[n]], line) + own.share[line, n])


@helper
def multiply_draws(own: Household, products: Table, weighted: Table) -> None:
    dimensions = own.z.shape[1]
    for a in range(dimensions if products.shape[1] > dimensions else 1):
        for b in range(a, dimensions):
            pair = pair_of(a, b, dimensions)
            for line in range(len(products)):
                products[line, pair] = own.z[line, a] * own.z[line, b]
                weighted[line, pair] = -own.weight[line] * own.reciprocal[line] * products[line, pair]


@helper
def residual_moments(picked: Ints, own: Household, products: Table, weighted: Table, moments: Floats) -> None:
    """moments[p, pair, j] = Σ_r ε_jr·c_jr^p·z_ar·z_br, where ε·z·z = odds × weighted + share × products."""
    if len(moments) == 1:
        sum_products(weighted, own.odds, moments[0])
    for x in range(products.shape[1]):
        for j in range(own.c.shape[1]):
            _set_powers(own, own.odds, j, weighted, x, j, 0.0, moments)
        for n in range(len(picked)):
            _set_powers(own, own.share, n, products, x, picked[n], 1.0, moments)


@scalar
def _set_powers(
    own: Household, left: Table, n: int, right: Table, x: int, j: int, kept: float, moments: Floats
) -> None:
    """Σ left[n]·right[x]·c_j^p for each power p. It is added to moments[p, x, j] if that is `kept`."""
    m0 = m1 = m2 = m3 = m4 = 0.0
    for line in range(len(left)):
        term, c = left[line, n] * right[line, x], c_at(own, line, j)
        once, square = term * c, c * c
        m0, m1, m2 = m0 + term, m1 + once, m2 + once * c
        if len(moments) > 3:
            m3, m4 = m3 + once * square, m4 + term * square * square
    for p in range(len(moments)):
        moments[p, x, j] = lane_sum((m0, m1, m2, m3, m4)[p]) + (moments[p, x, j] if kept else 0.0)


@helper
def fill_slopes(layout: Layout, own: Household, moments: Table, i: int, slope: Floats) -> None:
    for e in range(len(layout.term)):
        k, summed = layout.term[e], 0.0
        for g in range(moments.shape[2]):
            summed += own.feature[k, g] * moments[own.power[k], layout.dimension[e], g]
        slope[e, i] = lane_sum(summed)


@helper
def fill_curvatures(
    layout: Layout, own: Household, moments: Table, cross: Floats, slope: Floats, i: int, curvature: Floats
) -> None:
    for e in range(len(cross)):
        for f in range(e + 1):
            k, m, summed = layout.term[e], layout.term[f], 0.0
            pair = pair_of(layout.dimension[e], layout.dimension[f], own.z.shape[1])
            first, second, moment = own.feature[k], own.feature[m], moments[own.power[k] + own.power[m], pair]
            for g in range(len(moment)):
                summed += first[g] * second[g] * moment[g]
            curvature[e, f, i] = lane_sum(summed) - cross[e, f] - cross[f, e] - slope[e, i] * slope[f, i]

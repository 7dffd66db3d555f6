"""The equations of `kernel` where wages are known, one point was chosen, and each random taste is for one
partner's hours. Households lie across the lanes.

At the first partner's level a and the second's b, exp(U_abr) = common_ab × first_ar × second_br. That takes an
exponential for each level instead of each point. With every x measured from the chosen point,

    slope_e = −Σ_r w_r·m_er,    curvature_ef = Σ_r w_r·(2·m_er·m_fr − Σ_j P_jr·x_ejr·x_fjr) − slope_e·slope_f
"""

from typing import NamedTuple

from engines.models.discrete_choice.likelihood.layout import Layout, pair_of
from engines.models.discrete_choice.likelihood.plain_kernel import fill_utility, set_out, to_shares
from engines.numerics.arrays import Bools, Floats
from engines.numerics.jit import helper, kernel
from engines.numerics.lanes import Lanes, Table, clear, collect, groups, read, room, write
from engines.numerics.products import add_products, dot_rows
from engines.numerics.vector_math import fast_exp, fast_log

WIDEST = 300.0  # the most by which tastes may move a difference in utility; beyond it the sums could overflow
_BATCH = 16  # draws at a time, whose tables stay in the processor's cache


class _Group(NamedTuple):
    """Eight households."""

    x: Table  # terms × points
    common: Table  # points
    loading: Table
    chosen_step: Table  # by loading: the term at the chosen point, less that at the first
    moments: Table  # products of z × levels × levels: Σ w·z·z·first·second/total, with w not yet normalised
    cross: Table  # indices × indices: Σ w·m·m, likewise


class _Batch(NamedTuple):
    """The last axis holds its draws."""

    z: Table  # dimensions
    taste: Table  # loadings
    first: Table  # levels
    second: Table
    reciprocal: Table  # of the sum of the odds
    weight: Table  # w


@kernel
def factored_likelihood(
    layout: Layout,
    consumption: Floats,  # rows × points × 1; NaN where not on offer
    z: Floats,  # rows × dimensions × draws
    chosen: Bools,
    index: Floats,
    value: Floats,
    slope: Floats,
    curvature: Floats,
) -> None:
    (terms, points), count, (dimensions, draws) = layout.shape.shape, len(index), z.shape[1:]
    loadings, first, second = count - terms, layout.first_steps.shape[1], layout.second_steps.shape[1]
    pairs = dimensions * (dimensions + 1) // 2 if len(curvature) else dimensions
    own = _Group(
        room(terms, points),
        room(points),
        room(loadings),
        room(loadings),
        room(pairs, first, second),
        room(count, count),
    )
    batch = _Batch(
        room(dimensions, _BATCH),
        room(loadings, _BATCH),
        room(first, _BATCH),
        room(second, _BATCH),
        room(_BATCH),
        room(_BATCH),
    )
    c, is_chosen, moments, scaled = room(points), room(points), room(pairs, points), room(first, _BATCH)
    odds, mean, weighted = room(_BATCH, points), room(count, _BATCH), room(count, _BATCH)
    score, sums = room(count), room(terms)
    for r in range(_BATCH):
        batch.z[0, r] = 1.0
    for group in range(groups(len(value))):
        set_out(consumption, chosen, group, c, is_chosen)
        fill_utility(layout.shape, layout.power, c, index, group, own.x, own.common)
        log_share, total = _begin(layout, index, group, is_chosen, own), 0.0
        for start in range(0, draws, _BATCH):
            _take_draws(z, group, start, batch.z)
            total += _weigh(layout, own, batch, draws - start)
            _add_moments(batch, scaled, own.moments)
            if len(curvature):
                _add_cross(layout, own, batch, odds, mean, weighted)
        write(value, group, log_share + fast_log(total / draws))
        _fill_slopes(layout, own, 1.0 / total, moments, score, group, slope)
        if len(curvature):
            _fill_curvatures(layout, own, 1.0 / total, moments, score, dimensions, c, sums, group, curvature)


@helper
def _begin(layout: Layout, index: Floats, group: int, is_chosen: Table, own: _Group) -> Lanes:
    """Turn the mean utilities in `common` into shares, and return the log of the chosen one."""
    terms, utility = len(own.x), 0.0
    for j in range(len(is_chosen)):
        utility += is_chosen[j] * own.common[j]
    for k in range(terms):
        x, at_chosen = own.x[k], 0.0
        for j in range(len(x)):
            at_chosen += is_chosen[j] * x[j]
        for j in range(len(x)):
            x[j] -= at_chosen
    for t in range(len(own.loading)):
        own.loading[t], own.chosen_step[t] = read(index[terms + t], group), -own.x[layout.term[terms + t], 0]
    clear(own.moments)
    clear(own.cross)
    return utility - to_shares(own.common)


@helper
def _take_draws(z: Floats, group: int, start: int, across: Table) -> None:
    for d in range(1, len(across)):
        for r in range(min(_BATCH, z.shape[2] - start)):
            across[d, r] = collect(z[:, d, start + r], group)


@helper
def _weigh(layout: Layout, own: _Group, batch: _Batch, left: int) -> Lanes:
    """Fill the batch, and return the sum of its weights. Those beyond the draws that are `left` are 0."""
    taste, total, summed = batch.taste, batch.reciprocal, 0.0
    for t in range(len(taste)):
        d = layout.dimension[len(own.x) + t]
        for r in range(_BATCH):
            taste[t, r] = own.loading[t] * batch.z[d, r]
    _fill_factor(layout.first_steps, taste, batch.first)
    _fill_factor(layout.second_steps, taste, batch.second)
    clear(total)
    first, second, count = batch.first, batch.second, len(batch.second)
    for a in range(len(first)):
        common = own.common[a * count :]
        for b0 in range(0, count, 3):  # three levels at a time, to spare loads and stores
            b1, b2 = min(b0 + 1, count - 1), min(b0 + 2, count - 1)
            c0, c1, c2 = common[b0], common[b1] * (b1 - b0), common[b2] * (b2 - b1)
            for r in range(_BATCH):
                total[r] += first[a, r] * (c0 * second[b0, r] + c1 * second[b1, r] + c2 * second[b2, r])
    for r in range(_BATCH):
        at_chosen = 0.0
        for t in range(len(taste)):
            at_chosen += own.chosen_step[t] * taste[t, r]
        total[r] = 1.0 / total[r]
        batch.weight[r] = fast_exp(at_chosen) * total[r] if r < left else 0.0
        summed += batch.weight[r]
    return summed


@helper
def _fill_factor(steps: Floats, taste: Table, factor: Table) -> None:
    for r in range(_BATCH):
        factor[0, r] = 1.0
    for a in range(1, len(factor)):
        for r in range(_BATCH):
            utility = 0.0
            for t in range(len(steps)):
                utility += steps[t, a] * taste[t, r]
            factor[a, r] = utility
        for r in range(_BATCH):
            factor[a, r] = fast_exp(factor[a, r])


@helper
def _add_moments(batch: _Batch, scaled: Table, moments: Table) -> None:
    dimensions, size = len(batch.z), scaled[0]
    for d in range(dimensions if len(moments) > dimensions else 1):
        for other in range(d, dimensions):
            for r in range(_BATCH):  # `first` is 1 at this level
                size[r] = batch.weight[r] * batch.reciprocal[r] * batch.z[d, r] * batch.z[other, r]
            for a in range(1, len(scaled)):
                for r in range(_BATCH):
                    scaled[a, r] = size[r] * batch.first[a, r]
            add_products(scaled, batch.second, moments[pair_of(d, other, dimensions)], False)


@helper
def _add_cross(layout: Layout, own: _Group, batch: _Batch, odds: Table, mean: Table, weighted: Table) -> None:
    terms, count = len(own.x), len(batch.second)
    for a in range(len(batch.first)):
        for b in range(count):
            j = a * count + b
            for r in range(_BATCH):
                odds[r, j] = own.common[j] * batch.first[a, r] * batch.second[b, r]
    clear(mean)
    add_products(own.x, odds, mean[:terms], False)
    for e in range(len(mean)):
        k, d = layout.term[e], layout.dimension[e]
        for r in range(_BATCH):
            mean[e, r] = mean[k, r] * (batch.reciprocal[r] if e < terms else batch.z[d, r])
            weighted[e, r] = batch.weight[r] * mean[e, r]
    add_products(weighted, mean, own.cross, True)


@helper
def _fill_slopes(
    layout: Layout, own: _Group, scale: Lanes, moments: Table, score: Table, group: int, slope: Floats
) -> None:
    """Leaves −Σ_r w·P·z·z in `moments`, and the slopes in `score` too."""
    (pairs, first, count), terms = own.moments.shape, len(own.x)
    for x in range(pairs):
        for a in range(first):
            for b in range(count):
                moments[x, a * count + b] = -scale * own.moments[x, a, b] * own.common[a * count + b]
    dot_rows(own.x, moments[0], score)
    for e in range(terms, len(score)):
        dot_rows(own.x[layout.term[e] :][:1], moments[layout.dimension[e]], score[e:])
    for e in range(len(score)):
        write(slope[e], group, score[e])


@helper
def _fill_curvatures(
    layout: Layout,
    own: _Group,
    scale: Lanes,
    moments: Table,
    score: Table,
    dimensions: int,
    weighted: Table,
    sums: Table,
    group: int,
    curvature: Floats,
) -> None:
    for e in range(len(score)):
        for f in range(e + 1):
            if f == 0 or f >= len(own.x):  # the terms share a product of z
                x, moment = (
                    own.x[layout.term[e]],
                    moments[pair_of(layout.dimension[e], layout.dimension[f], dimensions)],
                )
                for j in range(len(x)):
                    weighted[j] = x[j] * moment[j]
                dot_rows(own.x[layout.term[f] :][: 1 if f else e + 1], weighted, sums)
            second = sums[f if f < len(own.x) else 0]
            write(curvature[e, f], group, second + 2.0 * scale * own.cross[e, f] - score[e] * score[f])

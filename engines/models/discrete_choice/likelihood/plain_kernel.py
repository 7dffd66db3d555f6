"""The log-likelihood of households that need no draws: the equations of `kernel` with a single draw.

With no draws to lie across the lanes, households do instead.
"""

import math

from engines.models.discrete_choice.likelihood.layout import NEVER
from engines.models.discrete_choice.likelihood.odds import to_power
from engines.models.discrete_choice.likelihood.softmax import softmax
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel
from engines.numerics.lanes import (
    Lanes,
    Table,
    collect,
    groups,
    in_every_lane,
    is_number,
    read,
    room,
    where,
    write,
)
from engines.numerics.products import dot_rows
from engines.numerics.vector_math import fast_log


@kernel
def plain_likelihood(
    shape: Floats,
    power: Ints,
    consumption: Floats,  # rows × points × 1; NaN where not on offer
    chosen: Bools,
    index: Floats,
    value: Floats,
    slope: Floats,
    curvature: Floats,
) -> None:
    terms, points = shape.shape
    c, is_chosen, x = room(points), room(points), room(terms, points)
    probability, residual, weighted = room(points), room(points), room(points)
    mean, score, second = room(terms), room(terms), room(terms)
    for group in range(groups(len(value))):
        set_out(consumption, chosen, group, c, is_chosen)
        fill_utility(shape, power, c, index, group, x, probability)
        for j in range(points):
            residual[j] = where(is_chosen[j] > 0.0, probability[j], 2.0 * NEVER)
        write(value, group, to_shares(residual) - to_shares(probability))
        for j in range(points):
            residual[j] -= probability[j]
        dot_rows(x, residual, score)
        for k in range(terms):
            write(slope[k], group, score[k])
        if len(curvature):
            dot_rows(x, probability, mean)
            _fill_curvatures(x, residual, mean, score, weighted, second, group, curvature)


@helper
def set_out(consumption: Floats, chosen: Bools, group: int, c: Table, is_chosen: Table) -> None:
    for j in range(len(c)):
        c[j], is_chosen[j] = collect(consumption[:, j, 0], group), collect(chosen[:, j], group)


@helper
def fill_utility(
    shape: Floats, power: Ints, c: Table, index: Floats, group: int, x: Table, utility: Table
) -> None:
    for j in range(len(c)):
        on_offer = is_number(c[j])
        c[j], utility[j] = where(on_offer, c[j], 0.0), where(on_offer, 0.0, NEVER)
    for k in range(len(x)):
        coefficient = read(index[k], group)
        for j in range(len(c)):
            x[k, j] = shape[k, j] * to_power(c[j], power[k])
            utility[j] += coefficient * x[k, j]


@helper
def to_shares(utility: Table) -> Lanes:
    """Turn utilities into logit probabilities, and return ln Σ exp(U)."""
    highest = in_every_lane(-math.inf)
    for j in range(len(utility)):
        highest = max(utility[j], highest)
    return highest - fast_log(softmax(utility, highest))


@helper
def _fill_curvatures(
    x: Table,
    residual: Table,
    mean: Table,
    score: Table,
    weighted: Table,
    second: Table,
    group: int,
    out: Floats,
) -> None:
    for k in range(len(x)):
        for j in range(len(residual)):
            weighted[j] = residual[j] * x[k, j]
        dot_rows(x[: k + 1], weighted, second)
        for m in range(k + 1):
            write(out[k, m], group, second[m] - score[k] * (mean[m] + score[m]) - mean[k] * score[m])

"""The log-likelihood of households that need no draws: the equations of `kernel` with a single draw.

With no draws to vectorise over, households are the innermost axis instead.
"""

import math

import numpy as np

from engines.models.discrete_choice.likelihood.softmax import NEVER, exponentiate
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel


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
    (terms, points), rows = shape.shape, len(value)
    # Each holds a quantity times c⁰, c¹, c² and so on.
    c, probability, residual = (
        np.empty((3, points, rows)),
        np.empty((3, points, rows)),
        np.empty((5, points, rows)),
    )
    utility, mean = np.empty((points, rows)), np.zeros((terms, rows))
    shift, total, chosen_shift, chosen_total = np.empty(rows), np.empty(rows), np.empty(rows), np.empty(rows)

    for j in range(points):
        for i in range(rows):
            on_offer = not math.isnan(consumption[i, j, 0])
            level = consumption[i, j, 0] if on_offer else 0.0
            c[0, j, i], c[1, j, i], c[2, j, i] = 1.0, level, level * level
            utility[j, i] = 0.0 if on_offer else NEVER
        for k in range(terms):
            size, p = shape[k, j], power[k]
            if size != 0.0:
                for i in range(rows):
                    utility[j, i] += size * index[k, i] * c[p, j, i]
    exponentiate(utility, probability[0], shift, total)
    for j in range(points):
        for i in range(rows):
            utility[j, i] = utility[j, i] if chosen[i, j] else 2.0 * NEVER
    exponentiate(utility, residual[0], chosen_shift, chosen_total)
    for i in range(rows):
        value[i] = chosen_shift[i] - shift[i] + math.log(chosen_total[i] / total[i])
        chosen_total[i], total[i] = 1.0 / chosen_total[i], 1.0 / total[i]
    for j in range(points):
        for i in range(rows):
            probability[0, j, i] *= total[i]
            residual[0, j, i] = residual[0, j, i] * chosen_total[i] - probability[0, j, i]
    _raise_powers(c[1], probability)
    _raise_powers(c[1], residual)

    ones = np.ones(points)
    for k in range(terms):
        _add_moment(shape[k], ones, residual[power[k]], slope[k])
    if len(curvature) == 0:
        return
    for k in range(terms):
        _add_moment(shape[k], ones, probability[power[k]], mean[k])
        for m in range(k + 1):
            for i in range(rows):
                curvature[k, m, i] = -slope[k, i] * (mean[m, i] + slope[m, i]) - mean[k, i] * slope[m, i]
            _add_moment(shape[k], shape[m], residual[power[k] + power[m]], curvature[k, m])


@helper
def _raise_powers(c: Floats, stack: Floats) -> None:
    for p in range(1, len(stack)):
        for j in range(c.shape[0]):
            lower, higher = stack[p - 1, j], stack[p, j]
            for i in range(c.shape[1]):
                higher[i] = lower[i] * c[j, i]


@helper
def _add_moment(first: Floats, second: Floats, weight: Floats, moment: Floats) -> None:
    """moment += Σ_j first_j × second_j × weight_j, for each household."""
    for j in range(len(first)):
        size = first[j] * second[j]
        if size != 0.0:
            for i in range(len(moment)):
                moment[i] += size * weight[j, i]

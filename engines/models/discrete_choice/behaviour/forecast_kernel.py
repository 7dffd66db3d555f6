"""Choice probabilities for many parameter vectors at once.

A column is one draw under one vector, in the order draw × vectors + vector. With columns innermost, the
loops vectorise both for one vector with many draws and for many vectors with few.
"""

import math
from typing import NamedTuple

import numpy as np

from engines.models.discrete_choice.likelihood.softmax import NEVER, exponentiate
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel


class Preferences(NamedTuple):
    shape: Floats  # terms × points
    ends: Ints  # terms are sorted by their power of c; where each power's terms end
    coefficient: Floats  # rows × terms × vectors
    loading: Floats  # loadings × vectors
    term: Ints  # by loading
    dimension: Ints  # by loading
    z: Floats  # rows × dimensions × draws


class Workspace(NamedTuple):
    coefficient: Floats  # terms × columns
    polynomial: Floats  # powers of c × points × columns
    utility: Floats  # points × columns
    shift: Floats
    total: Floats


def workspace(preferences: Preferences) -> Workspace:
    terms, points = preferences.shape.shape
    columns = preferences.coefficient.shape[2] * preferences.z.shape[2]
    sizes = (terms, columns), (3, points, columns), (points, columns), columns, columns
    return Workspace(*map(np.zeros, sizes))


@helper
def set_tastes(preferences: Preferences, i: int, first_dimension: int, space: Workspace) -> None:
    """Utility as a polynomial in c, for every point and column of household i."""
    (terms, vectors), draws = preferences.coefficient.shape[1:], preferences.z.shape[2]
    coefficient, mean, loading, z = (
        space.coefficient,
        preferences.coefficient,
        preferences.loading,
        preferences.z,
    )
    for k in range(terms):
        for r in range(draws):
            column = coefficient[k, r * vectors :]
            for b in range(vectors):
                column[b] = mean[i, k, b]
    for t in range(len(loading)):
        k, d = preferences.term[t], first_dimension + preferences.dimension[t]
        for r in range(draws):
            column, draw = coefficient[k, r * vectors :], z[i, d, r]
            for b in range(vectors):
                column[b] += loading[t, b] * draw
    first = 0
    for power in range(3):
        end = preferences.ends[power]
        if end > first:
            np.dot(preferences.shape[first:end].T, coefficient[first:end], space.polynomial[power])
        first = end


@helper
def fill_odds(consumption: Floats, vectors: int, space: Workspace, odds: Floats) -> None:
    """Points × columns of exp(U), up to a factor per column; their sums go to `space.total`."""
    polynomial, utility = space.polynomial, space.utility
    points, columns = utility.shape
    for j in range(points):
        spread(consumption[j], vectors, utility[j])
        if math.isnan(consumption[j, 0]):
            for n in range(columns):
                utility[j, n] = NEVER
        else:
            for n in range(columns):
                c = utility[j, n]
                utility[j, n] = polynomial[0, j, n] + c * (polynomial[1, j, n] + c * polynomial[2, j, n])
    exponentiate(utility, odds, space.shift, space.total)


@helper
def spread(by_draw: Floats, vectors: int, by_column: Floats) -> None:
    """Repeat a number per draw, or a single number, over the columns."""
    if len(by_draw) == 1:
        for n in range(len(by_column)):
            by_column[n] = by_draw[0]
    elif vectors == 1:
        for n in range(len(by_column)):
            by_column[n] = by_draw[n]
    else:
        for r in range(len(by_draw)):
            columns, value = by_column[r * vectors :], by_draw[r]
            for b in range(vectors):
                columns[b] = value


@helper
def weigh_wage_draws(
    preferences: Preferences,
    i: int,
    consumption: Floats,
    same_status: Bools,
    space: Workspace,
    odds: Floats,
    weight: Floats,
) -> None:
    """Each column's weight: how likely its wages make the observed work status, summing to 1 per vector.

    Tastes come from a second set of draws here, so that the weights carry no information on them.
    """
    vectors, dimensions = preferences.coefficient.shape[2], preferences.z.shape[1]
    is_drawn = consumption.shape[1] > 1
    for n in range(len(weight)):
        weight[n] = 1e-300 if is_drawn else 1.0
    if is_drawn:
        set_tastes(preferences, i, 1 + dimensions // 2, space)
        fill_odds(consumption, vectors, space, odds)
        total = space.total
        for j in range(len(odds)):
            if same_status[j]:
                for n in range(len(weight)):
                    weight[n] += odds[j, n] / total[n]
    normalise(weight, vectors)


@helper
def normalise(weight: Floats, vectors: int) -> None:
    for b in range(vectors):
        summed = 0.0
        for n in range(b, len(weight), vectors):
            summed += weight[n]
        for n in range(b, len(weight), vectors):
            weight[n] /= summed


@helper
def sum_draws(by_column: Floats, weight: Floats, by_vector: Floats) -> None:
    """Outcomes × columns to outcomes × vectors."""
    outcomes, vectors = by_vector.shape
    for o in range(outcomes):
        if vectors == 1:
            summed = 0.0
            for n in range(len(weight)):
                summed += by_column[o, n] * weight[n]
            by_vector[o, 0] = summed
            continue
        for b in range(vectors):
            by_vector[o, b] = 0.0
        for first in range(0, len(weight), vectors):
            values, weights = by_column[o, first:], weight[first:]
            for b in range(vectors):
                by_vector[o, b] += values[b] * weights[b]


@kernel
def expected_outcomes(
    preferences: Preferences,
    consumption: Floats,  # rows × scenarios × points × (draws or 1)
    same_status: Bools,  # rows × points
    outcomes: Floats,  # outcomes × points
    space: Workspace,
    expected: Floats,  # out: rows × scenarios × outcomes × vectors
) -> None:
    vectors, (points, columns) = expected.shape[3], space.utility.shape
    odds, by_column = np.empty((points, columns)), np.empty((len(outcomes), columns))
    weight, scaled = np.empty(columns), np.empty(columns)
    for i in range(len(expected)):
        weigh_wage_draws(preferences, i, consumption[i, 0], same_status[i], space, odds, weight)
        set_tastes(preferences, i, np.int64(1), space)  # type: ignore[arg-type]
        for scenario in range(expected.shape[1]):
            fill_odds(consumption[i, scenario], vectors, space, odds)
            np.dot(outcomes, odds, by_column)
            for n in range(columns):
                scaled[n] = weight[n] / space.total[n]
            sum_draws(by_column, scaled, expected[i, scenario])

"""Equivalent and compensating variation given the observed point i, with the Gumbel shocks integrated out.

Let d_j be the reform's gain in net income at point j, and a_j the odds exp(U) before it, scaled to sum to 1. Those
who stay at i whatever the sum have both variations equal to d_i. The chance to move adds an integral over the sum:

    CV = d_i + ∫ from d_i of [1 − 1/Σ_j max(a_j, b_j(g))] dg

with b(g) the odds under the reform with g taken away (Dagsvik and Karlström 2005). For EV, let w(e) be the odds at
the greater of the new income and the old one plus e. EV exceeds e if the best point under w(e) has d_j > e, so

    EV = d_i + ∫ above d_i of P(from i to such a point) de − ∫ below d_i of P(from i to any other) de

with the chances of moving from a to w(e) as in `reform_kernel`.
"""

import math
from typing import NamedTuple

import numpy as np

from engines.models.discrete_choice.behaviour.forecast_kernel import (
    Preferences,
    Workspace,
    fill_odds,
    set_tastes,
    spread,
    sum_draws,
)
from engines.models.discrete_choice.behaviour.reform_kernel import LEAST, divide
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel
from engines.numerics.sorting import order_columns
from engines.numerics.vector_math import fast_exp

# All but EVERY_GAIN count as 0 where a household is not covered. The variations are less d_i.
COVERED, COVERED_GAIN, EVERY_GAIN, EQUIVALENT, COMPENSATING, BETTER, WORSE, FIGURES = range(8)
RARE_MOVE = 0.01  # a greater chance of moving to where utility does not rise leaves a household uncovered
_LARGEST_GAP = 200.0  # in utility; it keeps products of odds finite


class Sums(NamedTuple):
    """Rows × draws: the lump sum at which each draw is evaluated, and its weight in the integral."""

    given: Floats  # e
    given_width: Floats
    taken: Floats  # g
    taken_width: Floats


@kernel
def fill_welfare(
    preferences: Preferences,
    consumption: Floats,  # rows × (before, after) × points × (draws or 1)
    at_sums: Floats,  # the same at e and at g, for each draw
    chosen: Bools,
    gain: Floats,  # rows × points × (draws or 1): d
    is_flat: Floats,  # the same: 1 where income is below the floor after the reform
    is_barred: Floats,  # the same: 1 where someone who starts there is not covered
    sums: Sums,
    weights: Floats,  # rows × columns
    space: Workspace,
    found: Floats,  # out: rows × FIGURES × vectors
) -> None:
    vectors, (points, columns) = found.shape[2], space.utility.shape
    tables, lines = np.empty((7, points, columns)), np.empty((11, columns))
    before, after, odds, gains, falls, ratios, signed = (
        tables[0],
        tables[1],
        tables[2],
        tables[3],
        tables[4],
        tables[5],
        tables[6],
    )
    given, given_width, taken, taken_width = lines[0], lines[1], lines[2], lines[3]
    stays, stays_if_paid, total, covered, moved, spare = (
        lines[4],
        lines[5],
        lines[6],
        lines[7],
        lines[8],
        lines[9],
    )
    order, running, by_column = (
        np.empty((points, columns), np.int64),
        np.empty((6, columns)),
        np.empty((FIGURES, columns)),
    )
    for i in range(len(found)):
        set_tastes(preferences, i, np.int64(1), space)  # type: ignore[arg-type]
        fill_odds(consumption[i, 0], vectors, space, before)
        divide(before, space.total)
        _relative_odds(consumption[i, 1], vectors, space, after)
        _mark_falling(consumption[i], is_flat[i], vectors, space, spare, moved, falls)
        for j in range(points):
            spread(gain[i, j], vectors, gains[j])
        spread(sums.given[i], vectors, given)
        spread(sums.given_width[i], vectors, given_width)
        spread(sums.taken[i], vectors, taken)
        spread(sums.taken_width[i], vectors, taken_width)
        _chance_to_stay(before, after, gains, spare, False, stays)

        has_range = False
        for r in range(sums.given.shape[1]):
            has_range |= sums.given_width[i, r] > 0.0 or sums.taken_width[i, r] > 0.0
        if has_range:
            _relative_odds(at_sums[i, 1], vectors, space, odds)
            _chance_to_stay(before, odds, gains, taken, True, stays_if_paid)
            _relative_odds(at_sums[i, 0], vectors, space, odds)
            for j in range(points):
                for n in range(columns):
                    odds[j, n] = max(odds[j, n], after[j, n])
                    ratios[j, n] = odds[j, n] / (before[j, n] + LEAST)
            order_columns(ratios.view(np.int64), order)

        by_column[:] = 0.0
        total[:] = 0.0
        for origin in range(points):
            if chosen[i, origin]:
                for n in range(columns):
                    total[n] += before[origin, n] + LEAST
        for origin in range(points):
            if not chosen[i, origin]:
                continue
            spread(is_barred[i, origin], vectors, spare)
            if math.isnan(consumption[i, 1, origin, 0]):  # the cost of work now exceeds its income
                spare[:] = 1.0
            _cover(origin, before, after, falls, spare, covered)
            if has_range:
                _signed_chance(origin, before, odds, ratios, order, gains, given, signed, running, moved)
            for n in range(columns):
                share, own = (before[origin, n] + LEAST) / total[n], gains[origin, n]
                by_column[EVERY_GAIN, n] += share * own
                share *= covered[n]
                by_column[COVERED, n] += share
                by_column[COVERED_GAIN, n] += share * own
                by_column[BETTER, n] += share * (1.0 if own > 0.0 else 1.0 - stays[n])
                by_column[WORSE, n] += share * (stays[n] if own < 0.0 else 0.0)
                if has_range and share > 0.0:
                    by_column[EQUIVALENT, n] += share * given_width[n] * moved[n]
                    by_column[COMPENSATING, n] += (
                        share * taken_width[n] * (1.0 - stays_if_paid[n]) * (taken[n] > own)
                    )
        sum_draws(by_column, weights[i], found[i])


@helper
def _relative_odds(consumption: Floats, vectors: int, space: Workspace, odds: Floats) -> None:
    """exp(U) on the scale of the odds before the reform, whose shift and reciprocal sum `space` still holds."""
    polynomial, shift, scale = space.polynomial, space.shift, space.total
    for j in range(len(odds)):
        own, c = odds[j], space.utility[j]
        if math.isnan(consumption[j, 0]):
            for n in range(len(own)):
                own[n] = 0.0
            continue
        spread(consumption[j], vectors, c)
        for n in range(len(own)):
            own[n] = (
                polynomial[0, j, n] + c[n] * (polynomial[1, j, n] + c[n] * polynomial[2, j, n]) - shift[n]
            )
        for n in range(len(own)):
            own[n] = scale[n] * fast_exp(min(own[n], _LARGEST_GAP))


@helper
def _mark_falling(
    consumption: Floats,
    is_flat: Floats,
    vectors: int,
    space: Workspace,
    old: Floats,
    new: Floats,
    falls: Floats,
) -> None:
    """1 where utility fails to rise between the old and the new income. Its slope is linear in c."""
    linear, square = space.polynomial[1], space.polynomial[2]
    for j in range(len(falls)):
        spread(consumption[0, j], vectors, old)
        spread(consumption[1, j], vectors, new)
        spread(is_flat[j], vectors, falls[j])
        for n in range(len(old)):
            at_old, at_new = (
                linear[j, n] + 2.0 * square[j, n] * old[n],
                linear[j, n] + 2.0 * square[j, n] * new[n],
            )
            falls[j, n] = 1.0 if (at_old <= 0.0) | (at_new <= 0.0) else falls[j, n]


@helper
def _cover(
    origin: int, before: Floats, after: Floats, falls: Floats, is_barred: Floats, covered: Floats
) -> None:
    """A point beats the origin under the reform with odds of (b_j/ρ − a_j)⁺, where ρ = b/a at the origin."""
    for n in range(len(covered)):
        covered[n] = 0.0
    for j in range(len(before)):
        for n in range(len(covered)):
            excess = after[j, n] * (before[origin, n] + LEAST) - before[j, n] * (after[origin, n] + LEAST)
            covered[n] += falls[j, n] * max(excess, 0.0)
    for n in range(len(covered)):
        is_rare = covered[n] * (1.0 - RARE_MOVE) <= RARE_MOVE * (after[origin, n] + LEAST)
        covered[n] = 1.0 if is_rare & (falls[origin, n] + is_barred[n] == 0.0) else 0.0


@helper
def _chance_to_stay(
    before: Floats, odds: Floats, gains: Floats, taken: Floats, is_taken: bool, chance: Floats
) -> None:
    """The chance that no point with a gain above the sum taken beats the old utility."""
    for n in range(len(chance)):
        chance[n] = 1.0
    for j in range(len(before)):
        for n in range(len(chance)):
            is_open = gains[j, n] > (taken[n] if is_taken else 0.0)
            chance[n] += max(odds[j, n] - before[j, n], 0.0) if is_open else 0.0
    for n in range(len(chance)):
        chance[n] = 1.0 / chance[n]


@helper
def _signed_chance(
    origin: int,
    before: Floats,
    odds: Floats,  # w
    ratios: Floats,
    order: Ints,
    gains: Floats,
    given: Floats,
    signed: Floats,
    running: Floats,  # room for six numbers per column
    chance: Floats,
) -> None:
    """The chance that the best point has a gain above e, less 1 if the origin has."""
    points, columns = before.shape
    t, level, slope, integral, ratio, share = (
        running[0],
        running[1],
        running[2],
        running[3],
        running[4],
        running[5],
    )
    for n in range(columns):
        t[n], level[n], slope[n], integral[n], chance[n] = ratios[origin, n], LEAST, 0.0, 0.0, 0.0
    for j in range(points):
        for n in range(columns):
            level[n] += max(t[n] * (before[j, n] + LEAST), odds[j, n])
            side = (1.0 if gains[j, n] > given[n] else 0.0) - (1.0 if gains[origin, n] > given[n] else 0.0)
            signed[j, n] = side * odds[j, n]
    for place in range(points):
        for n in range(columns):
            at = np.uint64(order[place, n])
            ratio[n], share[n] = ratios[at, n], before[at, n]
        for n in range(columns):
            rise = max(ratio[n] - t[n], 0.0)
            next_level = level[n] + rise * slope[n]
            integral[n] += rise / (level[n] * next_level)
            t[n], level[n], slope[n] = max(ratio[n], t[n]), next_level, slope[n] + share[n] + LEAST
        for n in range(columns):
            chance[n] += signed[np.uint64(order[place, n]), n] * integral[n]

"""How choices move under another budget, with each household's Gumbel shocks held fixed.

Let P and P' be the choice probabilities before and after, and ρ_k = P'_k/P_k. Given that point i was chosen,
the shocks integrate out exactly (Dagsvik and Karlström 2005): the household can only move to a point with a
higher ρ, and does so with probability

    P'_j × ∫ from ρ_i to ρ_j of dt/S(t)²,      S(t) = Σ_k max(t·P_k, P'_k).

S is piecewise linear, so each piece integrates to its length over the product of S at its ends.
"""

import numpy as np

from engines.models.discrete_choice.behaviour.forecast_kernel import (
    Preferences,
    Workspace,
    fill_odds,
    normalise,
    set_tastes,
    spread,
    sum_draws,
    weigh_wage_draws,
)
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel
from engines.numerics.sorting import order_columns

LEAST = 1e-100  # stands in for a probability of zero, to keep ρ finite


@kernel
def fill_response(
    preferences: Preferences,
    consumption: Floats,  # rows × (before, after) × points × (draws or 1)
    chosen: Bools,
    chance: Floats,  # rows × draws, where the draws were resampled by it; otherwise empty
    same_status: Bools,
    outcomes: Floats,  # outcomes × points
    levels: Floats,  # the same, to average over the choices before
    stays: Floats,  # rows × amounts × points × (draws or 1): to average over the choices before
    moves: Floats,  # the same, to average over the change in choices
    space: Workspace,
    observed: Floats,  # out: rows × (changes in outcomes, moves, stays, levels) × vectors
    predicted: Floats,  # out: the first few of those, from the predicted choices; or empty
    posteriors: Floats,  # out: rows × columns, the weight of each draw given the observed choice
    places: Floats,  # out: (before, after) × rows × points × (draws or 1) × all vectors, the chances; or empty
    first: int,  # of these vectors, among all
) -> None:
    vectors, (points, columns) = observed.shape[2], space.utility.shape
    before, after = np.empty((points, columns)), np.empty((points, columns))
    start, change = np.empty((points, columns)), np.empty((points, columns))
    by_column, weight, posterior = (
        np.empty((len(outcomes) + moves.shape[1] + stays.shape[1] + len(levels), columns)),
        np.empty(columns),
        np.empty(columns),
    )
    of_outcomes, of_moves = by_column[: len(outcomes)], by_column[len(outcomes) :]
    of_stays, of_levels = of_moves[moves.shape[1] :], by_column[-len(levels) :]
    ratios, order = np.empty((points, columns)), np.empty((points, columns), np.int64)
    running, everywhere = np.empty((7, columns)), np.ones(points, np.bool_)
    for i in range(len(observed)):
        if len(predicted):
            weigh_wage_draws(preferences, i, consumption[i, 0], same_status[i], space, before, weight)
        set_tastes(preferences, i, np.int64(1), space)  # type: ignore[arg-type]
        for scenario, odds in ((0, before), (1, after)):
            fill_odds(consumption[i, scenario], vectors, space, odds)
            divide(odds, space.total)

        _start_at_chosen(before, chosen[i], start, change, posterior)
        for j in range(points):
            for n in range(columns):
                ratios[j, n] = after[j, n] / (before[j, n] if before[j, n] > LEAST else LEAST)
        order_columns(ratios.view(np.int64), order)
        for origin in range(points):
            if chosen[i, origin]:
                _move_from(origin, before, after, ratios, order, start, running, change)
        if len(chance):
            _reweigh(posterior, chance[i], vectors)
        normalise(posterior, vectors)
        np.dot(outcomes, change, of_outcomes)
        _average(moves[i], change, everywhere, vectors, space.shift, of_moves)
        _average(stays[i], start, chosen[i], vectors, space.shift, of_stays)
        np.dot(levels, start, of_levels)
        sum_draws(by_column, posterior, observed[i, : len(by_column)])
        for n in range(columns):
            posteriors[i, n] = posterior[n]
        if places.shape[1]:
            _add_places(start, change, chosen[i], posterior, vectors, first, places[0, i], places[1, i])
        if not len(predicted):
            continue

        for j in range(points):
            for n in range(columns):
                change[j, n] = after[j, n] - before[j, n]
        np.dot(outcomes, change, of_outcomes)
        _average(moves[i], change, everywhere, vectors, space.shift, of_moves)
        _average(stays[i, :2], before, everywhere, vectors, space.shift, of_stays)
        sum_draws(by_column, weight, predicted[i])


@helper
def divide(odds: Floats, total: Floats) -> None:
    for n in range(len(total)):
        total[n] = 1.0 / total[n]
    for j in range(len(odds)):
        for n in range(len(total)):
            odds[j, n] *= total[n]


@helper
def _reweigh(posterior: Floats, chance: Floats, vectors: int) -> None:
    """The weights of draws that were resampled by their `chance` at the estimate.

    Normalising weights over R draws shrinks their effect by (R − 1)/R to first order; the power undoes that.
    """
    power = len(chance) / (len(chance) - 1)
    for r in range(len(chance)):
        for n in range(r * vectors, (r + 1) * vectors):
            posterior[n] = (posterior[n] / chance[r]) ** power


@helper
def _start_at_chosen(
    before: Floats, chosen: Bools, start: Floats, change: Floats, likelihood: Floats
) -> None:
    """The chance of the observed choice in each column, and given it, where the household is."""
    points, columns = before.shape
    for n in range(columns):
        likelihood[n] = 0.0
    for j in range(points):
        for n in range(columns):
            start[j, n] = change[j, n] = 0.0
        if chosen[j]:
            for n in range(columns):
                likelihood[n] += before[j, n] + LEAST
    for j in range(points):
        if chosen[j]:
            for n in range(columns):
                start[j, n] = (before[j, n] + LEAST) / likelihood[n]


@helper
def _move_from(
    origin: int,
    before: Floats,
    after: Floats,
    ratios: Floats,
    order: Ints,  # of each column's points, by ρ
    start: Floats,
    running: Floats,  # room for seven numbers per column
    change: Floats,
) -> None:
    """Add the moves out of one point to `change`. All columns pass through their points together."""
    points, columns = before.shape
    t, level, below, integral = running[0], running[1], running[2], running[3]  # t, S, its slope, ∫dt/S²
    for n in range(columns):
        t[n], level[n], below[n], integral[n] = ratios[origin, n], 0.0, 0.0, 0.0
    for j in range(points):
        for n in range(columns):
            level[n] += max(t[n] * (before[j, n] + LEAST), after[j, n])
    ratio, share, moving = running[4], running[5], running[6]  # of the point reached
    for place in range(points):
        for n in range(columns):
            at = np.uint64(order[place, n])  # unsigned, to spare the test for a negative index
            ratio[n], share[n], moving[n] = ratios[at, n], before[at, n], after[at, n]
        for n in range(columns):
            rise = max(ratio[n] - t[n], 0.0)
            next_level = level[n] + rise * below[n]
            integral[n] += rise / (level[n] * next_level)
            moving[n] *= start[origin, n] * integral[n]
            t[n], level[n], below[n] = max(ratio[n], t[n]), next_level, below[n] + share[n] + LEAST
        for n in range(columns):
            change[np.uint64(order[place, n]), n] += moving[n]
        for n in range(columns):
            change[origin, n] -= moving[n]


@helper
def _add_places(
    start: Floats,
    change: Floats,
    chosen: Bools,
    weight: Floats,
    vectors: int,
    first: int,
    old: Floats,
    new: Floats,
) -> None:
    """The chance of each point before and after, for each draw of the wages or over all draws."""
    for j in range(len(start)):
        if vectors == 1 and old.shape[1] > 1:
            for r in range(len(weight)):
                old[j, r, first] = weight[r] * start[j, r]
                new[j, r, first] = weight[r] * (start[j, r] + change[j, r])
            continue
        if vectors == 1:
            before = moved = 0.0
            for r in range(len(weight)):
                before += weight[r] * start[j, r]
                moved += weight[r] * change[j, r]
            old[j, 0, first], new[j, 0, first] = before, before + moved
            continue
        for r in range(len(weight) // vectors):
            own, n = r % old.shape[1], r * vectors
            was, now, began, changed, share = (
                old[j, own, first:],
                new[j, own, first:],
                start[j, n:],
                change[j, n:],
                weight[n:],
            )
            for b in range(vectors):
                now[b] += share[b] * (began[b] + changed[b])
            if chosen[j]:
                for b in range(vectors):
                    was[b] += share[b] * began[b]


@helper
def _average(
    amounts: Floats, shares: Floats, where: Bools, vectors: int, scratch: Floats, by_column: Floats
) -> None:
    for q in range(len(amounts)):
        for n in range(len(scratch)):
            by_column[q, n] = 0.0
        for j in range(len(shares)):
            if where[j]:
                spread(amounts[q, j], vectors, scratch)
                for n in range(len(scratch)):
                    by_column[q, n] += scratch[n] * shares[j, n]

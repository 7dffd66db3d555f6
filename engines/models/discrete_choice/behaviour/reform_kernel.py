"""A reform's effect on each household: from its observed choice, and from its predicted ones."""

from typing import NamedTuple

from engines.models.budget_model import NOTICEABLE
from engines.models.discrete_choice.behaviour.forecast_kernel import (
    Columns,
    Preferences,
    add_weighted,
    by_draw,
    chance_of,
    fill_baseline,
    fill_chances,
    over_draws,
    read_columns,
    room_for_tastes,
    set_mean_tastes,
    turns,
    unless_spare,
    write_columns,
    write_means,
)
from engines.models.discrete_choice.behaviour.moves import (
    LEAST,
    Moves,
    move_from,
    order_points,
    room_for_moves,
)
from engines.numerics.arrays import Bools, Floats
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.lanes import Lanes, Table, clear, groups, is_number, room, where
from engines.numerics.products import combine
from engines.numerics.sorting import Network
from engines.numerics.vector_math import fast_exp, fast_log

# The first two are over the change in choices, and the rest over the choices before.
GAIN, REVENUE, MECHANICAL_GAIN, MECHANICAL_REVENUE, GAINS, LOSES, NET_INCOME, REVENUE_BEFORE, AMOUNTS = range(
    9
)


class Money(NamedTuple):
    """Rows × points × (draws or 1). Net income is NaN where a point is not on offer."""

    before: Floats
    after: Floats
    old_resources: Floats
    new_resources: Floats


class Effects(NamedTuple):
    observed: Floats  # rows × (changes in outcomes, amounts, levels) × vectors
    predicted: Floats  # the first few of those, from the predicted choices; or empty
    posterior: Floats  # rows × columns: the weight of each draw, given the observed choice
    # Rows × points × (columns or vectors): the chance of each point, before and after. Either may be empty.
    old_places: Floats
    new_places: Floats


@kernel
def fill_response(
    preferences: Preferences,
    consumption: Floats,  # (before, after) × rows × points × (draws or 1)
    money: Money,
    chosen: Bools,
    chance: Floats,  # rows × draws, where the draws were resampled by it; otherwise empty
    same_status: Bools,  # without points, if nothing is to be predicted
    outcomes: Floats,  # outcomes × points
    levels: int,  # how many of them to average over the choices before, too
    network: Network,
    out: Effects,
) -> None:
    points, draws, vectors = chosen.shape[1], preferences.z.shape[2], out.observed.shape[2]
    tastes, moves = room_for_tastes(preferences), room_for_moves(network, points)
    before, after, start, change = room(points), room(points), room(points), room(points)
    started, changed, forecast = room(points), room(points), room(points)
    observed, predicted = room(out.observed.shape[1]), room(out.observed.shape[1])
    amounts, predicted_amounts = observed[len(outcomes) :], predicted[len(outcomes) :]
    is_by_draw = out.new_places.shape[2] > vectors
    for i in range(len(chosen)):
        for vector in range(groups(vectors)):
            set_mean_tastes(preferences, i, vector, tastes)
            for table in (started, changed, forecast, observed, predicted):
                clear(table)
            total = predicted_total = 0.0
            for draw in range(turns(draws, vectors)):
                at = Columns(draw, vector, draws, vectors)
                prior = fill_baseline(preferences, i, consumption[0, i], same_status[i], at, tastes, before)
                fill_chances(consumption[1, i], at, tastes.drawn, after)
                weight = likelihood = chance_of(chosen[i], before) + LEAST
                if len(chance):
                    # Normalising over R draws shrinks the weights' effect by (R − 1)/R; the power undoes that.
                    weight = fast_exp(fast_log(likelihood / by_draw(chance[i], at)) * (draws / (draws - 1)))
                weight = unless_spare(weight, at)
                total += weight
                write_columns(out.posterior[i], at, weight)
                _move(chosen[i], before, after, moves, start, change)
                add_weighted(weight, start, started)
                add_weighted(weight, change, changed)
                _add_amounts(money, i, chosen[i], at, weight, start, change, amounts)
                if is_by_draw:
                    _write_places(weight, start, change, at, out.old_places[i], out.new_places[i])
                if len(out.predicted):
                    for j in range(points):
                        change[j] = after[j] - before[j]
                    predicted_total += prior
                    add_weighted(prior, change, forecast)
                    _add_amounts(money, i, chosen[i, :0], at, prior, before, change, predicted_amounts)
            combine(outcomes, changed, observed)
            combine(outcomes[:levels], started, amounts[AMOUNTS:])
            write_means(observed, total, vector, out.observed[i])
            if len(out.predicted):
                combine(outcomes, forecast, predicted)
                write_means(predicted, predicted_total, vector, out.predicted[i])
            _normalise(out.posterior[i : i + 1], total, vector, vectors)
            if is_by_draw:
                _normalise(out.old_places[i], total, vector, vectors)
                _normalise(out.new_places[i], total, vector, vectors)
            elif len(out.new_places):
                if len(out.old_places):
                    write_means(started, total, vector, out.old_places[i])
                for j in range(points):
                    started[j] += changed[j]
                write_means(started, total, vector, out.new_places[i])


@helper
def _move(chosen: Bools, before: Table, after: Table, moves: Moves, start: Table, change: Table) -> None:
    """Given the observed choice: where the household is, and how its chance of each point changes."""
    likelihood = 0.0
    for j in range(len(before)):
        start[j] = change[j] = 0.0
        if chosen[j]:
            likelihood += before[j] + LEAST
    order_points(before, after, moves)
    for origin in range(len(before)):
        if chosen[origin]:
            start[origin] = share = (before[origin] + LEAST) / likelihood
            move_from(origin, before, after, moves)
            leaving = 0.0
            for j in range(len(before)):
                change[j] += share * moves.chance[j]
                leaving += moves.chance[j]
            change[origin] -= share * leaving


@scalar
def _or_zero(amount: Lanes) -> Lanes:
    return where(is_number(amount), amount, 0.0)


@helper
def _add_amounts(
    money: Money, i: int, starts: Bools, at: Columns, weight: Lanes, start: Table, change: Table, sums: Table
) -> None:
    """`starts` marks where `start` is not 0. If it is empty, any point is, and only the first four are summed."""
    gain = revenue = mechanical_gain = mechanical_revenue = 0.0
    for j in range(len(start)):
        before, after = by_draw(money.before[i, j], at), by_draw(money.after[i, j], at)
        resources = by_draw(money.new_resources[i, j], at)
        # Those who must leave a point that is no longer on offer start from its old net income.
        reached = where(is_number(after), after, before)
        gain += change[j] * _or_zero(reached)
        revenue += change[j] * _or_zero(resources - reached)
        if len(starts) and not starts[j]:
            continue
        old_resources, rise = by_draw(money.old_resources[i, j], at), after - before
        mechanical_gain += start[j] * _or_zero(rise)
        mechanical_revenue += start[j] * _or_zero(resources - old_resources - rise)
        if len(starts):
            share, threshold = weight * start[j], NOTICEABLE * abs(before)
            sums[GAINS] += where(rise > threshold, share, 0.0)
            sums[LOSES] += where(rise < -threshold, share, 0.0)
            sums[NET_INCOME] += share * _or_zero(before)
            sums[REVENUE_BEFORE] += share * _or_zero(old_resources - before)
    sums[GAIN] += weight * (gain + mechanical_gain)
    sums[REVENUE] += weight * (revenue + mechanical_revenue)
    sums[MECHANICAL_GAIN] += weight * mechanical_gain
    sums[MECHANICAL_REVENUE] += weight * mechanical_revenue


@helper
def _write_places(weight: Lanes, start: Table, change: Table, at: Columns, old: Floats, new: Floats) -> None:
    for j in range(len(start)):
        write_columns(old[j], at, weight * start[j])
        write_columns(new[j], at, weight * (start[j] + change[j]))


@helper
def _normalise(weights: Floats, total: Lanes, vector: int, vectors: int) -> None:
    """Divide lines of columns by the sum of the weights over the draws."""
    scale, draws = 1.0 / over_draws(total, vectors), weights.shape[1] // vectors
    for n in range(len(weights)):
        for draw in range(turns(draws, vectors)):
            at = Columns(draw, vector, draws, vectors)
            write_columns(weights[n], at, scale * read_columns(weights[n], at))

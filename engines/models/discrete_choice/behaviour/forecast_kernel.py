"""Choice probabilities for many parameter vectors at once.

A column is one draw under one vector, in the order draw × vectors + vector. The lanes hold one draw under eight
vectors; or eight draws, where there is only one vector.
"""

import math
from typing import NamedTuple

from engines.models.discrete_choice.likelihood.layout import NEVER
from engines.models.discrete_choice.likelihood.softmax import softmax
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.lanes import (
    WIDTH,
    Lanes,
    Table,
    clear,
    groups,
    in_every_lane,
    is_within,
    lane_sum,
    read,
    read_or_repeat,
    room,
    where,
    write,
)
from engines.numerics.products import combine


class Preferences(NamedTuple):
    shape: Floats  # terms × points
    power: Ints  # of c, by term
    by_power: tuple[Floats, Floats, Floats]  # points × the terms with that power: their shapes
    coefficient: Floats  # rows × terms × vectors
    loading: Floats  # loadings × vectors
    term: Ints  # by loading
    dimension: Ints  # by loading
    z: Floats  # rows × dimensions × draws


class Columns(NamedTuple):
    """Those in the lanes. Whichever of `draw` and `vector` lies across them numbers a group of eight."""

    draw: int
    vector: int
    draws: int
    vectors: int


class Tastes(NamedTuple):
    """Utility as a polynomial in c: powers × points."""

    mean: Table
    drawn: Table  # the same table, if no taste is random
    coefficient: Table  # room for the terms of one power


@helper
def room_for_tastes(preferences: Preferences) -> Tastes:
    mean = room(3, preferences.shape.shape[1])
    return Tastes(
        mean, room(3, mean.shape[1]) if len(preferences.term) else mean, room(len(preferences.shape))
    )


@scalar
def turns(draws: int, vectors: int) -> int:
    """How many it takes to pass through the draws."""
    return groups(draws) if vectors == 1 else draws


@scalar
def by_draw(numbers: Floats, at: Columns) -> Lanes:
    """From a number for each draw, or a single one."""
    if at.vectors == 1 or len(numbers) == 1:
        return read_or_repeat(numbers, at.draw)
    return in_every_lane(numbers[at.draw])


@scalar
def _span(at: Columns) -> tuple[int, int]:
    if at.vectors == 1:
        return WIDTH * at.draw, at.draws
    return at.draw * at.vectors + WIDTH * at.vector, (at.draw + 1) * at.vectors


@scalar
def read_columns(by_column: Floats, at: Columns) -> Lanes:
    first, end = _span(at)
    return read(by_column[first:end], 0)


@scalar
def write_columns(by_column: Floats, at: Columns, lanes: Lanes) -> None:
    first, end = _span(at)
    write(by_column[first:end], 0, lanes)


@scalar
def unless_spare(weight: Lanes, at: Columns) -> Lanes:
    """0 in the lanes beyond the last draw."""
    return where(is_within(at.draws, at.draw), weight, 0.0) if at.vectors == 1 else in_every_lane(weight)


@scalar
def over_draws(summed: Lanes, vectors: int) -> Lanes:
    """Complete a sum over the draws, which may lie across the lanes."""
    return lane_sum(summed) if vectors == 1 else in_every_lane(summed)


@helper
def set_mean_tastes(preferences: Preferences, i: int, vector: int, tastes: Tastes) -> None:
    for power in range(3):
        count = 0
        for k in range(len(preferences.power)):
            if preferences.power[k] == power:
                tastes.coefficient[count] = read(preferences.coefficient[i, k], vector)
                count += 1
        combine(preferences.by_power[power], tastes.coefficient[:count], tastes.mean[power])


@helper
def draw_tastes(preferences: Preferences, i: int, is_second_set: bool, at: Columns, tastes: Tastes) -> None:
    if len(preferences.term) == 0:
        return
    for power in range(3):
        for j in range(tastes.mean.shape[1]):
            tastes.drawn[power, j] = tastes.mean[power, j]
    z = preferences.z[i, 1 + is_second_set * (preferences.z.shape[1] // 2) :]
    for t in range(len(preferences.term)):
        k = preferences.term[t]
        taste = read(preferences.loading[t], at.vector) * by_draw(z[preferences.dimension[t]], at)
        shape, drawn = preferences.shape[k], tastes.drawn[preferences.power[k]]
        for j in range(len(drawn)):
            drawn[j] += shape[j] * taste


@helper
def fill_utility(consumption: Floats, at: Columns, polynomial: Table, utility: Table) -> Lanes:
    """At each point, from c as points × (draws or 1). It returns the highest."""
    highest = -math.inf
    for j in range(len(utility)):
        c = by_draw(consumption[j], at)
        own = polynomial[0, j] + c * (polynomial[1, j] + c * polynomial[2, j])
        utility[j] = NEVER if math.isnan(consumption[j, 0]) else own
        highest = max(utility[j], highest)
    return highest


@helper
def fill_chances(consumption: Floats, at: Columns, polynomial: Table, chances: Table) -> tuple[Lanes, Lanes]:
    """chances = scale × exp(U − shift). It returns the shift and the scale."""
    shift = fill_utility(consumption, at, polynomial, chances)
    return shift, softmax(chances, shift)


@helper
def chance_of(points: Bools, chances: Table) -> Lanes:
    summed = 0.0
    for j in range(len(chances)):
        summed += points[j] * 1.0 * chances[j]
    return summed


@helper
def fill_baseline(
    preferences: Preferences,
    i: int,
    consumption: Floats,
    same_status: Bools,
    at: Columns,
    tastes: Tastes,
    chances: Table,
) -> Lanes:
    """Draw the tastes and fill the chances. It returns how likely the wages make the observed work status.

    That takes a second set of random tastes, so that it carries no information on the first. An empty
    `same_status` spares the work.
    """
    weight, is_weighted = 1.0, consumption.shape[1] > 1 and len(same_status) > 0
    if is_weighted and len(preferences.term):
        draw_tastes(preferences, i, is_weighted, at, tastes)
        fill_chances(consumption, at, tastes.drawn, chances)
        weight = chance_of(same_status, chances) + 1e-300
    draw_tastes(preferences, i, False, at, tastes)
    fill_chances(consumption, at, tastes.drawn, chances)
    if is_weighted and not len(preferences.term):
        weight = chance_of(same_status, chances) + 1e-300
    return unless_spare(weight, at)


@helper
def add_weighted(weight: Lanes, values: Table, sums: Table) -> None:
    for j in range(len(sums)):
        sums[j] += weight * values[j]


@helper
def write_means(sums: Table, total: Lanes, vector: int, means: Floats) -> None:
    """From weighted sums over the draws, to figures × vectors."""
    scale = 1.0 / over_draws(total, means.shape[1])
    for n in range(len(means)):
        write(means[n], vector, over_draws(sums[n], means.shape[1]) * scale)


@kernel
def expected_outcomes(
    preferences: Preferences,
    consumption: Floats,  # scenarios × rows × points × (draws or 1)
    same_status: Bools,  # rows × points
    outcomes: Floats,  # outcomes × points
    expected: Floats,  # out: rows × scenarios × outcomes × vectors
) -> None:
    (scenarios, rows, points), draws, vectors = (
        consumption.shape[:3],
        preferences.z.shape[2],
        expected.shape[3],
    )
    tastes, chances, sums, found = (
        room_for_tastes(preferences),
        room(points),
        room(scenarios, points),
        room(len(outcomes)),
    )
    for i in range(rows):
        for vector in range(groups(vectors)):
            set_mean_tastes(preferences, i, vector, tastes)
            clear(sums)
            total = 0.0
            for draw in range(turns(draws, vectors)):
                at = Columns(draw, vector, draws, vectors)
                weight = fill_baseline(preferences, i, consumption[0, i], same_status[i], at, tastes, chances)
                total += weight
                for scenario in range(scenarios):
                    if scenario:
                        fill_chances(consumption[scenario, i], at, tastes.drawn, chances)
                    add_weighted(weight, chances, sums[scenario])
            for scenario in range(scenarios):
                combine(outcomes, sums[scenario], found)
                write_means(found, total, vector, expected[i, scenario])

"""A few draws of each household's wages and tastes, given its observed choice.

The bands of a reform need every draw under hundreds of parameter vectors. A few draws from the population
mostly miss the tastes that explain a household's choice; a few that were resampled by that choice do not.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engines.models.discrete_choice.behaviour.forecast import Forecaster
from engines.models.discrete_choice.behaviour.forecast_kernel import (
    Columns,
    Preferences,
    chance_of,
    fill_baseline,
    room_for_tastes,
    set_mean_tastes,
)
from engines.models.discrete_choice.behaviour.moves import LEAST
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import kernel
from engines.numerics.lanes import groups, room, write

_GOLDEN = (5**0.5 - 1) / 2


class Kept(NamedTuple):
    wages: Sequence[Floats]
    z: Floats
    chance: Floats  # rows × draws: of the observed choice, at the estimate; empty if nothing was resampled


def given_choices(at_estimate: Forecaster, rows: Ints, count: int) -> Kept:
    """Systematic resampling from the forecaster's own draws."""
    households = at_estimate.households
    wages, z = households.wages(rows), households.taste_draws(rows)
    if z.shape[2] <= count:
        return Kept(wages, z, np.empty((0, 0)))
    preferences, consumption = next(at_estimate.in_chunks(rows, [households.net_income(rows, wages)], z))
    chance = np.empty((len(rows), z.shape[2]))
    _fill_chances(preferences, consumption, households.grid.chosen(rows), chance)
    picked = resampled(chance, rows, count)
    return Kept(
        [wage if wage.shape[1] == 1 else at_draws(wage, picked) for wage in wages],
        at_draws(z, picked),
        at_draws(chance, picked),
    )


def resampled(chance: Floats, rows: Ints, count: int) -> Ints:
    """Rows × count: draws in proportion to their chances, evenly spaced from a start that differs by row."""
    cumulative, each = np.cumsum(chance, axis=1), np.arange(len(rows))[:, None]
    shares = (np.arange(count) + (rows[:, None] + 1) * _GOLDEN % 1) / count
    # With its position added, every row's cumulative chance lies on one rising line.
    places = np.searchsorted((cumulative / cumulative[:, -1:] + each).ravel(), shares + each)
    return np.clip(places - each * chance.shape[1], 0, chance.shape[1] - 1)


def at_draws(by_draw: Floats, picked: Ints) -> Floats:
    """Rows × … × draws, at each row's picked draws."""
    lines = np.require(by_draw, float, ("C", "W")).reshape(len(picked), -1, by_draw.shape[-1])
    found = np.empty((*lines.shape[:2], picked.shape[1]))
    _pick(lines, picked, found)
    return found.reshape(*by_draw.shape[:-1], -1)


@kernel
def _pick(lines: Floats, picked: Ints, found: Floats) -> None:
    for i in range(len(found)):
        for n in range(found.shape[1]):
            for r in range(found.shape[2]):
                found[i, n, r] = lines[i, n, np.uint64(picked[i, r])]


@kernel
def _fill_chances(preferences: Preferences, consumption: Floats, chosen: Bools, chance: Floats) -> None:
    tastes, chances, draws = room_for_tastes(preferences), room(chosen.shape[1]), chance.shape[1]
    for i in range(len(chance)):
        set_mean_tastes(preferences, i, 0, tastes)
        for draw in range(groups(draws)):
            fill_baseline(
                preferences, i, consumption[0, i], chosen[i, :0], Columns(draw, 0, draws, 1), tastes, chances
            )
            write(chance[i], draw, chance_of(chosen[i], chances) + LEAST)

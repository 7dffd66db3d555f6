"""A few draws of each household's wages and tastes, given its observed choice.

The bands of a reform need every draw under hundreds of parameter vectors. A few draws from the population
mostly miss the tastes that explain a household's choice; a few that were resampled by that choice do not.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engines.models.discrete_choice.behaviour.forecast import Forecaster
from engines.models.discrete_choice.behaviour.forecast_kernel import (
    Preferences,
    Workspace,
    fill_odds,
    set_tastes,
    workspace,
)
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import kernel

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
    _fill_chances(preferences, consumption, households.grid.chosen(rows), workspace(preferences), chance)
    picked = resampled(chance, rows, count)
    return Kept(
        [wage if wage.shape[1] == 1 else np.take_along_axis(wage, picked, 1) for wage in wages],
        np.take_along_axis(z, picked[:, None], 2),
        np.take_along_axis(chance, picked, 1),
    )


def resampled(chance: Floats, rows: Ints, count: int) -> Ints:
    """Rows × count: draws in proportion to their chances, evenly spaced from a start that differs by row."""
    cumulative, each = np.cumsum(chance, axis=1), np.arange(len(rows))[:, None]
    shares = (np.arange(count) + (rows[:, None] + 1) * _GOLDEN % 1) / count
    # With its position added, every row's cumulative chance lies on one rising line.
    places = np.searchsorted((cumulative / cumulative[:, -1:] + each).ravel(), shares + each)
    return np.clip(places - each * chance.shape[1], 0, chance.shape[1] - 1)


@kernel
def _fill_chances(
    preferences: Preferences, consumption: Floats, chosen: Bools, space: Workspace, chance: Floats
) -> None:
    odds, one = np.empty(space.utility.shape), np.int64(1)
    for i in range(len(chance)):
        set_tastes(preferences, i, one, space)  # type: ignore[arg-type]
        fill_odds(consumption[i, 0], one, space, odds)  # type: ignore[arg-type]
        for r in range(chance.shape[1]):
            chance[i, r] = 1e-100
            for j in range(len(odds)):
                chance[i, r] += chosen[i, j] * odds[j, r] / space.total[r]

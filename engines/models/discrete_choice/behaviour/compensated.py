"""The response to a higher wage when a lump sum holds each household's utility, shocks included.

With d_j the gain in net income at point j and λ_j the marginal utility of income there, the flow from i to j is, to
first order, P_i·P_j·λ_j·(d_j − d_i)⁺ (Dagsvik and Karlström 2005).
"""

from collections.abc import Sequence

import numpy as np

from engines.models.base import Forecast, Scenario, Vectors
from engines.models.discrete_choice.behaviour.forecast import Forecaster, side_by_side
from engines.models.discrete_choice.behaviour.forecast_kernel import (
    Columns,
    Preferences,
    add_weighted,
    by_draw,
    fill_baseline,
    room_for_tastes,
    set_mean_tastes,
    turns,
    write_means,
)
from engines.models.discrete_choice.likelihood.households import BASELINE
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel
from engines.numerics.lanes import Table, clear, groups, room, where
from engines.numerics.products import combine

_NUDGE = 1e-6  # a share of net income, for the slope of c


def compensated(
    specification: Specification, vectors: Vectors, wages: Sequence[str], step: float
) -> Forecast:
    forecaster = Forecaster(
        specification, vectors, [BASELINE, *(Scenario({name: 1 + step}) for name in wages)]
    )
    outcomes = specification.grid.outcomes()
    by_point = np.array(list(outcomes.values()))

    def expected(rows: Ints) -> Floats:
        households, parts = forecaster.households, []
        before, *raised = forecaster.net_incomes(rows, households.wages(rows))
        gains, nudge = (
            np.nan_to_num(np.stack(raised, axis=1) - before[:, None]),
            _NUDGE * (1 + np.abs(before)),
        )
        same_status = specification.grid.same_work_status(rows)
        for preferences, c in forecaster.in_chunks(
            rows, [before, before + nudge], households.taste_draws(rows)
        ):
            c[1] = (c[1] - c[0]) / nudge
            parts.append(np.empty((len(rows), 1 + len(wages), len(outcomes), preferences.loading.shape[1])))
            _fill_expected(preferences, c, gains, same_status, by_point, parts[-1])
        return side_by_side(parts)

    return Forecast(tuple(outcomes), forecaster.blocks, expected)


@kernel
def _fill_expected(
    preferences: Preferences,
    consumption: Floats,  # (c, its slope in income) × rows × points × (draws or 1)
    gains: Floats,  # rows × wages × points × (draws or 1)
    same_status: Bools,
    outcomes: Floats,  # outcomes × points
    expected: Floats,  # out: rows × (the baseline, each wage) × outcomes × vectors
) -> None:
    (rows, scenarios, _, vectors), points, draws = expected.shape, gains.shape[2], preferences.z.shape[2]
    tastes, sums, found = room_for_tastes(preferences), room(scenarios, points), room(len(outcomes))
    chances, worth, gain, after = room(points), room(points), room(points), room(points)
    for i in range(rows):
        for vector in range(groups(vectors)):
            set_mean_tastes(preferences, i, vector, tastes)
            clear(sums)
            total = 0.0
            for draw in range(turns(draws, vectors)):
                at = Columns(draw, vector, draws, vectors)
                weight = fill_baseline(preferences, i, consumption[0, i], same_status[i], at, tastes, chances)
                total += weight
                add_weighted(weight, chances, sums[0])
                _fill_worth(consumption[0, i], consumption[1, i], at, tastes.drawn, chances, worth)
                for scenario in range(1, scenarios):
                    _add_flows(gains[i, scenario - 1], at, chances, worth, gain, after)
                    add_weighted(weight, after, sums[scenario])
            for scenario in range(scenarios):
                combine(outcomes, sums[scenario], found)
                write_means(found, total, vector, expected[i, scenario])


@helper
def _fill_worth(
    consumption: Floats, c_slope: Floats, at: Columns, polynomial: Table, chances: Table, worth: Table
) -> None:
    """P·λ. Nobody is drawn to a point at which more income is worth nothing."""
    for j in range(len(worth)):
        c = by_draw(consumption[j], at)
        slope = by_draw(c_slope[j], at) * (polynomial[1, j] + 2.0 * polynomial[2, j] * c)
        worth[j] = where(slope > 0.0, chances[j] * slope, 0.0)


@helper
def _add_flows(gains: Floats, at: Columns, chances: Table, worth: Table, gain: Table, after: Table) -> None:
    for j in range(len(after)):
        gain[j], after[j] = by_draw(gains[j], at), chances[j]
    for j in range(len(after)):
        net = 0.0
        for k in range(j):
            gap = gain[j] - gain[k]
            flow = gap * where(gap > 0.0, chances[k] * worth[j], chances[j] * worth[k])
            net += flow
            after[k] -= flow
        after[j] += net

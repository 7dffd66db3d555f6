"""The response to a higher wage when a lump sum holds each household's utility, shocks included.

With d_j the gain in net income at point j and λ_j the marginal utility of income there, the flow from i to j is, to
first order, P_i·P_j·λ_j·(d_j − d_i)⁺ (Dagsvik and Karlström 2005).
"""

import math
from collections.abc import Sequence

import numpy as np

from engines.models.base import Forecast, Scenario, Vectors
from engines.models.discrete_choice.behaviour.forecast import Forecaster
from engines.models.discrete_choice.behaviour.forecast_kernel import (
    Preferences,
    Workspace,
    fill_odds,
    set_tastes,
    spread,
    sum_draws,
    weigh_wage_draws,
    workspace,
)
from engines.models.discrete_choice.behaviour.reform_kernel import divide
from engines.models.discrete_choice.likelihood.households import BASELINE
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.jit import helper, kernel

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
            c[:, 1] = (c[:, 1] - c[:, 0]) / nudge
            parts.append(np.empty((len(rows), 1 + len(wages), len(outcomes), preferences.loading.shape[1])))
            _fill_expected(preferences, c, gains, same_status, by_point, workspace(preferences), parts[-1])
        return np.concatenate(parts, axis=3)

    return Forecast(tuple(outcomes), forecaster.blocks, expected)


@kernel
def _fill_expected(
    preferences: Preferences,
    consumption: Floats,  # rows × (c, its slope in income) × points × (draws or 1)
    gains: Floats,  # rows × wages × points × (draws or 1)
    same_status: Bools,
    outcomes: Floats,  # outcomes × points
    space: Workspace,
    expected: Floats,  # out: rows × (the baseline, each wage) × outcomes × vectors
) -> None:
    vectors, (points, columns) = expected.shape[3], space.utility.shape
    tables, by_column, weight = (
        np.empty((4, points, columns)),
        np.empty((len(outcomes), columns)),
        np.empty(columns),
    )
    chances, worth, gain, after = tables[0], tables[1], tables[2], tables[3]
    for i in range(len(expected)):
        weigh_wage_draws(preferences, i, consumption[i, 0], same_status[i], space, chances, weight)
        set_tastes(preferences, i, np.int64(1), space)  # type: ignore[arg-type]
        fill_odds(consumption[i, 0], vectors, space, chances)
        divide(chances, space.total)
        _fill_worth(consumption[i], chances, vectors, space, worth)
        for scenario in range(expected.shape[1]):
            for j in range(points):
                spread(gains[i, max(scenario - 1, 0), j], vectors, gain[j])
                for n in range(columns):
                    after[j, n] = chances[j, n]
            if scenario:
                _add_flows(chances, worth, gain, space.shift, after)
            np.dot(outcomes, after, by_column)
            sum_draws(by_column, weight, expected[i, scenario])


@helper
def _fill_worth(consumption: Floats, chances: Floats, vectors: int, space: Workspace, worth: Floats) -> None:
    """P·λ. Nobody is drawn to a point at which more income is worth nothing."""
    polynomial, c = space.polynomial, space.shift
    for j in range(len(worth)):
        spread(consumption[0, j], vectors, c)
        spread(consumption[1, j], vectors, worth[j])
        for n in range(len(c)):
            slope = worth[j, n] * (polynomial[1, j, n] + 2.0 * polynomial[2, j, n] * c[n])
            worth[j, n] = 0.0 if math.isnan(slope) else chances[j, n] * max(slope, 0.0)


@helper
def _add_flows(chances: Floats, worth: Floats, gain: Floats, net: Floats, after: Floats) -> None:
    for j in range(len(after)):
        for n in range(len(net)):
            net[n] = 0.0
        for k in range(len(after)):
            for n in range(len(net)):
                gap = gain[j, n] - gain[k, n]
                net[n] += gap * (chances[k, n] * worth[j, n] if gap > 0.0 else chances[j, n] * worth[k, n])
        for n in range(len(net)):
            after[j, n] += net[n]

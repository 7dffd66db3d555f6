"""A reform's effect on each household, and the budget lines behind it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engines.economics.budget import Budget
from engines.errors import InputError
from engines.models import budget_model as names
from engines.models.base import Forecast, Scenario, Values, Vectors
from engines.models.budget_model import BudgetLine, Choice, Response
from engines.models.discrete_choice.forecast import Forecaster
from engines.models.discrete_choice.forecast_kernel import workspace
from engines.models.discrete_choice.households import BASELINE
from engines.models.discrete_choice.reform_kernel import fill_response
from engines.models.discrete_choice.specification import Specification
from engines.numerics.arrays import Floats, Ints

_NOTICEABLE = 1e-9  # a share of net income; a smaller change is rounding
_LINE_POINTS = 241


def response(specification: Specification, vectors: Vectors, reform: Budget) -> Response:
    grid = specification.grid
    forecaster, outcomes = (
        Forecaster(specification, vectors, [BASELINE, Scenario(budget=reform)]),
        grid.outcomes(),
    )
    categories = [f"hours{person.number}={label}" for person in grid.persons for label in person.labels]
    by_point = np.vstack([*outcomes.values(), grid.indicators()])
    moved, stayed = (
        [names.GAIN, names.EARNINGS_CHANGE],
        [names.MECHANICAL_GAIN, names.GAINS, names.LOSES, names.NET_INCOME, names.GROSS_INCOME],
    )
    observed_names = [*outcomes, *categories, *moved, *stayed, *(f"level:{name}" for name in outcomes)]
    from_predicted = [*range(len(outcomes)), *range(len(by_point), len(by_point) + 3)]
    gain, mechanical_gain = len(by_point), len(by_point) + 2

    def expected(rows: Ints) -> Floats:
        wages = forecaster.households.wages(rows)
        before, after = net_incomes = forecaster.net_incomes(rows, wages)
        gross = forecaster.households.work(rows, wages).gross_income.reshape(before.shape)
        rise, threshold = after - before, _NOTICEABLE * np.abs(before)
        levels = (np.broadcast_to(level[:, None], before.shape) for level in outcomes.values())
        stays = np.nan_to_num(
            np.stack([rise, rise > threshold, rise < -threshold, before, gross, *levels], axis=1), copy=False
        )
        moves = np.stack([np.nan_to_num(np.where(np.isnan(after), before, after)), gross], axis=1)
        chosen, same_status, parts = grid.chosen(rows), grid.same_work_status(rows), []
        for preferences, consumption in forecaster.in_chunks(rows, net_incomes):
            count = preferences.loading.shape[1]
            observed, predicted = (
                np.empty((len(rows), len(observed_names), count)),
                np.empty((len(rows), mechanical_gain + 1, count)),
            )
            fill_response(
                preferences,
                consumption,
                chosen,
                same_status,
                by_point,
                stays,
                moves,
                workspace(preferences),
                observed,
                predicted,
            )
            for part in (observed, predicted):
                part[:, gain] += part[:, mechanical_gain]
            parts.append(np.concatenate([observed, predicted[:, from_predicted]], axis=1))
        return np.concatenate(parts, axis=2)[:, None]

    all_names = observed_names + [names.PREDICTED + observed_names[k] for k in from_predicted]
    choices = {f"hours{person.number}": Choice(person.labels, person.level) for person in grid.persons}
    return Response(Forecast(all_names, forecaster.blocks, expected), list(outcomes), choices)


def budget_line(
    specification: Specification, values: Values, row: int, partner: int, budgets: Sequence[Budget]
) -> BudgetLine:
    """The other partner stays at their observed point. A budget file has only the points of the grid."""
    grid, households, rows = specification.grid, specification.at_predicted_wages(values), np.array([row])
    if not 1 <= partner <= len(grid.persons):
        raise InputError(f"There is no partner {partner}: this model has {len(grid.persons)} in a household.")
    own, wages = grid.persons[partner - 1], households.wages(rows)
    if all(budget.any_wage for budget in budgets):
        persons = list(grid.persons)
        persons[partner - 1] = own = replace(own, levels=np.linspace(0, 1.2 * own.levels[-1], _LINE_POINTS))
        households = replace(households, grid=replace(grid, persons=tuple(persons)))
    place = tuple(slice(None) if person is own else person.level[row] for person in households.grid.persons)
    shape = [len(person.levels) for person in households.grid.persons]
    return BudgetLine(
        own.levels,
        float(wages[partner - 1][0, 0]),
        bool(households.is_missing(partner, rows)[0]),
        {f"hours{p.number}": float(p.levels[p.level[row]]) for p in grid.persons if p.number != partner},
        [
            households.net_income(rows, wages, Scenario(budget=budget)).reshape(shape)[place]
            for budget in budgets
        ],
    )

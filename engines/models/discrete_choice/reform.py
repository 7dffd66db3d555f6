"""A reform's effect on each household, and the budget lines behind it."""

import sys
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
from engines.models.discrete_choice.posterior import given_choices
from engines.models.discrete_choice.reform_kernel import fill_response
from engines.models.discrete_choice.specification import Specification
from engines.numerics.arrays import Floats, Ints

_NOTICEABLE = 1e-9  # a share of net income; a smaller change is rounding
_KEPT_IN_ALL, _FEWEST_KEPT = 8192, 3  # rows × draws, and draws, for the bands; the estimate keeps all
_LINE_POINTS = 241


def response(specification: Specification, vectors: Vectors, reform: Budget) -> Response:
    grid = specification.grid
    forecaster, outcomes = (
        Forecaster(specification, vectors, [BASELINE, Scenario(budget=reform)]),
        grid.outcomes(),
    )
    at_estimate = Forecaster(
        specification, {name: values[:1] for name, values in vectors.items()}, [BASELINE]
    )
    kept = (
        max(-(-_KEPT_IN_ALL // specification.sample.size), _FEWEST_KEPT)
        if forecaster.count > 1
        else sys.maxsize
    )
    blocks = at_estimate.households.blocks(most_rows=256 if forecaster.count == 1 else 64)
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
        wages, z, chance = given_choices(at_estimate, rows, kept)
        before, after = net_incomes = forecaster.net_incomes(rows, wages)
        gross = forecaster.households.work(rows, wages).gross_income.reshape(before.shape)
        rise, threshold = after - before, _NOTICEABLE * np.abs(before)
        levels = (np.broadcast_to(level[:, None], before.shape) for level in outcomes.values())
        stays = np.nan_to_num(
            np.stack([rise, rise > threshold, rise < -threshold, before, gross, *levels], axis=1), copy=False
        )
        moves = np.stack([np.nan_to_num(np.where(np.isnan(after), before, after)), gross], axis=1)
        chosen, same_status, parts = grid.chosen(rows), grid.same_work_status(rows), []
        for preferences, consumption in forecaster.in_chunks(rows, net_incomes, z):
            count = preferences.loading.shape[1]
            observed = np.zeros((len(rows), len(all_names), count))
            predicted = np.zeros((len(rows) * (forecaster.count == 1), mechanical_gain + 1, 1))
            fill_response(
                preferences,
                consumption,
                chosen,
                chance,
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
            if len(predicted):
                observed[:, len(observed_names) :] = predicted[:, from_predicted]
            parts.append(observed)
        return (np.concatenate(parts, axis=2) if len(parts) > 1 else parts[0])[:, None]

    all_names = observed_names + [names.PREDICTED + observed_names[k] for k in from_predicted]
    choices = {f"hours{person.number}": Choice(person.labels, person.level) for person in grid.persons}
    return Response(Forecast(all_names, blocks, expected), list(outcomes), choices)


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

"""A reform's effect on each household, and the budget lines behind it."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from engines.economics.budget import Budget
from engines.errors import InputError
from engines.models import budget_model as names
from engines.models.base import Scenario, Values, Vectors
from engines.models.budget_model import BudgetLine, Choice, Earner, Lottery, Outlook, Response
from engines.models.discrete_choice.behaviour.forecast import Forecaster
from engines.models.discrete_choice.behaviour.forecast_kernel import workspace
from engines.models.discrete_choice.behaviour.posterior import given_choices
from engines.models.discrete_choice.behaviour.reform_kernel import fill_response
from engines.models.discrete_choice.behaviour.welfare import Situation, welfare
from engines.models.discrete_choice.likelihood.grid import UNKNOWN
from engines.models.discrete_choice.likelihood.households import BASELINE
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.arrays import Floats, Ints

_KEPT_IN_ALL, _FEWEST_KEPT = 8192, 3  # rows × draws, and draws, for the bands; the estimate keeps all
_LINE_POINTS = 241
# In the kernel's order: over the change in choices, then over the choices before.
_MOVES = (names.GAIN, names.REVENUE)
_STAYS = (
    names.MECHANICAL_GAIN,
    names.MECHANICAL_REVENUE,
    names.GAINS,
    names.LOSES,
    names.NET_INCOME,
    names.REVENUE_BEFORE,
)


def response(specification: Specification, vectors: Vectors, reform: Budget, in_full: bool) -> Response:
    grid, size = specification.grid, specification.sample.size
    forecaster, outcomes = (
        Forecaster(specification, vectors, [BASELINE, Scenario(budget=reform)]),
        grid.outcomes(),
    )
    at_estimate = Forecaster(
        specification, {name: values[:1] for name, values in vectors.items()}, [BASELINE]
    )
    is_estimate = forecaster.count == 1
    kept = sys.maxsize if is_estimate else max(-(-_KEPT_IN_ALL // size), _FEWEST_KEPT)
    categories = [f"hours{person.number}={label}" for person in grid.persons for label in person.labels]
    levels = np.vstack([*outcomes.values()])
    by_point = np.vstack([levels, grid.indicators()])
    measures = [*outcomes, *categories, *_MOVES, *_STAYS, *(f"level:{name}" for name in outcomes)]
    moved, stayed = (slice(first, first + 2) for first in (len(by_point), len(by_point) + 2))
    from_predicted = (
        [*range(len(outcomes)), *range(moved.start, stayed.stop)] if is_estimate and in_full else []
    )

    def outlook(rows: Ints) -> Outlook:
        wages, z, chance = given_choices(at_estimate, rows, kept)
        before, after = net_incomes = forecaster.net_incomes(rows, wages)
        work = forecaster.households.work(rows, wages)
        resources = (
            budget.map_amounts(itemgetter(rows)).resources(work).reshape(before.shape)
            for budget in (specification.sample.budget, reform)
        )
        stays, moves = _amounts(before, after, *resources)
        chosen, same_status = grid.chosen(rows), grid.same_work_status(rows)
        places = np.zeros((2, len(rows) * in_full, *before.shape[1:], forecaster.count))
        parts, posteriors, first = [], [], 0
        for preferences, consumption in forecaster.in_chunks(rows, net_incomes, z):
            count = preferences.loading.shape[1]
            observed = np.zeros((len(rows), len(measures), count))
            predicted = np.zeros((len(rows) * bool(from_predicted), stayed.stop, 1))
            posteriors.append(np.empty((len(rows), z.shape[2], count)))
            fill_response(
                preferences,
                consumption,
                chosen,
                chance,
                same_status,
                by_point,
                levels,
                stays,
                moves,
                workspace(preferences),
                observed,
                predicted,
                posteriors[-1].reshape(len(rows), -1),
                places,
                first,
            )
            for part in (observed, predicted):
                part[:, moved] += part[:, stayed]
            parts.append(np.hstack([observed, predicted[:, from_predicted]]) if from_predicted else observed)
            first += count
        means = np.concatenate(parts, axis=2)
        if not in_full:
            return Outlook(means, ())
        seen = Situation(rows, before, after, z, np.concatenate(posteriors, axis=2))
        old, new = (net.reshape(len(rows), -1, 1) for net in net_incomes)
        start, end = places.reshape(2, len(rows), -1, forecaster.count)
        return Outlook(
            np.hstack([means, welfare(forecaster, seen, means[:, stayed.start])]),
            (Lottery(old, start), Lottery(new, start), Lottery(new, end)),
        )

    return Response(
        [*measures, *(names.PREDICTED + measures[k] for k in from_predicted), *names.WELFARE * in_full],
        at_estimate.households.blocks(most_rows=256 if is_estimate else 64),
        outlook,
        list(outcomes),
        {f"hours{person.number}": Choice(person.labels, person.level) for person in grid.persons},
    )


def _amounts(
    before: Floats, after: Floats, old_resources: Floats, new_resources: Floats
) -> tuple[Floats, Floats]:
    """Rows × amounts × points × draws, for `_STAYS` and for `_MOVES`."""
    rise, threshold = after - before, names.NOTICEABLE * np.abs(before)
    stays = [rise, new_resources - old_resources - rise, rise > threshold, rise < -threshold]
    # Those who must leave a point that is no longer on offer start from its old net income.
    is_whole = not np.isnan(rise).any()
    reached = after if is_whole else np.where(np.isnan(after), before, after)
    amounts = (
        np.stack([*stays, before, old_resources - before], axis=1),
        np.stack([reached, new_resources - reached], axis=1),
    )
    return amounts if is_whole else (np.nan_to_num(amounts[0]), np.nan_to_num(amounts[1]))


def earners(specification: Specification, values: Values) -> list[Earner]:
    wages = specification.at_predicted_wages(values).wages(np.arange(specification.sample.size))
    return [
        Earner(
            np.where(person.level == UNKNOWN, np.nan, person.levels[person.level]), wage[:, 0], person.levels
        )
        for person, wage in zip(specification.grid.persons, wages, strict=True)
    ]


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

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
from engines.models.discrete_choice.behaviour.forecast import Forecaster, side_by_side
from engines.models.discrete_choice.behaviour.posterior import given_choices
from engines.models.discrete_choice.behaviour.reform_kernel import (
    GAINS,
    MECHANICAL_GAIN,
    Effects,
    Money,
    fill_response,
)
from engines.models.discrete_choice.behaviour.welfare import Situation, welfare
from engines.models.discrete_choice.likelihood.grid import UNKNOWN
from engines.models.discrete_choice.likelihood.households import BASELINE
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.arrays import Floats, Ints
from engines.numerics.sorting import merge_exchange

_KEPT_IN_ALL, _FEWEST_KEPT = 8192, 3  # rows × draws, and draws, for the bands; the estimate keeps all
_LINE_POINTS = 241
_AMOUNTS = (  # in the kernel's order
    names.GAIN,
    names.REVENUE,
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
    by_point = np.vstack([*outcomes.values(), grid.indicators()])
    measures = [*outcomes, *categories, *_AMOUNTS, *(f"level:{name}" for name in outcomes)]
    predicted = range(len(by_point), len(by_point) + GAINS)
    from_predicted = [*range(len(outcomes)), *predicted] if is_estimate and in_full else []

    def outlook(rows: Ints) -> Outlook:
        wages, z, chance = given_choices(at_estimate, rows, kept)
        before, after = net_incomes = forecaster.net_incomes(rows, wages)
        work = forecaster.households.work(rows, wages)
        old, new = (
            budget.map_amounts(itemgetter(rows)).resources(work)
            for budget in (specification.sample.budget, reform)
        )
        resources = (np.require(part.reshape(before.shape), float, ("C", "W")) for part in (old, new))
        money, chosen, parts = Money(before, after, *resources), grid.chosen(rows), []
        same_status = grid.same_work_status(rows) if from_predicted else np.empty((len(rows), 0), bool)
        coefficients = forecaster.coefficients(rows)
        is_start_known = before.shape[2] == 1 and chosen.sum() == len(rows)
        for preferences, consumption in forecaster.in_chunks(rows, net_incomes, z, coefficients):
            count = preferences.loading.shape[1]
            out = Effects(
                np.empty((len(rows), len(measures), count)),
                np.empty((len(rows) * bool(from_predicted), predicted.stop, 1)),
                np.empty((len(rows), z.shape[2] * count)),
                *(
                    np.empty((len(rows) * is_wanted, grid.size, before.shape[2] * count * in_full))
                    for is_wanted in (in_full and not is_start_known, in_full)
                ),
            )
            network = merge_exchange(grid.size)
            fill_response(
                preferences,
                consumption,
                money,
                chosen,
                chance,
                same_status,
                by_point,
                len(outcomes),
                network,
                out,
            )
            parts.append(out)

        def joined(name: str) -> Floats:
            """Rows × anything × all vectors."""
            return side_by_side([getattr(part, name).reshape(len(rows), -1, count) for part in parts])

        means = joined("observed")
        if not in_full:
            return Outlook(means, ())
        if from_predicted:
            means = np.hstack([means, out.predicted[:, from_predicted]])
        seen = Situation(rows, coefficients, before, after, z, joined("posterior"))
        old, new = (net.reshape(len(rows), -1, 1) for net in net_incomes)
        start, end = (
            chosen[:, :, None].astype(float) if is_start_known else joined("old_places"),
            joined("new_places"),
        )
        return Outlook(
            np.hstack([means, welfare(forecaster, seen, means[:, len(by_point) + MECHANICAL_GAIN])]),
            (Lottery(old, start), Lottery(new, start), Lottery(new, end)),
        )

    return Response(
        [*measures, *(names.PREDICTED + measures[k] for k in from_predicted), *names.WELFARE * in_full],
        at_estimate.households.blocks(most_rows=256 if is_estimate else 128),
        outlook,
        list(outcomes),
        {f"hours{person.number}": Choice(person.labels, person.level) for person in grid.persons},
    )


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

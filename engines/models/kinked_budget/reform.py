"""A reform's effect on each person, with the wage, taste and noise that led to her observed hours held fixed."""

import numpy as np

from engines.economics.budget import Budget
from engines.economics.segments import KEPT, VIRTUAL, segment_at
from engines.models import budget_model as names
from engines.models.base import Forecast, Vectors
from engines.models.budget_model import Choice, Response
from engines.models.kinked_budget.forecast import (
    OUTCOMES,
    blocks_for,
    hours_cells,
    vector_count,
    weighted_wages,
)
from engines.models.kinked_budget.forecast_kernel import CATEGORIES, EARNED, GAINS, fill_changes
from engines.models.kinked_budget.specification import Specification
from engines.models.kinked_budget.tastes import taste_rule
from engines.numerics.arrays import Floats, Ints

# In the order of `fill_changes`.
_CHANGES = (*OUTCOMES, names.GAIN, names.EARNINGS_CHANGE, names.MECHANICAL_GAIN)
_LEVELS = (
    names.GAINS,
    names.LOSES,
    names.NET_INCOME,
    names.GROSS_INCOME,
    *(f"level:{name}" for name in OUTCOMES),
)


def response(specification: Specification, vectors: Vectors, reform: Budget) -> Response:
    count, nodes = vector_count(vectors), specification.options["nodes"]
    taste_nodes, points = (nodes, 2) if count == 1 else (8, 1)
    budgets, (cuts, labels) = (
        (specification.budgets, specification.segments(reform)),
        hours_cells(specification),
    )
    unearned = specification.sample.columns["income"] + specification.transfers

    def changes(rows: Ints, indices: Floats, hours: Floats, wages: Floats, weights: Floats) -> Floats:
        """Means given the hours, and over everyone with these covariates: 2 × people × figures."""
        sums = np.zeros((2, len(rows), CATEGORIES + len(labels) + 1))
        people, rule = (
            specification.people(indices),
            taste_rule(taste_nodes if wages.shape[1] > 1 else 2 * nodes),
        )
        fill_changes(people, rows, *budgets, hours, wages, weights, rule, points, cuts, *sums)
        return sums[:, :, :-1] / sums[:, :, -1:]

    def expected(block: Ints) -> Floats:
        indices, rows = specification.index_values(vectors, block), np.repeat(block, count)
        hours, seen = specification.hours[rows], specification.seen[rows]
        wages, weights = weighted_wages(specification, indices, rows, budgets, count > 1)
        given, anyone = changes(rows, indices, np.zeros(len(rows)), wages, weights)
        if (own := ~seen & (hours > 0)).any():
            given[own] = changes(rows[own], indices[:, own], hours[own], wages[own], weights[own])[0]
        own_wages = specification.filled_wages(indices, rows)[:, None]
        ones = np.ones(own_wages.shape)
        given[seen] = changes(rows[seen], indices[:, seen], hours[seen], own_wages[seen], ones[seen])[0]
        if (stuck := np.isnan(given[:, 0])).any():
            # Hours that these preferences all but rule out say nothing of the response, so they stay as they are.
            given[stuck] = unmoved(rows[stuck], hours[stuck], own_wages[stuck, 0])
        given[:, EARNED] += unearned[rows]
        found = np.hstack([given, anyone[:, :GAINS]]).reshape(len(block), count, -1)
        return found.transpose(0, 2, 1)[:, None]

    def unmoved(rows: Ints, hours: Floats, wages: Floats) -> Floats:
        earnings, none = hours * wages, np.zeros(len(rows))
        before, after = (
            line[:, VIRTUAL] + line[:, KEPT] * earnings
            for line in (segment_at(b[rows], earnings) for b in budgets)
        )
        gain = np.where(np.isclose(after, before, rtol=1e-9), 0.0, after - before)
        figures = none, none, gain, none, gain, gain > 0, gain < 0, before, earnings, hours, hours > 0
        return np.column_stack([*figures, *[none] * len(labels)])

    outcomes = [
        *_CHANGES,
        *_LEVELS,
        *(f"hours={label}" for label in labels),
        *(names.PREDICTED + name for name in _CHANGES),
    ]
    choice = Choice(labels, np.searchsorted(cuts, specification.hours))
    return Response(
        Forecast(outcomes, blocks_for(specification, count), expected), OUTCOMES, {"hours": choice}
    )

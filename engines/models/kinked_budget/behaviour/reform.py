"""A reform's effect on each person, with the wage, taste and noise that led to her observed hours held fixed."""

import numpy as np

from engines.economics.budget import Budget
from engines.economics.segments import resource_rules
from engines.estimation.likelihood import even_blocks
from engines.models import budget_model as names
from engines.models.base import Vectors
from engines.models.budget_model import Choice, Lottery, Outlook, Response
from engines.models.kinked_budget.behaviour.band_draws import vector_count
from engines.models.kinked_budget.behaviour.forecast import OUTCOMES, hours_cells, weighted_wages
from engines.models.kinked_budget.behaviour.forecast_kernel import Nodes
from engines.models.kinked_budget.behaviour.reform_kernel import (
    ANY_HOURS,
    CATEGORIES,
    GAINS,
    LOSES,
    MECHANICAL,
    Budgets,
    People,
    Sums,
    fill_reform,
)
from engines.models.kinked_budget.behaviour.welfare_kernel import FIGURES, TOTAL
from engines.models.kinked_budget.likelihood.specification import Specification
from engines.models.kinked_budget.likelihood.tastes import taste_rule
from engines.numerics.arrays import Floats, Ints

# In the order of `reform_kernel`.
_CHANGES = (*OUTCOMES, names.GAIN, names.REVENUE, names.MECHANICAL_GAIN, names.MECHANICAL_REVENUE)
_LEVELS = (
    names.GAINS,
    names.LOSES,
    names.NET_INCOME,
    names.REVENUE_BEFORE,
    *(f"level:{name}" for name in OUTCOMES),
)
_BLOCK = 64  # rows at the estimate, where a person may have thousands of incomes
_BAND_NODES = 1200  # on each panel of wages, over the whole sample


def response(specification: Specification, vectors: Vectors, reform: Budget, in_full: bool) -> Response:
    count, nodes = vector_count(vectors), specification.options["nodes"]
    is_coarse, (cuts, labels) = count > 1, hours_cells(specification)
    wage_nodes = min(max(round(_BAND_NODES / specification.sample.size), 2), nodes) if is_coarse else nodes
    rules = taste_rule(2 * nodes), taste_rule(8 if is_coarse else nodes)
    resources = [specification.segments(resource_rules(own)) for own in (specification.sample.budget, reform)]
    budgets = Budgets(specification.budgets, specification.segments(reform), resources[0], resources[1], cuts)

    def summed(people: People, with_welfare: bool) -> Sums:
        size, room = len(people.rows), Nodes.room(rules[0], budgets.old, budgets.new)
        # A case for each taste at each wage, twice as many tastes at a known wage, and one for not working.
        each = (len(room.old_path) + len(room.new_path)) * (2 if is_coarse else nodes)
        cases = np.empty(((size + (size + np.count_nonzero(people.chances)) * each) * with_welfare, 4))
        changes, welfare = np.zeros((size, CATEGORIES + len(labels) + 1)), np.zeros((size, FIGURES))
        sums = Sums(changes, welfare, cases, np.zeros(size, np.int64))
        fill_reform(people, budgets, rules, is_coarse, room, sums)
        return sums._replace(changes=changes[:, :-1] / changes[:, -1:])

    def outlook(block: Ints) -> Outlook:
        indices, rows = specification.index_values(vectors, block), np.repeat(block, count)
        wages, (chances,) = weighted_wages(specification, indices, rows, budgets[:2], wage_nodes)
        usual, seen = specification.filled_wages(indices, rows), specification.seen[rows]
        people = People(specification.people(indices), rows, specification.hours[rows], wages, chances, usual)
        predicted = []
        if in_full and not is_coarse:
            anyone = people._replace(hours=np.full(len(rows), ANY_HOURS))
            predicted = [summed(anyone, False).changes[:, :GAINS]]
        wages[seen, 0], chances[seen] = usual[seen], np.arange(wages.shape[1]) == 0
        sums = summed(people, in_full)
        figures = np.hstack([sums.changes, *predicted, *([_welfare(sums)] if in_full else [])])
        means = figures.reshape(len(block), count, -1).transpose(0, 2, 1)
        return Outlook(means, _lotteries(sums, count) if in_full else [])

    measures = [
        *_CHANGES,
        *_LEVELS,
        *(f"hours={label}" for label in labels),
        *(names.PREDICTED + name for name in _CHANGES if count == 1 and in_full),
        *names.WELFARE * in_full,
    ]
    blocks = even_blocks(specification.sample.size, max(min(_BLOCK, 32 * _BLOCK // count), 1))
    choice = Choice(labels, np.searchsorted(cuts, specification.hours))
    return Response(measures, blocks, outlook, OUTCOMES, {"hours": choice})


def _welfare(sums: Sums) -> Floats:
    """People × the measures of `WELFARE`. For someone whose hours stay as they are, it is the gain in income."""
    gain, total = sums.changes[:, MECHANICAL], sums.welfare[:, [TOTAL]]
    means = np.column_stack([np.ones(len(gain)), gain, gain, sums.changes[:, [GAINS, LOSES]]])
    np.divide(sums.welfare[:, :TOTAL], total, out=means, where=total > 0)
    return np.column_stack([means[:, 0], means[:, 0] * gain, means[:, 1:]])


def _lotteries(sums: Sums, vectors: int) -> list[Lottery]:
    counts = np.diff(sums.ends, prepend=0)
    cases = np.zeros((len(counts), counts.max(), 4))
    cases[np.arange(counts.max()) < counts[:, None]] = sums.cases[: sums.ends[-1]]
    chances, *incomes = cases.reshape(-1, vectors, *cases.shape[1:]).transpose(3, 0, 2, 1).copy()
    chances /= chances.sum(axis=1, keepdims=True)
    return [Lottery(own, chances) for own in incomes]

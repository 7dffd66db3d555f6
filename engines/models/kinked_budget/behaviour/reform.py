"""A reform's effect on each person, with the wage, taste and noise that led to her observed hours held fixed."""

from typing import NamedTuple

import numpy as np

from engines.economics.budget import Budget
from engines.economics.segments import KEPT, VIRTUAL, resource_rules, segment_at
from engines.estimation.likelihood import even_blocks
from engines.models import budget_model as names
from engines.models.base import Vectors
from engines.models.budget_model import Choice, Lottery, Outlook, Response
from engines.models.kinked_budget.behaviour import welfare_kernel
from engines.models.kinked_budget.behaviour.forecast import (
    OUTCOMES,
    blocks_for,
    hours_cells,
    vector_count,
    weighted_wages,
)
from engines.models.kinked_budget.behaviour.forecast_kernel import (
    CATEGORIES,
    GAINS,
    LOSES,
    MECHANICAL,
    NET,
    Budgets,
    fill_changes,
)
from engines.models.kinked_budget.likelihood.specification import Specification
from engines.models.kinked_budget.likelihood.tastes import Rule, taste_rule
from engines.numerics.arrays import Floats, Ints

# In the order of `fill_changes`.
_CHANGES = (*OUTCOMES, names.GAIN, names.REVENUE, names.MECHANICAL_GAIN, names.MECHANICAL_REVENUE)
_LEVELS = (
    names.GAINS,
    names.LOSES,
    names.NET_INCOME,
    names.REVENUE_BEFORE,
    *(f"level:{name}" for name in OUTCOMES),
)
_BLOCK = 64  # rows at the estimate, where a person may have thousands of incomes


class _People(NamedTuple):
    """Some rows, each under each vector, with the wages that they may have."""

    preferences: Floats
    rows: Ints
    hours: Floats
    wages: Floats
    weights: Floats

    def take(self, chosen: np.ndarray) -> "_People":
        return _People(*(part[chosen] for part in self))


def response(specification: Specification, vectors: Vectors, reform: Budget, in_full: bool) -> Response:
    count, nodes = vector_count(vectors), specification.options["nodes"]
    taste_nodes, points = (nodes, 2) if count == 1 else (8, 1)
    resources = (specification.segments(resource_rules(own)) for own in (specification.sample.budget, reform))
    budgets = Budgets(specification.budgets, specification.segments(reform), *resources)
    cuts, labels = hours_cells(specification)

    def rule_for(people: _People) -> Rule:
        return taste_rule(taste_nodes if people.wages.shape[1] > 1 else 2 * nodes)

    def changes(people: _People) -> Floats:
        """Means given the hours, and over everyone with these covariates: 2 × people × figures."""
        sums = np.zeros((2, len(people.rows), CATEGORIES + len(labels) + 1))
        fill_changes(*people[:2], budgets, *people[2:], rule_for(people), points, cuts, *sums)
        return sums[:, :, :-1] / sums[:, :, -1:]

    def outlook(block: Ints) -> Outlook:
        indices, rows = specification.index_values(vectors, block), np.repeat(block, count)
        hours, seen = specification.hours[rows], specification.seen[rows]
        wages = weighted_wages(specification, indices, rows, budgets[:2], count > 1)
        drawn = _People(specification.people(indices), rows, hours, *wages)
        known = drawn._replace(
            wages=specification.filled_wages(indices, rows)[:, None], weights=np.ones((len(rows), 1))
        )
        given, is_checked = np.empty((len(rows), CATEGORIES + len(labels))), count == 1 and in_full
        is_left = ~seen
        if is_checked:
            given, anyone = changes(drawn._replace(hours=np.zeros(len(rows))))
            is_left = is_left & (hours > 0)
        for people, own in ((drawn, is_left), (known, seen)):
            given[own] = changes(people.take(own))[0]
        # Hours that these preferences all but rule out say nothing of the response, so they stay as they are.
        is_stuck = np.isnan(given[:, 0])
        given[is_stuck] = _unmoved(known.take(is_stuck), budgets, len(labels))
        figures, lotteries = [given, *([anyone[:, :GAINS]] if is_checked else [])], []
        if in_full:
            classes = [
                (people.take(own), np.flatnonzero(own)) for people, own in ((drawn, ~seen), (known, seen))
            ]
            welfare, cases = _welfare(
                [(*pair, rule_for(pair[0])) for pair in classes], budgets, given, is_stuck, count
            )
            figures.append(welfare)
            lotteries = [Lottery(incomes, cases[welfare_kernel.CHANCE]) for incomes in cases[1:]]
        return Outlook(np.hstack(figures).reshape(len(block), count, -1).transpose(0, 2, 1), lotteries)

    measures = [
        *_CHANGES,
        *_LEVELS,
        *(f"hours={label}" for label in labels),
        *(names.PREDICTED + name for name in _CHANGES if count == 1 and in_full),
        *names.WELFARE * in_full,
    ]
    blocks = (
        even_blocks(specification.sample.size, _BLOCK) if count == 1 else blocks_for(specification, count)
    )
    choice = Choice(labels, np.searchsorted(cuts, specification.hours))
    return Response(measures, blocks, outlook, OUTCOMES, {"hours": choice})


def _unmoved(people: _People, budgets: Budgets, categories: int) -> Floats:
    hours, none = people.hours, np.zeros(len(people.rows))
    earnings = hours * people.wages[:, 0]
    before, after, had, has = (
        line[:, VIRTUAL] + line[:, KEPT] * earnings
        for line in (segment_at(own[people.rows], earnings) for own in budgets)
    )
    gain = np.where(np.isclose(after, before, rtol=names.NOTICEABLE), 0.0, after - before)
    changes = none, none, gain, has - had - gain, gain, has - had - gain
    return np.column_stack(
        [*changes, gain > 0, gain < 0, before, had - before, hours, hours > 0, *[none] * categories]
    )


def _welfare(
    classes: list[tuple[_People, Ints, Rule]],
    budgets: Budgets,
    given: Floats,
    is_stuck: np.ndarray,
    vectors: int,
) -> tuple[Floats, Floats]:
    """People × the measures of `WELFARE`; and the chances and three incomes, each as rows × cases × vectors."""
    sums, listed = np.zeros((len(given), welfare_kernel.FIGURES)), []
    pieces = 2 * (budgets.old.shape[1] + budgets.new.shape[1]) + 2
    for people, places, rule in classes:
        room = len(places) * (1 + people.wages.shape[1] * pieces * (2 if vectors > 1 else len(rule.nodes)))
        own, counts = np.zeros((len(places), welfare_kernel.FIGURES)), np.zeros(len(places), np.int64)
        found = np.empty((room, welfare_kernel.CASE_ROWS))
        welfare_kernel.fill_welfare(*people[:2], budgets, *people[2:], rule, vectors > 1, own, found, counts)
        sums[places] = own
        turn = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        listed.append((np.repeat(places, counts), turn, found[: len(turn)]))
    person, turn, found = map(np.concatenate, zip(*listed, strict=True))
    total = np.bincount(person, found[:, welfare_kernel.CHANCE], len(given))
    found[:, welfare_kernel.CHANCE] /= total[person]
    is_stuck = is_stuck | ~(total > 0) | ~(sums[:, welfare_kernel.TOTAL] > 0)

    gain, net, ones = given[:, MECHANICAL], given[:, NET], np.ones(len(given))
    cases, moves = (
        np.zeros((len(found.T), len(given) // vectors, turn.max(initial=0) + 1, vectors)),
        ~is_stuck[person],
    )
    cases[:, person[moves] // vectors, turn[moves], person[moves] % vectors] = found[moves].T
    stuck = np.flatnonzero(is_stuck)
    cases[:, stuck // vectors, 0, stuck % vectors] = np.array([ones, net, net + gain, net + gain])[:, stuck]
    staying = np.column_stack([ones, gain, gain, given[:, GAINS], given[:, LOSES]])
    means = np.where(is_stuck[:, None], staying, sums[:, :-1] / sums[:, -1:])
    return np.column_stack([means[:, 0], means[:, 0] * gain, means[:, 1:]]), cases

"""Households whose hours cannot respond, such as pensioners and the self-employed. Nothing is estimated for them."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from engines.declaration import Declaration, Role
from engines.economics.budget import Budget, Work
from engines.errors import InputError
from engines.findings import Finding
from engines.models import budget_model as names
from engines.models.base import Values, Vectors
from engines.models.budget_model import Earner, Lottery, Outlook, Responding, Response
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import split
from engines.sample import Sample

FIXED_HOURS = Declaration(
    name="fixed-hours",
    help="Households that pass through the tax rules with their earnings as they are.",
    implementation="engines.models.fixed_hours:FixedHours",
    roles=(
        Role("earnings1", "What person 1 gets that the tax file treats as earnings, per period."),
        Role(
            "earnings2",
            "The same for person 2; missing for a single person.",
            required=False,
            may_be_missing=True,
        ),
        Role("income", "Other income. It is not taxed, but counts in means tests."),
        Role("transfers", "Income that no means test counts.", required=False),
    ),
    equations=(),
    estimators=(),
    has_budget=True,
)
_BLOCK = 65_536
_PREDICTED = (names.GAIN, names.REVENUE, names.MECHANICAL_GAIN, names.MECHANICAL_REVENUE)


class FixedHours(Responding):
    """A household that cannot respond values a reform at its change in net income."""

    def __init__(
        self, declaration: Declaration, sample: Sample, estimator: None, options: Mapping[str, Any]
    ) -> None:
        self.sample = sample
        self._is_couple = ~np.isnan(sample.columns.get("earnings2", np.full(sample.size, np.nan)))

    def check_reform(self, values: Values, reform: Budget) -> Sequence[Finding]:
        if not reform.any_wage:
            raise InputError(
                "A budget file has no lines for households with fixed hours. Give the reform as a tax file."
            )
        return []

    def earners(self, values: Values) -> Sequence[Earner]:
        return []

    @property
    def welfare_remedy(self) -> str:
        return ""

    def response(self, vectors: Vectors, reform: Budget, in_full: bool = True) -> Response:
        def figures(rows: Ints) -> dict[str, Floats]:
            (before, paid), (after, pays) = (
                self._priced(budget, rows) for budget in (self.sample.budget, reform)
            )
            gain, noticeable = after - before, names.NOTICEABLE * np.abs(before)
            found = {names.NET_INCOME: before, names.REVENUE_BEFORE: paid, names.COVERED: np.ones(len(rows))}
            for value, measures in (
                (gain, (names.GAIN, names.MECHANICAL_GAIN, names.COVERED_MECHANICAL_GAIN)),
                (gain, (names.EQUIVALENT, names.COMPENSATING)),
                (pays - paid, (names.REVENUE, names.MECHANICAL_REVENUE)),
                ((gain > noticeable).astype(float), (names.GAINS, names.BETTER_OFF)),
                ((gain < -noticeable).astype(float), (names.LOSES, names.WORSE_OFF)),
            ):
                found |= dict.fromkeys(measures, value)
            return found | {names.PREDICTED + name: found[name] for name in _PREDICTED}

        def outlook(rows: Ints) -> Outlook:
            found = figures(rows)
            before = found[names.NET_INCOME][:, None, None]
            after = Lottery(before + found[names.GAIN][:, None, None], np.ones(before.shape))
            return Outlook(
                np.column_stack(list(found.values()))[:, :, None],
                (after._replace(incomes=before), after, after),
            )

        # Tax rules tell a single person from a couple with one earner.
        blocks = [
            rows for kind in (False, True) for rows in split(np.flatnonzero(self._is_couple == kind), _BLOCK)
        ]
        for budget in (self.sample.budget, reform):
            budget.prepare((rows, self._work(rows)) for rows in blocks)
        return Response(list(figures(blocks[0][:1])), blocks, outlook, (), {})

    def _priced(self, budget: Budget, rows: Ints) -> tuple[Floats, Floats]:
        """Net income and revenue."""
        work, own = self._work(rows), budget.map_amounts(itemgetter(rows))
        net = own.net_income(work).ravel()
        return net, own.resources(work).ravel() - net

    def _work(self, rows: Ints) -> Work:
        """Earnings enter as one hour at that wage."""
        count, columns = 1 + int(self._is_couple[rows[0]]), self.sample.columns
        *earnings, income, transfers = (
            columns.get(role, np.zeros(self.sample.size))[rows].reshape(-1, *[1] * (count + 1))
            for role in (*("earnings1", "earnings2")[:count], "income", "transfers")
        )
        return Work([np.ones((1,) * income.ndim)] * count, earnings, income, transfers)

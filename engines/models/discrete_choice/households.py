"""Households in blocks, each with its wages, budget and draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engines.economics.budget import Work
from engines.models.base import Scenario
from engines.models.discrete_choice.grid import Grid
from engines.numerics.arrays import Floats, Ints
from engines.numerics.draws import Draws, standardised
from engines.numerics.pool import share_out
from engines.sample import Sample

_BLOCK_TERMS = 2**18  # rows × points × draws of an array that should stay in the processor's cache
_MOST_BLOCK_ROWS = 256
BASELINE = Scenario()


@dataclass(frozen=True)
class WageLaw:
    """A missing log wage is mean + sigma × z."""

    mean: Floats
    sigma: float


@dataclass(frozen=True)
class Households:
    """The first dimensions of `draws` are the partners' wages, and the rest are tastes."""

    sample: Sample
    grid: Grid
    floor: float | None
    laws: Mapping[int, WageLaw] = field(default_factory=dict)  # by person number
    draws: Draws | None = None
    draws_wages: bool = False  # otherwise a missing wage is exp(mean)
    taste_dimensions: int = 0

    def moved(self, number: int, mean: float, sigma: float) -> "Households":
        """These households with one partner's wage law shifted."""
        law = self.laws[number]
        return replace(self, laws={**self.laws, number: WageLaw(law.mean + mean, law.sigma + sigma)})

    def is_missing(self, number: int, rows: Ints | slice = slice(None)) -> np.ndarray:
        return np.isnan(self.sample.columns[f"wage{number}"][rows])

    def wage_draws(self, rows: Ints) -> int:
        """The number of budgets that each household of a block has."""
        is_drawn = self.draws_wages and any(self.is_missing(number, rows[:1])[0] for number in self.laws)
        return self.draws.count if self.draws and is_drawn else 1

    def draw_count(self, rows: Ints) -> int:
        return self.draws.count if self.draws and self.taste_dimensions else self.wage_draws(rows)

    def blocks(self, most_rows: int = _MOST_BLOCK_ROWS, growth: int = 1) -> list[Ints]:
        """Rows in blocks that lack the same wages, so that no block draws what it knows.

        In a large sample they may be `growth` times as long.
        """
        pattern = sum(
            (number * self.is_missing(number) for number in self.laws), np.zeros(self.sample.size, int)
        )
        blocks = []
        for kind in np.unique(pattern):
            rows = np.flatnonzero(pattern == kind)
            width = max(self.grid.size * self.wage_draws(rows), 4 * self.draw_count(rows))
            least = min(max(_BLOCK_TERMS // width, 1), most_rows)
            blocks += share_out(rows, least, growth * least)
        return blocks

    def taste_draws(self, rows: Ints) -> Floats:
        """Rows × (1 + taste dimensions) × draws. The first row is all ones, to carry the mean."""
        ones = np.ones((len(rows), 1, self.draw_count(rows)))
        if not (self.draws and self.taste_dimensions):
            return ones
        # Tastes are made orthogonal to the wage draws, too.
        partners = len(self.grid.persons)
        wages = [
            number - 1 for number in self.laws if self.draws_wages and self.is_missing(number, rows[:1])[0]
        ]
        normal = standardised(
            self.draws.normal(rows, [*wages, *range(partners, partners + self.taste_dimensions)])
        )
        return np.ascontiguousarray(np.concatenate([ones, normal[:, len(wages) :]], axis=1))

    def wages(self, rows: Ints) -> list[Floats]:
        """For each partner of a block, rows × draws; one column where nothing is drawn."""
        wages = []
        for position, person in enumerate(self.grid.persons):
            wage = self.sample.columns[f"wage{person.number}"][rows, None]
            if (missing := np.isnan(wage)).any():
                law = self.laws[person.number]
                log_wage = law.mean[rows, None]
                if self.draws and self.draws_wages:
                    log_wage = (
                        log_wage
                        + law.sigma
                        * standardised(self.draws.normal(rows, slice(position, position + 1)))[:, 0]
                    )
                wage = np.where(missing, np.exp(log_wage), wage)
            wages.append(wage)
        return wages

    def work(self, rows: Ints, wages: Sequence[Floats], scenario: Scenario = BASELINE) -> Work:
        """Axes: rows, each partner's hours, draws."""
        persons, columns = self.grid.persons, self.sample.columns
        between = (1,) * len(persons)
        hours = [levels[None, ..., None] for levels in np.ix_(*(person.levels for person in persons))]
        raised = [
            wage * scenario.factor(f"wage{person.number}")
            for person, wage in zip(persons, wages, strict=True)
        ]
        income = columns["income"][rows] * scenario.factor("income")
        transfers = columns["transfers"][rows] if "transfers" in columns else np.zeros(len(rows))
        return Work(
            hours,
            [wage.reshape(len(rows), *between, -1) for wage in raised],
            income.reshape(-1, *between, 1),
            transfers.reshape(-1, *between, 1),
            scenario.factors,
        )

    def net_income(self, rows: Ints, wages: Sequence[Floats], scenario: Scenario = BASELINE) -> Floats:
        """Rows × points × draws; NaN where a point is not on offer."""
        budget = (scenario.budget or self.sample.budget).map_amounts(lambda amounts: amounts[rows])
        net = budget.net_income(self.work(rows, wages, scenario)).reshape(len(rows), self.grid.size, -1)
        return np.ascontiguousarray(net)

    def floored(self, net_income: Floats) -> Floats:
        """What utility sees. Revenue and gains use net income as it is."""
        return net_income if self.floor is None else np.maximum(net_income, self.floor)

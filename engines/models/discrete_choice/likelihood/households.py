"""Households in blocks, each with its wages, budget and draws."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engines.economics.budget import Budget, Work
from engines.economics.wage_nodes import interpolated
from engines.models.base import Scenario
from engines.models.discrete_choice.likelihood.grid import Grid
from engines.models.discrete_choice.likelihood.pricing import NodePlan, every_pair
from engines.numerics.arrays import Floats, Ints
from engines.numerics.draws import Draws, standardised
from engines.numerics.kept_draws import fast_normal
from engines.numerics.pool import share_out, split
from engines.sample import Sample

_BLOCK_TERMS = 2**18  # rows × points × draws of an array that should stay in the processor's cache
_MOST_BLOCK_ROWS = 256
_PREPARED_ROWS = 512
BASELINE = Scenario()


@dataclass(frozen=True)
class WageLaw:
    """A missing log wage is mean + sigma × z."""

    mean: Floats
    sigma: float
    is_instrument: bool = False  # every wage is then exp(mean), whether it was observed or not


@dataclass(frozen=True)
class Households:
    """The first dimensions of `draws` are the partners' wages, and the rest are tastes."""

    sample: Sample
    grid: Grid
    floor: float | None
    laws: Mapping[int, WageLaw] = field(default_factory=dict)  # by person number
    draws: Draws | None = None
    draws_wages: bool = False  # otherwise a missing wage is exp(mean)
    random_tastes: int = 0
    wage_errors: tuple[int, ...] = ()  # the persons whose wage error is a taste too
    taste_sets: int = 1  # a second serves to weigh wage draws, and is left out where there are none
    nodes: NodePlan | None = None  # where a costly budget is priced; without them, at the very wages

    def moved(self, number: int, mean: float, sigma: float) -> "Households":
        """These households with one partner's wage law shifted."""
        law = self.laws[number]
        return replace(
            self, laws={**self.laws, number: replace(law, mean=law.mean + mean, sigma=law.sigma + sigma)}
        )

    def is_missing(self, number: int, rows: Ints | slice = slice(None)) -> np.ndarray:
        """Where the wage comes from its equation."""
        is_instrumented = number in self.laws and self.laws[number].is_instrument
        return np.isnan(self.sample.columns[f"wage{number}"][rows]) | is_instrumented

    def drawn(self, rows: Ints) -> list[int]:
        """The persons whose wages are drawn in a block."""
        uncertain = (
            number for number, law in self.laws.items() if self.draws_wages and not law.is_instrument
        )
        return [number for number in uncertain if self.is_missing(number, rows[:1])[0]]

    def wage_draws(self, rows: Ints) -> int:
        """The number of budgets that each household of a block has."""
        return self.draws.count if self.draws and self.drawn(rows) else 1

    def draw_count(self, rows: Ints) -> int:
        return self.draws.count if self.draws and self.random_tastes else self.wage_draws(rows)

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
        """Rows × dimensions × draws: ones, to carry the mean, then each set's random tastes and wage errors."""
        shape = (len(rows), 1, self.draw_count(rows))
        normal, taste_sets = np.empty((shape[0], 0, shape[2])), self.taste_sets if self.drawn(rows) else 1
        if self.draws and self.random_tastes:
            # Tastes are made orthogonal to the wage draws, too.
            wages, first = [number - 1 for number in self.drawn(rows)], len(self.grid.persons)
            tastes = range(first, first + taste_sets * self.random_tastes)
            normal = standardised(fast_normal(self.draws, rows, [*wages, *tastes]))[:, len(wages) :]
        errors = [np.broadcast_to(error[:, None], shape) for error in self.errors_in_tastes(rows)]
        sets = [part for tastes in np.split(normal, taste_sets, axis=1) for part in (tastes, *errors)]
        return np.ascontiguousarray(np.concatenate([np.ones(shape), *sets], axis=1))

    def errors_in_tastes(self, rows: Ints) -> list[Floats]:
        """For each of `wage_errors`, rows × draws of the log wage less its mean."""
        wages = self.wages(rows) if self.wage_errors else []
        return [np.log(wages[s - 1]) - self.laws[s].mean[rows, None] for s in self.wage_errors]

    def wages(self, rows: Ints) -> list[Floats]:
        """For each partner of a block, rows × draws; one column where nothing is drawn."""
        wages, drawn = [], self.drawn(rows)
        for position, person in enumerate(self.grid.persons):
            wage = self.sample.columns[f"wage{person.number}"][rows, None]
            if (missing := self.is_missing(person.number, rows)).any():
                law = self.laws[person.number]
                log_wage = law.mean[rows, None]
                if self.draws and person.number in drawn:
                    z = standardised(fast_normal(self.draws, rows, slice(position, position + 1)))[:, 0]
                    log_wage = log_wage + law.sigma * z
                wage = np.where(missing[:, None], np.exp(log_wage), wage)
            wages.append(wage)
        return wages

    def work(self, rows: Ints, wages: Sequence[Floats], scenario: Scenario = BASELINE) -> Work:
        """Axes: rows, each partner's hours, draws."""
        persons, columns = self.grid.persons, self.sample.columns
        between = (1,) * len(persons)
        hours = [levels[None, ..., None] for levels in np.ix_(*(person.levels for person in persons))]
        income = columns["income"][rows] * scenario.factor("income")
        transfers = columns["transfers"][rows] if "transfers" in columns else np.zeros(len(rows))
        return Work(
            hours,
            [wage.reshape(len(rows), *between, -1) for wage in self._raised(wages, scenario)],
            income.reshape(-1, *between, 1),
            transfers.reshape(-1, *between, 1),
            scenario.factors,
        )

    def net_income(self, rows: Ints, wages: Sequence[Floats], scenario: Scenario = BASELINE) -> Floats:
        """Rows × points × draws; NaN where a point is not on offer."""
        budget, own = scenario.budget or self.sample.budget, self.sample.budget
        if self.nodes is None or not (budget.is_costly or own.is_costly):
            return self._priced(budget, rows, self.work(rows, wages, scenario))
        if budget is own:
            return self._interpolated(self.nodes, rows, wages, scenario, own)
        # A reform is interpolated as a change, so that it is none, or a gain, wherever it is so at the nodes.
        before = self.net_income(rows, wages, replace(scenario, budget=None))
        after = before + self._interpolated(self.nodes, rows, wages, scenario, budget, own)
        if not (is_plain := after > 0).all():
            return np.where(is_plain, after, self._interpolated(self.nodes, rows, wages, scenario, budget))
        return after

    def _interpolated(
        self,
        plan: NodePlan,
        rows: Ints,
        wages: Sequence[Floats],
        scenario: Scenario,
        budget: Budget,
        less: Budget | None = None,
    ) -> Floats:
        net = np.empty((len(rows), self.grid.size, max(wage.shape[1] for wage in wages)))
        for places, nodes, work in self._at_nodes(plan, rows, wages, scenario):
            part = self._priced(budget, rows[places], work)
            sizes = part[:, :, part.shape[2] // 2].copy()
            if less is not None:
                part -= self._priced(less, rows[places], work)
            if part.shape[2] > 1:
                raised = [wage[places] for wage in self._raised(wages, scenario)]
                part = interpolated(part, sizes, nodes, raised, is_change=less is not None)
            if part.shape == net.shape:
                return part
            net[places] = part
        return net

    def prepare(self, scenarios: Sequence[Scenario] = (BASELINE,)) -> None:
        """Let each costly budget price at once all that `net_income` will ask of it, block by block."""
        budgets = [scenario.budget or self.sample.budget for scenario in scenarios]
        for budget in {id(budget): budget for budget in budgets if budget.is_costly}.values():
            budget.prepare(
                request
                for scenario, own in zip(scenarios, budgets, strict=True)
                if own is budget
                for request in self._requests(scenario)
            )

    def _requests(self, scenario: Scenario) -> Iterator[tuple[Ints, Work]]:
        for rows in split(np.arange(self.sample.size), _PREPARED_ROWS):
            wages = replace(self, draws_wages=False).wages(rows)
            if self.nodes is None:
                yield rows, self.work(rows, wages, scenario)
            else:
                groups = self._at_nodes(self.nodes, rows, wages, scenario)
                yield from ((rows[places], work) for places, _, work in groups)

    def _at_nodes(
        self, plan: NodePlan, rows: Ints, wages: Sequence[Floats], scenario: Scenario
    ) -> Iterator[tuple[Ints, list[Floats], Work]]:
        others = {name: factor for name, factor in scenario.factors.items() if not name.startswith("wage")}
        for places, nodes in plan.groups(self, rows, self._raised(wages, scenario), scenario):
            yield places, nodes, self.work(rows[places], every_pair(nodes), replace(scenario, factors=others))

    def _priced(self, budget: Budget, rows: Ints, work: Work) -> Floats:
        net = budget.map_amounts(lambda amounts: amounts[rows]).net_income(work)
        return np.ascontiguousarray(net.reshape(len(rows), self.grid.size, -1))

    def _raised(self, wages: Sequence[Floats], scenario: Scenario) -> list[Floats]:
        pairs = zip(self.grid.persons, wages, strict=True)
        return [wage * scenario.factor(f"wage{person.number}") for person, wage in pairs]

    def floored(self, net_income: Floats) -> Floats:
        """What utility sees. Revenue and gains use net income as it is."""
        return net_income if self.floor is None else np.maximum(net_income, self.floor)

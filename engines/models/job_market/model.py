"""A model of Hausman's tastes and random offers, short of how a person responds to them."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from engines.errors import InputError
from engines.estimation.estimate import FIXED, Estimate
from engines.estimation.likelihood import Hessian, Likelihood, even_blocks
from engines.estimation.parameters import Coordinate, Parameter
from engines.estimation.progress import Monitor
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors, linear_index
from engines.models.job_market.bounds import bound_findings, empty_groups
from engines.models.job_market.coordinates import Coordinates, Probabilities, keeps_ratios, scales_with_gamma
from engines.models.job_market.hours import NO_JOB, OfferedHours
from engines.models.job_market.market import Extra, Integral, Market, Units
from engines.models.job_market.terms import BETA, GAMMA, SIGMA_TASTE, SIGMA_WAGE
from engines.numerics.arrays import Bools, Floats, Ints, as_slice
from engines.numerics.draws import Draws, along_rows
from engines.numerics.pool import in_order, share_out
from engines.sample import Design

# Quadrature nodes for each error that is integrated out; None for the simulation draws.
Rule = tuple[int, ...] | None
_BLOCK_POINTS = 2**15
_TOTAL_TOLERANCE = 0.05  # in the log-likelihood, during a search
# Rows × outcomes, given rows × count guesses at each person's root. Those may be NaN, and become the roots.
Expected = Callable[[Market, Scenario, Floats], Floats]

_LEVEL_POINTS = 2**17  # over the whole sample, for a forecast at the estimate
# Nodes for one row: to evaluate the likelihood once, and in a search or along one error.
_MOST_NODES, _MOST_SEARCHED = 2**13, 2**10


class Accuracy(NamedTuple):
    rule: tuple[int, ...]
    by_row: Floats  # log-likelihoods from the finer rules that it was checked against
    error: float  # how far those are from its own


class MarketModel(Model):
    # How far more nodes may move the log-likelihoods of 1,000 rows during a search: the root of the sum of squares.
    node_tolerance: float
    band_points: int  # the least over the whole sample, for a forecast at each draw of a band

    @property
    @abstractmethod
    def offered(self) -> OfferedHours | None:
        """None where hours are freely chosen."""

    @property
    @abstractmethod
    def extras(self) -> Sequence[Extra]: ...

    @property
    @abstractmethod
    def job_hours(self) -> Floats:
        """The hours of the jobs that the likelihood uses; 0 elsewhere."""

    @abstractmethod
    def integral(self, rule: Rule, around: Values) -> Integral:
        """The likelihood. Any choice of how to integrate is made once, at `around`."""

    @abstractmethod
    def first_rule(self, fixed: Values, is_coarse: bool = False) -> tuple[int, ...]: ...

    @abstractmethod
    def refuse_impossible(self, rows: Bools) -> None:
        """Say what to do about rows that have no chance under the starting values."""

    def degenerate(self, rule: Rule, around: Values, values: Values, fixed: Values) -> Finding | None:
        """Why a search with this integral should go no further if it stays at these values, if it should not."""
        return None

    @property
    def is_simulated(self) -> bool:
        return self.estimator != "ml"

    @cached_property
    def income(self) -> Floats:
        return self.sample.columns.get("income", np.zeros(self.sample.size))

    @cached_property
    def point(self) -> Ints:
        """Each job's place on the grid."""
        return self.offered.point_of(self.job_hours) if self.offered else np.full(self.sample.size, NO_JOB)

    @cached_property
    def units(self) -> Units:
        hours, wages = self.job_hours[self.job_hours > 0], self.sample.columns["wage"]
        return Units(
            float(np.median(hours)) if len(hours) else 40.0,
            float(np.nanmedian(wages)) if (wages > 0).any() else 1.0,
            float(np.sqrt(np.mean(self.income**2))),
        )

    @cached_property
    def coordinates(self) -> Coordinates:
        shares = Probabilities(self.offered) if self.offered else None
        return Coordinates(self.sample, self.income, self.units, self.extras, shares)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        order = ("supply", "taste", "wage", "offers", "offered", "errors", "discount")
        found = [parameter for index in self.coordinates.indices for parameter in index.parameters]
        if len({parameter.name for parameter in found}) < len(found):
            raise InputError("equations.wage: hours enter through options.hours_in_wage. Remove them here.")
        return tuple(sorted(found, key=lambda parameter: order.index(parameter.name.partition(".")[0])))

    def blocks(self, rule: Rule, one_row_in: int = 1) -> list[Ints]:
        points = self.options["draws"] if rule is None else int(np.prod(rule))
        least, most = min(_BLOCK_POINTS // points, 512), min(4 * _BLOCK_POINTS // points, 4096)
        return share_out(np.arange(0, self.sample.size, one_row_in), least, most)

    def likelihood(self, values: Values) -> Likelihood:
        rule = None if self.estimator == "sml" else self.adequate(self.first_rule(values), values, 1e-3).rule
        return self.coordinates.likelihood(self.integral(rule, values), self.blocks(rule), Hessian.NONE)

    def market(
        self, values: Values, rows: Ints | None = None, designs: Mapping[str, Design] | None = None
    ) -> Market:
        """A draw for a band may overstep β = 0 or a spread of 0, and is brought back; with γ ≤ 0 it is NaN."""
        designs, chosen = designs or self.sample.designs, slice(None) if rows is None else as_slice(rows)
        taste, wage, offers = (
            linear_index(e, designs[e], values, chosen) for e in ("taste", "wage", "offers")
        )
        steepness = 1 / values[GAMMA] if values[GAMMA] > 0 else np.nan
        curvature = max(-values[BETA], 0.0) * steepness
        return Market(
            curvature * self.income[chosen] - taste * steepness,
            abs(values[SIGMA_TASTE]) * steepness,
            curvature,
            steepness,
            wage,
            values[SIGMA_WAGE],
            offers,
            {extra.parameter.name: values[extra.parameter.name] for extra in self.extras},
            self.offered.chances(values) if self.offered else np.zeros(0),
        )

    def _scaled(self, market: Market, rows: Ints, scenario: Scenario) -> Market:
        """With its inputs raised by the scenario's factors."""
        return market._replace(
            reservation=market.reservation
            + market.curvature * (scenario.factor("income") - 1) * self.income[rows],
            log_wage=market.log_wage + np.log(scenario.factor("wage")),
            log_rate=market.log_rate + np.log(scenario.factor("offer_rate")),
        )

    def interpret(self, estimate: Estimate) -> Estimate:
        if not self.offered:
            return estimate
        *given, last = self.offered.names
        slopes = dict(zip(given, -self.offered.sizes / self.offered.sizes[-1], strict=False))
        chance = round(self.offered.chances(estimate.by_name())[-1], 14)
        gradient = np.array([slopes.get(name, 0.0) if chance else 0.0 for name in estimate.names])
        return estimate.with_derived({last: estimate.with_gradient(chance, gradient)})

    def assess(self, estimate: Estimate) -> list[Finding]:
        findings = bound_findings(self.coordinates, estimate)
        if self.offered:
            findings += self.offered.beyond_grid(self.sample, self.job_hours)
            findings += empty_groups(self.offered, self.jobs_by_group(), estimate)
        return findings

    def band_coordinates(self, estimate: Estimate) -> list[Coordinate]:
        """With offered hours: 1/γ and the ratios to γ, as those were searched."""
        if not (self.offered and keeps_ratios(estimate.with_status(FIXED))):
            return []
        # 1/γ stops short of 0, where nothing changes any more.
        least = 1e-3 / estimate.by_name()[GAMMA]

        def ratio(name: str) -> Coordinate:
            return Coordinate(lambda v: v[name] / v[GAMMA], lambda ratio, v: {name: ratio * v[GAMMA]})

        return [
            Coordinate(lambda v: 1 / v[GAMMA], lambda inverse, _: {GAMMA: 1 / inverse}, lowest=least),
            *(ratio(name) for name in estimate.names if scales_with_gamma(name)),
        ]

    def check_values(self, values: Values) -> None:
        if self.offered:
            self.offered.check_sum("The parameter values", values)

    def jobs_by_group(self) -> Floats:
        assert self.offered
        jobs = self.point != NO_JOB
        return self.sample.weights[jobs] @ self.offered.members.T[self.point[jobs]]

    def row_log_likelihoods(self, rule: Rule, values: Values, one_row_in: int = 1) -> Floats:
        integral = self.integral(rule, values)
        parts = in_order(
            lambda rows: integral(rows, self.market(values, rows))[0], self.blocks(rule, one_row_in)
        )
        return np.concatenate(list(parts))

    def adequate(
        self,
        rule: tuple[int, ...],
        values: Values,
        tolerance: float | None = None,
        monitor: Monitor | None = None,
        one_row_in: int = 1,
    ) -> Accuracy:
        """The rule, with each error's nodes raised by half until doing so again changes too little.

        The rows' changes, squared and summed, show how far the estimate would move in standard errors. Their plain
        sum matters only to the reported log-likelihood, which is from the finer rule.
        """
        weights, most = self.sample.weights[::one_row_in], _MOST_NODES if tolerance else _MOST_SEARCHED
        allowed = (tolerance or self.node_tolerance) * max(1.0, len(weights) / 1000) ** 0.5
        rows = self.row_log_likelihoods(rule, values, one_row_in)
        refined, error = rows, 0.0
        for axis in np.flatnonzero(np.array(rule) > 1):
            while np.isfinite(rows).all():
                (monitor or Monitor()).check()
                raised = tuple(count * 3 // 2 if n == axis else count for n, count in enumerate(rule))
                finer = self.row_log_likelihoods(raised, values, one_row_in)
                change = weights * (finer - rows)
                total, size = abs(change.sum()), float(np.linalg.norm(change))
                refined = refined + (finer - rows)
                is_enough = size <= allowed and total <= (allowed if tolerance else _TOTAL_TOLERANCE)
                if is_enough or np.prod(raised) > most or max(raised) > _MOST_SEARCHED:
                    error += max(total, size)
                    break
                rule, rows, refined = raised, finer, finer
        return Accuracy(rule, refined, error)

    def spread_points(self, total: int, dimensions: int, least: int = 1) -> tuple[Draws, list[Ints]]:
        """About `total` Sobol points over the sample, and blocks of rows. Errors average out over the rows."""
        count = max(
            least, 2 ** int(np.ceil(np.log2(total / self.sample.size))) if total > self.sample.size else 1
        )
        draws = Draws("sobol", self.options["seed"] + 1, self.sample.size, dimensions, count)
        return draws, even_blocks(self.sample.size, max(1, _BLOCK_POINTS // 8 // count))

    def forecast_of(
        self,
        outcomes: Sequence[str],
        vectors: Vectors,
        scenarios: Sequence[Scenario],
        prepare: Callable[[Ints, Floats], Expected],
    ) -> Forecast:
        """`prepare` takes some rows, and rows × 2 × count uniform numbers."""
        each = [
            dict(zip(vectors, column, strict=True)) for column in np.array([*vectors.values()]).T.tolist()
        ]
        uniform: Callable[[Ints], Floats]
        if len(each) == 1:
            draws, blocks = self.spread_points(_LEVEL_POINTS, 2)
            uniform = draws.uniform
        else:
            centre, count = self.market(each[0]), -(-self.band_points // self.sample.size)
            ranks = np.argsort(np.argsort(centre.reservation - np.exp(centre.log_wage), kind="stable"))
            uniform, blocks = partial(along_rows, ranks, count), even_blocks(self.sample.size)

        def block(rows: Ints) -> Floats:
            points = uniform(rows)
            expected, first = prepare(rows, points), np.full((len(scenarios), *points[:, 0].shape), np.nan)
            found = np.full((len(rows), len(scenarios), len(outcomes), len(each)), np.nan)
            for v, values in enumerate(each):
                if not (values[GAMMA] > 0 and np.isfinite([*values.values()]).all()):
                    continue
                # Each root lies near the first vector's, and a scenario moves it by about as much.
                roots, moves = first.copy() if v else first, np.nan_to_num(first - first[0])
                usual = self.market(values, rows)
                for s, scenario in enumerate(scenarios):
                    roots[s] = roots[0] + moves[s]
                    # Solving again for what cannot change would only add rounding error.
                    is_unchanged = set(scenario.factors) == {"income"} and not scenario.designs
                    if is_unchanged and s and values[BETA] >= 0:
                        found[:, s, :, v] = found[:, 0, :, v]
                    else:
                        own = self.market(values, rows, scenario.designs) if scenario.designs else usual
                        found[:, s, :, v] = expected(self._scaled(own, rows, scenario), scenario, roots[s])
            return found

        return Forecast(outcomes, blocks, block, takes_any_rows=True)

"""`job-offers`: a person takes the best of a Poisson number of offers, or none (Bloemen, chapter 4)."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from scipy import special

from engines.estimation.estimate import FIXED, Estimate
from engines.estimation.parameters import Coordinate, Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Scenario, Values, Vectors, coefficients
from engines.models.diagnostics import Diagnostics
from engines.models.histogram import Histogram, shares
from engines.models.job_market.hours import NO_JOB, OfferedHours, most_hours
from engines.models.job_market.market import Extra, Integral, Market
from engines.models.job_market.model import Expected, MarketModel, Rule
from engines.models.job_market.terms import SIGMA_TASTE, SIGMA_WAGE
from engines.models.job_offers import estimators
from engines.models.job_offers.behaviour import (
    best_offers,
    desired_at_most,
    desired_chances,
    hours_chances,
    job_chances,
)
from engines.models.job_offers.checks.diagnostics import diagnose, falling_wage
from engines.models.job_offers.checks.findings import everyone_works, falling_earnings, impossible_wishes
from engines.models.job_offers.likelihood.contributions import HOURS_POWERS, Contributions
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.draws import Draws
from engines.numerics.pool import in_order
from engines.sample import INTERCEPT

_CELL_POINTS = 2**15


class JobOffers(MarketModel):
    node_tolerance = 2e-3
    band_points = 800

    @cached_property
    def offered(self) -> OfferedHours:
        return OfferedHours.read(self.options)

    @property
    def extras(self) -> list[Extra]:
        powers = HOURS_POWERS if self.options["hours_in_wage"] else {}
        return [Extra(Parameter(name), self.units.hours**-power) for name, power in powers.items()]

    @property
    def job_hours(self) -> Floats:
        return self.sample.columns["hours"]

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("wage", *(["income"] if "income" in self.sample.columns else []), "offer_rate")

    def first_rule(self, fixed: Values, is_coarse: bool = False) -> tuple[int, ...]:
        return (24 if is_coarse else 32,)

    def integral(self, rule: Rule, around: Values) -> Integral:
        options = self.options
        tastes = (
            rule[0]
            if rule
            else Draws(options["draw_type"], options["seed"], self.sample.size, 1, options["draws"])
        )
        return Contributions(self.offered, self.point, self.sample.columns["wage"], tastes)

    def refuse_impossible(self, rows: Bools) -> None:
        self.sample.refuse(
            rows,
            "The values in [start] and [fixed] give no chance to the job in {rows}: nobody like that would "
            f"take it. Check the wage and income there, raise {SIGMA_TASTE}, or free more parameters.",
        )

    def estimate(self, settings: Settings) -> Estimate:
        return estimators.estimate(self, self.offered, settings)

    def assess(self, estimate: Estimate) -> list[Finding]:
        findings, works = super().assess(estimate), self.point != NO_JOB
        if works.all() and len(estimate.with_status(FIXED)) < len(estimate.names):
            findings.append(everyone_works())
        if not (estimate.converged and works.any()):
            return findings
        most = most_hours(self.job_hours)
        feasible = self._by_row(partial(desired_at_most, cuts=np.array([most])), estimate.by_name())
        findings += impossible_wishes(1 - float(self.sample.mean(feasible[:, 0])), most)
        if self.extras:
            hours = self.offered.points[self.point[works]]
            findings += falling_earnings(estimate, hours, self.sample.weights[works])
        return findings

    def band_coordinates(self, estimate: Estimate) -> list[Coordinate]:
        """Also the spread and level of the best offer, as many low offers look like a few high ones."""
        offers, intercept = self.sample.designs["offers"], f"wage.{INTERCEPT}"
        if intercept not in estimate.names:
            return super().band_coordinates(estimate)
        typical = self.sample.mean(offers.matrix)

        def best(v: Vectors, times: float = 1.0) -> Floats:
            """The standardised log wage that about one of `times` × λ offers exceeds."""
            return -special.ndtri(1 / (times * (2 + np.exp(typical @ coefficients("offers", offers, v)))))

        def log_spread(v: Vectors) -> Floats:
            return np.log(v[SIGMA_WAGE] * (best(v, 2.0) - best(v)))

        return [
            *super().band_coordinates(estimate),
            Coordinate(log_spread, lambda u, v: {SIGMA_WAGE: v[SIGMA_WAGE] * np.exp(u - log_spread(v))}),
            Coordinate(
                lambda v: v[intercept] + v[SIGMA_WAGE] * best(v),
                lambda u, v: {intercept: u - v[SIGMA_WAGE] * best(v)},
            ),
        ]

    def interpret(self, estimate: Estimate) -> Estimate:
        estimate = super().interpret(estimate)
        return (
            estimate.note(falling_wage(estimate.by_name(), self.offered.points[-1]))
            if self.extras
            else estimate
        )

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        self.check_values(values)
        return best_offers(self.offered, self.market(values), rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        predicted, desired = (
            self.sample.mean(self._by_row(f, values)) for f in (hours_chances, desired_chances)
        )
        observed = shares(self.point + 1, self.sample.weights, len(predicted))
        return {"hours": Histogram(["0", *self.offered.labels], observed, predicted, {"desired": desired})}

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        outcomes = np.column_stack([self.offered.points, np.ones(len(self.offered.points))])

        def prepare(rows: Ints, uniform: Floats) -> Expected:
            chances = job_chances(self.offered, uniform)
            return lambda market, _, roots: chances(market, roots) @ outcomes

        return self.forecast_of(("hours", "participation"), vectors, scenarios, prepare)

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        predicted, desired = (self._by_row(f, values, 64, monitor) for f in (hours_chances, desired_chances))
        market, partition = self.market(values), self.options["partition"]
        return diagnose(self.sample, self.offered, market, self.point + 1, predicted, desired, partition)

    def _by_row(
        self,
        chances: Callable[[OfferedHours, Market, Floats], Floats],
        values: Values,
        least_points: int = 4,
        monitor: Monitor | None = None,
    ) -> Floats:
        draws, blocks = self.spread_points(_CELL_POINTS, 2, least_points)

        def block(rows: Ints) -> Floats:
            (monitor or Monitor()).check()
            return chances(self.offered, self.market(values, rows), draws.uniform(rows))

        return np.concatenate(list(in_order(block, blocks)))

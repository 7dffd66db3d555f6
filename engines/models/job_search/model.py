"""`job-search`: offers arrive one by one, and a spell ends with the first that beats searching on."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import even_blocks
from engines.estimation.parameters import SPREAD, Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, note
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.diagnostics import Diagnostics
from engines.models.discounting import RATE, with_discount_held
from engines.models.histogram import Histogram
from engines.models.job_market.hours import OfferedHours
from engines.models.job_market.market import Extra, Market
from engines.models.job_market.model import MarketModel, Rule
from engines.models.job_market.search import Search
from engines.models.job_market.terms import GRID, SIGMA_TASTE
from engines.models.job_search.behaviour import as_surveyed, new_spells
from engines.models.job_search.checks.goodness import Checks
from engines.models.job_search.checks.unseen_jobs import refuse_unseen, unseen_findings
from engines.models.job_search.declaration import DISCOUNT, SIGMA_HOURS, SIGMA_OFFERS
from engines.models.job_search.estimators import guesses
from engines.models.job_search.likelihood.contributions import Contributions
from engines.models.job_search.likelihood.searchers import Searchers
from engines.models.job_search.likelihood.spells import Spells
from engines.models.mean_duration import mean_and_tail, restricted_mean, spell_outcomes, tail_findings
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.draws import Draws
from engines.numerics.pool import in_order

_FIRST_FLOORS = {SIGMA_OFFERS: 0.25, SIGMA_HOURS: 0.03}
_WIDENING = 2.0  # of the tastes in a forecast: the choosiest few make much of a mean duration


class JobSearch(MarketModel):
    node_tolerance = 1e-2

    @cached_property
    def offered(self) -> OfferedHours | None:
        return OfferedHours.read(self.options) if self.options["hours"] == "offered" else None

    @property
    def extras(self) -> list[Extra]:
        hours = (
            [] if self.offered else [Extra(Parameter(SIGMA_HOURS, SPREAD), 0.1, 1e-2, stays_on_floor=True)]
        )
        offers = (
            [Extra(Parameter(SIGMA_OFFERS, SPREAD), 1.0, 1e-2)] if self.options["offer_heterogeneity"] else []
        )
        return [*hours, *offers, Extra(RATE, 1.0)]

    @cached_property
    def spells(self) -> Spells:
        return Spells.read(self.sample, needs_hours=bool(self.offered))

    @property
    def job_hours(self) -> Floats:
        return self.spells.hours

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("benefit", "wage", "offer_rate", *(["income"] if "income" in self.sample.columns else []))

    @property
    def horizon(self) -> float:
        return float(self.options["horizon"] or np.max(self.spells.length + self.spells.width))

    @property
    def held_by_default(self) -> tuple[str, ...]:
        return (DISCOUNT,)

    def default_covariance(self) -> str:
        return "robust" if self.estimator == "mss" else "hessian"

    def first_rule(self, fixed: Values, is_coarse: bool = False) -> tuple[int, ...]:
        has_rates = self.options["offer_heterogeneity"] and fixed.get(SIGMA_OFFERS) != 0
        return ((16, 4) if is_coarse else (24, 6)) if has_rates else (24 if is_coarse else 32, 1)

    def integral(self, rule: Rule, around: Values) -> Contributions:
        options = self.options
        nodes = rule or Draws(options["draw_type"], options["seed"], self.sample.size, 2, options["draws"])
        found = Contributions(self.offered, self.spells, self.point, self.sample.columns["benefit"], nodes)
        orders = in_order(lambda rows: found.orders(rows, self.market(around, rows)), self.blocks((1,)))
        return replace(found, rate_first=np.concatenate(list(orders)))

    def refuse_impossible(self, rows: Bools) -> None:
        remedy = (
            f"raise {SIGMA_OFFERS}"
            if self.options["offer_heterogeneity"]
            else "set options.offer_heterogeneity = true"
        )
        self.sample.refuse(
            rows,
            "The model gives no chance to the job in {rows}: at these values, anyone like that would wait for a "
            f"better offer. Check the wage, hours and benefit there. If they are right, {remedy}, raise {DISCOUNT} "
            f"or {SIGMA_TASTE}, or hold fewer parameters in [fixed].",
        )

    def estimate(self, settings: Settings) -> Estimate:
        spells, given = self.spells, {**settings.start, **settings.fixed}
        spells.check(self.sample)
        if self.offered:
            self.offered.check_scale(self.sample, self.job_hours)
        if any(p.name not in given and p.name != DISCOUNT for p in self.parameters):
            if not (spells.ended.any() and (spells.middle > spells.elapsed).any()):
                raise InputError(
                    "No spell is seen to end, or none has any length. Check ended, duration and data.subset."
                )
            refuse_unseen(self, spells, settings.fixed)
        settings, doubts, facts = with_discount_held(settings, spells.middle, 40)
        search = Search(self, settings)
        start = search.starting_values(
            lambda: guesses(self, self.spells, {**settings.start, **settings.fixed}), _FIRST_FLOORS
        )
        if self.estimator == "sml":
            estimate = search.by_simulation(start)
        else:
            maximum, estimate, rule = search.by_quadrature(start)
            if self.estimator == "mss" and not search.is_evaluation:
                options = self.options
                offsets = Draws("random", options["seed"], self.sample.size, 1, 1).uniform(
                    np.arange(self.sample.size)
                )
                exact = self.integral(rule, estimate.by_name())
                estimate = search.by_scores(
                    maximum, rule, exact, replace(exact, picks=(options["draws"], offsets[:, 0, 0]))
                )
        return estimate.with_findings(*doubts).note(spells.summary(), *facts)

    def assess(self, estimate: Estimate) -> list[Finding]:
        findings = [
            *super().assess(estimate),
            *self.spells.findings(self.sample),
            *unseen_findings(self.spells),
        ]
        if not self.offered and (self.options["groups"] or self.options["grid"] != GRID.default):
            findings.append(
                doubt(
                    "unused-input",
                    'options.grid and options.groups are not used, as options.hours is not "offered".',
                    'Remove them, or set hours = "offered".',
                )
            )
        if estimate.converged and self.spells.ended.any():
            findings += self._checks(estimate.by_name(), Monitor()).findings()
        return findings

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        self.check_values(values)
        parts = [
            new_spells(self._searchers(values, rows), self.spells.elapsed[rows], rng)
            for rows in even_blocks(self.sample.size, 512)
        ]
        length, wage, hours = np.concatenate(parts, axis=1)
        found = as_surveyed(self.spells, length, wage, hours, rng)
        return {role: column for role, column in found.items() if role in self.sample.columns}

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return self._checks(values, Monitor()).histograms()

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        draws = self.spread_points(2**16, 2)[0]
        return self._checks(values, monitor).diagnostics(draws.uniform(np.arange(self.sample.size)))

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        """For spells that start now: the mean length, the same cut off at the horizon, and the first exit rate."""
        horizon, estimate = self.horizon, {name: float(vector[0]) for name, vector in vectors.items()}
        names = spell_outcomes("", bool(self._tail_findings(estimate)))

        def prepare(rows: Ints, uniform: Floats) -> Callable[[Market, Scenario], Floats]:
            taste, rate, weights = _widened(uniform)
            last = np.full(taste.shape, np.nan)

            def expected(market: Market, scenario: Scenario) -> Floats:
                searchers = Searchers(
                    self.offered, market, self.sample.columns["benefit"][rows] * scenario.factor("benefit")
                )
                hazard = np.exp(searchers.rules(*searchers.people(taste, rate), last).log_hazard)
                outcomes = {
                    "duration": 1 / hazard,
                    "restricted_duration": restricted_mean(hazard, horizon),
                    "hazard": hazard,
                }
                return (np.array([outcomes[name] for name in names]) * weights).mean(axis=(2, 3)).T

            return expected

        return self.forecast_of(names, vectors, scenarios, prepare)

    def average_household(self, values: Values) -> Model:
        return type(self)(
            self.declaration, self.sample.average(), self.estimator, {**self.options, "horizon": self.horizon}
        )

    def _searchers(self, values: Values, rows: Ints) -> Searchers:
        return Searchers(self.offered, self.market(values, rows), self.sample.columns["benefit"][rows])

    def _checks(self, values: Values, monitor: Monitor) -> Checks:
        searchers = self._searchers(values, np.arange(self.sample.size))
        return Checks(searchers, self.spells, self.sample.weights, self.options["seed"], monitor)

    def forecast_findings(self, values: Values) -> list[Finding]:
        findings = self._tail_findings(values)
        if not self.sample.columns["benefit"].any():
            findings.append(note("no-benefits", "Nobody has a benefit, so raising it changes nothing."))
        return findings

    def _tail_findings(self, values: Values) -> list[Finding]:
        draws, blocks = self.spread_points(2**13, 2)

        def sums(rows: Ints) -> Floats:
            (taste, rate, weights), searchers = _widened(draws.uniform(rows)), self._searchers(values, rows)
            hazard = np.exp(searchers.rules(*searchers.people(taste, rate)).log_hazard)
            return (mean_and_tail(hazard, self.horizon) * weights).sum(axis=(2, 3)) @ self.sample.weights[
                rows
            ]

        mean, tail = np.sum(list(in_order(sums, blocks)), axis=0)
        return tail_findings("duration", mean, tail, self.horizon)


def _widened(uniform: Floats) -> tuple[Floats, Floats, Floats]:
    """Standard errors of taste and offer rate, rows × 1 × count, with importance weights for the wider tastes."""
    taste, rate = special.ndtri(uniform.transpose(1, 0, 2)[:, :, None])
    return _WIDENING * taste, rate, _WIDENING * np.exp(0.5 * (1 - _WIDENING**2) * taste**2)

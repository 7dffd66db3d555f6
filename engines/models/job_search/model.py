"""`job-search`: offers arrive one by one, and a spell ends with the first that beats searching on."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from engines.estimation.estimate import Estimate
from engines.estimation.parameters import SPREAD, Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, note
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.diagnostics import Diagnostics
from engines.models.discounting import RATE
from engines.models.histogram import Histogram
from engines.models.job_market.hours import OfferedHours
from engines.models.job_market.market import Extra
from engines.models.job_market.model import MarketModel, Rule
from engines.models.job_market.terms import GRID, SIGMA_HOURS, SIGMA_TASTE
from engines.models.job_search import behaviour, estimators
from engines.models.job_search.checks.degenerate import endless_offers, rare_survivors, wages_ignored
from engines.models.job_search.checks.goodness import Checks
from engines.models.job_search.checks.unseen_jobs import unseen_findings
from engines.models.job_search.declaration import DISCOUNT, SIGMA_OFFERS
from engines.models.job_search.likelihood.contributions import Contributions
from engines.models.job_search.likelihood.spells import Spells
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.draws import Draws
from engines.numerics.pool import in_order

_TRIAL_ROWS = 24
_OLD, _MANY = 3.0, 0.05  # in mean lengths, and a share of the spells


class JobSearch(MarketModel):
    node_tolerance = 1e-2
    band_points = 2000

    @cached_property
    def offered(self) -> OfferedHours | None:
        return OfferedHours.read(self.options) if self.options["hours"] == "offered" else None

    @property
    def extras(self) -> list[Extra]:
        hours = [] if self.offered else [Extra(Parameter(SIGMA_HOURS, SPREAD), 0.1, 1e-2)]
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
        if not has_rates:
            return (24 if is_coarse else 32, 1)
        if self._is_old_stock:
            return (12, 8) if is_coarse else (16, 11)
        return (16, 4) if is_coarse else (24, 6)

    @cached_property
    def _is_old_stock(self) -> bool:
        """Whether many spells had lasted several times the usual length when they were sampled.

        Those who last so long are in the tail of offer rates, where the likelihood changes fast with the rate.
        """
        spells, weights = self.spells, self.sample.weights
        if not (spells.middle > spells.elapsed).any():
            return False
        return bool(weights @ (spells.elapsed * spells.exit_rate(weights) > _OLD) > _MANY * weights.sum())

    def integral(self, rule: Rule, around: Values, only: Ints | None = None) -> Contributions:
        options = self.options
        nodes = rule or Draws(options["draw_type"], options["seed"], self.sample.size, 2, options["draws"])
        placed = np.ones(self.sample.size, bool), np.zeros((self.sample.size, 1, 1))
        found = Contributions(
            self.offered, self.spells, self.point, self.sample.columns["benefit"], nodes, *placed
        )
        blocks = self.blocks((1,)) if only is None else [only]
        list(in_order(lambda rows: found.place(rows, self.market(around, rows)), blocks))
        return found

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

    def degenerate(self, rule: Rule, around: Values, values: Values, fixed: Values) -> Finding | None:
        if found := endless_offers(self, self.spells, values, fixed) or wages_ignored(self, values, fixed):
            return found
        rows = np.flatnonzero(self.spells.is_seen & (self.spells.elapsed > 0))
        if not (self._is_old_stock and len(rows)):
            return None
        rows = rows[:: -(-len(rows) // _TRIAL_ROWS)]
        finer = tuple(max(2 * count, 32) if count > 1 else 1 for count in rule or self.first_rule(fixed))
        own, better = (
            self.integral(*how, rows)(rows, self.market(values, rows))[0]
            for how in ((rule, around), (finer, values))
        )
        return rare_survivors(own - better, values)

    def estimate(self, settings: Settings) -> Estimate:
        return estimators.estimate(self, self.spells, self.integral, settings)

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
        return behaviour.simulate(self, self.spells, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return self._checks(values, Monitor()).histograms()

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        draws = self.spread_points(2**16, 2)[0]
        return self._checks(values, monitor).diagnostics(draws.uniform(np.arange(self.sample.size)))

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return behaviour.forecast(self, self.horizon, vectors, scenarios)

    def average_household(self, values: Values) -> Model:
        return type(self)(
            self.declaration, self.sample.average(), self.estimator, {**self.options, "horizon": self.horizon}
        )

    def _checks(self, values: Values, monitor: Monitor) -> Checks:
        searchers = behaviour.searchers_at(self, values, np.arange(self.sample.size))
        return Checks(searchers, self.spells, self.sample.weights, self.options["seed"], monitor)

    def forecast_findings(self, values: Values) -> list[Finding]:
        findings = behaviour.duration_tail(self, self.horizon, values)[0]
        if not self.sample.columns["benefit"].any():
            findings.append(note("no-benefits", "Nobody has a benefit, so raising it changes nothing."))
        return findings

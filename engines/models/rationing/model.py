"""`rationing`: each of N markets employs the smaller of Lᵈ/N + σ₁η₁/√N and Lˢ/N + σ₂η₂/√N."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from engines.estimation.estimate import AT_BOUND, FIXED, Estimate
from engines.estimation.likelihood import Likelihood, even_blocks
from engines.estimation.parameters import Coordinate, Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.diagnostics import Diagnostics
from engines.models.histogram import Histogram, cut_labels, round_cuts, shares
from engines.models.rationing.checks import findings
from engines.models.rationing.checks.charts import STRUCTURAL, diagnostics, structural_unemployment
from engines.models.rationing.estimators.fit import estimate_markets
from engines.models.rationing.estimators.search import residual_variance
from engines.models.rationing.likelihood import moments
from engines.models.rationing.likelihood.criteria import COUNT, SIGMA_DEMAND, SIGMA_SUPPLY, WIDTH, Markets
from engines.models.rationing.likelihood.series import Series
from engines.numerics.arrays import Floats, Ints

_MOST_SIMULATED = 1000  # markets; the sum of more is as good as normal


class Rationing(Model):
    @cached_property
    def markets(self) -> Markets:
        return Markets(Series.of(self.sample), self.estimator.endswith("pml3"), self.options)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(index.parameters[0] for index in self.markets.indices)

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("demand", "supply")

    @property
    def is_simulated(self) -> bool:
        return self.estimator.startswith("sim-")

    def default_covariance(self) -> str:
        return "newey-west"

    def likelihood(self, values: Values) -> Likelihood:
        return self.markets.criterion(residual_variance(self.markets, values))

    def estimate(self, settings: Settings) -> Estimate:
        self.markets.series.check(self.sample)
        return estimate_markets(self.markets, self.sample, self.is_simulated, settings)

    def assess(self, estimate: Estimate) -> list[Finding]:
        covariance = "cluster" if self.sample.clusters is not None else self.options["covariance"]
        return self.markets.series.findings(self.sample) + findings.assess(
            self.markets, estimate, covariance or self.default_covariance()
        )

    def band_coordinates(self, estimate: Estimate) -> list[Coordinate]:
        """Mean employment depends on the width alone, which is known far better than its factors σ and N."""
        markets, held = self.markets, estimate.with_status(FIXED, AT_BOUND)
        sigmas = (SIGMA_DEMAND, SIGMA_SUPPLY)
        if SIGMA_DEMAND not in markets.names:
            return []
        if COUNT in markets.names and COUNT not in held:
            powers = {COUNT: 2}
        elif any(held.get(name) for name in sigmas):
            return []
        else:
            powers = dict.fromkeys(sigmas, 1)

        def log_width(vectors: Vectors) -> Floats:
            return np.log(markets.scales(vectors, slice(1))[:2, 0].sum(axis=0)) / 2

        def rescaled(wanted: Floats, vectors: Vectors) -> Vectors:
            return {
                n: vectors[n] * np.exp(power * (wanted - log_width(vectors))) for n, power in powers.items()
            }

        def reflected(name: str) -> Coordinate:
            return Coordinate(lambda vectors: vectors[name], lambda sigma, _: {name: np.abs(sigma)})

        return [*map(reflected, sigmas), Coordinate(log_width, rescaled)]

    def interpret(self, estimate: Estimate) -> Estimate:
        markets = self.markets

        def derived(values: Values) -> dict[str, float]:
            width = {WIDTH: float(markets.widths(values)[0])} if SIGMA_DEMAND in values else {}
            return width | {
                STRUCTURAL: float(structural_unemployment(markets, values, markets.series.supply.mean()))
            }

        return replace(estimate, derived={**estimate.delta_method(derived), **estimate.derived})

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """Market by market. Where N is large or not whole, their sum is scaled to the variance of N."""
        markets, series = self.markets, self.markets.series
        a, b, counts = markets.scales(values)
        count = (
            counts[0]
            if markets.is_second_order or self.options["markets"] == "one"
            else self.options["simulated_markets"]
        )
        drawn, total = min(math.ceil(count), _MOST_SIMULATED), np.zeros(self.sample.size)
        for _ in range(drawn):
            total += np.minimum(rng.normal(series.demand, np.sqrt(a)), rng.normal(series.supply, np.sqrt(b)))
        mean = markets.moments(values)[0]
        employment = mean + (total / drawn - mean) * math.sqrt(drawn / count)
        if "demand" in self.sample.columns:
            return {"employment": employment}
        return {
            "employment": employment,
            "vacancies": series.demand - employment,
            "unemployment": series.supply - employment,
        }

    def histograms(self, values: Values) -> dict[str, Histogram]:
        """Employment is taken to be normal about its mean, as both criteria take it."""
        markets, supply = self.markets, self.markets.series.supply
        mean, variance = markets.moments(values)
        spread = np.sqrt(variance if markets.is_second_order else residual_variance(markets, values))
        rate = 100 * (1 - markets.series.employment / supply)
        cuts = round_cuts(rate)
        below = [special.ndtr((mean - supply * (1 - cut / 100)) / spread).mean() for cut in cuts]
        observed = shares(np.searchsorted(cuts, rate), self.sample.weights, len(cuts) + 1)
        return {"unemployment_percent": Histogram(cut_labels(cuts), observed, np.diff([0, *below, 1]))}

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        markets, series = self.markets, self.markets.series

        def under(scenario: Scenario, rows: Ints) -> Floats:
            factors = scenario.factor("demand"), scenario.factor("supply")
            demand, supply = factors[0] * series.demand[rows, None], factors[1] * series.supply[rows, None]
            a, b, _ = markets.scales(vectors, rows)
            if markets.is_heteroskedastic:
                a, b = a * factors[0] ** 2, b * factors[1] ** 2
            employment = np.minimum(demand, supply) + moments.levels(demand - supply, a, b)[0]
            return np.stack([employment, supply - employment, demand - employment], axis=1)

        return Forecast(
            ("employment", "unemployment", "vacancies"),
            even_blocks(self.sample.size, 256),
            lambda rows: np.stack([under(scenario, rows) for scenario in scenarios], axis=1),
        )

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        return self.check(Estimate.held(self.parameters, values), monitor)

    def check(self, estimate: Estimate, monitor: Monitor) -> Diagnostics:
        return diagnostics(
            self.markets, self.interpret(estimate), "year" if "date" in self.sample.columns else "period"
        )

"""`rationing`: each of N markets employs the smaller of Lᵈ/N + σ₁η₁/√N and Lˢ/N + σ₂η₂/√N."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Coordinate, Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.diagnostics import Diagnostics
from engines.models.histogram import Histogram
from engines.models.rationing import behaviour
from engines.models.rationing.checks import findings
from engines.models.rationing.checks.charts import STRUCTURAL, diagnostics, structural_unemployment
from engines.models.rationing.estimators.fit import estimate_markets
from engines.models.rationing.likelihood.criteria import SIGMA_DEMAND, WIDTH, Markets
from engines.models.rationing.likelihood.series import Series
from engines.numerics.arrays import Floats


class Rationing(Model):
    @cached_property
    def markets(self) -> Markets:
        return Markets(Series.of(self.sample), self.estimator.endswith("pml3"), self.options)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.markets.parameters

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("demand", "supply")

    @property
    def is_simulated(self) -> bool:
        return self.estimator.startswith("sim-")

    def default_covariance(self) -> str:
        return "newey-west"

    def likelihood(self, values: Values) -> Likelihood:
        return self.markets.criterion(self.markets.residual_variance(values))

    def estimate(self, settings: Settings) -> Estimate:
        self.markets.series.check(self.sample)
        return estimate_markets(self.markets, self.sample, self.is_simulated, settings)

    def assess(self, estimate: Estimate) -> list[Finding]:
        covariance = "cluster" if self.sample.clusters is not None else self.options["covariance"]
        return self.markets.series.findings(self.sample) + findings.assess(
            self.markets, estimate, covariance or self.default_covariance()
        )

    def band_coordinates(self, estimate: Estimate) -> list[Coordinate]:
        return behaviour.band_coordinates(self.markets, estimate)

    def interpret(self, estimate: Estimate) -> Estimate:
        markets = self.markets

        def derived(values: Values) -> dict[str, float]:
            width = {WIDTH: float(markets.widths(values)[0])} if SIGMA_DEMAND in values else {}
            return width | {
                STRUCTURAL: float(structural_unemployment(markets, values, markets.series.supply.mean()))
            }

        return replace(estimate, derived={**estimate.delta_method(derived), **estimate.derived})

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        return behaviour.simulate(self.markets, self.sample, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return behaviour.histograms(self.markets, self.sample, values)

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return behaviour.forecast(self.markets, self.sample, vectors, scenarios)

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        return self.check(Estimate.held(self.parameters, values), monitor)

    def check(self, estimate: Estimate, monitor: Monitor) -> Diagnostics:
        return diagnostics(self.markets, self.sample, self.interpret(estimate))

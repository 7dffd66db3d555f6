"""`wage-hours`: h* = x'taste + a_μ·μ + a_w·w + a_ww·w²/2 + ε and ln w = z'η + u, with w seen only if h* > 0."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from engines.declaration import Declaration
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Coordinate, Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.estimation.simulated_scores import METHODS
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.diagnostics import Diagnostics
from engines.models.feasible_hours import with_feasible_hours
from engines.models.histogram import Histogram
from engines.models.wage_hours import checks
from engines.models.wage_hours.behaviour import forecast, outcomes
from engines.models.wage_hours.estimators import fit
from engines.models.wage_hours.likelihood.problem import LINEAR, SQUARE, Problem
from engines.numerics.arrays import Floats
from engines.sample import Sample


class WageHours(Model):
    def __init__(
        self, declaration: Declaration, sample: Sample, estimator: str | None, options: Mapping[str, Any]
    ) -> None:
        super().__init__(
            declaration, sample, estimator, with_feasible_hours(options, sample.columns["hours"])
        )

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.sample, self.options)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.problem.parameters

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("wage", "income")

    @property
    def is_simulated(self) -> bool:
        return self.estimator in ("sml", *METHODS)

    def default_covariance(self) -> str:
        return "hessian" if self.estimator == "ml" else "robust"

    def likelihood(self, values: Values) -> Likelihood:
        return self.problem.likelihood(self.options["nodes"] or self.problem.enough_nodes(values).nodes)

    def estimate(self, settings: Settings) -> Estimate:
        return fit.estimate(self.problem, self.estimator, settings)

    def interpret(self, estimate: Estimate) -> Estimate:
        values = estimate.by_name()
        if not values.get(SQUARE, 0.0) < 0 < values[LINEAR]:
            return estimate
        return estimate.with_derived(
            estimate.delta_method(lambda at: {"supply.peak_wage": -at[LINEAR] / at[SQUARE]})
        )

    def assess(self, estimate: Estimate) -> list[Finding]:
        return checks.assess(self.problem, estimate, self.estimator)

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        return outcomes.simulate(self.problem, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return outcomes.histograms(self.problem, values)

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return forecast.forecast(self.problem, vectors, scenarios)

    def band_coordinates(self, estimate: Estimate) -> Sequence[Coordinate]:
        return outcomes.band_coordinates(self.problem, estimate)

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        return checks.diagnose(self.problem, self.estimator, values)

"""`tobit`: hours are max(0, x'β + ε), with ε normal (Tobin 1958)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engines.declaration import Declaration
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Index, Likelihood, even_blocks
from engines.estimation.maximiser import maximise, start_from_a_part
from engines.estimation.parameters import POSITIVE, Parameter
from engines.estimation.regression import regress
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt
from engines.models.base import Forecast, Model, Scenario, Values, Vectors, linear_index
from engines.models.feasible_hours import (
    FEASIBLE,
    impossible_tail,
    refuse_without_workers,
    with_feasible_hours,
)
from engines.models.histogram import Histogram
from engines.models.selection.behaviour import tobit
from engines.models.selection.behaviour.tobit import SIGMA
from engines.models.selection.likelihood import kernels
from engines.numerics.arrays import Floats
from engines.sample import Sample


class Tobit(Model):
    def __init__(
        self, declaration: Declaration, sample: Sample, estimator: str | None, options: Mapping[str, Any]
    ) -> None:
        super().__init__(
            declaration, sample, estimator, with_feasible_hours(options, sample.columns["hours"])
        )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.likelihood({}).parameters

    def likelihood(self, values: Values) -> Likelihood:
        hours = self.sample.columns["hours"]
        indices = [Index.linear("hours", self.sample.designs["hours"]), Index.scalar(SIGMA, POSITIVE)]
        return Likelihood(
            indices, lambda rows, index, out: kernels.tobit(hours[rows], index, *out), even_blocks(len(hours))
        )

    def estimate(self, settings: Settings) -> Estimate:
        hours, likelihood = self.sample.columns["hours"], self.likelihood({})
        refuse_without_workers(hours)
        settings.monitor.stage("Tobit")
        names = [parameter.name for parameter in likelihood.indices[0].parameters]
        plain = regress(
            self.sample.designs["hours"].matrix, hours, self.sample.weights, names, settings.fixed
        )
        start = dict(zip(names, plain.coefficients, strict=True))
        start[SIGMA] = float(np.sqrt(self.sample.mean(plain.residuals**2))) or 1.0
        nearer = start_from_a_part(likelihood, self.sample, start, settings)
        return maximise(likelihood, self.sample, nearer, settings).estimate(settings.covariance)

    def assess(self, estimate: Estimate) -> list[Finding]:
        values, most = estimate.by_name(), self.options[FEASIBLE]
        mean = linear_index("hours", self.sample.designs["hours"], values)
        unbounded, excess = (
            self.sample.mean(tobit.excess_hours(mean, values[SIGMA], level)) for level in (0.0, most)
        )
        remedy = "Look for extreme values of the hours and of the covariates."
        findings = impossible_tail(np.array([[unbounded - excess, unbounded]]), most, remedy)
        if self.sample.columns["hours"].all():
            findings.append(
                doubt(
                    "everyone-works",
                    "Everyone in the sample works, so nothing is censored: this is least squares.",
                    "Keep the non-workers in the sample, with 0 hours; leaving them out biases the coefficients.",
                )
            )
        return findings

    def interpret(self, estimate: Estimate) -> Estimate:
        return tobit.with_effects(self.sample, estimate)

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        return tobit.simulate(self.sample, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return tobit.histograms(self.sample, values)

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return tobit.forecast(self.sample, self.options[FEASIBLE], vectors, scenarios)

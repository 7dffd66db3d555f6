"""`tobit`: hours are max(0, x'β + ε), with ε normal (Tobin 1958)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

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
from engines.models.histogram import Histogram, cut_labels, round_cuts, shares
from engines.models.selection.behaviour.effects import Response, average_effects
from engines.models.selection.likelihood import kernels
from engines.numerics.arrays import Floats, Ints
from engines.numerics.normal import density
from engines.sample import Sample

SIGMA = "errors.sigma"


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
        unbounded, excess = (self.sample.mean(_excess(mean, values[SIGMA], level)) for level in (0.0, most))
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
        """Effects on expected hours, Φ(z)·β, and on the chance of working, φ(z)·β/σ, with z = x'β/σ."""
        values, design = estimate.by_name(), self.sample.designs["hours"]
        sigma = values[SIGMA]
        z = linear_index("hours", design, values) / sigma
        pdf = density(z) / sigma
        for prefix, slope, in_index, in_sigma in (
            ("marginal_effect", special.ndtr(z), pdf, -z * pdf),
            ("participation_effect", pdf, -z * pdf / sigma, (z * z - 1) * pdf / sigma),
        ):
            response = Response("hours", design, slope, in_index, {SIGMA: in_sigma})
            estimate = estimate.with_derived(
                average_effects(prefix, [response], self.sample.weights, estimate)
            )
        return estimate

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        desired = rng.normal(linear_index("hours", self.sample.designs["hours"], values), values[SIGMA])
        return {"hours": np.maximum(desired, 0)}

    def histograms(self, values: Values) -> dict[str, Histogram]:
        hours = self.sample.columns["hours"]
        cuts = np.append(0.0, round_cuts(hours[hours > 0]))
        mean = linear_index("hours", self.sample.designs["hours"], values)
        below = [self.sample.mean(special.ndtr((cut - mean) / values[SIGMA])) for cut in cuts]
        observed = shares(np.searchsorted(cuts, hours), self.sample.weights, len(cuts) + 1)
        return {
            "hours": Histogram(["0", *cut_labels(cuts)[1:]], observed, np.diff([0, *np.minimum(below, 1), 1]))
        }

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        designs = [(scenario.designs or self.sample.designs)["hours"] for scenario in scenarios]

        def expected(rows: Ints) -> Floats:
            mean = np.stack([linear_index("hours", design, vectors, rows) for design in designs], axis=1)
            sigma = vectors[SIGMA]
            hours = _excess(mean, sigma, 0.0) - _excess(mean, sigma, self.options[FEASIBLE])
            return np.stack([hours, special.ndtr(mean / sigma)], axis=2)

        return Forecast(("hours", "participation"), even_blocks(self.sample.size, 256), expected)


def _excess(mean: Floats, sigma: Floats | float, level: float) -> Floats:
    """E max(0, desired hours − level)."""
    z = np.maximum((mean - level) / sigma, -40.0)
    return sigma * (z * special.ndtr(z) + density(z))

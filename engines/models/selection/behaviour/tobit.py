"""Censored hours: simulated, predicted, and their marginal effects."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from engines.estimation.estimate import Estimate
from engines.models.base import Forecast, Scenario, Values, Vectors, forecast_blocks, linear_index
from engines.models.histogram import Histogram, histogram_of, round_cuts
from engines.models.selection.behaviour.effects import Response, average_effects
from engines.numerics.arrays import Floats, Ints
from engines.numerics.normal import density
from engines.sample import Sample

SIGMA = "errors.sigma"


def simulate(sample: Sample, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
    desired = rng.normal(linear_index("hours", sample.designs["hours"], values), values[SIGMA])
    return {"hours": np.maximum(desired, 0)}


def histograms(sample: Sample, values: Values) -> dict[str, Histogram]:
    hours = sample.columns["hours"]
    cuts = np.append(0.0, round_cuts(hours[hours > 0]))
    mean = linear_index("hours", sample.designs["hours"], values)
    below = [sample.mean(special.ndtr((cut - mean) / values[SIGMA])) for cut in cuts]
    return {"hours": histogram_of(hours, sample.weights, cuts, below, from_zero=True)}


def with_effects(sample: Sample, estimate: Estimate) -> Estimate:
    """Effects on expected hours, Φ(z)·β, and on the chance of working, φ(z)·β/σ, with z = x'β/σ."""
    values, design = estimate.by_name(), sample.designs["hours"]
    sigma = values[SIGMA]
    z = linear_index("hours", design, values) / sigma
    pdf = density(z) / sigma
    for prefix, slope, in_index, in_sigma in (
        ("marginal_effect", special.ndtr(z), pdf, -z * pdf),
        ("participation_effect", pdf, -z * pdf / sigma, (z * z - 1) * pdf / sigma),
    ):
        response = Response("hours", design, slope, in_index, {SIGMA: in_sigma})
        estimate = estimate.with_derived(average_effects(prefix, [response], sample.weights, estimate))
    return estimate


def forecast(sample: Sample, most: float, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    designs = [(scenario.designs or sample.designs)["hours"] for scenario in scenarios]

    def expected(rows: Ints) -> Floats:
        mean = np.stack([linear_index("hours", design, vectors, rows) for design in designs], axis=1)
        sigma = vectors[SIGMA]
        hours = excess_hours(mean, sigma, 0.0) - excess_hours(mean, sigma, most)
        return np.stack([hours, special.ndtr(mean / sigma)], axis=2)

    return Forecast(("hours", "participation"), forecast_blocks(sample.size, vectors), expected)


def excess_hours(mean: Floats, sigma: Floats | float, level: float) -> Floats:
    """E max(0, desired hours − level)."""
    z = np.maximum((mean - level) / sigma, -40.0)
    return sigma * (z * special.ndtr(z) + density(z))

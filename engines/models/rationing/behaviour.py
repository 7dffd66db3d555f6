"""Employment market by market, its expectation, and the coordinates of its bands."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engines.estimation.estimate import AT_BOUND, FIXED, Estimate
from engines.estimation.likelihood import even_blocks
from engines.estimation.parameters import Coordinate
from engines.models.base import Forecast, Scenario, Values, Vectors
from engines.models.histogram import Histogram, histogram_of, round_cuts
from engines.models.rationing.likelihood import moments
from engines.models.rationing.likelihood.criteria import COUNT, SIGMA_DEMAND, SIGMAS, Markets
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample

_MOST_SIMULATED = 1000  # markets; the sum of more is as good as normal


def simulate(markets: Markets, sample: Sample, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
    """Market by market. Where N is large or not whole, their sum is scaled to the variance of N."""
    series = markets.series
    a, b, counts = markets.scales(values)
    count = (
        counts[0]
        if markets.is_second_order or markets.options["markets"] == "one"
        else markets.options["simulated_markets"]
    )
    drawn, total = min(math.ceil(count), _MOST_SIMULATED), np.zeros(sample.size)
    for _ in range(drawn):
        total += np.minimum(rng.normal(series.demand, np.sqrt(a)), rng.normal(series.supply, np.sqrt(b)))
    mean = markets.moments(values)[0]
    employment = mean + (total / drawn - mean) * math.sqrt(drawn / count)
    if "demand" in sample.columns:
        return {"employment": employment}
    return {
        "employment": employment,
        "vacancies": series.demand - employment,
        "unemployment": series.supply - employment,
    }


def histograms(markets: Markets, sample: Sample, values: Values) -> dict[str, Histogram]:
    """Employment is taken to be normal about its mean, as both criteria take it."""
    supply = markets.series.supply
    mean, variance = markets.moments(values)
    spread = np.sqrt(variance if markets.is_second_order else markets.residual_variance(values))
    rate = 100 * (1 - markets.series.employment / supply)
    cuts = round_cuts(rate)
    below = [special.ndtr((mean - supply * (1 - cut / 100)) / spread).mean() for cut in cuts]
    return {"unemployment_percent": histogram_of(rate, sample.weights, cuts, below)}


def forecast(markets: Markets, sample: Sample, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    series = markets.series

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
        even_blocks(sample.size, 256),
        lambda rows: np.stack([under(scenario, rows) for scenario in scenarios], axis=1),
    )


def band_coordinates(markets: Markets, estimate: Estimate) -> list[Coordinate]:
    """Mean employment depends on the width alone, which is known far better than its factors σ and N."""
    held = estimate.with_status(FIXED, AT_BOUND)
    if SIGMA_DEMAND not in markets.names:
        return []
    if COUNT in markets.names and COUNT not in held:
        powers = {COUNT: 2}
    elif any(held.get(name) for name in SIGMAS):
        return []
    else:
        powers = dict.fromkeys(SIGMAS, 1)

    def log_width(vectors: Vectors) -> Floats:
        return np.log(markets.scales(vectors, slice(1))[:2, 0].sum(axis=0)) / 2

    def rescaled(wanted: Floats, vectors: Vectors) -> Vectors:
        return {n: vectors[n] * np.exp(power * (wanted - log_width(vectors))) for n, power in powers.items()}

    def reflected(name: str) -> Coordinate:
        return Coordinate(lambda vectors: vectors[name], lambda sigma, _: {name: np.abs(sigma)})

    return [*map(reflected, SIGMAS), Coordinate(log_width, rescaled)]

"""The chance of working, and how it responds."""

from collections.abc import Sequence

import numpy as np

from engines.models.base import Forecast, Scenario, Values, Vectors, forecast_blocks, linear_index
from engines.models.selection.behaviour.effects import Response
from engines.models.selection.likelihood.binary import Link, participation_design
from engines.numerics.arrays import Floats, Ints
from engines.sample import Design, Sample


def participation_response(design: Design, link: Link, values: Values) -> Response:
    index = linear_index("participation", design, values)
    return Response("participation", design, link.density(index), link.density_slope(index))


def participation_forecast(
    sample: Sample, link: Link, vectors: Vectors, scenarios: Sequence[Scenario]
) -> Forecast:
    """The expected share at work; a row of grouped data counts by its size."""
    designs = [participation_design(scenario.designs or sample.designs, sample) for scenario in scenarios]
    size = sample.columns.get("size", np.ones(sample.size))
    relative_size = size / sample.mean(size)

    def expected(rows: Ints) -> Floats:
        shares = []
        for scenario, design in zip(scenarios, designs, strict=True):
            index = linear_index("participation", design, vectors, rows)
            for role, factor in scenario.factors.items():
                index += vectors[f"participation.log_{role}"] * np.log(factor)
            shares.append(link.cdf(index) * relative_size[rows, None])
        return np.stack(shares, axis=1)[:, :, None]

    return Forecast(("participation",), forecast_blocks(sample.size, vectors), expected)

"""Error in reported hours, and the elasticities that show its harm in a Monte Carlo experiment."""

from dataclasses import replace

import numpy as np

from engines.analysis.bands import BandRequest
from engines.analysis.elasticities import elasticities
from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model
from engines.sample import Sample


def check_hours_error(sample: Sample, spread: float) -> None:
    if not 0 <= spread <= 1:
        raise InputError(f"hours error: {spread:g} is not between 0 and 1. For about 20%, write 0.2.")
    if spread and not _partners(sample):
        raise InputError(
            "hours error: this model has no hours and hourly wage for it to act on. Leave it out."
        )


def misreported(sample: Sample, spread: float, rng: np.random.Generator) -> Sample:
    """Hours get a lognormal error. Earnings are right, so a wage that is earnings ÷ hours gets its reciprocal."""
    columns = dict(sample.columns)
    for s in _partners(sample) if spread else ():
        factor = np.where(columns[f"hours{s}"] > 0, np.exp(rng.normal(0, spread, sample.size)), 1.0)
        columns[f"hours{s}"], columns[f"wage{s}"] = (
            columns[f"hours{s}"] * factor,
            columns[f"wage{s}"] / factor,
        )
    return replace(sample, columns=columns)


def elasticity_figures(model: Model, estimate: Estimate) -> dict[str, float]:
    """Over the sample, named as elasticity.hours2_wage2."""
    found = elasticities(model, estimate, "sample", 0.01, BandRequest(draws=0), Monitor(), {})
    return {
        f"elasticity.{outcome}_{name}": float(found.bands.estimate[0, i, o])
        for i, name in enumerate(found.inputs)
        for o, outcome in enumerate(found.outcomes)
    }


def _partners(sample: Sample) -> list[str]:
    return [s for s in ("", "1", "2") if {f"hours{s}", f"wage{s}"} <= sample.columns.keys()]

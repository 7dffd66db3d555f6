"""Starting values that both models take from the data."""

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.likelihood import linear_parameters
from engines.estimation.regression import regress
from engines.models.base import Values
from engines.models.job_market.model import MarketModel
from engines.models.job_market.terms import SIGMA_WAGE
from engines.numerics.arrays import Bools, Floats


def regression_start(
    model: MarketModel, equation: str, outcome: Floats, fixed: Values, used: Bools | None = None
) -> tuple[dict[str, float], Floats]:
    """An equation's least-squares coefficients on the rows that are used, and its residuals there."""
    design, rows = model.sample.designs[equation], slice(None) if used is None else used
    names = [parameter.name for parameter in linear_parameters(equation, design)]
    found = regress(design.matrix[rows], outcome[rows], model.sample.weights[rows], names, fixed)
    return dict(zip(names, found.coefficients.tolist(), strict=True)), found.residuals


def wage_start(model: MarketModel, fixed: Values, selection: float) -> dict[str, float]:
    """From the wages that are seen, which lie about `selection` standard deviations above those offered."""
    logs = np.log(model.sample.columns["wage"])
    seen = ~np.isnan(logs)
    if not seen.any():
        names = [p.name for p in linear_parameters("wage", model.sample.designs["wage"])]
        if free := [name for name in (*names, SIGMA_WAGE) if name not in fixed]:
            raise InputError(
                f"wage: none is observed, so {listing(free, most=len(free))} cannot be estimated. Check the "
                "column, or hold the wage equation in [fixed]."
            )
        return {}
    spread = float(np.std(regression_start(model, "wage", logs, fixed, seen)[1]))
    if spread < 1e-6 and SIGMA_WAGE not in fixed:
        raise InputError(
            "wage: the wage equation explains every observed wage exactly, so offers have no spread. "
            "Use observed wages, not predicted ones."
        )
    start = regression_start(model, "wage", logs - selection * spread, fixed, seen)[0]
    return start | {SIGMA_WAGE: spread * (1 + 0.25 * min(selection, 1.0))}


def hours_start(model: MarketModel) -> dict[str, float]:
    if not model.offered:
        return {}
    counts = model.jobs_by_group() + 0.5
    return dict(zip(model.offered.names[:-1], counts / counts.sum() / model.offered.sizes, strict=False))

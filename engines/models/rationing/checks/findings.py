"""What the series and the estimate show to be wrong with a fit of `rationing`."""

import numpy as np

from engines.estimation.estimate import FIXED, Estimate
from engines.estimation.serial_correlation import autocorrelations
from engines.findings import Finding, doubt, grave
from engines.models.base import Values
from engines.models.misfit import far_apart
from engines.models.rationing.likelihood.criteria import COUNT, Markets
from engines.numerics.arrays import Floats

# Numbers of independent periods below which a long-run variance is doubtful, and grave.
_FEW_PERIODS, _TOO_FEW_PERIODS = 15, 3
_UNEMPLOYMENT_GAPS = (0.10, 0.20)  # relative to its mean


def assess(markets: Markets, estimate: Estimate, covariance: str) -> list[Finding]:
    if not estimate.converged:
        return []
    values = estimate.by_name()
    residuals = (markets.series.employment - markets.moments(values)[0])[markets.series.order]
    findings = [*_too_few_markets(markets, values, residuals), *_drift(markets, residuals)]
    if covariance != "cluster" and len(estimate.with_status(FIXED)) < len(values):
        findings += _persistence(residuals, covariance)
    return findings


def _too_few_markets(markets: Markets, values: Values, residuals: Floats) -> list[Finding]:
    if not markets.is_second_order:
        return []
    if values.get(COUNT, 1.0) < 0.5:
        # The log of a variance has a standard error of about √(2/T), and more where residuals are skewed.
        is_clear = np.log(values[COUNT]) < -4 * np.sqrt(2 / len(residuals))
        return [
            (grave if is_clear else doubt)(
                "impossible-structural-value",
                f"{COUNT} is below 1: employment varies more about its mean than even one market allows.",
                'Check the series for outliers and breaks, or use estimator = "pml1".',
                [COUNT],
            )
        ]
    negative = np.mean(residuals < 0)
    if COUNT in values or len(residuals) < 10 or 0.1 < negative < 0.9:
        return []
    message = "Nearly all residuals have one sign, so one market does not fit."
    return [grave("poor-fit", message, 'Use markets = "many".')]


def _drift(markets: Markets, residuals: Floats) -> list[Finding]:
    """Unemployment against its prediction, in the third of the series where they differ most."""
    series = markets.series
    if len(residuals) < 24:
        return []
    unemployed = (series.supply - series.employment)[series.order]
    thirds = dict(zip(("first", "second", "last"), np.array_split(np.arange(len(residuals)), 3), strict=True))
    # With few markets, employment can exceed supply.
    sizes = {name: float(np.abs(unemployed[rows]).mean()) for name, rows in thirds.items()}
    gaps = {name: residuals[rows].mean() / sizes[name] for name, rows in thirds.items() if sizes[name]}
    if not gaps:
        return []
    name = max(gaps, key=lambda third: abs(gaps[third]))
    rows = thirds[name]
    supply, observed = series.supply[series.order][rows].mean(), unemployed[rows].mean()
    remedy = "Fit a span in which the Beveridge curve stays in place."
    if not markets.is_heteroskedastic and series.supply.max() > 1.25 * series.supply.min():
        remedy += " As the labour force changes much in size, first try heteroskedastic = true."
    return far_apart(
        f"In the {name} third of the series the model predicts unemployment of "
        f"{(observed + residuals[rows].mean()) / supply:.1%}, and the data have {observed / supply:.1%}.",
        remedy,
        gaps[name],
        max(residuals.std(), residuals[rows].std()) / np.sqrt(len(rows)) / sizes[name],
        _UNEMPLOYMENT_GAPS,
    )


def _persistence(residuals: Floats, covariance: str) -> list[Finding]:
    """T periods with an autocorrelation of ρ are worth T·(1 − ρ)/(1 + ρ) independent ones."""
    periods, rho = len(residuals), float(autocorrelations(residuals, 1)[0])
    if not rho > 2 / np.sqrt(periods):
        return []
    worth = periods * (1 - rho) / (1 + rho)
    fact = (
        f"The residuals have an autocorrelation of {rho:.2f}, so the {periods:,} periods are worth about "
        f"{worth:.1f} independent ones."
    )
    if covariance in ("robust", "hessian") and rho > 0.2:
        return [
            (grave if worth < periods / 4 else doubt)(
                "serial-correlation",
                f'{fact} covariance = "{covariance}" ignores that, so the standard errors and bands are about '
                f"{np.sqrt(periods / worth):.1f} times too narrow.",
                'Use covariance = "newey-west".',
            )
        ]
    if worth >= _FEW_PERIODS:
        return []
    return [
        (grave if worth < _TOO_FEW_PERIODS else doubt)(
            "short-persistent-series",
            f"{fact} That is too few to estimate a long-run variance, so the standard errors and bands are "
            "too narrow.",
            "Read the estimates as a description of these years. For inference, fit a span in which the "
            "Beveridge curve stays in place, or a much longer one.",
        )
    ]

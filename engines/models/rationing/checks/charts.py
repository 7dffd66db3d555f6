"""What is shown after a fit."""

import numpy as np

from engines.estimation.estimate import Estimate
from engines.estimation.serial_correlation import autocorrelations, ljung_box
from engines.estimation.settings import Settings
from engines.models.base import Values
from engines.models.diagnostics import Curves, Diagnostics
from engines.models.rationing.estimators.solutions import exact_solution
from engines.models.rationing.likelihood import moments
from engines.models.rationing.likelihood.criteria import Markets
from engines.numerics.levels import Z_95
from engines.numerics.normal import LOG_SQRT_2PI
from engines.sample import Sample

STRUCTURAL = "structural_unemployment"
_DENSITY_AT_0 = float(np.exp(-LOG_SQRT_2PI))


def structural_unemployment(markets: Markets, values: Values, supply: np.ndarray | float) -> np.ndarray:
    """u* = ω·φ(0)/Lˢ: the share unemployed if demand were equal to this supply."""
    if markets.is_heteroskedastic:
        return np.full(np.shape(supply), np.sqrt(2) * values[markets.names[0]] * _DENSITY_AT_0)
    return np.asarray(markets.widths(values)[0] * _DENSITY_AT_0 / supply)


def diagnostics(markets: Markets, sample: Sample, estimate: Estimate) -> Diagnostics:
    time_label = "year" if "date" in sample.columns else "period"
    series, values = markets.series, estimate.by_name()
    order, (mean, variance) = series.order, markets.moments(values)
    time, residuals = series.time[order], (series.employment - mean)[order]
    scaled = residuals / np.sqrt(variance[order]) if markets.is_second_order else residuals
    lags = min(len(time) // 4, 24)
    rate, fitted_rate = (100 * (1 - level / series.supply)[order] for level in (series.employment, mean))

    def over_time(title: str, unit: str, lines: dict[str, np.ndarray]) -> Curves:
        return Curves(title, time_label, unit, {name: (time, line) for name, line in lines.items()})

    structural = {"structural": 100 * structural_unemployment(markets, values, series.supply[order])}
    centre, error = estimate.derived.get(STRUCTURAL, (0.0, None))
    if error:
        for name, sign in (("95% from", -1), ("95% to", 1)):
            structural[name] = structural["structural"] * max(1 + sign * Z_95 * error / centre, 0.0)
    other, other_residuals = _other_variant(markets, sample)
    curves = [
        over_time("Employment", "employment", {"observed": series.employment[order], "fitted": mean[order]}),
        over_time("Unemployment", "% of supply", {"observed": rate, "fitted": fitted_rate}),
        over_time(
            "Residuals", "observed less fitted", {"residual": residuals, other: other_residuals[order]}
        ),
        _beveridge_curve(markets, values),
        over_time("Structural unemployment", "% of supply", {"observed": rate} | structural),
    ]
    figures = {
        "root mean square residual": float(np.sqrt(np.mean(residuals**2))),
        f"root mean square residual of the {other}": float(np.sqrt(np.mean(other_residuals**2))),
    }
    if lags:
        found = autocorrelations(scaled, lags)
        figures["autocorrelation of the residuals at lag 1"] = float(found[0])
        by_lag, limit = np.arange(1.0, lags + 1), np.full(lags, Z_95 / np.sqrt(len(time)))
        lines = {
            "autocorrelation": (by_lag, found),
            "95% if none, from": (by_lag, -limit),
            "95% if none, to": (by_lag, limit),
        }
        curves.insert(3, Curves("Autocorrelation of the residuals", "lag", "correlation", lines))
    return Diagnostics(
        shares={
            "periods in which supply exceeds demand": float(np.mean(markets.gap < 0)),
            "periods with a negative residual": float(np.mean(residuals < 0)),
        },
        figures=figures,
        tests=[ljung_box(scaled, min(lags, 12))] if lags else [],
        curves=curves,
    )


def _other_variant(markets: Markets, sample: Sample) -> tuple[str, np.ndarray]:
    """Its name and its residuals, which figure II of Bierings and Sneek (1989) lays over a fit's own."""
    other = Markets(
        markets.series, False, {**markets.options, "heteroskedastic": not markets.is_heteroskedastic}
    )
    mean = other.moments(exact_solution(other, sample, Settings()).values())[0]
    name = "heteroskedastic" if other.is_heteroskedastic else "basic"
    return f"{name} model by pml1", markets.series.employment - mean


def _beveridge_curve(markets: Markets, values: Values) -> Curves:
    """The fitted curve moves demand across its observed range, at mean supply."""
    series = markets.series
    tightness, supply = series.demand / series.supply, series.supply.mean()
    margin = 0.1 * np.ptp(tightness) or 0.01
    demand = supply * np.linspace(tightness.min() - margin, tightness.max() + margin, 60)
    width = (
        values[markets.names[0]] * np.hypot(demand, supply)
        if markets.is_heteroskedastic
        else markets.widths(values)[0]
    )
    fitted = np.minimum(demand, supply) + moments.levels(demand - supply, np.square(width), np.zeros(1))[0]
    points = {
        "observed": (
            100 * (1 - series.employment / series.supply),
            100 * (series.demand - series.employment) / series.supply,
        ),
        "fitted": (100 * (1 - fitted / supply), 100 * (demand - fitted) / supply),
    }
    return Curves(
        "Beveridge curve", "unemployment, % of supply", "vacancies, % of supply", points, ["observed"]
    )

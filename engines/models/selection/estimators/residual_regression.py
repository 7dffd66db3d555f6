"""σᵤᵤ and ρ from the two-step's squared residuals: E(residual²) = σᵤᵤ − σᵤᵤρ²·δ, with δ = λ² + λc."""

from typing import NamedTuple

import numpy as np

from engines.estimation.estimate import Value
from engines.findings import Finding, doubt, note
from engines.numerics.arrays import Floats

_BEYOND_CHANCE = 2.0  # standard errors


class ResidualRoute(NamedTuple):
    values: dict[str, Value]
    findings: tuple[Finding, ...]


def residual_route(level: float, slope: float, sign: float, covariance: Floats) -> ResidualRoute:
    """Only a slope between −σᵤᵤ and 0 implies a correlation, whose sign is that of `sign`."""
    values = {
        "residual_regression.sigma_uu": Value(float(level), float(covariance[0, 0] ** 0.5)),
        "residual_regression.slope": Value(float(slope), float(covariance[1, 1] ** 0.5)),
    }
    if -level <= slope < 0:
        rho = float(np.copysign(np.sqrt(-slope / level), sign))
        gradient = rho / 2 * np.array([-1 / level, 1 / slope])
        values["residual_regression.rho"] = Value(rho, float(np.sqrt(gradient @ covariance @ gradient)))
        return ResidualRoute(values, ())

    if slope >= 0:
        excess, error = slope, covariance[1, 1] ** 0.5
        fault = f"a slope of {slope:.3g} (standard error {error:.3g}), where −σᵤᵤρ² cannot be positive"
    else:
        excess, error = -slope - level, covariance.sum() ** 0.5
        fault = f"a slope of {slope:.3g} beside σᵤᵤ = {level:.3g}, which puts ρ outside ±1"
    if level <= 0:
        del values["residual_regression.sigma_uu"]
        fault += f", and an intercept of {level:.3g}, which is no variance"
    message = f"The regression of the squared residuals has {fault}. It gives no ρ."
    if excess > _BEYOND_CHANCE * error:
        finding = doubt(
            "impossible-residual-regression",
            f"{message} The variance of the outcome differs between people in a way that selection cannot explain.",
            'Check the outcome for outliers and omitted terms, and set options.covariance = "robust".',
        )
    else:
        finding = note(
            "impossible-residual-regression",
            f"{message} Sampling error can explain that.",
            "Use errors.sigma and errors.rho, which do not rest on this regression.",
        )
    return ResidualRoute(values, (finding,))

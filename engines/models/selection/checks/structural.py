"""From the reduced form of `selection` to the reservation wage.

With ln w = z'γ + u and ln wᵣ = x'β + (1 − α)·ln A + e, the probit coefficients are π = (γ − β)/σ*, where
σ* = sd(u − e), and the coefficient of λ is b = (σᵤᵤ − σᵤₑ)/σ*. Everything follows once σ* is known.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from engines.errors import InputError, suggestion
from engines.estimation.estimate import ChiSquareTest, Estimate, Value
from engines.findings import Finding, doubt, grave
from engines.numerics.arrays import Floats

Scale = Callable[[dict[str, float]], float]
_SIGMA_STAR = "structural.sigma_star"


def wage_only_terms(named: Sequence[str], participation: Sequence[str], outcome: Sequence[str]) -> list[str]:
    shared = {term.replace(" ", ""): term for term in outcome if term in participation}
    for name in named:
        if name.replace(" ", "") not in shared:
            raise InputError(
                f"options.wage_only: '{name}' must be a term of both equations, since whatever moves the "
                f"market wage also moves the decision to work. {suggestion(name, shared.values())}"
            )
    return list(dict.fromkeys(shared[name.replace(" ", "")] for name in named))


def with_structural_values(
    estimate: Estimate, wage_only: Sequence[str], normalisation: str | None
) -> Estimate:
    """Values that no pair of errors can have are left out; `structural_findings` says why."""
    if not (wage_only or normalisation):
        return estimate.note(
            "The reservation wage is not identified without a further assumption. Name terms in options.wage_only, "
            'or set options.normalisation to "sigma_ue=0" or "sigma_ee=1".'
        )
    derived, estimate = _solve(estimate, wage_only, normalisation)
    if not derived[_SIGMA_STAR].estimate > 0:
        return estimate
    if normalisation:
        assumed, value = normalisation.split("=")
        derived[f"structural.{assumed}"] = Value(float(value), None)
    if not _is_covariance(derived):
        del derived["structural.sigma_ue"], derived["structural.sigma_ee"]
    return estimate.with_derived(derived)


def structural_findings(
    estimate: Estimate, wage_only: Sequence[str], normalisation: str | None
) -> list[Finding]:
    if not (wage_only or normalisation):
        return []
    derived = _solve(estimate, wage_only, normalisation)[0]
    sigma_star, error = derived[_SIGMA_STAR]
    assumption = "options.wage_only" if wage_only else f"the normalisation {normalisation}"
    remedy = (
        "Name terms in options.wage_only that raise both the wage and participation, or do without the "
        "structural values."
    )
    if not sigma_star > 0:
        implied = f"σ* = {sigma_star:.3g}" if np.isfinite(sigma_star) else "no real σ*"
        message = (
            f"No structural values: {assumption} implies {implied}, but a standard deviation is positive."
        )
        if error and sigma_star > -2 * error:
            return [
                doubt("impossible-structural-value", f"{message} Sampling error can explain that.", remedy)
            ]
        return [grave("impossible-structural-value", f"{message} The data contradict it.", remedy)]
    findings = []
    if not _is_covariance(derived):
        sigma_ue, sigma_ee = (derived[f"structural.sigma_{pair}"].estimate for pair in ("ue", "ee"))
        findings.append(
            doubt(
                "impossible-structural-value",
                f"σᵤₑ = {sigma_ue:.3g} and σₑₑ = {sigma_ee:.3g} belong to no pair of errors, since ρ lies "
                "outside ±1. They are left out.",
                'Use estimator = "ml", which keeps ρ in its range.',
            )
        )
    if normalisation == "sigma_ee=1" and estimate.by_name()["errors.sigma"] > 1:
        findings.append(
            doubt(
                "two-solutions",
                "With σᵤᵤ above 1, σₑₑ = 1 has two solutions; the one with the larger σ* is shown.",
                "Identify σ* by options.wage_only instead.",
            )
        )
    if error and sigma_star < 2 * error:
        findings.append(
            doubt(
                "weakly-identified",
                f"σ* is {sigma_star:.3g}, within two standard errors of zero, so the structural values are "
                "weakly identified.",
                remedy,
            )
        )
    return findings


def _solve(
    estimate: Estimate, wage_only: Sequence[str], normalisation: str | None
) -> tuple[dict[str, Value], Estimate]:
    """The structural values, possible or not, and the estimate with any test of them."""
    scale: Scale = _uncorrelated_scale if normalisation == "sigma_ue=0" else _unit_taste_scale
    if wage_only:
        scale, estimate = _minimum_distance(estimate, wage_only)
    with np.errstate(all="ignore"):
        if not np.isfinite(scale(estimate.by_name())):
            return {_SIGMA_STAR: Value(np.nan, None)}, estimate
        derived = estimate.delta_method(lambda values: _structural_values(values, scale(values), wage_only))
    return derived, estimate


def _is_covariance(derived: Mapping[str, Value]) -> bool:
    uu, ue, ee = (derived[f"structural.sigma_{pair}"].estimate for pair in ("uu", "ue", "ee"))
    return ue**2 <= uu * ee


def _mills_coefficient(values: dict[str, float]) -> float:
    return values.get("errors.lambda", values["errors.rho"] * values["errors.sigma"])


def _uncorrelated_scale(values: dict[str, float]) -> float:
    return float(np.divide(values["errors.sigma"] ** 2, _mills_coefficient(values)))


def _unit_taste_scale(values: dict[str, float]) -> float:
    b = _mills_coefficient(values)
    return b + float(np.sqrt(b * b + 1 - values["errors.sigma"] ** 2))


def _minimum_distance(estimate: Estimate, terms: Sequence[str]) -> tuple[Scale, Estimate]:
    """σ* that brings γ − σ*π closest to zero, in the metric of that difference's own covariance."""
    wage_names, probit_names = (
        [f"{equation}.{term}" for term in terms] for equation in ("outcome", "participation")
    )
    both = estimate.select(wage_names + probit_names)
    gamma, pi = np.split(both.values, 2)

    def weight(sigma_star: float) -> Floats:
        contrast = np.hstack([np.eye(len(terms)), -sigma_star * np.eye(len(terms))])
        covariance = contrast @ both.covariance @ contrast.T
        return np.asarray(
            np.linalg.inv(covariance) if np.diag(covariance).all() else np.eye(len(terms)), float
        )

    def distance(angle: float) -> float:
        gap = gamma - np.tan(angle) * pi
        return float(gap @ weight(np.tan(angle)) @ gap)

    best, metric = 0.0, np.eye(1)
    if len(terms) > 1:
        from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

        # The distance is bounded and can have two minima; a grid of angles covers every ratio.
        angles = np.linspace(-np.pi / 2, np.pi / 2, 402)[1:-1]
        nearest, width = min(angles, key=distance), angles[1] - angles[0]
        found = minimize_scalar(distance, bounds=(nearest - width, nearest + width), options={"xatol": 1e-12})
        best = float(np.tan(found.x))
        metric = weight(best)
        if both.covariance.any():
            test = ChiSquareTest("Overidentification of σ*", float(found.fun), len(terms) - 1)
            estimate = replace(estimate, tests=(*estimate.tests, test))

    def scale(values: dict[str, float]) -> float:
        """Exact for one term; for several, the minimiser to first order around the estimate."""
        wage, probit = (np.array([values[name] for name in names]) for names in (wage_names, probit_names))
        if len(terms) == 1:
            return float(np.divide(wage[0], probit[0]))
        return best + float(pi @ metric @ (wage - gamma - best * (probit - pi)) / (pi @ metric @ pi))

    return scale, estimate


def _structural_values(
    values: dict[str, float], sigma_star: float, wage_only: Sequence[str]
) -> dict[str, float]:
    sigma_uu = values["errors.sigma"] ** 2
    sigma_ue = sigma_uu - sigma_star * _mills_coefficient(values)
    structural = {
        _SIGMA_STAR: sigma_star,
        "structural.sigma_uu": sigma_uu,
        "structural.sigma_ue": sigma_ue,
        "structural.sigma_ee": sigma_star**2 - sigma_uu + 2 * sigma_ue,
    }
    if "participation.log_income" in values:
        structural["structural.alpha"] = 1 + sigma_star * values["participation.log_income"]
    for equation, _, term in (name.partition(".") for name in values):
        if equation != "errors" and term not in wage_only:
            gamma, pi = (values.get(f"{side}.{term}", 0.0) for side in ("outcome", "participation"))
            structural[f"reservation.{term}"] = gamma - sigma_star * pi
    return structural

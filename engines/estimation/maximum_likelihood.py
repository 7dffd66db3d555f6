"""From a likelihood to an estimate: maximise, settle bounds, explain failures and find the covariance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.estimate import AT_BOUND, ESTIMATED, FIXED, UNRELIABLE, Estimate
from engines.estimation.likelihood import Hessian, Likelihood
from engines.estimation.maximiser import ROUGH, TOLERANCE, Curvature, Ending, Summit, maximise
from engines.estimation.objective import Objective, Point
from engines.estimation.settings import Settings
from engines.numerics.arrays import Floats
from engines.sample import Sample

_FAILURES = {
    Ending.FLAT: "The data cannot identify {names}: the likelihood is flat in that direction. "
    "Remove a term, or hold one of them in [fixed].",
    Ending.RUNAWAY: "No finite maximum: the likelihood keeps rising as {names} grow(s) without limit, "
    "which happens when terms predict some outcomes perfectly. Remove a term, or hold it in [fixed].",
    Ending.EDGE: "{names} ran to the end of its range, so there is no interior maximum. "
    "Change the specification, or hold it in [fixed].",
    Ending.STALLED: "The search stalled away from a maximum, mostly in {names}. "
    "Simplify the model, or give other values in [start].",
    Ending.ITERATIONS: "The search stopped at its limit of {iterations} iterations, still moving in {names}. "
    "Raise options.max_iterations, or simplify the model.",
}


@dataclass(frozen=True)
class Maximum:
    objective: Objective
    sample: Sample
    summit: Summit
    at_bound: tuple[str, ...] = ()
    failures: ClassVar[Mapping[Ending, str]] = _FAILURES

    @property
    def converged(self) -> bool:
        return self.summit.ending is Ending.CONVERGED

    @property
    def log_likelihood(self) -> float:
        return _on_users_weights(self.summit.point.value, self.sample)

    def values(self) -> dict[str, float]:
        return _named(self.objective, self.summit.point.position)

    def hessian_for(self, objective: Objective) -> Floats | None:
        """The Hessian in another objective's coordinates, if those are the same but for held scalars."""
        place = {parameter.name: k for k, parameter in enumerate(self.objective.free)}
        if not self.converged or any(parameter.name not in place for parameter in objective.free):
            return None
        shared = [place[parameter.name] for parameter in objective.free]
        return self.summit.hessian[np.ix_(shared, shared)]

    def sensitivity(self) -> Floats:
        """Parameters × coordinates: how the estimate moves with the summed scores."""
        return self._jacobian() @ Curvature(self.summit.hessian).inverse()

    def influence(self) -> Floats:
        """Rows × parameters: each row's first-order share in the estimate's error."""
        scores = self.objective.by_row(self.summit.point.position)[1] * self.sample.weights[:, None]
        return scores @ self.sensitivity().T

    def covariance(self, kind: str) -> Floats:
        if kind in SANDWICHES:
            return sandwich(self.influence(), self.sample.clusters)
        curvature = Curvature(self.summit.hessian)
        if kind == "opg":
            curvature = Curvature(-self.objective.outer_product(self.summit.point.position))
            if self.converged and curvature.is_flat.any():
                raise InputError(
                    "options.covariance: the outer product of the scores is singular, as it is when a "
                    'term rests on a single row. Use covariance = "hessian".'
                )
        return self._jacobian() @ curvature.inverse() @ self._jacobian().T

    def failure(self) -> str:
        summit = self.summit
        return self.failures[summit.ending].format(
            names=listing(summit.suspects), iterations=summit.iterations
        )

    def estimate(self, covariance: str) -> Estimate:
        summit, parameters = self.summit, self.objective.likelihood.parameters
        # Away from a maximum the curvature says nothing about any parameter's precision.
        stopped_short = summit.ending in (Ending.STALLED, Ending.ITERATIONS, Ending.EDGE)

        def status(name: str, is_free: bool) -> str:
            if not is_free:
                return AT_BOUND if name in self.at_bound else FIXED
            return UNRELIABLE if stopped_short or name in summit.suspects else ESTIMATED

        warnings = [
            f"{name} is at its bound of 0: the data show no such variation. It has no standard error, "
            "and the others are those of the model without it."
            for name in self.at_bound
        ]
        if not self.converged:
            warnings.insert(0, f"Not converged. {self.failure()}")
        return Estimate(
            parameters,
            self.objective.values(summit.point.position),
            self.covariance(covariance),
            tuple(status(p.name, free) for p, free in zip(parameters, self.objective.is_free, strict=True)),
            self.log_likelihood,
            self.converged,
            summit.iterations,
            tuple(warnings),
        )

    def _jacobian(self) -> Floats:
        jacobian = np.zeros((len(self.objective.is_free), len(self.objective.free)))
        jacobian[self.objective.is_free] = self.objective.jacobian(self.summit.point.position)
        return jacobian


def maximise_likelihood(
    likelihood: Likelihood,
    sample: Sample,
    default_start: Mapping[str, float],
    settings: Settings,
    tolerance: float = TOLERANCE,
    guide: Maximum | None = None,
) -> Maximum:
    """Parameters without a start begin at 0. A spread that ends on its floor is then held at 0.

    `guide` is the maximum of a rougher version of this likelihood, whose Hessian can begin the search.
    """
    start = {p.name: 0.0 for p in likelihood.parameters} | dict(default_start) | dict(settings.start)
    at_bound: dict[str, float] = {}
    iterations = 0
    while True:
        maximum = _climb(likelihood, sample, start, settings.holding(at_bound), tolerance, guide)
        objective, summit = maximum.objective, maximum.summit
        iterations += summit.iterations
        resting = [objective.free[k].name for k in np.flatnonzero(summit.point.position <= objective.lowest)]
        if not resting or tolerance >= ROUGH:
            return replace(maximum, summit=replace(summit, iterations=iterations), at_bound=tuple(at_bound))
        start, guide = maximum.values(), maximum
        at_bound |= dict.fromkeys(resting, 0.0)


def _climb(
    likelihood: Likelihood,
    sample: Sample,
    start: Mapping[str, float],
    settings: Settings,
    tolerance: float,
    guide: Maximum | None,
) -> Maximum:
    objective = Objective(likelihood, sample.weights, settings.fixed, settings.monitor)
    hessian = guide.hessian_for(objective) if guide else None
    is_exact = likelihood.hessian is Hessian.CHEAP or (
        likelihood.hessian is Hessian.COSTLY and hessian is None
    )
    point = objective.evaluate(objective.position(start), is_exact and bool(objective.free))
    if not np.isfinite(point.value):
        values, scores = objective.by_row(point.position)
        impossible = ~np.isfinite(values + scores.sum(axis=1))
        raise InputError(
            f"The likelihood cannot be computed at the starting values, in {sample.name_rows(impossible)}. "
            "Check [start] and [fixed], and look for extreme values in those rows."
        )
    if not objective.free:
        return Maximum(objective, sample, Summit(point, Ending.CONVERGED, 0, np.zeros((0, 0))))

    def report(iteration: int, reached: Point, measure: float) -> None:
        criterion = _on_users_weights(reached.value, sample)
        settings.monitor.iteration(iteration, criterion, measure, _named(objective, reached.position))

    return Maximum(
        objective, sample, maximise(objective, point, settings.max_iterations, tolerance, report, hessian)
    )


def _named(objective: Objective, position: Floats) -> dict[str, float]:
    names = (parameter.name for parameter in objective.likelihood.parameters)
    return dict(zip(names, objective.values(position).tolist(), strict=True))


def _on_users_weights(log_likelihood: float, sample: Sample) -> float:
    """The search scales weights to a mean of 1; what is reported is Σ weight × log-likelihood."""
    return log_likelihood * (
        1.0 if sample.sampling_weights is None else float(sample.sampling_weights.mean())
    )

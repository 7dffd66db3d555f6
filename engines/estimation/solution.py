"""Estimators that maximise no likelihood: the root of some equations, or the top of another criterion.

The covariance of either is the sandwich Γ⁻¹VΓ⁻ᵀ, with Γ the Jacobian of the equations and V their outer product.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from engines.estimation.covariance import sandwich
from engines.estimation.equations import Equations, System
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.maximiser import TOLERANCE, Curvature, Ending, Optimum
from engines.estimation.maximum_likelihood import (
    FAILURES,
    Failures,
    Maximum,
    impossible_start,
    maximise_likelihood,
    settle_floors,
)
from engines.estimation.objective import Point
from engines.estimation.root_finder import Inverse, find_root
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.numerics.arrays import Floats
from engines.sample import Sample

DISTANCE = "distance from a root"  # what the iterations of `solve_equations` report

_FAILURES: Failures = {
    Ending.FLAT: (
        "not-identified",
        "The data cannot identify {names}: the estimating equations do not change in that direction.",
        "Remove a term, or hold one of them in [fixed].",
    ),
    Ending.RUNAWAY: (
        "no-finite-optimum",
        "No finite solution: the search runs on as {names} grow(s) without limit, which happens when terms "
        "predict some outcomes perfectly.",
        "Remove a term, or hold it in [fixed].",
    ),
    Ending.EDGE: (
        "no-finite-optimum",
        "{names} ran to the end of its range, so there is no interior solution.",
        "Change the specification, or hold it in [fixed].",
    ),
    Ending.STALLED: (
        "not-converged",
        "The search found no solution of the estimating equations, mostly in {names}; in this sample there "
        "may be none.",
        "Try another estimator, more draws, or other values in [start].",
    ),
    Ending.ITERATIONS: FAILURES[Ending.ITERATIONS],
}


@dataclass(frozen=True)
class Solution(Maximum):
    """The optimum's Hessian is Γ, which need not be symmetric."""

    # Rows × coordinates: what each row adds to the equations through an earlier round's estimate.
    carried: Callable[[], Floats] | None = None
    remarks: tuple[Finding, ...] = ()  # about how it was reached
    failures: ClassVar[Failures] = _FAILURES

    def sensitivity(self) -> Floats:
        return self._jacobian() @ Inverse(self.optimum.hessian).matrix

    def influence(self) -> Floats:
        own = super().influence()
        return own if self.carried is None else own + self.carried() @ self.sensitivity().T

    def covariance(self, kind: str) -> Floats:
        """The sandwich, whatever the kind: no other is valid, so an estimator must declare no other."""
        with np.errstate(all="ignore"):  # a failed search may end among extreme values
            return sandwich(self.influence(), self.sample.clusters)

    def estimate(self, covariance: str) -> Estimate:
        return replace(super().estimate(covariance).with_findings(*self.remarks), log_likelihood=None)


def maximise_criterion(
    criterion: Likelihood,
    sample: Sample,
    default_start: Mapping[str, float],
    settings: Settings,
    tolerance: float = TOLERANCE,
) -> Solution:
    """The criterion should be on the scale of a log-likelihood, so that the tolerance keeps its meaning."""
    top = maximise_likelihood(criterion, sample, default_start, settings, tolerance)
    return Solution(top.objective, sample, top.optimum, top.at_bound)


def solve_equations(
    equations: Equations, sample: Sample, default_start: Mapping[str, float], settings: Settings
) -> Solution:
    """Parameters without a start begin at 0. A spread that ends on its floor is then held at 0."""
    start = {p.name: 0.0 for p in equations.parameters} | dict(default_start) | dict(settings.start)
    return settle_floors(
        lambda held, last: _search(equations, sample, last.values() if last else start, held), settings
    )


def solve_from_nearest(
    equations: Equations, sample: Sample, starts: Sequence[Mapping[str, float]], settings: Settings
) -> Solution:
    """From the start that is nearest a root, then from the others if that fails. These replace [start]."""
    system = System(equations, sample.weights, settings.fixed, settings.monitor)

    def distance(start: Mapping[str, float]) -> float:
        at = system.balance(system.position({p.name: 0.0 for p in system.free} | dict(start)))
        return (
            float(at.total @ Curvature(-at.outer).inverse() @ at.total)
            if np.isfinite(at.total).all()
            else np.inf
        )

    if len(starts) > 1 and system.free:
        ranked = sorted(((distance(start), start) for start in starts), key=lambda pair: pair[0])
        starts = [start for length, start in ranked if length < np.inf] or starts[:1]
    failures = []
    for start in starts:
        solution = solve_equations(equations, sample, start, replace(settings, start={}))
        if solution.converged:
            return solution
        failures.append(solution)
    return failures[0]


def _search(equations: Equations, sample: Sample, start: Mapping[str, float], settings: Settings) -> Solution:
    system = System(equations, sample.weights, settings.fixed, settings.monitor)
    position = system.position(start)
    if not system.free:
        return Solution(system, sample, Optimum.in_place(Point(position, 0.0, position, None)))
    at = system.balance(position)
    if not np.isfinite(at.total).all():
        raise impossible_start("The estimating equations", system, position, sample)

    def report(iteration: int, reached: Floats, distance: float) -> None:
        settings.monitor.iteration(iteration, distance, distance, system.named(reached))

    return Solution(system, sample, find_root(system, at, settings.max_iterations, report))

"""From where a search ended to an estimate: its statuses, its covariance, and why it failed."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy

from engines.errors import InputError, listing
from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.estimate import AT_BOUND, ESTIMATED, FIXED, UNRELIABLE, Estimate
from engines.estimation.objective import Objective
from engines.estimation.optimum import Curvature, Ending, Optimum
from engines.estimation.progress import Monitor
from engines.estimation.root_finder import Inverse
from engines.findings import Finding, doubt, grave, note
from engines.numerics.arrays import Floats
from engines.sample import Sample

# How a search can fail: a finding's code, message and remedy. The goal is a maximum, or a solution of equations.
_FAILURES = {
    Ending.FLAT: (
        "not-identified",
        "The data cannot identify {names}: {flat} in that direction.",
        "Remove a term, or hold one of them in [fixed].",
    ),
    Ending.RUNAWAY: (
        "no-finite-optimum",
        "No finite {goal}: {runs_on} as {names} grow(s) without limit, which happens when terms predict some "
        "outcomes perfectly.",
        "Remove a term, or hold it in [fixed].",
    ),
    Ending.EDGE: (
        "no-finite-optimum",
        "{names} ran to the end of its range, so there is no interior {goal}.",
        "Change the specification, or hold it in [fixed].",
    ),
    Ending.STALLED: (
        "not-converged",
        "The search stalled away from a maximum, mostly in {names}.",
        "Simplify the model, or give other values in [start].",
    ),
    Ending.ITERATIONS: (
        "not-converged",
        "The search stopped at its limit of {iterations} iterations, still moving in {names}.",
        "Raise options.max_iterations, or simplify the model.",
    ),
}
_NO_ROOT = (
    "not-converged",
    "The search found no solution of the estimating equations, mostly in {names}; in this sample there may be none.",
    "Try another estimator, more draws, or other values in [start].",
)


class NamedHessian(NamedTuple):
    """The Hessian at the maximum of a simpler likelihood, to begin a search with."""

    names: list[str]
    hessian: Floats

    def hessian_for(self, objective: Objective) -> Floats | None:
        """In another objective's coordinates, if those are the same but for held scalars."""
        if not set(objective.free_names) <= set(self.names):
            return None
        shared = [self.names.index(name) for name in objective.free_names]
        return self.hessian[np.ix_(shared, shared)]


@dataclass(frozen=True)
class Maximum:
    objective: Objective
    sample: Sample
    optimum: Optimum
    at_bound: tuple[str, ...] = ()
    cause: Finding | None = field(default=None, kw_only=True)  # of a failure, where the model knows it
    rivals: tuple["Maximum", ...] = field(default=(), kw_only=True)  # where the other starts led

    @property
    def converged(self) -> bool:
        return self.optimum.ending is Ending.CONVERGED

    @property
    def log_likelihood(self) -> float:
        return self.sample.mean_weight * self.optimum.point.value

    def values(self) -> dict[str, float]:
        return self.objective.named(self.optimum.point.position)

    @property
    def on_floors(self) -> list[str]:
        objective = self.objective
        names = (
            objective.free_names[k] for k in np.flatnonzero(self.optimum.point.position <= objective.lowest)
        )
        return [name for name in names if name in objective.likelihood.floors]

    def released(self, names: Collection[str]) -> tuple[Objective, Floats]:
        """The objective and the position with these set free, each on its floor."""
        if not names:
            return self.objective, self.optimum.point.position
        held = {name: value for name, value in self.objective.held.items() if name not in names}
        objective = Objective(self.objective.likelihood, self.sample.weights, held, Monitor())
        return objective, objective.position(self.values())

    @property
    def hessian(self) -> NamedHessian | None:
        return NamedHessian(self.objective.free_names, self.optimum.hessian) if self.converged else None

    def sensitivity(self) -> Floats:
        """Parameters × coordinates: how the estimate moves with the summed scores."""
        return self._jacobian() @ self._inverse(self.optimum.hessian)

    def influence(self) -> Floats:
        """Rows × parameters: each row's first-order share in the estimate's error."""
        scores = self.objective.by_row(self.optimum.point.position)[1] * self.sample.weights[:, None]
        return scores @ self.sensitivity().T

    def covariance(self, kind: str) -> Floats:
        if kind in SANDWICHES:
            return sandwich(self.influence(), self.sample.clusters)
        hessian = self.optimum.hessian
        if kind == "opg":
            hessian = -self.objective.outer_product(self.optimum.point.position)
            if self.converged and Curvature(hessian).is_flat.any():
                raise InputError(
                    "options.covariance: the outer product of the scores is singular, as it is when a "
                    'term rests on a single row. Use covariance = "hessian".'
                )
        return self._jacobian() @ self._inverse(hessian) @ self._jacobian().T

    @property
    def rejects_constraints(self) -> bool:
        """Whether the Lagrange multiplier test rejects the binding constraints at 5%, so that they would bind again."""
        binding, gradient = self.optimum.binding, self.optimum.point.gradient
        if binding is None:
            return False
        statistic = gradient @ Curvature(self.optimum.hessian).inverse() @ gradient
        return bool(scipy.special.chdtrc(len(binding.keys), statistic) < 0.05)

    def _inverse(self, hessian: Floats) -> Floats:
        """(−H)⁻¹; along the constraints, if the data reject them."""
        curvature, binding = Curvature(hessian), self.optimum.binding
        if binding is None or not self.rejects_constraints:
            return curvature.inverse()
        along = scipy.linalg.null_space(binding.normals / curvature.scale) / curvature.scale[:, None]
        return along @ Curvature(along.T @ hessian @ along).inverse() @ along.T

    def failure(self) -> Finding:
        optimum, is_root = self.optimum, isinstance(self, Solution)
        if optimum.ending is Ending.DEGENERATE:
            judge = self.objective.likelihood.degenerate
            finding = judge(self.values()) if judge else None
            assert finding
            return finding
        is_rootless = is_root and optimum.ending is Ending.STALLED
        code, message, remedy = _NO_ROOT if is_rootless else _FAILURES[optimum.ending]
        message = message.format(
            names=listing(optimum.involved),
            iterations=optimum.iterations,
            goal="solution" if is_root else "maximum",
            flat="the estimating equations do not change" if is_root else "the likelihood is flat",
            runs_on="the search runs on" if is_root else "the likelihood keeps rising",
        )
        return grave(code, f"Not converged. {message}", remedy, optimum.involved)

    def estimate(self, covariance: str) -> Estimate:
        optimum, parameters = self.optimum, self.objective.likelihood.parameters
        # Away from a maximum the curvature says nothing about any parameter's precision.
        stopped_short = optimum.ending in (Ending.STALLED, Ending.ITERATIONS, Ending.EDGE, Ending.DEGENERATE)

        def status(name: str, is_free: bool) -> str:
            if not (is_free or name in optimum.involved):
                return AT_BOUND if name in self.at_bound else FIXED
            return UNRELIABLE if stopped_short or name in optimum.involved else ESTIMATED

        findings = [] if self.converged else [self.cause or self.failure()]
        findings += map(spread_at_bound, self.at_bound)
        if optimum.binding and (constraints := self.objective.likelihood.constraints):
            effect = (
                "Other samples would meet it too, so standard errors and bands keep it as an equality."
                if self.rejects_constraints
                else "It may bind by chance. Standard errors are those without it, and bands keep within it."
            )
            findings.append(
                note("constraint-binds", f"{constraints.describe(optimum.binding.keys)} {effect}")
            )
        return Estimate(
            parameters,
            self.objective.values(optimum.point.position),
            self.covariance(covariance),
            tuple(status(p.name, free) for p, free in zip(parameters, self.objective.is_free, strict=True)),
            self.log_likelihood,
            self.converged,
            optimum.iterations,
            tuple(findings),
        )

    def _jacobian(self) -> Floats:
        jacobian = np.zeros((len(self.objective.is_free), len(self.objective.free)))
        jacobian[self.objective.is_free] = self.objective.jacobian(self.optimum.point.position)
        return jacobian


@dataclass(frozen=True)
class Solution(Maximum):
    """Of an estimator that maximises no likelihood: the root of some equations, or the maximum of another criterion.

    The optimum's Hessian is Γ, which need not be symmetric. The covariance is Γ⁻¹VΓ⁻ᵀ, with V the outer product.
    """

    # Rows × coordinates: what each row adds to the equations through an earlier round's estimate.
    carried: Callable[[], Floats] | None = None
    remarks: tuple[Finding, ...] = ()  # about how it was reached

    @classmethod
    def of(cls, maximum: Maximum) -> "Solution":
        """For a criterion on the scale of a log-likelihood, so that the search's tolerance kept its meaning."""
        return cls(maximum.objective, maximum.sample, maximum.optimum, maximum.at_bound)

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


def spread_at_bound(name: str) -> Finding:
    return doubt(
        "spread-at-bound",
        f"{name} is at its bound of 0: the data show no such variation. It has no standard error, and the "
        "others are those of the model without it.",
        "Leave it out of the model, or hold it in [fixed].",
        [name],
    )

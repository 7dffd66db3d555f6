"""From a likelihood to an estimate: maximise, settle bounds, explain failures and find the covariance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np
from scipy import special
from scipy.linalg import null_space

from engines.errors import InputError, listing
from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.estimate import AT_BOUND, ESTIMATED, FIXED, UNRELIABLE, Estimate
from engines.estimation.flat_directions import with_flat_directions
from engines.estimation.likelihood import Hessian, Likelihood
from engines.estimation.maximiser import ROUGH, TOLERANCE, Curvature, Ending, Optimum, maximise
from engines.estimation.objective import Objective, Point
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, grave, note
from engines.numerics.arrays import Floats
from engines.sample import Sample

# How a search can fail: a finding's code, message and remedy.
Failures = Mapping[Ending, tuple[str, str, str]]
FAILURES: Failures = {
    Ending.FLAT: (
        "not-identified",
        "The data cannot identify {names}: the likelihood is flat in that direction.",
        "Remove a term, or hold one of them in [fixed].",
    ),
    Ending.RUNAWAY: (
        "no-finite-optimum",
        "No finite maximum: the likelihood keeps rising as {names} grow(s) without limit, which happens when "
        "terms predict some outcomes perfectly.",
        "Remove a term, or hold it in [fixed].",
    ),
    Ending.EDGE: (
        "no-finite-optimum",
        "{names} ran to the end of its range, so there is no interior maximum.",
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


_LARGE, _ONE_BLOCK_IN = 8, 24
_NEARLY_FLAT = 1e-3  # the least eigenvalue of a Hessian with a unit diagonal


class Guide(NamedTuple):
    """The Hessian at the top of a rougher likelihood, to begin a search with."""

    names: list[str]
    hessian: Floats

    def hessian_for(self, objective: Objective) -> Floats | None:
        """In another objective's coordinates, if those are the same but for held scalars."""
        if any(parameter.name not in self.names for parameter in objective.free):
            return None
        shared = [self.names.index(parameter.name) for parameter in objective.free]
        return self.hessian[np.ix_(shared, shared)]


@dataclass(frozen=True)
class Maximum:
    objective: Objective
    sample: Sample
    optimum: Optimum
    at_bound: tuple[str, ...] = ()
    cause: Finding | None = field(default=None, kw_only=True)  # of a failure, where the model knows it
    failures: ClassVar[Failures] = FAILURES

    @property
    def converged(self) -> bool:
        return self.optimum.ending is Ending.CONVERGED

    @property
    def log_likelihood(self) -> float:
        return self.sample.mean_weight * self.optimum.point.value

    def values(self) -> dict[str, float]:
        return self.objective.named(self.optimum.point.position)

    @property
    def resting(self) -> list[str]:
        """The parameters that are on their floors."""
        places = np.flatnonzero(self.optimum.point.position <= self.objective.lowest)
        return [self.objective.free[k].name for k in places]

    @property
    def guide(self) -> Guide | None:
        names = [parameter.name for parameter in self.objective.free]
        return Guide(names, self.optimum.hessian) if self.converged else None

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
    def binds_firmly(self) -> bool:
        """Whether the Lagrange multiplier test rejects the binding constraints at 5%, so that they would bind again."""
        binding, gradient = self.optimum.binding, self.optimum.point.gradient
        if binding is None:
            return False
        statistic = gradient @ Curvature(self.optimum.hessian).inverse() @ gradient
        return bool(special.chdtrc(len(binding.keys), statistic) < 0.05)

    def _inverse(self, hessian: Floats) -> Floats:
        """(−H)⁻¹; along the constraints, if they bind firmly."""
        curvature, binding = Curvature(hessian), self.optimum.binding
        if binding is None or not self.binds_firmly:
            return curvature.inverse()
        along = null_space(binding.normals / curvature.scale) / curvature.scale[:, None]
        return along @ Curvature(along.T @ hessian @ along).inverse() @ along.T

    def failure(self) -> Finding:
        suspects = self.optimum.suspects
        code, message, remedy = self.failures[self.optimum.ending]
        message = message.format(names=listing(suspects), iterations=self.optimum.iterations)
        return grave(code, f"Not converged. {message}", remedy, suspects)

    def estimate(self, covariance: str) -> Estimate:
        optimum, parameters = self.optimum, self.objective.likelihood.parameters
        # Away from a maximum the curvature says nothing about any parameter's precision.
        stopped_short = optimum.ending in (Ending.STALLED, Ending.ITERATIONS, Ending.EDGE)

        def status(name: str, is_free: bool) -> str:
            if not is_free:
                return AT_BOUND if name in self.at_bound else FIXED
            return UNRELIABLE if stopped_short or name in optimum.suspects else ESTIMATED

        findings = [] if self.converged else [self.cause or self.failure()]
        findings += map(spread_at_bound, self.at_bound)
        if optimum.binding and (constraints := self.objective.likelihood.constraints):
            effect = (
                "Other samples would meet it too, so standard errors and bands keep it as an equality."
                if self.binds_firmly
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


def spread_at_bound(name: str) -> Finding:
    return doubt(
        "spread-at-bound",
        f"{name} is at its bound of 0: the data show no such variation. It has no standard error, and the "
        "others are those of the model without it.",
        "Leave it out of the model, or hold it in [fixed].",
        [name],
    )


Found = TypeVar("Found", bound=Maximum)


def maximise_likelihood(
    likelihood: Likelihood,
    sample: Sample,
    default_start: Mapping[str, float],
    settings: Settings,
    tolerance: float = TOLERANCE,
    guide: Guide | None = None,
) -> Maximum:
    """Parameters without a start begin at 0. A spread that ends on its floor is then held at 0."""
    start = {p.name: 0.0 for p in likelihood.parameters} | dict(default_start) | dict(settings.start)
    if tolerance >= ROUGH:
        return climb(likelihood, sample, start, settings, tolerance, guide)

    def search(held: Settings, last: Maximum | None) -> Maximum:
        origin, hessian = (last.values(), last.guide) if last else (start, guide)
        return climb(likelihood, sample, origin, held, tolerance, hessian)

    maximum = settle_floors(search, settings)
    if likelihood.hessian is Hessian.CHEAP or (
        maximum.converged and Curvature(maximum.optimum.hessian).sizes.min(initial=1) > _NEARLY_FLAT
    ):
        return maximum
    return replace(maximum, optimum=with_flat_directions(maximum.objective, maximum.optimum))


def start_from_a_part(
    likelihood: Likelihood, sample: Sample, start: Mapping[str, float], settings: Settings
) -> Mapping[str, float]:
    """In a large sample, the maximum on a few of its blocks. It suits a likelihood that has only one."""
    if len(likelihood.blocks) < _LARGE:
        return start
    part = replace(likelihood, blocks=likelihood.blocks[::_ONE_BLOCK_IN])
    try:
        rough = maximise_likelihood(part, sample, start, settings.for_starting_values().silent())
    except InputError:  # the whole sample's fit names every row at fault
        return start
    return rough.values() if rough.converged else start


def settle_floors(search: Callable[[Settings, Found | None], Found], settings: Settings) -> Found:
    """Search again from the last answer, holding at 0 whatever has ended on its floor, until nothing does."""
    found, at_bound = search(settings, None), list[str]()
    iterations = found.optimum.iterations
    while found.resting:
        at_bound += found.resting
        found = search(settings.holding(dict.fromkeys(at_bound, 0.0)), found)
        iterations += found.optimum.iterations
    return replace(found, optimum=replace(found.optimum, iterations=iterations), at_bound=tuple(at_bound))


def climb(
    likelihood: Likelihood,
    sample: Sample,
    start: Mapping[str, float],
    settings: Settings,
    tolerance: float,
    guide: Guide | None = None,
    is_far: bool = False,
) -> Maximum:
    """One search. From afar it begins with the scores' outer product, as the Hessian misleads there."""
    objective = Objective(likelihood, sample.weights, settings.fixed, settings.monitor)
    hessian = guide.hessian_for(objective) if guide else None
    is_exact = likelihood.hessian is Hessian.CHEAP or (
        likelihood.hessian is Hessian.COSTLY and hessian is None and not is_far
    )
    point = objective.evaluate(objective.position(start), is_exact and bool(objective.free))
    if not np.isfinite(point.value):
        raise impossible_start("The likelihood", objective, point.position, sample)
    if (feasible := objective.feasible_set()) and not feasible.holds(point.position):
        metric = -objective.outer_product(point.position) if point.hessian is None else point.hessian
        if (position := feasible.nearest(point.position, Curvature(metric).root())) is None:
            raise InputError(
                f"No values can be found near the start for which {feasible.constraints.name}. "
                "Check [fixed] and [start], or drop that option."
            )
        point = objective.evaluate(position, is_exact)
    if not objective.free:
        return Maximum(objective, sample, Optimum.in_place(point))

    def report(iteration: int, reached: Point, measure: float) -> None:
        criterion = sample.mean_weight * reached.value
        settings.monitor.iteration(iteration, criterion, measure, objective.named(reached.position))

    return Maximum(
        objective, sample, maximise(objective, point, settings.max_iterations, tolerance, report, hessian)
    )


def impossible_start(subject: str, objective: Objective, position: Floats, sample: Sample) -> InputError:
    rows = sample.name_rows(objective.impossible_rows(position))
    return InputError(
        f"{subject} cannot be computed at the starting values, in {rows}. Check [start] and [fixed], and look "
        "for extreme values in those rows."
    )

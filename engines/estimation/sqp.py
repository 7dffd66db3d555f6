"""Sequential quadratic programming, for a likelihood with small kinks that exists only within its constraints.

It never leaves the feasible set. Curvature is measured over a fair share of a standard error, and an optimum may
be a kink. Estimating equations are followed as if they were a gradient. In the coordinates, 1 must be a large move.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.equations import Equations
from engines.estimation.inequalities import Binding
from engines.estimation.maximum import Maximum
from engines.estimation.newton import bfgs_updated
from engines.estimation.objective import Objective, Point
from engines.estimation.optimum import FLAT_KINKED, PRELIMINARY, Ending, Optimum, Report
from engines.estimation.progress import Monitor
from engines.estimation.root_finder import nelder_mead
from engines.numerics.arrays import Floats
from engines.numerics.linear import square_root
from engines.sample import Sample

_TOLERANCE, _NEAR, _KINK, _FAR = 1e-7, 1e-3, 0.1, 50.0  # values of g'H⁻¹g
_RIDGE = 0.5  # added to the scores' outer product, it bounds a step in a direction that the data hardly show
_PROBE, _LONGEST_PROBE, _LONGEST_STEP = 0.2, 0.05, 1.0  # in standard errors, units and units
_MOST_MEASUREMENTS = 5
_LOST = 0.05  # a curvature, where the scores would give 1
# For step functions: distances G'V⁻¹G for each equation. What is left adds about that share to the variance.
_GOAL, _NEAR_ENOUGH = 0.02, 0.1
_NEWTON_SHARES = (1.0, 1.0, 0.5, 0.5, 0.5, 0.3, 0.3, 0.3)


@dataclass(frozen=True)
class Local:
    """The curvature along `axes`, the directions that keep to the binding constraints."""

    point: Point
    binding: Binding
    axes: Floats
    curvature: Floats  # minus the derivative of the gradient; not symmetric for estimating equations
    nearby: Floats  # the gradients at the probes, along the axes

    @cached_property
    def eigen(self) -> tuple[Floats, Floats]:
        sizes, turn = np.linalg.eigh((self.curvature + self.curvature.T) / 2)
        return sizes, turn

    @property
    def least_curvature(self) -> float:
        return float(self.eigen[0].min(initial=np.inf))

    def least_measure(self) -> float:
        """That of the shortest mix of the nearby gradients. At an optimum on a kink they point every way."""
        if not self.nearby.size:
            return 0.0

        system = np.vstack([self.nearby.T, np.ones(len(self.nearby))])
        mix = scipy.optimize.nnls(system, np.eye(len(system))[-1], maxiter=50 * len(self.nearby))[0]
        return float(np.sum((mix @ self.nearby / mix.sum()) ** 2))

    def corrected(self, metric: Floats) -> Floats:
        """Along the axes this is the measured curvature, made positive definite; across them, `metric`."""
        sizes, turn = self.eigen
        definite = (turn * np.abs(sizes)) @ turn.T + 0.1 * _RIDGE * self.axes.T @ self.axes
        inner = self.axes.T @ metric @ self.axes
        dual = np.linalg.solve(inner, self.axes.T @ metric)
        corrected = metric + dual.T @ (definite - inner) @ dual
        return (corrected + corrected.T) / 2

    def without_false_flats(self, optimum: Point) -> "Local":
        """Where a row's score jumps at a kink, a few such rows can cancel a measured curvature.

        There the scores' outer product stands in for it. That is zero too in a direction that is not identified.
        """
        sizes, turn = self.eigen
        if not (is_lost := sizes < _LOST).any():
            return self
        directions, curvature = self.axes @ turn[:, is_lost], np.diag(sizes)
        curvature[np.ix_(is_lost, is_lost)] = directions.T @ outer_product(optimum, 0.0) @ directions
        return replace(self, curvature=turn @ curvature @ turn.T)


def outer_product(point: Point, ridge: float = _RIDGE) -> Floats:
    assert point.hessian is not None
    return ridge * np.eye(len(point.position)) - point.hessian


class Sqp:
    def __init__(self, objective: Objective) -> None:
        self.objective, self._feasible = objective, objective.feasible_set()

    def at(self, position: Floats) -> Point:
        """Its Hessian is minus the outer product of the scores."""
        weights = self.objective.weights
        with np.errstate(all="ignore"):
            values, scores = self.objective.by_row(position)
            value, outer = float(weights @ values), (scores.T * weights) @ scores
            is_finite = np.isfinite(value) and np.isfinite(outer).all()
            return Point(position, value if is_finite else -np.inf, weights @ scores, -outer)

    def nearest(self, position: Floats, metric: Floats) -> Floats | None:
        return self._feasible.nearest(position, _axes(metric), _LONGEST_STEP)

    def maximum(
        self, sample: Sample, point: Point, most_iterations: int, tolerance: float, report: Report
    ) -> Maximum:
        """A `KinkedMaximum`, unless the tolerance is a preliminary one."""
        metric = measured = outer_product(point)
        local, is_stuck, iteration, measurements = None, False, 0, 0
        while True:
            move, measure, binding = self._step(point, metric)
            is_spent = iteration >= most_iterations
            if tolerance >= PRELIMINARY and (is_stuck or is_spent or measure < tolerance):
                return Maximum(self.objective, sample, Optimum(point, Ending.CONVERGED, iteration, -metric))
            if local is not None and measurements < _MOST_MEASUREMENTS:
                gone = point.position - local.point.position
                local = None if gone @ measured @ gone > 0.1 else local
            if local is None and (is_stuck or is_spent or measure < _NEAR):
                local = self.measure(point, binding)
                metric = measured = local.corrected(metric)
                measurements, is_stuck = measurements + 1, False
                continue
            report(iteration, point, measure)
            if local is not None and (is_stuck or is_spent or measure < _TOLERANCE):
                left = self._step(point, measured)[1]
                left = min(left, local.least_measure()) if is_stuck else left
                optimum = Optimum(point, Ending.CONVERGED, iteration, -measured)
                if not left < (_NEAR if is_spent else _KINK):
                    ending = Ending.ITERATIONS if is_spent else Ending.STALLED
                    optimum = replace(optimum, ending=ending, involved=tuple(self.objective.involved(move)))
                return KinkedMaximum(self.objective, sample, optimum, local=local, for_errors=local)
            higher, gain = self._line_search(point, move, measure, metric)
            is_stuck = higher is None or gain < min(1e-5, 0.05 * measure)
            if higher is not None:
                if measure > _FAR:
                    metric = outer_product(higher)
                else:
                    metric = -bfgs_updated(
                        -metric, *(self._lagrangian(end, binding) for end in (point, higher))
                    )
                point, iteration = higher, iteration + 1

    def measure(self, point: Point, binding: Binding, widening: float = 1.0) -> Local:
        """Central differences of the Lagrangian's gradient, along the constraints that bind."""
        position, replaced, along = point.position, self.objective.replaced, binding.along
        sizes, turn = np.linalg.eigh(along.T @ outer_product(point) @ along)
        axes = along @ turn / np.sqrt(sizes)
        curvature, nearby = np.empty((len(sizes), len(sizes))), []
        ends_at_zero = [
            name in replaced and replaced[name].ends_at_zero for name in self.objective.free_names
        ]
        longest = np.minimum(np.where(ends_at_zero, 0.3 * np.abs(position), 1.0), widening * _LONGEST_PROBE)
        for k, axis in enumerate(axes.T):
            length = 1 / max(1 / (widening * _PROBE), (np.abs(axis) / longest).max())
            for _ in range(8):
                down, up = (self.at(position + move * axis) for move in (-length, length))
                if np.isfinite(down.value + up.value):
                    break
                length /= 4
            below, above = (
                np.nan_to_num(self._lagrangian(end, binding).gradient @ axes, posinf=0, neginf=0)
                for end in (down, up)
            )
            curvature[:, k] = (below - above) / (2 * length)
            nearby += [below, above] if np.isfinite(down.value + up.value) else []
        return Local(point, binding, axes, curvature, np.array(nearby or [point.gradient @ axes]))

    def _step(self, point: Point, metric: Floats) -> tuple[Floats, float, Binding]:
        move, binding = self._feasible.step(point.position, point.gradient, _axes(metric))
        return move, float(move @ metric @ move), binding

    def _lagrangian(self, point: Point, binding: Binding) -> Point:
        return point._replace(gradient=point.gradient + self._feasible.gradient(point.position, binding))

    def _line_search(
        self, point: Point, move: Floats, measure: float, metric: Floats
    ) -> tuple[Point | None, float]:
        length = 1 / max(1.0, np.abs(move).max() / _LONGEST_STEP)
        has_value = not isinstance(self.objective.likelihood, Equations)
        for _ in range(12):
            position, gain = self.nearest(point.position + length * move, metric), -np.inf
            promised = length * measure
            if position is not None and np.isfinite((trial := self.at(position)).value):
                gain = trial.value - point.value
                # So near the maximum, the error of the quadrature hides a gain that the gradients still show.
                if not has_value or max(abs(gain), promised) < 1e-4:
                    gain = 0.5 * float((point.gradient + trial.gradient) @ (position - point.position))
                if gain > 1e-3 * promised:
                    return trial, gain
            length *= min(max(0.5 * promised / (promised - gain), 0.1), 0.5)
            if length**2 * measure < 10 * _TOLERANCE:
                break
        return None, 0.0


@dataclass(frozen=True, kw_only=True)
class KinkedMaximum(Maximum):
    local: Local  # what the search measured
    for_errors: Local  # what the covariance rests on; a family may measure it otherwise

    def resting_on(self, local: Local, may_be_flat: set[str]) -> "KinkedMaximum":
        """With another curvature behind its covariance, and ending as flat if that is so in any other parameter."""
        found = replace(self, for_errors=local)
        if self.converged and set(flat := found.flat_parameters()) - may_be_flat:
            return replace(found, optimum=replace(self.optimum, ending=Ending.FLAT, involved=tuple(flat)))
        return found

    def score_statistic(self, bound: str | None = None) -> float:
        """The root of the Lagrange multiplier test of one bound, or else of the constraints, with the others kept."""
        point, binding = self.optimum.point, self.local.binding
        variance = np.mean(self.sample.weights**2) * outer_product(point, 0.0) + _RIDGE * np.eye(
            len(point.position)
        )

        def distance(axes: Floats) -> float:
            gradient = axes.T @ point.gradient
            return float(gradient @ np.linalg.solve(axes.T @ variance @ axes, gradient))

        return max(distance(binding.without(bound).along) - distance(binding.along), 0.0) ** 0.5

    def sensitivity(self) -> Floats:
        left, sizes, right = np.linalg.svd(self.for_errors.curvature)
        return self._changes() @ (right.T / _off_zero(sizes)) @ left.T @ self.for_errors.axes.T

    def influence(self) -> Floats:
        scores = self.objective.by_row(self.for_errors.point.position)[1]
        return (scores * self.sample.weights[:, None]) @ self.sensitivity().T

    def covariance(self, kind: str) -> Floats:
        if kind in SANDWICHES:
            return sandwich(self.influence(), self.sample.clusters)
        local = self.for_errors
        if kind == "opg":
            local = replace(local, curvature=local.axes.T @ outer_product(local.point, 0.0) @ local.axes)
        root = self._changes() @ local.eigen[1] / np.sqrt(_off_zero(local.eigen[0]))
        return root @ root.T

    def flat_parameters(self) -> list[str]:
        """Those that owe most of their variance to flat directions."""
        sizes, turn = self.for_errors.eigen
        variances = (self._changes() @ turn) ** 2 / _off_zero(sizes)
        is_flat = variances[:, sizes < FLAT_KINKED].sum(axis=1) > 0.5 * variances.sum(axis=1)
        return [name for name, own in zip(self.objective.names, is_flat, strict=True) if own]

    def nearest_root(self, equations: Equations, monitor: Monitor) -> "KinkedMaximum":
        """Of a step function with the same expectation, and so the same Jacobian: Newton steps, then Nelder–Mead.

        A step function cannot show which constraints bind, so those that bind here stay so.
        """
        objective = Objective(equations, self.sample.weights, self.objective.held, monitor)
        search, axes = Sqp(objective), self.local.axes
        best = last = search.at(self.optimum.point.position)
        metric, count, least, trials = outer_product(best), axes.shape[1], np.inf, 0
        variance = axes.T @ metric @ axes
        newton = axes @ np.linalg.inv(self.local.curvature + _RIDGE * axes.T @ axes)

        def distance_at(position: Floats) -> float:
            nonlocal best, last, least, trials
            inside = search.nearest(position, metric)
            if inside is None or not np.isfinite((trial := search.at(inside)).value):
                return np.inf
            last, trials, total = trial, trials + 1, axes.T @ trial.gradient
            distance = float(total @ np.linalg.solve(variance, total))
            if distance < least:
                best, least = trial, distance
                monitor.iteration(trials, least, least, objective.named(inside))
            return distance

        for share in _NEWTON_SHARES:
            move = share * newton @ (axes.T @ last.gradient)
            if distance_at(last.position + move / max(1.0, 2 * np.abs(move).max())) < _GOAL * count:
                break
        if least >= _GOAL * count:
            centre, errors = best.position, newton @ square_root(variance)
            nelder_mead(lambda step: distance_at(centre + step), errors, 0.15, _GOAL * count, 6)
        optimum = replace(self.optimum, point=best, iterations=self.optimum.iterations + trials)
        if not least <= _NEAR_ENOUGH * count:
            steps = "the frequency simulator's steps (raise options.draws)"
            optimum = replace(optimum, ending=Ending.STALLED, involved=(steps,))
        return replace(self, objective=objective, optimum=optimum)

    def _changes(self) -> Floats:
        """The axes as changes in every parameter. A coordinate on its bound does not move at all."""
        is_inside = ~np.isin(self.objective.free_names, self.for_errors.binding.bounds)
        return (self._jacobian() * is_inside) @ self.for_errors.axes


def _axes(metric: Floats) -> Floats:
    return scipy.linalg.solve_triangular(np.linalg.cholesky(metric), np.eye(len(metric)), lower=True).T


def _off_zero(sizes: Floats) -> Floats:
    return np.maximum(np.abs(sizes), 1e-3 * FLAT_KINKED)

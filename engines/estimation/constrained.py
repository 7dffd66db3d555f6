"""Sequential quadratic programming that never leaves a region.

`maximiser` knows only floors, and wants a smooth likelihood. This search takes any constraints, and bears small
kinks: curvature is measured over a fair share of a standard error, and an optimum may be such a kink. Estimating
equations are climbed as if they were a gradient.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import null_space, solve_triangular
from scipy.optimize import nnls

from engines.estimation.inequalities import least_distance
from engines.estimation.maximiser import Ending, bfgs_updated
from engines.estimation.objective import Objective, Point
from engines.numerics.arrays import Bools, Floats

# Values of g'H⁻¹g: the squared number of standard errors that are still to go.
_TOLERANCE, _NEAR, _KINK, _FAR = 1e-7, 1e-3, 0.1, 50.0
RIDGE = 0.5  # bounds a step in a direction that the data hardly show
_PROBE, _LONGEST_PROBE, _LONGEST_STEP = 0.2, 0.05, 1.0  # in standard errors, units and units
_MOST_MEASUREMENTS = 5


class Region(Protocol):
    """Coordinates in which 1 is a large move, and the part of them that a search may visit."""

    lowest: Floats
    highest: Floats
    is_hard: Bools  # nothing exists beyond 0 in these, so even a difference must not cross it

    def values(self, position: Floats) -> dict[str, float]: ...

    def jacobian(self, position: Floats) -> Floats:
        """The derivative of the free values."""

    def constraints(self, position: Floats) -> tuple[list[str], Floats, Floats]:
        """What must stay at 0 or more: a name, a level and slopes for each."""

    def is_inside(self, position: Floats) -> bool: ...


Coordinates = TypeVar("Coordinates", bound=Region)


class State(NamedTuple):
    position: Floats
    value: float
    gradient: Floats
    outer: Floats  # of the scores


class Step(NamedTuple):
    move: Floats
    measure: float
    binding: tuple[str, ...]
    normals: Floats  # of the constraints that bind
    pull: Floats  # their multipliers


@dataclass(frozen=True)
class Local:
    """The curvature along `axes`, the directions that keep to the binding constraints."""

    position: Floats
    step: Step
    axes: Floats
    curvature: Floats  # minus the derivative of the gradient; not symmetric for estimating equations
    nearby: Floats  # the gradients at the probes, along the axes

    @property
    def binding(self) -> tuple[str, ...]:
        return self.step.binding

    def least_measure(self) -> float:
        """That of the shortest mix of the nearby gradients. At an optimum on a kink they point every way."""
        if not self.nearby.size:
            return 0.0
        system = np.vstack([self.nearby.T, np.ones(len(self.nearby))])
        mix = nnls(system, np.eye(len(system))[-1], maxiter=50 * len(self.nearby))[0]
        return float(np.sum((mix @ self.nearby / mix.sum()) ** 2))

    def corrected(self, metric: Floats) -> Floats:
        """Along the axes this is the measured curvature, turned down where it bends up; across them, `metric`."""
        bends, turn = np.linalg.eigh((self.curvature + self.curvature.T) / 2)
        upright = (turn * np.abs(bends)) @ turn.T + 0.1 * RIDGE * self.axes.T @ self.axes
        inner = self.axes.T @ metric @ self.axes
        dual = np.linalg.solve(inner, self.axes.T @ metric)
        corrected = metric + dual.T @ (upright - inner) @ dual
        return (corrected + corrected.T) / 2


class Search(Generic[Coordinates]):
    def __init__(
        self, objective: Objective, coordinates: Coordinates, weights: Floats, has_value: bool
    ) -> None:
        self.objective, self.coordinates = objective, coordinates
        self.weights, self._has_value = weights, has_value

    def conversion(self, position: Floats) -> tuple[Floats, Floats]:
        """The same point in the objective's coordinates, and the derivative of those."""
        theirs = self.objective.position(self.coordinates.values(position))
        if not len(position):
            return theirs, np.zeros((0, 0))
        slopes = self.objective.jacobian(theirs), self.coordinates.jacobian(position)
        return theirs, np.asarray(np.linalg.solve(*slopes), float)

    def at(self, position: Floats) -> State:
        with np.errstate(all="ignore"):
            theirs, conversion = self.conversion(position)
            values, scores = self.objective.by_row(theirs)
            scores = scores @ conversion
            value, outer = float(self.weights @ values), (scores.T * self.weights) @ scores
            is_finite = np.isfinite(value) and np.isfinite(outer).all()
            return State(position, value if is_finite else -np.inf, self.weights @ scores, outer)

    def inside(self, position: Floats, metric: Floats) -> Floats | None:
        """The nearest point of the region, if one can be found."""
        coordinates = self.coordinates
        for _ in range(20):
            for bound, sign in ((coordinates.lowest, 1), (coordinates.highest, -1)):
                position = np.where(sign * (position - bound) < 1e-13, bound, position)
            if coordinates.is_inside(position):
                return position
            move = self.step(position, np.zeros(len(position)), metric).move
            if not np.isfinite(move).all():
                break
            position = position + move / max(1.0, np.abs(move).max())
        return None

    def step(self, position: Floats, gradient: Floats, metric: Floats) -> Step:
        """Maximise g'd − d'Hd/2 within the linearised constraints, as a least-distance problem."""
        names, slack, normals = self.coordinates.constraints(position)
        root = np.linalg.cholesky(metric)
        free_move = solve_triangular(root, gradient, lower=True)
        sides = solve_triangular(root, normals.T, lower=True)
        pull = least_distance(sides, slack + free_move @ sides)
        whitened, binds = free_move + sides @ pull, pull > 0
        move = solve_triangular(root.T, whitened, check_finite=False)
        binding = tuple(name for name, is_binding in zip(names, binds, strict=True) if is_binding)
        return Step(move, float(whitened @ whitened), binding, normals[binds], pull[binds])

    def climb(
        self,
        state: State,
        most_iterations: int,
        rough: float | None,
        report: Callable[[int, State, float], None],
    ) -> tuple[State, Ending, int, Local | None, Floats]:
        """The optimum, how it ended, the iterations, the curvature (unless rough) and the next move."""
        ridge = RIDGE * np.eye(len(state.position))
        metric, local, measured = state.outer + ridge, None, state.outer + ridge
        iteration = measurements = 0
        is_stuck = False
        while True:
            step = self.step(state.position, state.gradient, metric)
            if rough is not None and (is_stuck or step.measure < rough or iteration >= most_iterations):
                return state, Ending.CONVERGED, iteration, None, step.move
            if local is not None and measurements < _MOST_MEASUREMENTS:
                gone = state.position - local.position
                local = None if gone @ measured @ gone > 0.1 else local
            is_spent = iteration >= most_iterations
            if rough is None and local is None and (is_stuck or is_spent or step.measure < _NEAR):
                local = self.measure(state, step)
                metric = local.corrected(metric)
                measured, measurements, is_stuck = metric, measurements + 1, False
                continue
            report(iteration, state, step.measure)
            if local is not None and (is_stuck or is_spent or step.measure < _TOLERANCE):
                left = self.step(state.position, state.gradient, measured).measure
                left = min(left, local.least_measure()) if is_stuck else left
                if left < (_NEAR if is_spent else _KINK):
                    return state, Ending.CONVERGED, iteration, local, step.move
                return state, Ending.ITERATIONS if is_spent else Ending.STALLED, iteration, local, step.move
            higher, gain = self._line_search(state, step, metric)
            is_stuck = higher is None or (gain < 1e-5 and gain < 0.05 * step.measure)
            if higher is not None:
                if step.measure > _FAR:
                    metric = higher.outer + ridge
                else:
                    ends = (Point(s.position, s.value, self._pulled(s, step), None) for s in (state, higher))
                    metric = -bfgs_updated(-metric, *ends)
                state, iteration = higher, iteration + 1

    def _pulled(self, state: State, step: Step) -> Floats:
        """The gradient of the Lagrangian, with the constraints that bind in this step."""
        if not len(step.pull):
            return state.gradient
        normals = self.coordinates.constraints(state.position)[2]
        nearest = np.linalg.norm(step.normals[:, None] - normals, axis=2).argmin(axis=1)
        return state.gradient + step.pull @ normals[nearest]

    def _line_search(self, state: State, step: Step, metric: Floats) -> tuple[State | None, float]:
        length = 1 / max(1.0, np.abs(step.move).max() / _LONGEST_STEP)
        for _ in range(12):
            position, gain = self.inside(state.position + length * step.move, metric), -np.inf
            promised = length * step.measure
            if position is not None and np.isfinite((trial := self.at(position)).value):
                gain = trial.value - state.value
                # So near the top, the error of the quadrature hides a gain that the gradients still show.
                if not self._has_value or abs(gain) < 1e-4 > promised:
                    gain = 0.5 * float((state.gradient + trial.gradient) @ (position - state.position))
                if gain > 1e-3 * promised:
                    return trial, gain
            length *= min(max(0.5 * promised / (promised - gain), 0.1), 0.5)
            if length**2 * step.measure < 10 * _TOLERANCE:
                break
        return None, 0.0

    def measure(self, state: State, step: Step, widening: float = 1.0) -> Local:
        """Central differences of the gradient, along the constraints that bind in this step."""
        position, coordinates = state.position, self.coordinates
        along = null_space(step.normals) if len(step.normals) else np.eye(len(position))
        sizes, turn = np.linalg.eigh(along.T @ (state.outer + RIDGE * np.eye(len(position))) @ along)
        axes = along @ turn / np.sqrt(sizes)
        curvature, nearby = np.empty((len(sizes), len(sizes))), []
        longest = np.minimum(
            np.where(coordinates.is_hard, 0.3 * np.abs(position), 1.0), widening * _LONGEST_PROBE
        )
        for k, axis in enumerate(axes.T):
            length = 1 / max(1 / (widening * _PROBE), (np.abs(axis) / longest).max())
            for _ in range(8):
                down, up = (self.at(position + move * axis) for move in (-length, length))
                if np.isfinite(down.value + up.value):
                    break
                length /= 4
            below, above = (
                np.nan_to_num(self._pulled(end, step) @ axes, posinf=0, neginf=0) for end in (down, up)
            )
            curvature[:, k] = (below - above) / (2 * length)
            nearby += [below, above] if np.isfinite(down.value + up.value) else []
        return Local(position, step, axes, curvature, np.array(nearby or [state.gradient @ axes]))

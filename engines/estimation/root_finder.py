"""Newton's method for estimating equations.

The distance from a root is G'V⁻¹G, with V the outer product: the squared number of standard errors still to go.
That distance has false minima. From one, the search follows the equations as if they were scores, and tries again.
"""

from collections.abc import Callable

import numpy as np
import scipy

from engines.estimation.equations import Moments, System
from engines.estimation.likelihood import Hessian
from engines.estimation.objective import Point
from engines.estimation.optimum import FLAT_DIFFERENCED, Curvature, Ending, Optimum
from engines.numerics.arrays import Floats
from engines.numerics.linear import square_root

_TOLERANCE, _RUNAWAY, _ROUNDING = 1e-9, 1e-13, 1e-17  # distances
_SETTLED = 0.02  # the share of the distance that a last step may leave; an exponential tail leaves 1/e²
_ESCAPES, _ESCAPE_STEPS = 2, 30
_PATIENCE = 30  # iterations in which the distance must halve

Report = Callable[[int, Floats, float], None]


class Inverse:
    """The singular values of a Jacobian whose equations and coordinates are scaled alike."""

    def __init__(self, derivative: Floats) -> None:
        # What cannot be computed counts as flat, so that its parameters are named.
        derivative = np.where(np.isfinite(derivative), derivative, 0.0)
        diagonal = np.abs(np.diag(derivative))
        self.scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        left, sizes, right = np.linalg.svd(-derivative / np.outer(self.scale, self.scale))
        kept = sizes > FLAT_DIFFERENCED * sizes.max(initial=0)
        self.matrix = (
            (right[kept].T / sizes[kept]) @ left[:, kept].T / np.outer(self.scale, self.scale)
        )  # (−Γ)⁻¹
        self.flat = right[~kept] / self.scale


class _Search:
    def __init__(self, system: System, at: Moments, report: Report) -> None:
        self.system, self.report, self.iteration = system, report, -1
        self._longest = np.array([parameter.transform.longest_step for parameter in system.free])
        self._edges = np.array([parameter.transform.edge for parameter in system.free])
        self._milestone, self._nearest = (np.inf, 0), (np.inf, at)
        self.move_to(at)
        self.differentiate()

    def move_to(self, at: Moments) -> None:
        self.at, self.iteration, self.is_fresh = at, self.iteration + 1, False
        self.metric = Curvature(-at.outer).inverse()
        self.distance = self.distance_of(at)
        if self.distance < self._nearest[0]:
            self._nearest = (self.distance, at)
        if self.distance < self._milestone[0] / 2:
            self._milestone = (self.distance, self.iteration)
        self.report(self.iteration, at.position, self.distance)

    def differentiate(self) -> None:
        if not self.is_fresh:
            self.slopes = self.system.transform_slopes(self.at.position)
            self.derivative = self.slopes[:, None] * self.system.derivative(self.at.position)
            self.inverse, self.is_fresh = Inverse(self.derivative), True

    def distance_of(self, trial: Moments) -> float:
        """In the metric of the present position, so that a trial cannot gain by a larger variance."""
        with np.errstate(all="ignore"):
            distance = float(trial.total @ self.metric @ trial.total)
        return distance if np.isfinite(distance) else np.inf

    def newton_step(self) -> Floats:
        return self.inverse.matrix @ (self.slopes * self.at.total)

    def trial(self, step: Floats) -> Moments:
        return self.system.moments(np.maximum(self.at.position + step, self.system.lowest))

    def longest_share(self, step: Floats) -> float:
        return 1 / max(1.0, float(np.max(np.abs(step) / self._longest)))

    def nearer(self, step: Floats, halvings: int) -> Moments | None:
        length = self.longest_share(step)
        if length < 0.5:
            # One parameter that heads for the end of its range must not hold back the others.
            trial = self.trial(np.clip(step, -self._longest, self._longest))
            if self.distance_of(trial) < 0.8 * self.distance:
                return trial
        for _ in range(halvings):
            trial = self.trial(length * step)
            if self.distance_of(trial) < (1 - 0.2 * length) * self.distance:
                return trial
            length /= 2
        return None

    def follow_scores(self, most_steps: int) -> None:
        """Out of a false minimum along du/dt = V⁻¹G, in implicit steps that lengthen while the way is straight."""
        goal, duration, last = self.distance / 10, 1.0, np.zeros(len(self._edges))
        for _ in range(most_steps):
            self.differentiate()
            outer, total = self.at.outer * np.outer(self.slopes, self.slopes), self.slopes * self.at.total
            for _ in range(12):
                step = Inverse(self.derivative - outer / duration).matrix @ total
                trial = self.trial(step * self.longest_share(step))
                # Too long a step turns against the flow, or leaves the region where Γ holds.
                if step @ total > 0 and self.distance_of(trial) < 4 * self.distance + 1:
                    break
                duration /= 3
            else:
                return
            duration, last = duration * (2.0 if step @ outer @ last >= 0 else 0.5), step
            self.move_to(trial)
            self._milestone = (self.distance, self.iteration)
            if self.distance < goal:
                return

    def obstacle(self, step: Floats) -> Optimum | None:
        """The end of a search that has left a parameter's range, would go below a floor, or gets nowhere."""
        if (beyond := np.abs(self.at.position) > self._edges).any():
            return self.end(Ending.EDGE, np.eye(len(beyond))[beyond])
        if ((self.at.position <= self.system.lowest) & (step < 0)).any():
            return self.end(Ending.STALLED)
        return self.give_up() if self.iteration > self._milestone[1] + _PATIENCE else None

    def give_up(self) -> Optimum:
        """At the point that came nearest, which says more than where the attempts to escape led."""
        if self._nearest[1] is not self.at:
            self.move_to(self._nearest[1])
        return self.end(Ending.STALLED)

    def end(self, ending: Ending, directions: Floats | None = None) -> Optimum:
        self.differentiate()
        units = np.ones(len(self._edges))
        if ending in (Ending.CONVERGED, Ending.STALLED) and len(self.inverse.flat):
            ending = Ending.FLAT if ending is Ending.CONVERGED else ending
            directions, units = self.inverse.flat, self.inverse.scale
        elif directions is None:
            directions = np.zeros((0, len(units))) if ending is Ending.CONVERGED else self.newton_step()[None]
        names = [name for direction in directions for name in self.system.involved(direction, units)]
        point = Point(self.at.position, -self.distance, self.slopes * self.at.total, None)
        return Optimum(point, ending, self.iteration, self.derivative, tuple(dict.fromkeys(names)))


def find_root(system: System, at: Moments, most_iterations: int, report: Report) -> Optimum:
    """The optimum's Hessian is Γ, and its value minus the distance."""
    search = _Search(system, at, report)
    return (_smooth if system.equations.is_smooth else _stepwise)(search, most_iterations)


def _smooth(search: _Search, most_iterations: int) -> Optimum:
    is_cheap, escapes = search.system.equations.hessian is Hessian.CHEAP, 0
    while search.distance >= _ROUNDING:
        step, is_close = search.newton_step(), search.distance < _TOLERANCE
        if ended := search.obstacle(step):
            return ended
        if search.iteration >= most_iterations and not is_close:
            return search.end(Ending.ITERATIONS)
        nearer = search.nearer(step, 7 if search.is_fresh else 1)
        if nearer is not None:
            has_settled = search.distance_of(nearer) < _SETTLED * search.distance
            search.move_to(nearer)
            if is_close and has_settled:
                break
            if search.distance < _RUNAWAY and not has_settled:
                return search.end(Ending.RUNAWAY)
            if is_cheap or not has_settled:
                search.differentiate()
        elif not search.is_fresh:
            search.differentiate()
        elif is_close:
            break  # the kernel's rounding allows no better
        elif escapes == _ESCAPES:
            return search.give_up()
        else:
            escapes += 1
            search.follow_scores(min(_ESCAPE_STEPS, most_iterations - search.iteration))
            search.differentiate()
    return search.end(Ending.CONVERGED)


def _stepwise(search: _Search, most_iterations: int) -> Optimum:
    """A step function has no exact root. A point within a few jumps of zero has the same limiting distribution."""
    # Sampling error alone makes a distance of one for each parameter, and a row about 1/n of that.
    count, rows = len(search.at.position), search.system.size
    near_enough = count * min(max(50 / rows, 0.01), 0.05)
    goal = near_enough / 5
    while search.distance > 1e-6:
        step = search.newton_step()
        if ended := search.obstacle(step):
            return ended
        if search.iteration >= most_iterations:
            return search.end(Ending.CONVERGED if search.distance <= near_enough else Ending.ITERATIONS)
        if (nearer := search.nearer(step, 5)) is not None:
            is_creeping = search.distance_of(nearer) > search.distance / 2
            search.move_to(nearer)
            if is_creeping and search.distance < goal / 1000:  # the rest is far below the size of a jump
                break
            if search.distance > 4:
                search.differentiate()
        elif search.distance <= goal:
            break
        elif not search.is_fresh:
            search.differentiate()
        elif search.distance_of(found := _simplex(search, goal)) < 0.8 * search.distance:
            search.move_to(found)
        else:
            break
    return search.end(Ending.CONVERGED if search.distance <= near_enough else Ending.STALLED)


def _simplex(search: _Search, goal: float) -> Moments:
    axes = search.inverse.matrix @ (search.slopes[:, None] * square_root(search.at.outer))

    def trial(step: Floats) -> Moments:
        return search.trial(step * search.longest_share(step))

    size = min(np.sqrt(search.distance), 1.0)
    return trial(nelder_mead(lambda step: search.distance_of(trial(step)), axes, size, goal, 30))


def nelder_mead(
    distance: Callable[[Floats], float], axes: Floats, size: float, goal: float, trials_each: int
) -> Floats:
    """The step with the least distance found. Each axis is one standard error long, and the simplex `size` of them."""

    def stop_at_goal(intermediate_result: scipy.optimize.OptimizeResult) -> None:
        if intermediate_result.fun <= goal:
            raise StopIteration

    count = axes.shape[1]
    found = scipy.optimize.minimize(
        lambda move: min(distance(axes @ move), 1e300),
        np.zeros(count),
        method="Nelder-Mead",
        callback=stop_at_goal,
        options={
            "initial_simplex": size * np.vstack([np.zeros(count), np.eye(count)]),
            "maxfev": trials_each * count,
            "xatol": 1e-3,
            "fatol": np.inf,
            "adaptive": True,
        },
    )
    return np.asarray(axes @ found.x)

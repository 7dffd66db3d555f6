"""Newton's method, with BFGS updates between exact Hessians where those are costly.

Converged means that g'H⁻¹g is tiny, the exact Hessian is definite, and one more step removes the gradient as
that Hessian predicts. The last condition tells a maximum from a likelihood that only levels off toward infinity.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from engines.estimation.inequalities import Binding, FeasibleSet
from engines.estimation.likelihood import Hessian
from engines.estimation.objective import Objective, Point
from engines.estimation.optimum import FLAT_EXACT, PRELIMINARY, Curvature, Ending, Optimum, Report
from engines.numerics.arrays import Bools, Floats

_SETTLED = 0.15  # the share of the slope that may be left after a Newton step; an exponential tail leaves 1/e
_RUNAWAY, _ROUNDING = 1e-11, 1e-17  # values of g'H⁻¹g
_NEAR = 2.0  # likewise: a step promises to gain at most 1
_PATIENCE = 8  # steps among degenerate values
_AGAINST_CONSTRAINT = 1e-7  # the rounding of a constraint's level, times its multiplier, leaves this much


def newton(
    objective: Objective,
    point: Point,
    most_iterations: int,
    tolerance: float,
    report: Report,
    initial: Floats | None = None,
    iteration: int = 0,
) -> Optimum:
    """From an evaluated point. Without a Hessian there or an `initial` one, the scores give the first."""
    is_cheap = objective.likelihood.hessian is Hessian.CHEAP
    is_rough = objective.likelihood.hessian is Hessian.ROUGH
    # Between exact Hessians. A preliminary search starts far off, where curvature changes fast.
    most_updates = (
        100 if objective.likelihood.hessian is Hessian.NONE else 2 if tolerance >= PRELIMINARY else 12
    )
    edges = np.array([parameter.transform.edge for parameter in objective.free])
    if point.hessian is not None:
        initial = point.hessian
    hessian = -objective.outer_product(point.position) if initial is None else initial
    updates, last_sensible = 0, iteration
    earlier = 0.0  # the measure before the last step
    feasible = objective.feasible_set() if objective.likelihood.constraints else None

    def optimum(ending: Ending, directions: Floats) -> Optimum:
        # Curvature vanishes along a runaway direction, so it cannot serve as the unit there.
        units = Curvature(hessian).scale if ending is Ending.FLAT else np.ones(len(edges))
        names = [name for direction in directions for name in objective.involved(direction, units)]
        return Optimum(point, ending, iteration, hessian, tuple(dict.fromkeys(names)), binding)

    def has_settled(after: Point) -> bool:
        if binding is None:
            return bool(abs(after.gradient @ step) < _SETTLED * measure)
        # Against a constraint the gradient never vanishes, so the next step is the judge.
        left = after.gradient @ _newton_step(objective, feasible, after, hessian)[1]
        return bool(left < max(_SETTLED**2 * measure, _AGAINST_CONSTRAINT))

    def is_degenerate(position: Floats) -> bool:
        judge = objective.likelihood.degenerate
        return bool(judge and judge(objective.named(np.maximum(position, objective.lowest))))

    while True:
        curvature, step, binding = _newton_step(objective, feasible, point, hessian)
        measure = float(point.gradient @ step)
        beyond = (np.abs(point.position) > edges) & (step * point.position >= 0)
        if point.hessian is None and (measure < 0.1 * tolerance or updates >= most_updates):
            point, updates = _with_exact_hessian(objective, point), 0
            assert point.hessian is not None
            hessian = point.hessian
            continue
        report(iteration, point, measure)

        is_level = point.hessian is not None and measure < tolerance
        if beyond.any():
            return optimum(Ending.EDGE, np.eye(len(edges))[beyond])
        if not is_degenerate(point.position):
            last_sensible = iteration
        elif iteration - last_sensible >= _PATIENCE or (
            measure < _NEAR and is_degenerate(point.position + step)
        ):
            return optimum(Ending.DEGENERATE, step[None])
        # A saddle is left where the curvature is positive.
        if is_level and not is_rough and curvature.sizes[0] < -FLAT_EXACT:
            upward = curvature.axes[:, 0]
            step, is_level = np.copysign(1.0, point.gradient @ upward) * upward, False
        if iteration >= most_iterations and not is_level:
            return optimum(Ending.ITERATIONS, step[None])
        is_done = is_level and (
            measure < (_AGAINST_CONSTRAINT if binding else _ROUNDING) or tolerance >= PRELIMINARY or is_rough
        )
        project = partial(feasible.nearest, axes=Curvature(hessian).root()) if feasible else None
        # Where the next point will need its Hessian, one evaluation can give both. Never twice in a row: the
        # updates between correct a Hessian that is only approximate.
        is_due = measure**2 < tolerance * earlier or (updates + 1 >= most_updates and measure < _NEAR)
        with_hessian = is_cheap or (
            objective.likelihood.hessian is Hessian.COSTLY and is_due and point.hessian is None
        )
        higher = point if is_done else _line_search(objective, point, step, with_hessian, project)
        if is_level and higher and (higher is point or has_settled(higher)):
            point, iteration = higher, iteration + (higher is not point)
            hessian = hessian if point.hessian is None else point.hessian
            flat = curvature.axes.T[curvature.is_flat]
            return optimum(Ending.FLAT if len(flat) else Ending.CONVERGED, flat)
        if is_level and measure < _RUNAWAY:
            return optimum(Ending.RUNAWAY, step[None])
        if higher is None:
            if point.hessian is not None:
                return optimum(Ending.STALLED, step[None])
            updates = most_updates
            continue
        hessian = (
            bfgs_updated(Curvature(hessian).concave(), point, higher)
            if higher.hessian is None
            else higher.hessian
        )
        updates = 0 if higher.hessian is not None else most_updates if is_level else updates + 1
        point, iteration, earlier = higher, iteration + 1, measure


def _newton_step(
    objective: Objective, feasible: FeasibleSet | None, point: Point, hessian: Floats
) -> tuple[Curvature, Floats, Binding | None]:
    """Where constraints bind, the curvature is the Lagrangian's, along them."""
    curvature, step = bounded_step(objective, point, hessian)
    if feasible is None:
        return curvature, step, None
    whole = Curvature(hessian)
    move, binding = feasible.step(point.position, point.gradient, whole.root())
    if not binding.keys:
        return curvature, step if feasible.allows(point.position, step) else move, None
    hessian, scale = hessian + feasible.curvature(point.position, binding), np.outer(whole.scale, whole.scale)
    along = scipy.linalg.null_space(binding.normals / whole.scale)
    across = np.eye(len(along)) - along @ along.T
    if Curvature(hessian).sizes[0] < FLAT_EXACT:  # it need only be concave along the constraints
        hessian = hessian - across * scale
    move, binding = feasible.step(point.position, point.gradient, Curvature(hessian).root())
    return (
        Curvature((along @ (along.T @ (hessian / scale) @ along) @ along.T - across) * scale),
        move,
        binding if binding.keys else None,
    )


def bounded_step(objective: Objective, point: Point, hessian: Floats) -> tuple[Curvature, Floats]:
    """The Newton step, with coordinates held that rest on their floor and would go below it."""
    on_floor = point.position <= objective.lowest
    held = on_floor & (point.gradient <= 0)
    while True:
        curvature = curvature_holding(hessian, held)
        step = curvature.inverse() @ (point.gradient * ~held) * ~held
        if not (crossing := on_floor & (step < 0)).any():
            return curvature, step
        held |= crossing


def curvature_holding(hessian: Floats, held: Bools) -> Curvature:
    """The held coordinates are cut off from the rest, with a curvature of 1."""
    return Curvature(hessian * np.outer(~held, ~held) - np.diag(held))


def bfgs_updated(hessian: Floats, before: Point, after: Point) -> Floats:
    """The BFGS update, damped so that the Hessian stays concave (Powell 1978)."""
    moved, turned = after.position - before.position, before.gradient - after.gradient
    predicted = -hessian @ moved
    actual, expected = moved @ turned, moved @ predicted
    if not expected > 0:
        return hessian
    if actual < 0.2 * expected:
        share = 0.8 * expected / (expected - actual)
        turned, actual = share * turned + (1 - share) * predicted, 0.2 * expected
    return hessian + np.outer(predicted, predicted) / expected - np.outer(turned, turned) / actual


def share_allowed(objective: Objective, point: Point, step: Floats) -> float:
    """Of a step, within each coordinate's longest and as far as the first floor."""
    longest = np.array([parameter.transform.longest_step for parameter in objective.free])
    share = 1 / max(1.0, float(np.max(np.abs(step) / longest)))
    # What already rests on its floor stays there, and must not cut the others' step to nothing.
    crossing = (point.position > objective.lowest) & (point.position + share * step < objective.lowest)
    if crossing.any():
        return float(np.min((objective.lowest - point.position)[crossing] / step[crossing])) * (1 + 1e-9)
    return share


def _line_search(
    objective: Objective,
    point: Point,
    step: Floats,
    with_hessian: bool,
    project: Callable[[Floats], Floats | None] | None,
) -> Point | None:
    """The first point along the step that gains enough, backing off by quadratic interpolation."""
    length = share_allowed(objective, point, step)
    promised = float(point.gradient @ step)
    rounding = 1e-13 * (1 + abs(point.value))
    for _ in range(30):
        reached = np.maximum(point.position + length * step, objective.lowest)
        if (position := project(reached) if project else reached) is None:
            length /= 4
            continue
        trial = objective.evaluate(position, with_hessian)
        gain = trial.value - point.value
        if gain >= 1e-4 * length * promised - rounding:
            return trial
        if np.isfinite(gain) and promised < 1e-6 and abs(trial.gradient @ step) < 0.5 * promised:
            return trial  # so near the maximum, the gradient is a better judge than the rounded value
        best = 0.5 * length * promised / (length * promised - gain)
        length *= min(max(best, 0.1), 0.5)
    return None


def _with_exact_hessian(objective: Objective, point: Point) -> Point:
    """From the kernel; or from central differences of the gradient, in steps of a small share of an error."""
    position = point.position
    if objective.likelihood.hessian is not Hessian.NONE:
        hessian = objective.evaluate(position, True).hessian
        assert hessian is not None
    else:
        steps = 1e-3 / Curvature(-objective.outer_product(position)).scale
        steps = np.minimum(
            steps, 1e-3 * np.where(np.isfinite(objective.lowest), position, 1 + np.abs(position))
        )
        rows = [
            objective.evaluate(position + move, False).gradient
            - objective.evaluate(position - move, False).gradient
            for move in np.diag(steps)
        ]
        hessian = np.array(rows) / (2 * steps[:, None])
    # What cannot be computed counts as flat, so that its parameters are named.
    return point._replace(hessian=np.nan_to_num((hessian + hessian.T) / 2, posinf=0, neginf=0))

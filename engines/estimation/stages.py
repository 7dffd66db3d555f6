"""Standard errors for an estimator that rests on an earlier one: the equations of both, stacked."""

from collections.abc import Callable, Mapping

import numpy as np

from engines.estimation.likelihood import Likelihood
from engines.estimation.maximum import Maximum
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.numerics.arrays import Floats


def after_first_stage(
    second: Maximum,
    first_values: Mapping[str, float],
    first_influence: Floats,
    rebuild: Callable[[dict[str, float]], Likelihood],
    is_smooth: bool = True,
    monitor: Monitor | None = None,
) -> Floats:
    """Rows × parameters: each row's influence on the second stage, its own and that through the first.

    `rebuild` gives the second stage's likelihood or equations at other values of the first. They are
    differenced along the principal axes of the first stage's error: over a whole standard error if they jump.
    """
    values, weights = second.values(), second.sample.weights
    free, held = second.objective.free, second.objective.held
    spreads = np.linalg.norm(first_influence, axis=0)
    if not free or not spreads.any():
        return second.influence()
    own_jacobian = second.objective.jacobian(second.optimum.point.position)
    centre = np.array([*first_values.values()])

    def equations(move: Floats) -> Floats:
        moved = dict(zip(first_values, (centre + move).tolist(), strict=True))
        objective = Objective(rebuild(moved), weights, held, monitor or Monitor())
        position = objective.position(values)
        # The rebuilt terms may have another basis.
        gradient = objective.evaluate(position, False).gradient
        return own_jacobian.T @ np.linalg.solve(objective.jacobian(position).T, gradient)

    shares, sizes, axes = np.linalg.svd(
        first_influence / np.where(spreads > 0, spreads, 1.0), full_matrices=False
    )
    step, moving = 1e-3 if is_smooth else 1.0, sizes > 1e-12 * sizes[0]
    moves = step * sizes[moving, None] * axes[moving] * spreads
    cross = np.array([equations(move) - equations(-move) for move in moves]) / (2 * step)
    return second.influence() + shares[:, moving] @ cross @ second.sensitivity().T


def after_holding(second: Maximum, first_influence: Mapping[str, Floats], monitor: Monitor) -> Floats:
    """The same, where the second stage held whole indices of its likelihood at the first stage's estimates.

    The likelihood's own curvatures then give the cross derivatives. The held parameters get their influence too.
    """
    values, influence = second.values(), second.influence()
    if not first_influence:
        return influence
    own = second.objective.free_names
    held = {name: value for name, value in values.items() if name not in own and name not in first_influence}
    both = Objective(second.objective.likelihood, second.sample.weights, held, monitor)
    position, names = both.position(values), both.free_names
    hessian = both.evaluate(position, True).hessian
    assert hessian is not None
    earlier, later = ([names.index(name) for name in group] for group in (first_influence, own))
    first = np.column_stack(list(first_influence.values()))
    cross = np.linalg.solve(
        both.jacobian(position)[np.ix_(earlier, earlier)].T, hessian[np.ix_(earlier, later)]
    )
    influence += first @ (cross @ second.sensitivity().T)
    influence[:, [list(values).index(name) for name in first_influence]] = first
    return influence

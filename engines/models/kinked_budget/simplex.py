"""The root of the frequency simulator's equations, which are a step function, from that of the smooth ones."""

from dataclasses import replace

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from engines.estimation.constrained import RIDGE, Search
from engines.estimation.equations import Equations
from engines.estimation.maximiser import Ending
from engines.estimation.objective import Objective
from engines.estimation.settings import Settings
from engines.models.kinked_budget.peak import Peak
from engines.numerics.arrays import Floats
from engines.numerics.linear import square_root

# Distances G'V⁻¹G for each equation. What is left adds about that share to the estimator's variance.
_GOAL, _NEAR_ENOUGH = 0.02, 0.1
_NEWTON_SHARES = (1.0, 1.0, 0.5, 0.5, 0.5, 0.3, 0.3, 0.3)
_SIMPLEX_TRIALS, _SIMPLEX_SIZE = 6, 0.15  # for each equation; in standard errors


def nearest_root(smooth: Peak, equations: Equations, settings: Settings) -> Peak:
    """Newton steps, then Nelder–Mead. Both equations have one expectation, and so one Jacobian.

    A step function cannot show which constraints bind, so those that bind at the smooth root stay so.
    """
    weights, axes, curvature = smooth.sample.weights, smooth.local.axes, smooth.local.curvature
    objective = Objective(equations, weights, smooth.search.coordinates.held, settings.monitor)
    search, count = Search(objective, smooth.search.coordinates, weights, False), axes.shape[1]
    best = last = search.at(smooth.position)
    metric, ridge = best.outer + RIDGE * np.eye(len(axes)), RIDGE * axes.T @ axes
    variance, newton = axes.T @ metric @ axes, axes @ np.linalg.inv(curvature + ridge)
    least, trials = np.inf, 0

    def distance_at(position: Floats) -> float:
        nonlocal best, last, least, trials
        inside = search.inside(position, metric)
        if inside is None or not np.isfinite((trial := search.at(inside)).value):
            return 1e300
        last, trials, total = trial, trials + 1, axes.T @ trial.gradient
        distance = float(total @ np.linalg.solve(variance, total))
        if distance < least:
            best, least = trial, distance
            settings.monitor.iteration(trials, least, least, search.coordinates.values(inside))
        return distance

    def stop_at_goal(intermediate_result: OptimizeResult) -> None:
        if least < _GOAL * count:
            raise StopIteration

    for share in _NEWTON_SHARES:
        move = share * newton @ (axes.T @ last.gradient)
        if distance_at(last.position + move / max(1.0, 2 * np.abs(move).max())) < _GOAL * count:
            break
    if least >= _GOAL * count:
        centre, errors = best.position, newton @ square_root(variance)
        simplex = _SIMPLEX_SIZE * np.vstack([np.zeros(count), np.eye(count)])
        minimize(
            lambda move: distance_at(centre + errors @ move),
            simplex[0],
            method="Nelder-Mead",
            callback=stop_at_goal,
            options={"initial_simplex": simplex, "maxfev": _SIMPLEX_TRIALS * count, "adaptive": True},
        )
    optimum = replace(
        smooth.optimum,
        point=smooth.optimum.point._replace(position=search.conversion(best.position)[0]),
        iterations=smooth.optimum.iterations + trials,
    )
    if not least <= _NEAR_ENOUGH * count:
        optimum = replace(
            optimum,
            ending=Ending.STALLED,
            suspects=("the frequency simulator's steps (raise options.draws)",),
        )
    return replace(smooth, objective=objective, optimum=optimum, search=search, position=best.position)

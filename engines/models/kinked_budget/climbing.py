"""Running the search on a likelihood or on equations, and measuring the curvature where it ends.

The likelihood has a small kink wherever someone's path of h° gains or loses a piece, and holds only in the coherent
region, so it takes the constrained search.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from engines.errors import InputError
from engines.estimation.constrained import RIDGE, Local, Search, State, Step
from engines.estimation.equations import Equations
from engines.estimation.likelihood import Likelihood
from engines.estimation.maximiser import Ending, Optimum
from engines.estimation.maximum_likelihood import Maximum, impossible_start
from engines.estimation.objective import Objective, Point
from engines.estimation.settings import Settings
from engines.models.kinked_budget.coordinates import COHERENCY, Coordinates, taste_moments
from engines.models.kinked_budget.peak import FAINT, FLAT_BEND, Peak, are_faint
from engines.models.kinked_budget.specification import (
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    SIGMA_HOURS,
    B,
    Specification,
)
from engines.numerics.arrays import Floats

_USUAL_SHAPE = 4.0
_LOST = 0.05  # a curvature, where the scores would give 1
_WIDE = 5.0  # times the usual probe, which makes one standard error


def climb_roughly(
    likelihood: Likelihood,
    specification: Specification,
    start: Mapping[str, float],
    settings: Settings,
    near: float,
) -> tuple[float, dict[str, float]]:
    """The criterion and the values, once g'H⁻¹g is below `near`."""
    search, state = _begin(likelihood, specification, start, settings)
    if search.coordinates.free:
        state = search.climb(state, 60, near, lambda *_: None)[0]
    return state.value, search.coordinates.values(state.position)


def climb(
    likelihood: Likelihood,
    specification: Specification,
    start: Mapping[str, float],
    settings: Settings,
    expected: Equations | None = None,
) -> Maximum:
    """The top of a likelihood, or the root of equations, within the coherent region.

    `expected` are equations with the same mean and no simulation noise, which lend their Jacobian.
    """
    sample, is_root = specification.sample, isinstance(likelihood, Equations)
    can_hold = not {GAMMA_SHAPE, GAMMA_SCALE} & settings.fixed.keys()

    def report(iteration: int, reached: State, measure: float) -> None:
        criterion = measure if is_root else sample.mean_weight * reached.value
        settings.monitor.iteration(iteration, criterion, measure, search.coordinates.values(reached.position))

    while True:
        # A free shape would bend faint tastes around the few rows at the edge of working.
        if is_faint := can_hold and are_faint(start):
            start, settings = _reshaped(start), settings.holding({GAMMA_SHAPE: _USUAL_SHAPE})
        search, state = _begin(likelihood, specification, start, settings)
        if not search.coordinates.free:
            point = Point(state.position, state.value, state.position, None)
            return Maximum(search.objective, sample, Optimum.in_place(point))
        state, ending, iterations, local, move = search.climb(state, settings.max_iterations, None, report)
        start = search.coordinates.values(state.position)
        if is_faint or not (can_hold and are_faint(start)):
            break

    assert local is not None
    theirs, conversion = search.conversion(state.position)
    suspects = (
        [] if ending is Ending.CONVERGED else search.objective.involved(conversion @ move, np.ones(len(move)))
    )
    optimum = Optimum(Point(theirs, state.value, state.gradient, None), ending, iterations, np.zeros((0, 0)))
    spread = _for_covariance(search, state, local, expected, settings) if not suspects else local
    if not specification.has_random_tastes:
        spread = _without_false_flats(spread, state.outer)
    peak = Peak(
        search.objective,
        sample,
        optimum,
        search=search,
        position=state.position,
        local=local,
        spread=spread,
        is_faint=is_faint,
    )
    # That the shape of tastes is vague leaves the rest sound, and has its own finding.
    if ending is Ending.CONVERGED and set(flat := peak.flat()) - {GAMMA_SHAPE, GAMMA_SCALE, CONSTANT}:
        ending, suspects = Ending.FLAT, flat
    return replace(peak, optimum=replace(optimum, ending=ending, suspects=tuple(suspects)))


def _reshaped(values: Mapping[str, float]) -> dict[str, float]:
    """The usual shape, at the same mean and spread of tastes."""
    scale = values[GAMMA_SCALE] * (values[GAMMA_SHAPE] / _USUAL_SHAPE) ** 0.5
    reshaped = {**values, GAMMA_SHAPE: _USUAL_SHAPE, GAMMA_SCALE: scale}
    if CONSTANT in values:
        reshaped[CONSTANT] += taste_moments(values)[0] - taste_moments(reshaped)[0]
    return reshaped


def _for_covariance(
    search: Search[Coordinates], state: State, local: Local, expected: Equations | None, settings: Settings
) -> Local:
    """The curvature behind the standard errors, without two sources of false precision.

    In another sample b need not be at either of its bounds, so it is let go wherever that still gives a peak.
    And the sharp edge that faint tastes give to who works rests on a few rows, so it is blunted.
    """
    if settings.is_preliminary:
        return local
    coordinates, step = search.coordinates, local.step
    values = coordinates.values(state.position)
    # The likelihood is rough without random tastes, and where their density rises steeply from its end.
    is_rough = values.get(GAMMA_SHAPE, 0.0) < 2 or _least_bend(local) < -0.1
    widening = (_WIDE if GAMMA_SHAPE in values else 2 * _WIDE) if is_rough else 1.0
    is_stale = expected is not None or is_rough
    if expected is not None:
        objective = Objective(expected, search.weights, settings.fixed, settings.monitor)
        search = Search(objective, coordinates, search.weights, False)
    if GAMMA_SCALE in coordinates.free and are_faint(values):
        position, place = state.position.copy(), coordinates.free.index(GAMMA_SCALE)
        position[place] = np.log(FAINT * values[SIGMA_HOURS])
        state, is_stale = search.at(position), True
        normals = np.vstack([step.normals, np.eye(len(position))[place]])
        step = Step(step.move, 0.0, (*step.binding, GAMMA_SCALE), normals, np.zeros(0))
    if not (kept := ~np.isin(step.binding, (B, COHERENCY))).all():
        binding = tuple(compress(step.binding, kept))
        loose = search.measure(
            state, Step(step.move, 0.0, binding, step.normals[kept], np.zeros(0)), widening
        )
        if _least_bend(loose) > min(0.1, 0.2 * _least_bend(local)):
            return loose
    own = search.measure(state, step, widening) if is_stale else local
    if kept.all() or _least_bend(own) < FLAT_BEND:
        return own
    # Across the bound there is no peak, so the scores give the curvature there.
    metric = own.corrected(state.outer + RIDGE * np.eye(len(state.position)))
    return replace(loose, curvature=loose.axes.T @ metric @ loose.axes)


def _without_false_flats(local: Local, outer: Floats) -> Local:
    """With fixed tastes a row's score jumps at each kink, and a few such rows can cancel a measured curvature.

    There the scores' outer product stands in for it. That is zero too in a direction that is not identified.
    """
    sizes, turn = np.linalg.eigh((local.curvature + local.curvature.T) / 2)
    if not (is_lost := sizes < _LOST).any():
        return local
    directions = local.axes @ turn[:, is_lost]
    curvature = np.diag(sizes)
    curvature[np.ix_(is_lost, is_lost)] = directions.T @ outer @ directions
    return replace(local, curvature=turn @ curvature @ turn.T)


def _least_bend(local: Local) -> float:
    return float(np.linalg.eigvalsh(local.curvature + local.curvature.T).min(initial=np.inf)) / 2


def _begin(
    likelihood: Likelihood, specification: Specification, start: Mapping[str, float], settings: Settings
) -> tuple[Search[Coordinates], State]:
    sample, coordinates = specification.sample, Coordinates(specification, settings.fixed)
    objective = Objective(likelihood, sample.weights, settings.fixed, settings.monitor)
    search = Search(objective, coordinates, sample.weights, not isinstance(likelihood, Equations))
    position = coordinates.position(start)
    inside = search.inside(position, np.eye(len(position)))
    if inside is None:
        raise InputError(
            "No coherent preferences were found with the values in [fixed]: utility must exist on every budget. "
            f'Free {B}, lower options.wage_cap, or use supply = "linear".'
        )
    state = search.at(inside)
    if not np.isfinite(state.value):
        raise impossible_start("The likelihood", objective, search.conversion(inside)[0], sample)
    return search, state

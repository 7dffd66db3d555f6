"""The final search, and the curvature behind its standard errors."""

from dataclasses import replace

import numpy as np

from engines.estimation.equations import Equations
from engines.estimation.inequalities import Binding
from engines.estimation.likelihood import Likelihood
from engines.estimation.maximiser import maximise
from engines.estimation.maximum import Maximum
from engines.estimation.objective import Objective
from engines.estimation.optimum import FLAT_KINKED, Ending
from engines.estimation.settings import Settings
from engines.estimation.sqp import KinkedMaximum, Local, Sqp, outer_product
from engines.models.base import Values
from engines.models.kinked_budget.likelihood.coordinates import (
    SMALL_TASTES,
    has_small_tastes,
    restricted,
    taste_moments,
)
from engines.models.kinked_budget.likelihood.specification import (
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


def coherent_maximum(
    likelihood: Likelihood,
    specification: Specification,
    start: Values,
    settings: Settings,
    expected: Equations | None = None,
) -> Maximum:
    """The maximum of a likelihood, or the root of equations, within the coherent region.

    `expected` are equations with the same mean and no simulation noise, which lend their Jacobian.
    """
    sample, settings = specification.sample, replace(settings, start={})
    criterion = restricted(likelihood, specification, settings.fixed)
    can_hold = not {GAMMA_SHAPE, GAMMA_SCALE} & settings.fixed.keys()
    if not (can_hold and has_small_tastes(start)):
        maximum = maximise(criterion, sample, start, settings)
        start = maximum.values()
    if can_hold and has_small_tastes(start):
        # A free shape would fit small tastes to the few rows at the edge of working.
        maximum = maximise(criterion, sample, _reshaped(start), settings.holding({GAMMA_SHAPE: _USUAL_SHAPE}))
    if not isinstance(maximum, KinkedMaximum):
        return maximum

    local = maximum.local
    if maximum.converged and not settings.is_preliminary:
        objective = maximum.objective
        if expected is not None:
            smooth = restricted(expected, specification, settings.fixed)
            objective = Objective(smooth, sample.weights, objective.held, settings.monitor)
        local = _for_errors(maximum, Sqp(objective))
    if not specification.has_random_tastes:
        local = _without_false_flats(local, outer_product(maximum.optimum.point, 0.0))
    maximum = replace(maximum, for_errors=local)
    # A weakly identified shape of tastes leaves the rest sound, and has its own finding.
    if maximum.converged and set(flat := maximum.flat_parameters()) - {GAMMA_SHAPE, GAMMA_SCALE, CONSTANT}:
        return replace(maximum, optimum=replace(maximum.optimum, ending=Ending.FLAT, involved=tuple(flat)))
    return maximum


def _reshaped(values: Values) -> dict[str, float]:
    """The usual shape, at the same mean and spread of tastes."""
    scale = values[GAMMA_SCALE] * (values[GAMMA_SHAPE] / _USUAL_SHAPE) ** 0.5
    reshaped = {**values, GAMMA_SHAPE: _USUAL_SHAPE, GAMMA_SCALE: scale}
    if CONSTANT in values:
        reshaped[CONSTANT] += taste_moments(values)[0] - taste_moments(reshaped)[0]
    return reshaped


def _for_errors(maximum: KinkedMaximum, search: Sqp) -> Local:
    """The curvature behind the standard errors, without two sources of false precision.

    In another sample b need not be at either of its bounds, so it is let go wherever that still gives a maximum.
    And the sharp edge that small tastes give to who works rests on a few rows, so it is blunted.
    """
    local, point, values, free = (
        maximum.local,
        maximum.optimum.point,
        maximum.values(),
        search.objective.free_names,
    )
    # The slopes jump most without random tastes, and where their density rises steeply from its end.
    is_jagged = values.get(GAMMA_SHAPE, 0.0) < 2 or local.least_curvature < -0.1
    widening = (_WIDE if GAMMA_SHAPE in values else 2 * _WIDE) if is_jagged else 1.0
    binding, is_stale = local.binding, is_jagged or search.objective is not maximum.objective
    if GAMMA_SCALE in free and has_small_tastes(values):
        position, place = point.position.copy(), free.index(GAMMA_SCALE)
        position[place] = np.log(SMALL_TASTES * values[SIGMA_HOURS])
        point, is_stale = search.at(position), True
        normals = np.vstack([binding.normals, np.eye(len(position))[place]])
        binding = Binding(binding.keys, 0 * binding.multipliers, normals, [*binding.bounds, GAMMA_SCALE])
    if restrains_b := bool(binding.keys) or B in binding.bounds:
        loose = search.measure(point, binding.without(B).without(None), widening)
        if loose.least_curvature > min(0.1, 0.2 * local.least_curvature):
            return loose
    own = search.measure(point, binding, widening) if is_stale else local
    if not restrains_b or own.least_curvature < FLAT_KINKED:
        return own
    # Across the bound there is no maximum, so the scores give the curvature there.
    return replace(loose, curvature=loose.axes.T @ own.corrected(outer_product(point)) @ loose.axes)


def _without_false_flats(local: Local, outer: Floats) -> Local:
    """With fixed tastes a row's score jumps at each kink, and a few such rows can cancel a measured curvature.

    There the scores' outer product stands in for it. That is zero too in a direction that is not identified.
    """
    sizes, turn = local.eigen
    if not (is_lost := sizes < _LOST).any():
        return local
    directions = local.axes @ turn[:, is_lost]
    curvature = np.diag(sizes)
    curvature[np.ix_(is_lost, is_lost)] = directions.T @ outer @ directions
    return replace(local, curvature=turn @ curvature @ turn.T)

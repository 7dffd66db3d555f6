"""Where, and how widely, the curvature behind the standard errors is measured."""

from dataclasses import replace

import numpy as np

from engines.estimation.equations import Equations
from engines.estimation.inequalities import Binding
from engines.estimation.objective import Objective
from engines.estimation.optimum import FLAT_KINKED
from engines.estimation.settings import Settings
from engines.estimation.sqp import KinkedMaximum, Local, Sqp, outer_product
from engines.models.kinked_budget.likelihood.coordinates import SMALL_TASTES, has_small_tastes, restricted
from engines.models.kinked_budget.likelihood.specification import (
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    SIGMA_HOURS,
    B,
    Specification,
)

_WIDE = 5.0  # times the usual probe, which makes one standard error


def with_standard_errors(
    specification: Specification, maximum: KinkedMaximum, settings: Settings
) -> KinkedMaximum:
    local, objective = maximum.local, maximum.objective
    if maximum.converged and not settings.is_preliminary:
        if isinstance(objective.likelihood, Equations) and (twin := objective.likelihood.smooth_twin):
            smooth = restricted(twin, specification, settings.fixed)
            objective = Objective(smooth, objective.weights, objective.held, settings.monitor)
        local = _for_errors(maximum, Sqp(objective))
    if not specification.has_random_tastes:
        local = local.without_false_flats(maximum.optimum.point)
    # A weakly identified shape of tastes leaves the rest sound, and has its own finding.
    return maximum.resting_on(local, may_be_flat={GAMMA_SHAPE, GAMMA_SCALE, CONSTANT})


def _for_errors(maximum: KinkedMaximum, search: Sqp) -> Local:
    """The curvature behind the standard errors, without two sources of false precision.

    In another sample b need not be at either of its bounds, so it is let go wherever that still gives a maximum.
    And the sharp edge that small tastes give to who works rests on a few rows, so it is blunted.
    """
    local, point, values = maximum.local, maximum.optimum.point, maximum.values()
    free = search.objective.free_names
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

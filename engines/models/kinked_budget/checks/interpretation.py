"""What follows from an estimate: coherency, the distribution of tastes, checks of the fit, and draws for bands."""

import numpy as np

from engines.estimation.coordinates import Coordinates
from engines.estimation.estimate import ESTIMATED, UNRELIABLE, Estimate, Value
from engines.estimation.progress import Monitor
from engines.models.base import Values, Vectors
from engines.models.diagnostics import Diagnostics
from engines.models.kinked_budget.behaviour.forecast import blocks_for, cell_chances, hours_cells
from engines.models.kinked_budget.checks.coherent_elasticities import wage_elasticities
from engines.models.kinked_budget.checks.findings import is_not_convex, kinks_reached
from engines.models.kinked_budget.likelihood.coherency import Bound, coherency_margins
from engines.models.kinked_budget.likelihood.contributions import Contributions
from engines.models.kinked_budget.likelihood.coordinates import restricted, taste_moments
from engines.models.kinked_budget.likelihood.specification import (
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    B,
    Specification,
)
from engines.numerics.arrays import Bools, Floats
from engines.numerics.pool import in_order

INCOHERENT = "coherency.share_incoherent"
_FEWEST_EXPECTED = 5  # people in a cell of a chi-square test


def interpret(specification: Specification, estimate: Estimate) -> Estimate:
    values, options = estimate.by_name(), specification.options
    share = _share(specification, _is_incoherent(specification, values))
    estimate = estimate.with_derived({INCOHERENT: Value(share, None)}).note(
        f"Wages lie below a cap of {specification.cap:.6g}, and the most hours are {options['max_hours']:.6g}."
    )
    if specification.estimator == "iv":
        return estimate
    if specification.has_random_tastes:
        # The mean and spread of tastes are sound even where the shape and scale that give them are not.
        weak = {GAMMA_SHAPE, GAMMA_SCALE, CONSTANT} & estimate.with_status(UNRELIABLE).keys()
        sound = estimate.marked(ESTIMATED, weak) if estimate.converged else estimate
        estimate = estimate.with_derived(sound.delta_method(_tastes))
    if not specification.is_quadratic:
        return estimate.note("Linear supply with these signs is coherent on every budget.")
    bound = Bound(specification)
    return estimate.note(f"Coherency holds: {bound.stated(values)}.") if bound.holds(values) else estimate


def _tastes(values: Values) -> dict[str, float]:
    mean, spread = taste_moments(values)
    return {"random.sd_hours": spread, "taste.mean_intercept": values.get(CONSTANT, 0.0) + mean}


def _is_incoherent(specification: Specification, values: Values) -> Bools:
    margins = coherency_margins(specification, values, specification.budgets, specification.all_wages(values))
    return np.asarray((margins < 0).any(axis=1))


def _share(specification: Specification, holds: Bools) -> float:
    weights = specification.sample.weights
    return float(weights[holds].sum() / weights.sum())


def diagnose(specification: Specification, values: Values, monitor: Monitor) -> Diagnostics:
    sample = specification.sample
    shares = {
        "budget is not convex": _share(specification, is_not_convex(specification, values)),
        "preferences are coherent on the whole budget": _share(
            specification, ~_is_incoherent(specification, values)
        ),
    }
    figures = {
        "kinks within reach, on average": float(sample.mean(kinks_reached(specification, values).sum(axis=1)))
    }
    if specification.estimator == "iv":
        figures |= wage_elasticities(specification, values, ~_is_incoherent(specification, values))
    moments = {}
    if specification.is_joint:  # the shortcuts are not consistent, so a test around them is not valid
        parts = []
        for part in in_order(
            lambda block: cell_chances(specification, values, block), blocks_for(specification, 1)
        ):
            monitor.check()
            parts.append(part)
        chances = np.vstack(parts)
        is_in = np.searchsorted(hours_cells(specification)[0], specification.hours)[:, None] == np.arange(
            chances.shape[1]
        )
        # Rare cells join the one that is left out.
        common = np.flatnonzero(chances.sum(axis=0) >= _FEWEST_EXPECTED)[:-1]
        moments["Andrews: cells of hours"] = (is_in - chances)[:, common]
    return Diagnostics(shares, figures, moments=moments)


def admissible_draws(specification: Specification, estimate: Estimate, vectors: Vectors) -> Vectors:
    """The same draws, made normal in the coordinates of the search and kept within its bounds."""
    values = estimate.by_name()
    held = {
        name: values[name]
        for name, variance in zip(values, np.diag(estimate.covariance), strict=True)
        if not variance
    }
    if specification.estimator == "iv":
        return vectors
    likelihood = Contributions(specification, specification.options["nodes"]).likelihood()
    if not (coordinates := Coordinates(restricted(likelihood, specification, held), held)).free:
        return vectors
    transforms = {parameter.name: parameter.transform for parameter in estimate.parameters}
    moves = np.array(
        [
            (transforms[name].to_free(vectors[name][1:]) - transforms[name].to_free(values[name]))
            * transforms[name].slope(values[name])
            for name in coordinates.free_names
        ]
    )
    centre = coordinates.position(values)
    steps = np.linalg.solve(coordinates.jacobian(centre), moves).T
    covariance = steps.T @ steps
    moved = {name: vector.copy() for name, vector in vectors.items()}
    for number, position in enumerate(centre + steps, 1):
        drawn = _within_bounds(specification, coordinates, position, covariance)
        for name in coordinates.free_names:
            moved[name][number] = drawn[name]
    return moved


def _within_bounds(
    specification: Specification, coordinates: Coordinates, position: Floats, covariance: Floats
) -> dict[str, float]:
    """Bringing b within its bounds takes along what moves with it, as the estimator itself would."""
    bound = coordinates.likelihood.constraints
    for _ in range(4):
        inside = np.clip(position, coordinates.lowest, coordinates.highest)
        values = coordinates.named(inside)
        if B not in coordinates.free_names or not isinstance(bound, Bound):
            break
        place = coordinates.free_names.index(B)
        values[B] = min(max(values[B], bound.least(values)), 0.0)
        gap = values[B] / specification.curvature_unit - position[place]
        if abs(gap) < 1e-9:
            break
        position = position + gap * covariance[place] / covariance[place, place]
    return values

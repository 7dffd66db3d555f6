"""What follows from an estimate: coherency, the distribution of tastes, and checks of the fit."""

from functools import partial

import numpy as np

from engines.estimation.estimate import ESTIMATED, UNRELIABLE, Estimate, Value
from engines.estimation.progress import Monitor
from engines.models.base import Scenario, Values, single_vector
from engines.models.diagnostics import Diagnostics
from engines.models.kinked_budget.behaviour.forecast import (
    OUTCOMES,
    blocks_for,
    forecast,
    hours_above,
    hours_cells,
)
from engines.models.kinked_budget.checks.findings import is_not_convex, kinks_reached
from engines.models.kinked_budget.likelihood.coherency import Bound, coherency_margins
from engines.models.kinked_budget.likelihood.coordinates import taste_moments
from engines.models.kinked_budget.likelihood.specification import (
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    Specification,
)
from engines.numerics.arrays import Bools
from engines.numerics.pool import in_order

INCOHERENT = "coherency.share_incoherent"
STEP = 0.05  # of the wage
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
    is_coherent, kinks = ~_is_incoherent(specification, values), kinks_reached(specification, values)
    shares = {
        "budget is not convex": _share(specification, is_not_convex(specification, values)),
        "preferences are coherent on the whole budget": _share(specification, is_coherent),
    }
    figures = {"kinks within reach, on average": float(specification.sample.mean(kinks.sum(axis=1)))}
    if specification.estimator == "iv":
        figures |= _wage_elasticities(specification, values, is_coherent)
    if not specification.is_joint:  # the shortcuts are not consistent, so a test around them is not valid
        return Diagnostics(shares, figures)
    cuts, above = hours_cells(specification)[0], []
    for part in in_order(partial(hours_above, specification, values, cuts), blocks_for(specification, 1)):
        monitor.check()
        above.append(part[:, 1:])
    chances = -np.diff(np.vstack(above), prepend=1, append=0)
    # Rare cells join the last common one, which is left out.
    common = np.flatnonzero(chances.sum(axis=0) >= _FEWEST_EXPECTED)[:-1]
    is_in = np.searchsorted(cuts, specification.hours)[:, None] == common
    return Diagnostics(shares, figures, moments={"Andrews: cells of hours": is_in - chances[:, common]})


def _wage_elasticities(specification: Specification, values: Values, is_coherent: Bools) -> dict[str, float]:
    """With and without the incoherent, as in the thesis's table 3.14. A group in which nobody would work has none."""
    scenarios = [Scenario(), Scenario({"wage": 1 + STEP})]
    found = forecast(specification.feasible, single_vector(values), scenarios)
    expected = np.concatenate(list(in_order(found.expected, found.blocks)))[..., 0]
    weights, figures = specification.sample.weights, {}
    for who, own in (("everyone", weights), ("without the incoherent", weights * is_coherent)):
        for outcome, before, after in zip(OUTCOMES, *np.tensordot(own, expected, 1), strict=True):
            if before > 0:
                figures[label(outcome, who)] = float(after / before - 1) / STEP
    return figures


def label(outcome: str, who: str) -> str:
    return f"elasticity of {outcome} to a wage rise of {STEP:.0%}, {who}"

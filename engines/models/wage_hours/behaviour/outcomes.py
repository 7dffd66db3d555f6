"""Simulated people, the distribution of hours, and the coordinates of bands."""

from collections.abc import Sequence

import numpy as np

from engines.estimation.estimate import FIXED, Estimate
from engines.estimation.parameters import Coordinate
from engines.models.base import Values, Vectors
from engines.models.histogram import Histogram, histogram_of, round_cuts
from engines.models.wage_hours.behaviour.forecast import chances_below
from engines.models.wage_hours.likelihood.problem import RHO, SIGMA_HOURS, SIGMA_WAGE, Problem
from engines.numerics.arrays import Floats


def simulate(problem: Problem, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
    v, e = rng.standard_normal((2, problem.sample.size, 1))
    log_wage, mean, spread = problem.named_indices(values).given_wage(v, problem.is_semilog)
    desired, wage = (mean + spread * e)[:, 0], np.exp(log_wage[:, 0])
    return {"hours": np.maximum(desired, 0), "wage": np.where(desired > 0, wage, np.nan)}


def histograms(problem: Problem, values: Values) -> dict[str, Histogram]:
    cuts = hours_cuts(problem, values, 12)
    below = problem.sample.mean(chances_below(problem, values, cuts))
    return {"hours": histogram_of(problem.hours, problem.sample.weights, cuts, below, from_zero=True)}


def hours_cuts(problem: Problem, values: Values, bins: int) -> Floats:
    """Zero, then round numbers. A table for simulation only may have no hours to go by."""
    hours = problem.hours[problem.works]
    return np.append(0.0, round_cuts(hours if len(hours) else values[SIGMA_HOURS] * np.array([0.1, 3]), bins))


def band_coordinates(problem: Problem, estimate: Estimate) -> Sequence[Coordinate]:
    """The data show hours given the wage: their slope in its error, and the spread that is left.

    Only the terms of `wage` that `taste` lacks split that slope from a_w, so σ and ρ lie on a curved ridge.
    """
    if not problem.options["correlated"] or {SIGMA_HOURS, RHO} & estimate.with_status(FIXED).keys():
        return ()

    def slope(at: Vectors) -> Floats:
        return at[RHO] * at[SIGMA_HOURS] / at[SIGMA_WAGE]

    def log_spread(at: Vectors) -> Floats:
        return np.log(at[SIGMA_HOURS] * np.sqrt(1 - at[RHO] ** 2))

    def errors(shared: Floats, left: Floats) -> Vectors:
        return {SIGMA_HOURS: np.hypot(shared, left), RHO: shared / np.hypot(shared, left)}

    return [
        Coordinate(log_spread, lambda own, at: errors(at[RHO] * at[SIGMA_HOURS], np.exp(own))),
        Coordinate(slope, lambda own, at: errors(own * at[SIGMA_WAGE], np.exp(log_spread(at)))),
    ]

"""Who works and what is seen of them: simulated, predicted, and the effect through selection."""

import numpy as np
import scipy

from engines.estimation.likelihood import RowValues
from engines.models.base import Values, linear_index
from engines.models.histogram import Histogram, binary_histogram, histogram_of, round_cuts
from engines.models.selection.behaviour.effects import Response
from engines.models.selection.likelihood import kernels
from engines.models.selection.likelihood.problem import Names, SelectionProblem
from engines.numerics.arrays import Floats
from engines.numerics.normal import bivariate_cdf

SIGMA, RHO, MILLS = Names().sigma, Names().rho, Names().mills


def simulate(
    problem: SelectionProblem, estimator: str, values: Values, rng: np.random.Generator
) -> dict[str, Floats]:
    v, noise = rng.standard_normal((2, problem.sample.size))
    works, rho = problem.works == 1, 0.0
    if estimator != "ols":
        works, rho = _index(problem, values) + v > 0, float(np.clip(values[RHO], -1, 1))
    u = values[SIGMA] * (rho * v + np.sqrt(1 - rho**2) * noise)
    outcome = linear_index("outcome", problem.outcome_design, values) + u
    return {"works": works.astype(float), "outcome": np.where(works, outcome, np.nan)}


def histograms(problem: SelectionProblem, estimator: str, values: Values) -> dict[str, Histogram]:
    outcome, weights = problem.outcome[problem.seen], problem.sample.weights[problem.seen]
    cuts = round_cuts(outcome)
    found = {"outcome": histogram_of(outcome, weights, cuts, share_below(problem, values, cuts))}
    if estimator != "ols":
        working = problem.works, scipy.special.ndtr(_index(problem, values))
        found["works"] = binary_histogram(*(float(problem.sample.mean(part)) for part in working))
    return found


def share_below(problem: SelectionProblem, values: Values, cuts: Floats) -> Floats:
    """The predicted share of the seen outcomes that is below each cut. Without a ρ nobody is selected."""
    names, seen = problem.names, problem.seen
    mean = linear_index(names.outcome, problem.outcome_design, values)[seen]
    z = (cuts[:, None] - mean) / values[names.sigma]
    if names.rho in values:
        c = np.maximum(_index(problem, values)[seen], -6)  # beyond this the ratio below is rounding error
        below = bivariate_cdf(z, c, -np.clip(values[names.rho], -0.9999, 0.9999)) / scipy.special.ndtr(c)
    else:
        below = scipy.special.ndtr(z)
    return np.average(below.clip(0, 1), axis=1, weights=problem.sample.weights[seen])


def selection_terms(c: Floats, sign: Floats | float = 1.0) -> tuple[Floats, Floats, Floats]:
    """The inverse Mills ratio λ, δ = λ(λ + c) = −∂λ/∂c, and ∂δ/∂c. The sign is −1 for a non-worker."""
    probit = RowValues.zeros(1, len(c), with_curvature=True)  # λ and −δ are its slope and curvature
    kernels.probit(np.full(len(c), (1 + sign) / 2), np.ascontiguousarray(c)[None], *probit)
    mills, delta = probit.slope[0], -probit.curvature[0, 0]
    return mills, delta, mills * (1 - delta) - delta * (mills + c)


def selection_response(problem: SelectionProblem, estimator: str, values: Values) -> Response:
    """Workers' mean outcome is z'γ + bλ(c), so it moves with c by −bδ."""
    workers = np.flatnonzero(problem.seen)
    _, delta, delta_slope = selection_terms(_index(problem, values)[workers])
    if estimator == "ml":
        b = values[RHO] * values[SIGMA]
        in_scalars = {RHO: -values[SIGMA] * delta, SIGMA: -values[RHO] * delta}
    else:
        b, in_scalars = values[MILLS], {MILLS: -delta}
    design = problem.participation_design.map_rows(lambda rows: rows[workers])
    return Response("participation", design, -b * delta, -b * delta_slope, in_scalars)


def _index(problem: SelectionProblem, values: Values) -> Floats:
    return linear_index(problem.names.participation, problem.participation_design, values)

"""Who works and what is seen of them: simulated, predicted, and the effect through selection."""

import numpy as np
from scipy import special

from engines.models.base import Values, linear_index
from engines.models.histogram import Histogram, binary_histogram, cut_labels, round_cuts, shares
from engines.models.selection.behaviour.effects import Response
from engines.models.selection.likelihood.problem import Names, SelectionProblem
from engines.numerics.arrays import Floats
from engines.numerics.normal import bivariate_cdf, mills_ratio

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
    seen = problem.seen
    outcome, weights = problem.outcome[seen], problem.sample.weights[seen]
    cuts = round_cuts(outcome)
    z = (cuts[:, None] - linear_index("outcome", problem.outcome_design, values)[seen]) / values[SIGMA]
    histograms, below = {}, special.ndtr(z)
    if estimator != "ols":
        c, rho = _index(problem, values), float(np.clip(values[RHO], -0.9999, 0.9999))
        observed, predicted = (float(problem.sample.mean(part)) for part in (problem.works, special.ndtr(c)))
        histograms["works"] = binary_histogram(observed, predicted)
        c = np.maximum(c[seen], -6)  # beyond this the ratio below is rounding error
        below = np.clip(bivariate_cdf(z, c, -rho) / special.ndtr(c), 0, 1)
    predicted_shares = np.diff([0, *np.average(below, axis=1, weights=weights), 1])
    observed_shares = shares(np.searchsorted(cuts, outcome), weights, len(cuts) + 1)
    return {"outcome": Histogram(cut_labels(cuts), observed_shares, predicted_shares), **histograms}


def selection_response(problem: SelectionProblem, estimator: str, values: Values) -> Response:
    """Workers' mean outcome is z'γ + bλ(c), so it moves with c by −bδ."""
    workers = np.flatnonzero(problem.seen)
    c = _index(problem, values)[workers]
    mills = mills_ratio(c)
    delta = mills * (mills + c)
    if estimator == "ml":
        b, in_scalars = (
            values[RHO] * values[SIGMA],
            {RHO: -values[SIGMA] * delta, SIGMA: -values[RHO] * delta},
        )
    else:
        b, in_scalars = values[MILLS], {MILLS: -delta}
    design = problem.participation_design.map_rows(lambda rows: rows[workers])
    return Response(
        "participation", design, -b * delta, b * (delta * (mills + c) - mills * (1 - delta)), in_scalars
    )


def _index(problem: SelectionProblem, values: Values) -> Floats:
    return linear_index("participation", problem.participation_design, values)

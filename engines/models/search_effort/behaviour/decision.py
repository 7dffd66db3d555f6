"""Who is employed, who searches and at what wage, under `search-decision`."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from engines.estimation.likelihood import even_blocks
from engines.models.base import Forecast, Scenario, Values, Vectors, linear_index, single_vector
from engines.models.diagnostics import CrossTable
from engines.models.histogram import Histogram, binary_histogram, histogram_of, round_cuts, shares
from engines.models.search_effort.likelihood.decision import SIGMA, DecisionProblem
from engines.models.selection.behaviour.selection import share_below
from engines.numerics.arrays import Floats, Ints
from engines.numerics.bivariate_normal import log_bivariate_cdf
from engines.sample import Design


def simulate(problem: DecisionProblem, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
    designs = problem.sample.designs
    problem.correlations.completed(values)
    root = problem.correlations.root(values)
    v, u, *others = root @ rng.standard_normal((len(root), problem.sample.size))
    on_job = others[0] if problem.has_search_on_job else -np.inf
    rho = values[problem.off_job.with_employed]
    off_job = rho * u + np.sqrt(1 - rho**2) * rng.standard_normal(problem.sample.size)
    employed = linear_index("employed", designs["employed"], values) + u > 0
    propensity = np.where(
        employed,
        linear_index(problem.on_job.equation, designs["search"], values) + on_job,
        linear_index(problem.off_job.equation, designs["search"], values) + off_job,
    )
    wage = np.exp(linear_index("wage", designs["wage"], values) + values[SIGMA] * v)
    return {
        "wage": np.where(employed, wage, np.nan),
        "employed": 1.0 * employed,
        "searching": 1.0 * (propensity > 0),
    }


def histograms(problem: DecisionProblem, values: Values) -> dict[str, Histogram]:
    table = states(problem, values)
    histograms = {
        role: binary_histogram(table.observed.sum(axis)[1], table.predicted.sum(axis)[1])
        for role, axis in (("employed", 1), ("searching", 0))
    }
    if not (seen := problem.seen).any():
        return histograms
    wage, weights = problem.sample.columns["wage"][seen], problem.sample.weights[seen]
    cuts = round_cuts(wage)
    below = share_below(problem.selection, values, np.log(cuts))
    return {"wage": histogram_of(wage, weights, cuts, below), **histograms}


def forecast(problem: DecisionProblem, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    def expected(rows: Ints) -> Floats:
        found = []
        for scenario in scenarios:
            employed, on_job, off_job = _chances(
                problem, vectors, scenario.designs or problem.sample.designs, rows
            )
            found.append([employed, on_job + off_job])
        return np.moveaxis(np.array(found), 2, 0)

    return Forecast(("employed", "searching"), even_blocks(problem.sample.size, 256), expected)


def states(problem: DecisionProblem, values: Values) -> CrossTable:
    sample = problem.sample
    chances = _chances(problem, single_vector(values), sample.designs, np.arange(sample.size))
    employed, on_job, off_job = (float(sample.mean(chance[:, 0])) for chance in chances)
    predicted = np.clip([[1 - employed - off_job, off_job], [employed - on_job, on_job]], 0.0, 1.0)
    observed = shares(2 * problem.employed + problem.searching, sample.weights, 4).reshape(2, 2)
    return CrossTable("employed", "searching", ("0", "1"), ("0", "1"), observed, predicted)


def _chances(
    problem: DecisionProblem, vectors: Vectors, designs: Mapping[str, Design], rows: Ints
) -> list[Floats]:
    """Rows × vectors: of being employed, of searching on the job, and of searching while unemployed."""
    c = linear_index("employed", designs["employed"], vectors, rows)
    chances = [special.ndtr(c)]
    for sign, search in ((1, problem.on_job), (-1, problem.off_job)):
        propensity = linear_index(search.equation, designs["search"], vectors, rows)
        parts = np.broadcast_arrays(sign * c, propensity, sign * vectors[search.with_employed])
        chances.append(
            np.exp(log_bivariate_cdf(*(part.flatten() for part in parts))[0]).reshape(parts[0].shape)
        )
    chances[1] *= problem.has_search_on_job
    return chances

"""Expected hours and participation, with the wage integrated out for everyone and hours kept feasible."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from engines.estimation.likelihood import even_blocks
from engines.models.base import Forecast, Scenario, Values, Vectors, single_vector
from engines.models.feasible_hours import FEASIBLE
from engines.models.wage_hours.likelihood.kernels import MEAN_WAGE, TASTE
from engines.models.wage_hours.likelihood.nodes import enough_nodes, rule
from engines.models.wage_hours.likelihood.problem import INCOME, Problem
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import kernel
from engines.numerics.pool import in_order
from engines.numerics.vector_math import fast_exp
from engines.numerics.vector_normal import fast_cdf

_TRIAL_ROWS = 256
# Mean errors in a probability. Bands use only the differences between parameter vectors.
EXACT, COARSE = 1e-8, 1e-4
_NEGLIGIBLE = 7.0  # standard deviations


def forecast(problem: Problem, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    count = len(vectors[INCOME])
    expected = with_excess(problem, vectors, scenarios, EXACT if count == 1 else COARSE)
    blocks = even_blocks(problem.sample.size, max(8192 // count, 1))
    return Forecast(
        ("hours", "participation"), blocks, lambda rows: expected(rows)[:, :, :2], takes_any_rows=True
    )


def with_excess(
    problem: Problem, vectors: Vectors, scenarios: Sequence[Scenario], tolerance: float
) -> Callable[[Ints], Floats]:
    """Rows × scenarios × (feasible hours, participation, desired hours beyond the feasible) × vectors."""
    income = problem.sample.columns["income"]
    nodes = _nodes(problem, {name: values[:1] for name, values in vectors.items()}, tolerance)

    def expected(rows: Ints) -> Floats:
        baseline, found = problem.index_values(vectors, rows), []
        for scenario in scenarios:
            indices = baseline.copy()
            indices[TASTE] += (scenario.factor("income") - 1) * income[rows, None] * vectors[INCOME]
            indices[MEAN_WAGE] += math.log(scenario.factor("wage"))
            found.append(_outcomes(problem, indices, nodes))
        return np.array(found).transpose(2, 0, 1, 3)

    return expected


def chances_below(problem: Problem, values: Values, cuts: Floats) -> Floats:
    """Rows × cuts: the chance of hours up to each."""
    vector = single_vector(values)
    nodes = _nodes(problem, vector, EXACT)

    def above(rows: Ints) -> Floats:
        indices = np.repeat(problem.index_values(vector, rows), len(cuts), axis=2)
        indices[TASTE] -= cuts
        return _outcomes(problem, indices, nodes)[1]

    return 1 - np.concatenate(list(in_order(above, problem.blocks)))


def _nodes(problem: Problem, vector: Vectors, tolerance: float) -> int:
    rows = np.arange(0, problem.sample.size, -(-problem.sample.size // _TRIAL_ROWS))
    indices = problem.index_values(vector, rows)
    units = np.array([problem.options[FEASIBLE], 1.0])[:, None, None]
    return enough_nodes(
        lambda nodes: _outcomes(problem, indices, nodes)[:2] / units, tolerance * len(rows)
    ).nodes


def _outcomes(problem: Problem, indices: Floats, nodes: int) -> Floats:
    points, weights = rule(nodes)
    found, flat = np.empty((3, indices[0].size)), np.ascontiguousarray(indices.reshape(len(indices), -1))
    _expect(flat, points[0], weights, problem.is_semilog, problem.options[FEASIBLE], found)
    return found.reshape(3, *indices.shape[1:])


@kernel
def _expect(index: Floats, v: Floats, weights: Floats, is_semilog: bool, most: float, found: Floats) -> None:
    """Means over v of σs·[ψ(z) − ψ(z − limit)], Φ(z) and σs·ψ(z − limit).

    Here ψ(z) = z·Φ(z) + φ(z), z = (H(w) + ρσ·v)/(σs) and limit = most/(σs).
    """
    zs = np.empty(len(v))
    for i in range(index.shape[1]):
        taste, linear, square, mean_wage, sigma, sigma_wage, rho = index[:, i]
        shared, spread = rho * sigma, sigma * math.sqrt(1.0 - rho**2)
        inverse, hours, participation = 1.0 / spread, 0.0, 0.0
        for n in range(len(v)):
            log_wage = mean_wage + sigma_wage * v[n]
            f = log_wage if is_semilog else fast_exp(log_wage)
            z = (taste + f * (linear + 0.5 * square * f) + shared * v[n]) * inverse
            works, density = fast_cdf(z)
            hours += weights[n] * (z * works + density)
            participation += weights[n] * works
            zs[n] = z
        excess, limit = 0.0, most * inverse
        for n in range(len(v)):  # apart, since few nodes come near the limit
            if zs[n] > limit - _NEGLIGIBLE:
                beyond, density = fast_cdf(zs[n] - limit)
                excess += weights[n] * ((zs[n] - limit) * beyond + density)
        found[0, i], found[2, i] = spread * max(hours - excess, 0.0), spread * excess
        found[1, i] = min(participation, 1.0)

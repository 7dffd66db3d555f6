"""Expected hours and participation, with the wage integrated out for everyone."""

import math
from collections.abc import Sequence

import numpy as np

from engines.estimation.likelihood import even_blocks
from engines.models.base import Forecast, Scenario, Values, Vectors, single_vector
from engines.models.wage_hours.kernels import LINEAR, MEAN_WAGE, RHO, SIGMA_HOURS, SIGMA_WAGE, SQUARE, TASTE
from engines.models.wage_hours.nodes import enough_nodes, rule
from engines.models.wage_hours.problem import INCOME, Problem
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import kernel
from engines.numerics.pool import in_order
from engines.numerics.vector_math import fast_exp
from engines.numerics.vector_normal import fast_cdf

_TRIAL_ROWS = 256
# Mean errors in a probability. Bands use only the differences between parameter vectors.
_EXACT, _FOR_BANDS = 1e-8, 1e-4


def forecast(problem: Problem, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    count, income = len(vectors[INCOME]), problem.sample.columns["income"]
    nodes = _nodes(
        problem, {name: values[:1] for name, values in vectors.items()}, _EXACT if count == 1 else _FOR_BANDS
    )

    def expected(rows: Ints) -> Floats:
        baseline, found = problem.index_values(vectors, rows), []
        for scenario in scenarios:
            indices = baseline.copy()
            indices[TASTE] += (scenario.factor("income") - 1) * income[rows, None] * vectors[INCOME]
            indices[MEAN_WAGE] += math.log(scenario.factor("wage"))
            found.append(_outcomes(problem, indices, nodes))
        return np.array(found).transpose(2, 0, 1, 3)

    return Forecast(
        ("hours", "participation"), even_blocks(problem.sample.size, max(8192 // count, 1)), expected
    )


def cell_chances(problem: Problem, values: Values, cuts: Floats) -> Floats:
    """Rows × cells: the chance of hours up to the first cut, between two, and above the last."""
    vector = single_vector(values)
    nodes = _nodes(problem, vector, _EXACT)

    def above(rows: Ints) -> Floats:
        indices = np.repeat(problem.index_values(vector, rows), len(cuts), axis=2)
        indices[TASTE] -= cuts
        return _outcomes(problem, indices, nodes)[1]

    return -np.diff(np.concatenate(list(in_order(above, problem.blocks))), axis=1, prepend=1.0, append=0.0)


def _nodes(problem: Problem, vector: Vectors, tolerance: float) -> int:
    rows = np.arange(0, problem.sample.size, -(-problem.sample.size // _TRIAL_ROWS))
    indices = problem.index_values(vector, rows)
    return enough_nodes(lambda nodes: _outcomes(problem, indices, nodes)[1], tolerance * len(rows)).nodes


def _outcomes(problem: Problem, indices: Floats, nodes: int) -> Floats:
    points, weights = rule(nodes)
    found = np.empty((2, indices[0].size))
    _expect(
        np.ascontiguousarray(indices.reshape(len(indices), -1)), points[0], weights, problem.is_semilog, found
    )
    return found.reshape(2, *indices.shape[1:])


@kernel
def _expect(index: Floats, v: Floats, weights: Floats, is_semilog: bool, found: Floats) -> None:
    """Means over v of σs·(z·Φ(z) + φ(z)) and of Φ(z), with z = (H(w) + ρσ·v)/(σs)."""
    for i in range(index.shape[1]):
        taste, linear, square = index[TASTE, i], index[LINEAR, i], index[SQUARE, i]
        mean_wage, sigma_wage = index[MEAN_WAGE, i], index[SIGMA_WAGE, i]
        shared = index[RHO, i] * index[SIGMA_HOURS, i]
        spread = index[SIGMA_HOURS, i] * math.sqrt(1.0 - index[RHO, i] ** 2)
        inverse, hours, participation = 1.0 / spread, 0.0, 0.0
        for n in range(len(v)):
            log_wage = mean_wage + sigma_wage * v[n]
            f = log_wage if is_semilog else fast_exp(log_wage)
            z = (taste + f * (linear + 0.5 * square * f) + shared * v[n]) * inverse
            works, density = fast_cdf(z)
            hours += weights[n] * (z * works + density)
            participation += weights[n] * works
        found[0, i], found[1, i] = spread * hours, participation

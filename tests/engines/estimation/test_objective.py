import numpy as np

from engines.estimation.likelihood import Hessian, Index, Likelihood, even_blocks
from engines.estimation.objective import Objective
from engines.estimation.parameters import REAL
from engines.estimation.progress import Monitor


def test_scores_come_from_the_last_evaluation_only_at_its_position():
    y, calls = np.arange(6.0), []

    def squares(rows, index, out):
        calls.append(rows)
        out.value[:], out.slope[0] = -((y[rows] - index[0]) ** 2) / 2, y[rows] - index[0]

    likelihood = Likelihood([Index.scalar("mean", REAL)], squares, even_blocks(6, 3), Hessian.COSTLY)
    objective = Objective(likelihood, np.ones(6), {}, Monitor())
    objective.evaluate(np.array([1.0]), True)
    np.testing.assert_array_equal(objective.by_row(np.array([1.0]))[1][:, 0], y - 1)
    assert objective.outer_product(np.array([1.0])) == ((y - 1) ** 2).sum()
    assert len(calls) == 2
    np.testing.assert_array_equal(objective.by_row(np.array([2.0]))[1][:, 0], y - 2)

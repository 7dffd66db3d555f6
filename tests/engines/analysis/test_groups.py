import numpy as np

from engines.analysis.groups import Grouping


def test_incomes_that_differ_only_by_rounding_stay_in_one_quantile():
    incomes = np.concatenate([300 * (1 + 2e-16 * np.arange(-3, 3)), 400 + np.arange(4)])
    assert Grouping.quantiles("income", incomes, np.ones(10), 5).member.tolist() == [1] * 6 + [3, 3, 4, 4]

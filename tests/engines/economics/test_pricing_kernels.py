import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from engines.economics.price_list import UNPRICED, PriceList, line_keys
from engines.economics.wage_nodes import interpolated, wage_nodes

ROWS = 400


def nodes_and_wages(count, seed):
    rng = np.random.default_rng(seed)
    mean = np.full(ROWS, 2.0)
    return wage_nodes(mean, 0.5, count, np.arange(ROWS) + seed), np.exp(rng.normal(2, 0.5, (ROWS, 50)))


def through_nodes(function, counts):
    """The interpolated and the true values of a function of two wages."""
    (nodes1, wages1), (nodes2, wages2) = (nodes_and_wages(count, seed) for seed, count in enumerate(counts))
    table = function(nodes1[:, :, None], nodes2[:, None]).reshape(ROWS, 1, -1)
    found = interpolated(table, np.full((ROWS, 1), 300.0), [nodes1, nodes2], [wages1, wages2])
    return found[:, 0], function(wages1, wages2)


@settings(max_examples=20)
@given(st.floats(1, 500), st.floats(0, 50), st.floats(0, 50), st.integers(3, 9))
def test_a_linear_budget_is_interpolated_exactly(level, first, second, count):
    found, true = through_nodes(lambda one, two: level + first * one + second * two, (count, count))
    # Far out in both tails at once, the bound on extrapolation may hold it.
    assert np.mean(np.isclose(found, true, rtol=1e-9)) > 0.999


def test_a_notch_stays_a_step_in_about_the_right_place():
    found, true = through_nodes(lambda one, two: 100 + 10 * (one + two) + 200 * (one + two < 15), (5, 5))
    assert abs(np.mean(found - true)) < 0.02 * 200
    assert np.mean(np.abs(np.abs(found - true) - 100) < 80) < 0.15


def test_a_choice_that_depends_on_the_wage_is_on_offer_about_as_often():
    found, true = through_nodes(lambda one, two: np.where(two < 9, 10 * (one + two), np.nan), (7, 7))
    assert abs(np.isnan(found).mean() - np.isnan(true).mean()) < 0.02


@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(1, 5000))
def test_a_price_list_acts_as_a_dict(seed, size):
    rng, prices, known = np.random.default_rng(seed), PriceList(), set()
    for _ in range(3):
        values = rng.integers(2 * size, size=size).astype(float)
        keys = line_keys(values)
        assert ((prices.find(keys) != UNPRICED) == np.isin(values, list(known))).all()
        is_new = prices.order(keys)
        assert sorted(values[is_new]) == sorted(set(values) - known)
        prices.enter(keys[is_new], values[is_new] / 2)
        known |= set(values)
        np.testing.assert_array_equal(prices.find(keys), values / 2)

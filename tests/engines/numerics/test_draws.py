import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from engines.numerics.draws import Draws, standardised
from engines.numerics.sobol import sobol_points

KINDS = ["sobol", "halton", "random"]


@pytest.mark.parametrize("kind", KINDS)
def test_draws_depend_only_on_the_seed_and_the_row(kind):
    rows = np.arange(50)
    many = Draws(kind, 1, 50, 3, 64).uniform(rows)
    np.testing.assert_array_equal(many[7:9, :2, :16], Draws(kind, 1, 50, 2, 16).uniform(rows[7:9]))
    assert not np.isin(many, Draws(kind, 2, 50, 3, 64).uniform(rows)).any()


@pytest.mark.parametrize("kind", KINDS)
def test_each_draw_is_uniform_and_independent_across_rows(kind):
    first = Draws(kind, 0, 5000, 2, 4).uniform(np.arange(5000))[:, :, 0]
    assert stats.kstest(first.ravel(), "uniform").pvalue > 0.001
    assert abs(np.corrcoef(first.T)[0, 1]) < 4 / np.sqrt(5000)


def test_standardised_draws_have_exact_moments():
    z = standardised(Draws("random", 0, 5, 3, 40).normal(np.arange(5)))
    np.testing.assert_allclose(z.mean(axis=2), 0, atol=1e-14)
    np.testing.assert_allclose(
        z @ z.transpose(0, 2, 1) / 40, np.broadcast_to(np.eye(3), (5, 3, 3)), atol=1e-14
    )


@pytest.mark.parametrize(("dimensions", "count"), [(1, 1), (3, 2), (20, 100), (300, 1025)])
def test_sobol_points_are_those_of_scipy(dimensions, count):
    peer = qmc.Sobol(dimensions, bits=32, rng=np.random.default_rng(7)).random_base2(11)[:count]
    assert np.array_equal(sobol_points(dimensions, count, np.random.default_rng(7)), peer.T * 2.0**32)


@pytest.mark.parametrize("kind", ["sobol", "halton", "random"])
def test_the_first_draws_are_those_of_a_shorter_set(kind):
    rows = np.arange(5)
    np.testing.assert_array_equal(
        Draws(kind, 3, 5, 2, 40).first(16).uniform(rows), Draws(kind, 3, 5, 2, 16).uniform(rows)
    )

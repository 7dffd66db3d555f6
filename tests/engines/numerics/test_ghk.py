import numpy as np
import pytest
from scipy import special, stats

from engines.numerics.draws import Draws
from engines.numerics.ghk import ABOVE, ANYWHERE, BELOW, SEEN, Recursion, Tilted, ghk, ghk_slopes


def problem(size, seed):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(size, size + 2))
    return rng.normal(size=size), factors @ factors.T / size


def run(mean, root, regions, tilt, draws=4096, seen=1.3):
    size = len(mean)
    uniform = np.ascontiguousarray(Draws("sobol", 0, 1, size, draws).uniform(np.zeros(1, int))[0])
    out = Recursion.empty(size, draws)
    ghk(Tilted(mean, root, tilt), np.array(regions), np.full(size, seen), uniform, True, out)
    return out


def log_mean(out):
    return special.logsumexp(out.log_weight) - np.log(len(out.log_weight))


@pytest.mark.parametrize("size", [1, 2, 3, 4, 6])
def test_orthant_probabilities_match_scipy(size):
    mean, covariance = problem(size, size)
    signs = np.resize([1, -1, -1], size)
    out = run(mean, np.linalg.cholesky(covariance), np.where(signs > 0, BELOW, ABOVE), np.zeros(size))
    exact = stats.multivariate_normal(signs * mean, covariance * np.outer(signs, signs), seed=1)
    exact.abseps = 1e-7
    assert np.exp(log_mean(out)) == pytest.approx(exact.cdf(np.zeros(size)), rel=3e-3)
    assert (signs[:, None] * out.x < 0).all()


def test_a_seen_value_gives_its_density_times_the_conditional_probability():
    mean, covariance = problem(3, 7)
    out = run(mean, np.linalg.cholesky(covariance), [SEEN, BELOW, BELOW], np.zeros(3))
    slope = covariance[1:, 0] / covariance[0, 0]
    rest = stats.multivariate_normal(
        mean[1:] + slope * (1.3 - mean[0]), covariance[1:, 1:] - np.outer(slope, covariance[0, 1:])
    )
    exact = stats.norm.pdf(1.3, mean[0], covariance[0, 0] ** 0.5) * rest.cdf([0, 0])
    assert np.exp(log_mean(out)) == pytest.approx(exact, rel=1e-3)


def test_tilted_draws_match_plain_simulation():
    mean, covariance = problem(3, 8)
    tilt = np.array([0.5, 2.0, 1.0])
    out = run(mean, np.linalg.cholesky(covariance), [ANYWHERE, ABOVE, ANYWHERE], tilt)
    x = stats.qmc.MultivariateNormalQMC(mean, covariance, rng=1).random(2**18)
    exact = np.mean(np.exp(-np.maximum(x, 0) @ tilt) * (x[:, 1] > 0) * (1 + x[:, 2] ** 2))
    assert np.mean(np.exp(out.log_weight) * (1 + out.x[2] ** 2)) == pytest.approx(exact, rel=5e-3)


def test_far_tails_and_steep_tilts_are_exact_for_independent_errors():
    out = run(np.array([-60.0, 45.0, 0.5]), np.eye(3), [ABOVE, BELOW, ABOVE], np.array([0, 0, 500.0]), 256)
    steep = 500**2 / 2 - 250 + special.log_ndtr(0.5 - 500)
    assert log_mean(out) == pytest.approx(special.log_ndtr(-60) + special.log_ndtr(-45) + steep, rel=1e-12)
    np.testing.assert_allclose(out.x.mean(axis=1), [1 / 60, -1 / 45, 1 / 499.5], rtol=0.02)


def test_slopes_match_differences():
    mean, covariance = problem(5, 9)
    regions = np.array([ANYWHERE, SEEN, ABOVE, BELOW, ANYWHERE])
    parts = [mean, np.linalg.cholesky(covariance), np.linspace(0.2, 2, 5)]
    rng = np.random.default_rng(0)
    in_log_weight, in_x = rng.normal(size=16), rng.normal(size=(5, 16))

    def value():
        out = run(*parts[:2], regions, parts[2], 16)
        return in_log_weight @ out.log_weight + np.sum(in_x * out.x)

    slopes = [np.zeros_like(part) for part in parts]
    ghk_slopes(
        Tilted(*parts), regions, run(*parts[:2], regions, parts[2], 16), in_log_weight, in_x, Tilted(*slopes)
    )
    for part, slope in zip(parts, slopes, strict=True):
        for place in np.ndindex(part.shape):
            part[place] += 1e-5
            above = value()
            part[place] -= 2e-5
            assert slope[place] == pytest.approx((above - value()) / 2e-5, rel=1e-6, abs=1e-5)
            part[place] += 1e-5

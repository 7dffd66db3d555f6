from itertools import product

import numpy as np
from scipy import integrate, special

from engines.numerics.bivariate_normal import log_bivariate_cdf
from engines.numerics.normal import bivariate_cdf


def by_adaptive_quadrature(x, y, rho):
    """ln ∫ φ(t)·Φ((y − ρt)/s) dt up to x, cut at ever larger distances from the integrand's mode and its step."""

    def log_integrand(t):
        return -0.5 * t * t + special.log_ndtr((y - rho * t) / np.sqrt(1 - rho**2))

    grid = x - np.append(0, np.geomspace(1e-6, 120, 20_000))
    mode = grid[np.argmax(log_integrand(grid))]
    distances = np.outer([1, -1], np.geomspace(1e-6, 50, 14)).ravel()
    cuts = np.unique(np.clip([*(mode + distances), *(y / rho + distances)], mode - 50, x))
    largest = log_integrand(mode)
    area = integrate.quad(
        lambda t: np.exp(log_integrand(t) - largest),
        cuts[0],
        cuts[-1],
        points=cuts[1:-1],
        epsabs=0,
        epsrel=1e-9,
        limit=400,
    )[0]
    return largest + np.log(area / np.sqrt(2 * np.pi))


def test_the_bulk_matches_owens_formula():
    x, y = np.random.default_rng(0).normal(0, 2, (2, 2000))
    for rho in (-0.9999, -0.95, -0.924, -0.71, -0.7, -0.2, 0.0, 0.4, 0.7, 0.71, 0.924, 0.95, 0.9999):
        found = np.exp(log_bivariate_cdf(x, y, np.full(2000, rho))[0])
        np.testing.assert_allclose(found, bivariate_cdf(x, y, rho), rtol=0, atol=1e-13)


def test_far_tails_keep_their_relative_accuracy():
    cases = list(product((-40, -9, -1, 6), (-25, -8.5, 0.3, 9), (-0.999, -0.8, -0.5, 0.3, 0.75, 0.999)))
    found = log_bivariate_cdf(*np.transpose(cases))[0]
    np.testing.assert_allclose(
        found, [by_adaptive_quadrature(*case) for case in cases], rtol=1e-11, atol=1e-9
    )


def test_slopes_match_differences():
    rng = np.random.default_rng(1)
    point = np.array([*rng.normal(0, 6, (2, 500)), rng.uniform(-0.98, 0.98, 500)])
    slopes = log_bivariate_cdf(*point)[1:]
    for slope, move in zip(slopes, 1e-6 * np.eye(3)[:, :, None], strict=True):
        numerical = (log_bivariate_cdf(*(point + move))[0] - log_bivariate_cdf(*(point - move))[0]) / 2e-6
        np.testing.assert_allclose(slope, numerical, rtol=1e-6, atol=1e-6)

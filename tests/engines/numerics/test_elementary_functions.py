import numba
import numpy as np
import pytest
from scipy import special

from engines.numerics import vector_normal
from engines.numerics.normal import bivariate_cdf, log_cdf
from engines.numerics.truncated_normal import far_beyond, fast_log_cdf, mills_ratio_above, upper_tail
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf, fast_quantile, tail_ratio


def over(function, values, parts=1):
    """The function in a compiled loop, as kernels use it."""
    single = function if parts > 1 else numba.njit(lambda x: (function(x),))

    @numba.njit
    def fill(values, out):
        for n in range(len(values)):
            found = single(values[n])
            for part in range(parts):
                out[part, n] = found[part]

    out = np.empty((parts, len(values)))
    fill(np.asarray(values, float), out)
    return out if parts > 1 else out[0]


def test_exponential_over_its_whole_range():
    x = np.concatenate([np.linspace(-708, 709.4, 400_001), np.geomspace(1e-300, 1, 1000), [0.0]])
    np.testing.assert_allclose(over(fast_exp, x), np.exp(x), rtol=2e-15)
    extremes = [-np.inf, -1e300, -709, 710, 1e300, np.inf, np.nan]
    np.testing.assert_array_equal(over(fast_exp, extremes), [0, 0, 0, np.inf, np.inf, np.inf, np.nan])


def test_logarithm_over_its_whole_range():
    x = np.concatenate([np.geomspace(2.3e-308, 1e308, 400_001), 1 + np.linspace(-1e-3, 1e-3, 1001)])
    np.testing.assert_allclose(over(fast_log, x), np.log(x), rtol=1e-15)
    assert np.isnan(over(fast_log, [0.0, -1.0, np.inf, np.nan, 1e-320])).all()


def test_normal_distribution_over_its_whole_range():
    z = np.linspace(-37, 37, 200_001)
    probability, density = over(fast_cdf, z, 2)
    np.testing.assert_allclose(density, np.exp(-z * z / 2) / np.sqrt(2 * np.pi), rtol=1e-14)
    # scipy's own ndtr loses more than this in the far tail; erfcx does not.
    tail = special.erfcx(np.abs(z) / np.sqrt(2)) * np.exp(-z * z / 2) / 2
    np.testing.assert_allclose(probability, np.where(z < 0, tail, 1 - tail), rtol=2e-14)
    np.testing.assert_array_equal(
        over(fast_cdf, [-np.inf, -1e200, 1e200, np.inf], 2), [[0, 0, 1, 1], [0] * 4]
    )
    far = np.geomspace(1e-10, 1e300, 10_001)
    expected = np.sqrt(np.pi / 2) * special.erfcx(far / np.sqrt(2))
    np.testing.assert_allclose(over(tail_ratio, far), expected, rtol=1e-14)


def test_normal_quantile_over_its_whole_range():
    p = np.concatenate([np.geomspace(1e-307, 0.5, 100_001), 1 - np.geomspace(2e-16, 0.5, 10_001)])
    np.testing.assert_allclose(over(fast_quantile, p), special.ndtri(p), rtol=0, atol=2e-12)
    assert np.isnan(over(fast_quantile, [0.0, 1.0, -0.1, np.nan])).all()


def test_log_cdf_and_its_derivatives_far_into_the_tail():
    z = np.concatenate([-np.geomspace(1e-3, 1e8, 5001), np.linspace(0, 30, 3001)])
    value, slope, curvature = over(log_cdf, z, 3)
    mills = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
    np.testing.assert_allclose(value, special.log_ndtr(z), rtol=1e-12)
    np.testing.assert_allclose(slope, mills, rtol=1e-12)
    near = z > -100
    np.testing.assert_allclose(curvature[near], (mills * (mills + z))[near], rtol=1e-10)
    np.testing.assert_allclose(curvature[z < -1e3], 1 - z[z < -1e3] ** -2, rtol=1e-10)


@pytest.mark.parametrize("rho", [-0.99, -0.4, 0.0, 0.7, 0.999])
def test_bivariate_normal_matches_scipy(rho):
    from scipy.stats import multivariate_normal

    points = np.vstack([np.random.default_rng(0).normal(0, 2, (40, 2)), [[0, 0], [0, 1], [-1, 0]]])
    expected = multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf(points)
    np.testing.assert_allclose(bivariate_cdf(*points.T, rho), expected, atol=1e-12)


def test_the_vectorised_log_cdf_far_into_both_tails():
    z = np.concatenate([-np.geomspace(1e-3, 1e150, 50_001), np.linspace(0, 37, 3001)])
    value, slope, curvature = over(fast_log_cdf, z, 3)
    np.testing.assert_allclose(value, special.log_ndtr(z), rtol=1e-13, atol=1e-14)
    np.testing.assert_allclose(slope, np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2)), rtol=1e-12)
    np.testing.assert_allclose(curvature, over(log_cdf, z, 3)[2], rtol=2e-9)
    np.testing.assert_array_equal(over(fast_log_cdf, [40, 1e150], 3), np.zeros((3, 2)))
    assert np.isnan(over(fast_log_cdf, [np.nan], 3)).all()


def test_the_tail_beyond_any_bound():
    bound = np.concatenate([np.linspace(-37, 37, 20_001), np.geomspace(37, 1e150, 1001)])
    expected = np.sqrt(np.pi / 2) * special.erfcx(bound / np.sqrt(2))
    np.testing.assert_allclose(over(mills_ratio_above, bound), expected, rtol=1e-12)
    np.testing.assert_allclose(over(upper_tail, bound, 3)[1], special.ndtr(-bound), rtol=1e-12, atol=1e-300)
    for far in (30.0, 100.0, 1000.0):
        for share in (1e-9, 0.01, 0.5, 0.99):
            exact = -special.ndtri_exp(special.log_ndtr(-far) + np.log(share))
            assert far_beyond(far, share) - far == pytest.approx(exact - far, rel=1e-4)


def test_the_written_coefficients_are_the_chebyshev_interpolants():
    def scaled_tail(t):
        z = 5 * (1 + t) / (1 - t)
        return (z + 5) * np.sqrt(np.pi / 2) * special.erfcx(z / np.sqrt(2))

    def scaled_quantile(t):
        square = np.exp(np.interp(t, [-1, 1], np.log([2 * np.log(2), 1500])))
        return -special.ndtri_exp(-square / 2) / np.sqrt(square)

    points = np.linspace(-1, 1, 101)
    for written, function, degree in (
        (vector_normal._TAIL, scaled_tail, 20),
        (vector_normal._QUANTILE, scaled_quantile, 22),
    ):
        derived = np.polynomial.Chebyshev.interpolate(function, degree)(points)
        np.testing.assert_allclose(np.polynomial.Polynomial(written)(points), derived, rtol=0, atol=1e-13)

"""The normal distribution, accurate in its tails."""

import math

import numpy as np
import scipy

from engines.numerics.arrays import Floats
from engines.numerics.jit import scalar

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)
_SQRT_HALF = math.sqrt(0.5)


@scalar
def log_cdf(z: float) -> tuple[float, float, float]:
    """ln Φ(z), its slope λ = φ(z)/Φ(z), and minus its curvature, δ = λ(λ + z)."""
    if z < -12.0:
        # Laplace's continued fraction gives λ + z directly, where the sum would cancel.
        excess = 0.0
        for depth in range(16, 0, -1):
            excess = depth / (excess - z)
        mills = excess - z
        return -0.5 * z * z - LOG_SQRT_2PI - math.log(mills), mills, mills * excess
    tail = 0.5 * math.erfc(abs(z) * _SQRT_HALF)
    probability = tail if z < 0.0 else 1.0 - tail
    mills = math.exp(-0.5 * z * z - LOG_SQRT_2PI) / probability
    return math.log(tail) if z < 0.0 else math.log1p(-tail), mills, mills * (mills + z)


def density(z: Floats) -> Floats:
    return np.exp(-0.5 * z * z - LOG_SQRT_2PI)


def mills_ratio(z: Floats) -> Floats:
    """λ = φ(z)/Φ(z)."""
    return math.sqrt(2 / math.pi) / scipy.special.erfcx(-z * _SQRT_HALF)


def bivariate_cdf(x: Floats, y: Floats, rho: float) -> Floats:
    """Pr(X < x, Y < y) for standard normals with correlation rho (Owen 1956), to an absolute 1e-14."""
    x, y = (np.where(np.abs(v) < 1e-30, 1e-30, np.clip(v, -40, 40)) for v in (x, y))
    spread = math.sqrt(1 - rho * rho)
    return (
        0.5 * (scipy.special.ndtr(x) + scipy.special.ndtr(y) - (x * y < 0))
        - scipy.special.owens_t(x, (y / x - rho) / spread)
        - scipy.special.owens_t(y, (x / y - rho) / spread)
    )

"""The logarithm of the bivariate normal distribution function, with relative accuracy in its far tails.

In the bulk it is Φ(x)·Φ(y) plus a smooth integral over the angle arcsin ρ (Drezner and Wesolowsky 1990). That sum
loses the digits of a small probability, which is instead the integral of a log-concave function, taken around
its mode and scaled by it.
"""

import math

import numpy as np

from engines.numerics.arrays import Floats
from engines.numerics.jit import helper, kernel
from engines.numerics.normal import LOG_SQRT_2PI, log_cdf
from engines.numerics.quadrature import unit_nodes
from engines.numerics.truncated_normal import upper_tail
from engines.numerics.vector_math import fast_exp
from engines.numerics.vector_normal import fast_cdf

_NODES, _WEIGHTS = unit_nodes(24)
_DROP = 34.0  # the integrand is followed until its log has fallen by this much
_BULK_RHO, _BULK_CHANCE = 0.925, 1e-3


def log_bivariate_cdf(x: Floats, y: Floats, rho: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """ln Pr(X < x, Y < y) for standard normals, and its slopes in x, y and ρ. NaN unless |ρ| < 1."""
    out = np.empty((4, len(x)))
    x, y, rho = (np.ascontiguousarray(part, float) for part in (x, y, rho))
    _fill(x, y, rho, out)
    return out[0], out[1], out[2], out[3]


@kernel
def _fill(xs: Floats, ys: Floats, rhos: Floats, out: Floats) -> None:
    sines, size, angle = np.empty(len(_NODES)), math.nan, 0.0
    for i in range(len(xs)):
        x, y, rho = xs[i], ys[i], rhos[i]
        if not abs(rho) < 1.0:
            out[0, i] = out[1, i] = out[2, i] = out[3, i] = math.nan
            continue
        if abs(rho) != size:  # most rows share it
            size, angle = abs(rho), math.asin(abs(rho))
            for n in range(len(sines)):
                sines[n] = math.sin(angle * _NODES[n])
        spread = math.sqrt((1.0 - rho) * (1.0 + rho))
        y_given_x, x_given_y = (y - rho * x) / spread, (x - rho * y) / spread
        (below_x, at_x), (below_y, at_y) = fast_cdf(x), fast_cdf(y)
        chance = below_x * below_y + _dependence(x, y, math.copysign(angle, rho), sines)
        if size < _BULK_RHO and chance > _BULK_CHANCE:
            below_given_x, at_given_x = fast_cdf(y_given_x)
            out[0, i], out[1, i] = math.log(chance), at_x * below_given_x / chance
            out[2, i], out[3, i] = (
                at_y * fast_cdf(x_given_y)[0] / chance,
                at_x * at_given_x / (spread * chance),
            )
            continue
        value = _log_probability(min(x, y), max(x, y), rho, spread)
        out[0, i] = value
        out[1, i] = math.exp(-0.5 * x * x - LOG_SQRT_2PI + log_cdf(y_given_x)[0] - value)
        out[2, i] = math.exp(-0.5 * y * y - LOG_SQRT_2PI + log_cdf(x_given_y)[0] - value)
        out[3, i] = math.exp(-0.5 * (x * x + y_given_x * y_given_x) - 2.0 * LOG_SQRT_2PI - value) / spread


@helper
def _dependence(x: float, y: float, angle: float, sines: Floats) -> float:
    """∫ exp(−(x² + y² − 2xy·sin θ)/(2·cos²θ)) dθ/2π, from 0 to the angle."""
    product, square, total = math.copysign(1.0, angle) * x * y, 0.5 * (x * x + y * y), 0.0
    for n in range(len(sines)):
        total += _WEIGHTS[n] * fast_exp((sines[n] * product - square) / (1.0 - sines[n] * sines[n]))
    return total * angle / (2.0 * math.pi)


@helper
def _log_probability(x: float, y: float, rho: float, spread: float) -> float:
    """With Y = ρX + spread·Z, integrate over whichever of X and Z leaves the gentler integrand. x ≤ y."""
    if abs(rho) <= spread:
        return _log_integral(x, y / spread, -rho / spread)
    corner = (y - rho * x) / spread  # the Z at which the two bounds meet
    rectangle = log_cdf(x)[0] + log_cdf(corner)[0]
    if rho > 0.0:
        wedge = _log_integral(-corner, y / rho, spread / rho)
        return max(rectangle, wedge) + math.log1p(math.exp(-abs(rectangle - wedge)))
    wedge = _log_integral(corner, y / rho, -spread / rho)
    return rectangle + math.log(-math.expm1(min(wedge - rectangle, -1e-16)))


@helper
def _log_integral(bound: float, a: float, b: float) -> float:
    """ln ∫ φ(t)·Φ(a + bt) dt up to the bound. With |b| ≤ 1 the log integrand's curvature is from −2 to −1."""
    mode = 0.0
    for _ in range(3):
        _, mills, delta = log_cdf(a + b * mode)
        mode += (b * mills - mode) / (1.0 + b * b * delta)
    mode = min(mode, bound)
    log_at_mode, mills, _ = log_cdf(a + b * mode)
    slope = max(b * mills - mode, 0.0)
    left = 2.0 * _DROP / (slope + math.sqrt(slope * slope + 2.0 * _DROP))
    right = min(bound - mode, math.sqrt(2.0 * _DROP))
    total = 0.0
    for width in (-left, right):
        if width != 0.0:
            for n in range(len(_NODES)):
                move = width * _NODES[n]
                fall = upper_tail(-a - b * (mode + move))[0] - log_at_mode - move * (mode + 0.5 * move)
                total += abs(width) * _WEIGHTS[n] * fast_exp(fall)
    return log_at_mode - 0.5 * mode * mode - LOG_SQRT_2PI + math.log(total)

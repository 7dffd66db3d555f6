"""Each row's log-likelihood, with its slopes and curvatures in the indices."""

import math

import numpy as np

from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.truncated_normal import fast_log_cdf
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf, tail_ratio


@kernel
def normal_cdf(index: Floats, below: Floats) -> None:
    for i in range(len(index)):
        below[i] = fast_cdf(index[i])[0]


@kernel
def probit(works: Floats, index: Floats, value: Floats, slope: Floats, curvature: Floats) -> None:
    """d·ln Φ(c) + (1 − d)·ln Φ(−c), where d may be a share."""
    second = curvature[0, 0] if len(curvature) else np.empty(len(works))
    for i in range(len(works)):
        z, sign = abs(index[0, i]), math.copysign(1.0, index[0, i])
        against = 1.0 - works[i] if sign > 0.0 else works[i]  # the share that took the less likely side
        log_density, ratio = -0.5 * z * z - LOG_SQRT_2PI, tail_ratio(z)
        density = fast_exp(log_density)
        likely = 1.0 - density * ratio
        near, far = density / likely, 1.0 / ratio  # the two sides' inverse Mills ratios
        value[i] = (1.0 - against) * fast_log(likely) + against * (log_density + fast_log(ratio))
        slope[0, i] = sign * ((1.0 - against) * near - against * far)
        second[i] = -(1.0 - against) * near * (near + z) - against * (far * (far - z) if z < 1e4 else 1.0)


@kernel
def logit(works: Floats, index: Floats, value: Floats, slope: Floats, curvature: Floats) -> None:
    """d·c − ln(1 + e^c), where d may be a share."""
    second = curvature[0, 0] if len(curvature) else np.empty(len(works))
    for i in range(len(works)):
        c = index[0, i]
        odds = fast_exp(-abs(c))
        unlikely = odds / (1.0 + odds)
        # The share that took the less likely side; working with it avoids cancellation in the tails.
        against = 1.0 - works[i] if c > 0.0 else works[i]
        value[i] = -against * abs(c) - (fast_log(1.0 + odds) if odds > 1e-5 else odds - 0.5 * odds * odds)
        slope[0, i] = unlikely - against if c > 0.0 else against - unlikely
        second[i] = -unlikely * (1.0 - unlikely)


@kernel
def tobit(hours: Floats, index: Floats, value: Floats, slope: Floats, curvature: Floats) -> None:
    """ln φ(u) − ln σ for a worker and ln Φ(u) otherwise, with u = (h − x'β)/σ. Indices: x'β, σ."""
    sigma, normal = index[1, 0], np.empty((3, len(hours)))
    for i in range(len(hours)):
        normal[0, i], normal[1, i], normal[2, i] = fast_log_cdf((hours[i] - index[0, i]) / sigma)
    for i in range(len(hours)):
        u = (hours[i] - index[0, i]) / sigma
        if hours[i] > 0.0:
            value[i], in_u, second, works = -0.5 * u * u - LOG_SQRT_2PI - math.log(sigma), -u, 1.0, 1.0
        else:
            value[i], in_u, second, works = normal[0, i], normal[1, i], normal[2, i], 0.0
        slope[0, i] = -in_u / sigma
        slope[1, i] = -(in_u * u + works) / sigma
        if len(curvature):
            curvature[0, 0, i] = -second / sigma**2
            curvature[1, 0, i] = (in_u - second * u) / sigma**2
            curvature[1, 1, i] = (2.0 * in_u * u - second * u * u + works) / sigma**2


@kernel
def selection(
    works: Floats, outcome: Floats, index: Floats, value: Floats, slope: Floats, curvature: Floats
) -> None:
    """ln φ(u) − ln σ + ln Φ(±a), with u = (y − z'γ)/σ and a = (c + ρu)/√(1 − ρ²); ln Φ(±c) without y.

    The sign is + for a worker. Indices: c, z'γ, σ, ρ. (Heckman 1979)
    """
    sigma, rho, normal = index[2, 0], index[3, 0], np.empty((3, len(works)))
    s = math.sqrt(1.0 - rho * rho)
    for i in range(len(works)):  # by itself, this loop vectorises
        c, y = index[0, i], outcome[i]
        a = (c + rho * (y - index[1, i]) / sigma) / s
        normal[0, i], normal[1, i], normal[2, i] = fast_log_cdf(
            (2.0 * works[i] - 1.0) * (c if math.isnan(y) else a)
        )
    for i in range(len(works)):
        sign, c = 2.0 * works[i] - 1.0, index[0, i]
        log_probability, mills, delta = normal[0, i], normal[1, i], normal[2, i]
        if math.isnan(outcome[i]):
            value[i], slope[0, i] = log_probability, sign * mills
            if len(curvature):
                curvature[0, 0, i] = -delta
            continue
        u = (outcome[i] - index[1, i]) / sigma
        in_a = sign * mills
        a_c, a_u, a_rho = 1.0 / s, rho / s, (u + rho * c) / s**3
        in_u = in_a * a_u - u
        value[i] = log_probability - 0.5 * u * u - LOG_SQRT_2PI - math.log(sigma)
        slope[0, i] = in_a * a_c
        slope[1, i] = -in_u / sigma
        slope[2, i] = -(in_u * u + 1.0) / sigma
        slope[3, i] = in_a * a_rho
        if len(curvature):
            u_c, u_u, u_rho = -delta * a_u * a_c, -delta * a_u * a_u - 1.0, in_a / s**3 - delta * a_u * a_rho
            curvature[0, 0, i] = -delta * a_c * a_c
            curvature[1, 0, i] = -u_c / sigma
            curvature[1, 1, i] = u_u / sigma**2
            curvature[2, 0, i] = -u_c * u / sigma
            curvature[2, 1, i] = (u_u * u + in_u) / sigma**2
            curvature[2, 2, i] = (u_u * u * u + 2.0 * in_u * u + 1.0) / sigma**2
            curvature[3, 0, i] = in_a * rho / s**3 - delta * a_rho * a_c
            curvature[3, 1, i] = -u_rho / sigma
            curvature[3, 2, i] = -u_rho * u / sigma
            curvature[3, 3, i] = in_a * (c / s**3 + 3.0 * rho * a_rho / s**2) - delta * a_rho**2

"""A standard normal beyond a bound, however far out that is. These functions vectorise."""

import math

from engines.numerics.jit import scalar
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import tail_ratio

FAR = 30.0  # beyond this a share of the tail could underflow


@scalar
def upper_tail(bound: float) -> tuple[float, float, float]:
    """ln Pr(T > bound), that probability, and the hazard φ(bound)/Pr(T > bound)."""
    log_density = -0.5 * bound * bound - LOG_SQRT_2PI
    density, ratio = fast_exp(log_density), tail_ratio(bound)
    is_tail = bound > 0.0
    factor = ratio if is_tail else 1.0 - density * ratio
    return (
        fast_log(factor) + (log_density if is_tail else 0.0),
        factor * (density if is_tail else 1.0),
        (1.0 if is_tail else density) / factor,
    )


@scalar
def fast_log_cdf(z: float) -> tuple[float, float, float]:
    """ln Φ(z) to an absolute 1e-14 or a relative 1e-13, its slope λ, and minus its curvature, λ(λ + z)."""
    value, _, mills = upper_tail(-z)
    return value, mills, mills * (mills + z) if z > -300.0 else 1.0 - 1.0 / (z * z)  # the sum would cancel


@scalar
def mills_ratio_above(bound: float) -> float:
    """Pr(T > bound)/φ(bound)."""
    ratio = tail_ratio(bound)
    return ratio if bound > 0.0 else fast_exp(0.5 * bound * bound + LOG_SQRT_2PI) - ratio


@scalar
def far_beyond(bound: float, share: float) -> float:
    """The t with Pr(T > t) = share × Pr(T > bound), for a bound above FAR.

    The log of the tail is taken as quadratic, which gives t − bound to a relative 1e-5.
    """
    rate, drop = bound + 1.0 / bound, -2.0 * fast_log(share)
    return bound + drop / (rate + math.sqrt(rate * rate + drop))

"""Hausman's (1980) utility, as the other income that makes not working as good as a job.

With u(h, y) = −ln D − β(h − s − βy)/D and D = γ − βh, a job of h hours at wage w is worth

    surplus = [u(h, wh + μ) − u(0, μ)]·γ/β² = worth(h)·(w − r − premium(h))

where r = −(s + βμ)/γ is the wage at which desired hours are 0. The rest depends only on the curvature
k = −β/γ and the steepness g = 1/γ. Nothing is divided by β, so this stays exact as β goes to 0, where
worth(h) = h and premium(h) = g·h/2.
"""

from typing import NamedTuple

import numpy as np

from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel, scalar
from engines.numerics.vector_math import fast_log


@scalar
def log_remainder(x: float) -> tuple[float, float]:
    """R(x) = (x − ln(1 + x))/x² and its derivative, for x ≥ 0, without cancellation near 0."""
    t = 1.0 / (2.0 + x)
    s = x * t
    # ln(1 + x) = 2s + 2s³·tail, with tail = 1/3 + s²/5 + s⁴/7 + …
    if x > 0.4:
        tail = (0.5 * fast_log(1.0 + x) - s) / s**3
    else:
        tail = 0.0
        for odd in range(21, 1, -2):
            tail = 1.0 / odd + s * s * tail
    return t - 2.0 * s * t * t * tail, 4.0 * t**3 * tail - t / (1.0 + x)


@scalar
def free_surplus(margin: float, curvature: float, steepness: float) -> tuple[float, float, float, float]:
    """The surplus when hours H = margin/g are freely chosen, g·H²·R(kH), where the margin is w − r ≥ 0.

    Its derivatives in the margin, the curvature and the steepness follow.
    """
    hours = margin / steepness
    remainder, slope = log_remainder(curvature * hours)
    surplus, worth = steepness * hours * hours * remainder, hours / (1.0 + curvature * hours)
    return surplus, worth, steepness * hours**3 * slope, surplus / steepness - worth * hours


class HoursTerms(NamedTuple):
    """For each level of hours. The wage that gives a surplus S there is r + premium + S/worth."""

    worth: Floats  # h/(1 + kh)
    premium: Floats  # g·h·(1 − (1 + kh)·R(kh))
    premium_in_curvature: Floats
    premium_in_steepness: Floats

    @classmethod
    def at(cls, hours: Floats, curvature: float, steepness: float) -> "HoursTerms":
        terms = np.empty((4, len(hours)))
        _fill_terms(hours, curvature, steepness, terms)
        return cls(*terms)


@kernel
def _fill_terms(hours: Floats, curvature: float, steepness: float, terms: Floats) -> None:
    for n, h in enumerate(hours):
        stretch = 1.0 + curvature * h
        remainder, slope = log_remainder(curvature * h)
        terms[0, n] = h / stretch
        terms[3, n] = h * (1.0 - stretch * remainder)
        terms[1, n] = steepness * terms[3, n]
        terms[2, n] = -steepness * h * h * (remainder + stretch * slope)

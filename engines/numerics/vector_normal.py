"""The normal distribution without branches or library calls, so that loops over draws and nodes vectorise."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from engines.numerics.arrays import Floats
from engines.numerics.jit import scalar
from engines.numerics.vector_math import fast_exp, fast_log

_DENSITY_AT_0 = 1 / math.sqrt(2 * math.pi)
_PIVOT = 5.0
# The range of ln(−2·ln p), for p from ½ down to the smallest float.
_LOW, _HIGH = math.log(2 * math.log(2)), math.log(1500.0)


def _coefficients(function: Callable[[Floats], Floats], degree: int) -> tuple[float, ...]:
    found = Chebyshev.interpolate(function, degree).convert(kind=Polynomial).coef
    return (*map(float, found), *[0.0] * (24 - len(found)))


def _scaled_tail(t: Floats) -> Floats:
    z = _PIVOT * (1 + t) / (1 - t)
    return (z + _PIVOT) * math.sqrt(math.pi / 2) * special.erfcx(z / math.sqrt(2))


def _scaled_quantile(t: Floats) -> Floats:
    square = np.exp(_LOW + (_HIGH - _LOW) * (t + 1) / 2)
    return -special.ndtri_exp(-square / 2) / np.sqrt(square)


_TAIL, _QUANTILE = _coefficients(_scaled_tail, 20), _coefficients(_scaled_quantile, 22)


@scalar
def _polynomial(c: tuple[float, ...], t: float) -> float:
    """Four short chains in t⁴ keep the processor's pipelines full."""
    t2 = t * t
    s = t2 * t2
    first = c[0] + s * (c[4] + s * (c[8] + s * (c[12] + s * (c[16] + s * c[20]))))
    second = c[1] + s * (c[5] + s * (c[9] + s * (c[13] + s * (c[17] + s * c[21]))))
    third = c[2] + s * (c[6] + s * (c[10] + s * (c[14] + s * (c[18] + s * c[22]))))
    fourth = c[3] + s * (c[7] + s * (c[11] + s * (c[15] + s * c[19])))
    return (first + t * second) + t2 * (third + t * fourth)


@scalar
def tail_ratio(z: float) -> float:
    """Φ(−|z|)/φ(z), to a relative 1e-14 for any z."""
    inverse = 1.0 / (abs(z) + _PIVOT)
    return inverse * _polynomial(_TAIL, 1.0 - 2.0 * _PIVOT * inverse)


@scalar
def fast_cdf(z: float) -> tuple[float, float]:
    """Φ(z) and φ(z), to a relative 2e-13; both are zero below −37.6."""
    density = _DENSITY_AT_0 * fast_exp(-0.5 * z * z)
    tail = density * tail_ratio(z)
    return (tail if z < 0.0 else 1.0 - tail), density


@scalar
def fast_quantile(p: float) -> float:
    """Φ⁻¹(p) to an absolute 2e-12; NaN unless p lies strictly between 0 and 1 and is not subnormal."""
    square = -2.0 * fast_log(p if p < 0.5 else 1.0 - p)
    size = math.sqrt(square) * _polynomial(_QUANTILE, (fast_log(square) - _LOW) * (2 / (_HIGH - _LOW)) - 1.0)
    return -size if p < 0.5 else size

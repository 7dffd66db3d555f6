"""An exponential and a logarithm for lanes and vectorised loops; numba's own take one number at a time."""

import math

import numpy as np

from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel, scalar
from engines.numerics.lanes import shifted_bits, where, with_bits

_LOG2_E = 1 / math.log(2)
# ln 2 in two parts; the first ends in zero bits, so its product with an exponent is exact.
_LN2_HIGH = 6.93147180369123816490e-01
_LN2_LOW = 1.90821492927058770002e-10
# (eʳ − 1 − r)/r² on |r| ≤ ½·ln 2, economised from its Taylor series.
_TAIL = tuple(
    np.polynomial.Polynomial([1 / math.factorial(n) for n in range(2, 20)])
    .convert(kind=np.polynomial.Chebyshev, domain=[-0.35, 0.35])
    .truncate(9)
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)
# Adding this rounds a number to a whole one, and leaves that plus the exponent's bias in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_SMALLEST, _LARGEST = -708.0, 710.0
_TINIEST = float(np.finfo(float).tiny)
_ONE_BITS, _SQRT_HALF_BITS, _TWO_52_BITS = np.array([1.0, math.sqrt(0.5), 2.0**52]).view(np.int64).tolist()


@scalar
def fast_exp(x: float) -> float:
    """e**x to a relative 2e-15; zero below −708, and infinite from 709.44, a little early."""
    x = where(x > _LARGEST, _LARGEST, x)
    rounded = x * _LOG2_E + _ROUNDER
    doublings = rounded - _ROUNDER
    r = (x - doublings * _LN2_HIGH) - doublings * _LN2_LOW
    r2, t = r * r, _TAIL
    r4 = r2 * r2
    # Short, independent chains (Estrin's scheme) keep the processor's pipelines full.
    low, high = (
        (t[0] + r * t[1]) + r2 * (t[2] + r * t[3]),
        (t[4] + r * t[5]) + r2 * (t[6] + r * t[7] + r2 * t[8]),
    )
    value = (1.0 + r + r2 * (low + r4 * high)) * shifted_bits(rounded, 52)  # 2**doublings
    return where(x < _SMALLEST, 0.0, value)


@scalar
def fast_log(x: float) -> float:
    """ln x to a relative 1e-15; NaN unless x is positive, finite and not subnormal."""
    # x = mantissa × 2**exponent, with the mantissa between √½ and √2.
    moved = with_bits(x, 0, _ONE_BITS - _SQRT_HALF_BITS)
    mantissa = with_bits(moved, -(1 << 52), _SQRT_HALF_BITS)
    exponent = with_bits(shifted_bits(moved, -52), 0, _TWO_52_BITS) - (2.0**52 + 1023)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    # ln m = 2·artanh(s) = 2(s + s³/3 + s⁵/5 + …)
    first = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
    second = 1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17)))
    value = exponent * _LN2_HIGH + (2.0 * (s + s * s2 * (first + s2 * second)) + exponent * _LN2_LOW)
    return where((x >= _TINIEST) & (x < math.inf), value, math.nan)


def log(values: Floats, room: Floats | None = None) -> Floats:
    """`room` must be contiguous."""
    logs = np.empty(values.shape) if room is None else room
    _fill_logs(np.ascontiguousarray(values).ravel(), logs.ravel())
    return logs


@kernel
def _fill_logs(values: Floats, logs: Floats) -> None:
    for n in range(len(values)):
        logs[n] = fast_log(values[n])

"""An exponential that LLVM can vectorise; numba's own calls the C library one number at a time."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from engines.numerics.jit import scalar

_LOG2_E = 1 / math.log(2)
# ln 2 in two parts; the first ends in zero bits, so its product with an exponent is exact.
_LN2_HIGH = 6.93147180369123816490e-01
_LN2_LOW = 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13))
_SMALLEST, _LARGEST = -708.0, 709.0


@intrinsic
def _power_of_two(typing_context: Any, exponent: Any) -> Any:
    """2**exponent for a whole-valued float, by moving it into the exponent bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.fadd(arguments[0], ir.Constant(ir.DoubleType(), 2.0**52 + 1023))
        bits = builder.shl(builder.bitcast(biased, ir.IntType(64)), ir.Constant(ir.IntType(64), 52))
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.float64), generate


@scalar
def fast_exp(x: float) -> float:
    """e**x to a relative 1e-15; zero below −708 and infinite above 709."""
    doublings = np.floor(x * _LOG2_E + 0.5)
    r = (x - doublings * _LN2_HIGH) - doublings * _LN2_LOW
    r2, t = r * r, _TAYLOR
    # Two short chains, for the even and odd powers, keep the processor's pipelines full.
    even = t[2] + r2 * (t[4] + r2 * (t[6] + r2 * (t[8] + r2 * (t[10] + r2 * t[12]))))
    odd = t[3] + r2 * (t[5] + r2 * (t[7] + r2 * (t[9] + r2 * t[11])))
    value = (1.0 + (r + r2 * (even + r * odd))) * _power_of_two(doublings)  # type: ignore[call-arg]
    value = 0.0 if x < _SMALLEST else value
    return math.inf if x > _LARGEST else value

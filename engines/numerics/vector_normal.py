"""The normal distribution without branches or library calls, so that loops over draws and nodes vectorise."""

import math

from engines.numerics.jit import scalar
from engines.numerics.vector_math import fast_exp, fast_log

_DENSITY_AT_0 = 1 / math.sqrt(2 * math.pi)
_PIVOT = 5.0
# The range of ln(−2·ln p), for p from ½ down to the smallest float.
_LOW, _HIGH = math.log(2 * math.log(2)), math.log(1500.0)

# Chebyshev interpolants on [−1, 1], by powers: of (z + 5)·Φ(−z)/φ(z), and of −Φ⁻¹(p)/√(−2·ln p). They are written
# out so that a short command need not load scipy.special; a test derives them.
# fmt: off
_TAIL = (
    1.928081047153154, -1.6678665951890286, 1.2415470615746182, -0.7859110755418633,
    0.4136447157044494, -0.1732547341803674, 0.05212550282275842, -0.007503281964842049,
    -0.001999965013221132, 0.0013658548257428843, -0.0001488200349775032, -0.00012472238616144875,
    4.1780043722506996e-05, 9.94905705474988e-06, -6.886394188523581e-06, -8.039949678409409e-07,
    1.029614762632759e-06, 7.125669902129914e-08, -1.3235479091513562e-07, -5.171009952816669e-09,
    1.0172452686624457e-08, 0.0, 0.0, 0.0,
)
_QUANTILE = (
    0.9368845432514025, 0.18444779906545555, -0.2612913003940753, 0.2367522702441499,
    -0.1518324221075987, 0.07144773191820408, -0.024333557973282727, 0.005498561593747305,
    -0.000704460000643112, 0.00023820515745019645, -0.00028226326202106185, 0.00013523613894815,
    2.5310344821975935e-05, -6.392190708914353e-05, 1.806012385160379e-05, 2.1589361949736485e-05,
    -1.619245686806212e-05, -4.690513774023757e-06, 7.272382588226996e-06, 5.008769221603879e-07,
    -1.9555268606737908e-06, 4.454151443813158e-10, 2.480000662414924e-07, 0.0,
)
# fmt: on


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

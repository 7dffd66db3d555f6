"""The mean E and variance W of min(Lᵈ + √A·η₁, Lˢ + √B·η₂), exact or simulated, with derivatives in A and B.

N markets are this one market with A = Nσ₁² and B = Nσ₂²: then ω² = A + B, E(Q) = E and V(Q) = W/N.
"""

import math

import numpy as np

from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel, scalar
from engines.numerics.kept_draws import KeptNormals
from engines.numerics.vector_normal import fast_cdf

# A moment is an array of these lines × periods: its value, its slopes in A and B, and its second derivatives.
VALUE, SLOPE, CURVATURE = 0, slice(1, 3), slice(3, 6)
IN_A, IN_B, IN_AA, IN_AB, IN_BB = range(1, 6)


def levels(gap: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """M = E − min(Lᵈ, Lˢ) and W, for gap = Lᵈ − Lˢ."""
    found = np.empty((5, *np.broadcast_shapes(gap.shape, a.shape, b.shape)))
    found[0], found[1], found[2] = gap, a, b
    _fill_levels(*found.reshape(5, -1))
    return found[3], found[4]


def exact(gap: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """M and W as moments."""
    shortfall, variance = np.empty((2, 6, len(gap)))
    _fill_exact(gap, a, b, shortfall, variance)
    return shortfall, variance


@scalar
def _one_market(gap: float, a: float, b: float) -> tuple[float, float, float, float, float, float]:
    """M, W, ω, φ(Y), Φ(−Y) and Φ(Y). Measured from the short side, nothing large cancels.

    M = |gap|·Φ(−|Y|) − ω·φ(Y) and W = A·Φ(−Y) + B·Φ(Y) + M·(|gap| − M).
    """
    width = math.sqrt(1e-100 if a + b < 1e-100 else a + b)  # ω may be at its bound
    tail, pdf = fast_cdf(-abs(gap) / width)
    demand_short, supply_short = (tail, 1.0 - tail) if gap > 0.0 else (1.0 - tail, tail)
    shortfall = abs(gap) * tail - width * pdf
    variance = a * demand_short + b * supply_short + shortfall * (abs(gap) - shortfall)
    return shortfall, variance, width, pdf, demand_short, supply_short


@kernel
def _fill_levels(gap: Floats, a: Floats, b: Floats, shortfall: Floats, variance: Floats) -> None:
    for t in range(len(gap)):
        shortfall[t], variance[t], _, _, _, _ = _one_market(gap[t], a[t], b[t])


@kernel
def _fill_exact(gap: Floats, a: Floats, b: Floats, m: Floats, w: Floats) -> None:
    """`_1` and `_2` are first and second derivatives in ω²."""
    for t in range(len(gap)):
        m[VALUE, t], w[VALUE, t], width, pdf, demand_short, supply_short = _one_market(gap[t], a[t], b[t])
        y, twice_square = min(max(gap[t] / width, -50.0), 50.0), 2.0 * width * width
        reach = abs(gap[t]) - 2.0 * m[VALUE, t]
        m_1, short_1 = -pdf / (2.0 * width), pdf * y / twice_square
        m_2, short_2 = m_1 * (y * y - 1.0) / twice_square, short_1 * (y * y - 3.0) / twice_square
        w_1 = (a[t] - b[t]) * short_1 + reach * m_1
        w_2 = (a[t] - b[t]) * short_2 + reach * m_2 - 2.0 * m_1 * m_1
        m[IN_A, t] = m[IN_B, t] = m_1
        m[IN_AA, t] = m[IN_AB, t] = m[IN_BB, t] = m_2
        w[IN_A, t], w[IN_B, t] = demand_short + w_1, supply_short + w_1
        w[IN_AA, t], w[IN_AB, t], w[IN_BB, t] = w_2 + 2.0 * short_1, w_2, w_2 - 2.0 * short_1


class Shocks:
    """G fixed draws of (η₁, η₂) for each period.

    `mirrored` draws come in fours, (±η₁, ±η₂). Otherwise their means give a criterion a false slope in a σ near
    zero. `halved` draws are two independent low-discrepancy sets, whose difference shows the error of the mean.
    """

    def __init__(self, kind: str, seed: int, periods: int, count: int, mirrored: bool, halved: bool) -> None:
        parts = 4 if mirrored else 2 if halved else 1
        each = -(-count // parts)
        self.halved, self.count = halved, parts * each

        def arrange(drawn: Floats) -> Floats:
            if mirrored:
                return np.concatenate(
                    [drawn * np.array([[one], [other]]) for one in (1, -1) for other in (1, -1)], axis=2
                )
            return np.concatenate([drawn[:, :2], drawn[:, 2:]], axis=2) if halved else drawn

        # Periods × 2 × draws.
        self.of = KeptNormals(kind, seed, periods, range(4 if halved else 2), each, arrange).of


def simulated(gap: Floats, a: Floats, b: Floats, shocks: Floats, halved: bool) -> tuple[Floats, Floats]:
    """M, and the mean square of the draws about it; if `halved`, that of the two halves' means.

    Between the kinks of the minimum both are polynomials in √A and √B, and the derivatives are those.
    """
    sums, scales = np.empty((9, len(gap))), np.sqrt([a, b])
    _sum_draws(gap, scales[0], scales[1], shocks, halved, sums)
    inverse = np.divide(0.5, scales, out=np.zeros_like(scales), where=scales > 0)

    moments = np.zeros((2, 6, len(gap)))
    moments[0, :3], moments[1] = sums[:3], sums[3:]
    moments[:, SLOPE] *= inverse
    moments[:, CURVATURE] *= inverse[[0, 0, 1]] * inverse[[0, 1, 1]]
    moments[:, [IN_AA, IN_BB]] -= 2 * moments[:, SLOPE] * inverse**2
    return moments[0], moments[1]


@kernel
def _sum_draws(gap: Floats, a: Floats, b: Floats, shocks: Floats, halved: bool, sums: Floats) -> None:
    """q = min(Lᵈ + a·η₁, Lˢ + b·η₂) less the short side, whose slopes in a and b are x and z.

    Fills the means of q, x and z; the variance of q; its two slopes; and its three curvatures.
    """
    count = shocks.shape[2]
    half = count // 2
    for t in range(len(gap)):
        demand, supply = max(gap[t], 0.0), max(-gap[t], 0.0)
        q = x = z = qq = qx = qz = xx = zz = first_q = first_x = first_z = 0.0
        for part in range(2):
            first_q, first_x, first_z = q, x, z
            of_demand, of_supply = shocks[t, 0, part * half :], shocks[t, 1, part * half :]
            for g in range(count - half if part else half):
                wanted, offered = demand + a[t] * of_demand[g], supply + b[t] * of_supply[g]
                is_demand = wanted < offered
                own = wanted if is_demand else offered
                in_a, in_b = (of_demand[g] if is_demand else 0.0), (0.0 if is_demand else of_supply[g])
                q, x, z = q + own, x + in_a, z + in_b
                qq, qx, qz = qq + own * own, qx + own * in_a, qz + own * in_b
                xx, zz = xx + in_a * in_a, zz + in_b * in_b
        q, x, z = q / count, x / count, z / count
        if halved:
            dq, dx, dz = first_q / half - q, first_x / half - x, first_z / half - z
            qq, qx, qz, xx, xz, zz = dq * dq, dq * dx, dq * dz, dx * dx, dx * dz, dz * dz
        else:
            qq, qx, qz = qq / count - q * q, qx / count - q * x, qz / count - q * z
            xx, xz, zz = xx / count - x * x, -x * z, zz / count - z * z
        sums[0, t], sums[1, t], sums[2, t] = q, x, z
        sums[3, t], sums[4, t], sums[5, t] = qq, 2.0 * qx, 2.0 * qz
        sums[6, t], sums[7, t], sums[8, t] = 2.0 * xx, 2.0 * xz, 2.0 * zz

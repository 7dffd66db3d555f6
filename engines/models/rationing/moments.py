"""The mean E and variance W of min(Lᵈ + √A·η₁, Lˢ + √B·η₂), exact or simulated, with derivatives in A and B.

N markets are this one market with A = Nσ₁² and B = Nσ₂²: then ω² = A + B, E(Q) = E and V(Q) = W/N.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel
from engines.numerics.kept_draws import KeptNormals
from engines.numerics.normal import density


class Moment(NamedTuple):
    value: Floats
    slope: Floats  # in A and B: 2 × periods
    bend: Floats  # 2 × 2 × periods


def levels(gap: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """M = E − min(Lᵈ, Lˢ) and W, for gap = Lᵈ − Lˢ. Measured from the short side, nothing large cancels.

    M = |gap|·Φ(−|Y|) − ω·φ(Y) and W = A·Φ(−Y) + B·Φ(Y) + M·(|gap| − M).
    """
    width, y = _width(gap, a, b)
    shortfall = np.abs(gap) * special.ndtr(-np.abs(y)) - width * density(y)
    return shortfall, a * special.ndtr(-y) + b * special.ndtr(y) + shortfall * (np.abs(gap) - shortfall)


def exact(gap: Floats, a: Floats, b: Floats) -> tuple[Moment, Moment]:
    """M and W. Below, `_1` and `_2` are first and second derivatives in ω²."""
    shortfall, variance = levels(gap, a, b)
    width, y = _width(gap, a, b)
    height, square, reach = density(y), width * width, np.abs(gap) - 2 * shortfall
    shortfall_1 = -height / (2 * width)
    shortfall_2 = shortfall_1 * (y * y - 1) / (2 * square)
    demand_short, demand_short_1 = special.ndtr(-y), height * y / (2 * square)
    variance_1 = (a - b) * demand_short_1 + reach * shortfall_1
    variance_2 = (
        (a - b) * demand_short_1 * (y * y - 3) / (2 * square) + reach * shortfall_2 - 2 * shortfall_1**2
    )
    return (
        Moment(shortfall, np.array([shortfall_1] * 2), np.array([[shortfall_2] * 2] * 2)),
        Moment(
            variance,
            np.array([demand_short, special.ndtr(y)]) + variance_1,
            np.array(
                [[variance_2 + 2 * demand_short_1, variance_2], [variance_2, variance_2 - 2 * demand_short_1]]
            ),
        ),
    )


def _width(gap: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    width = np.sqrt(np.maximum(a + b, 1e-100))  # ω may be at its bound
    return width, np.clip(gap / width, -50, 50)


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


def simulated(gap: Floats, a: Floats, b: Floats, shocks: Floats, halved: bool) -> tuple[Moment, Moment]:
    """M, and the mean square of the draws about it; if `halved`, that of the two halves' means.

    Between the kinks of the minimum both are polynomials in √A and √B, and the derivatives are those.
    """
    sums, scales = np.empty((9, len(gap))), np.sqrt([a, b])
    _sum_draws(gap, scales[0], scales[1], shocks, halved, sums)
    inverse = np.divide(0.5, scales, out=np.zeros_like(scales), where=scales > 0)

    def in_variances(value: Floats, slope: Floats, bend: Floats) -> Moment:
        bend = bend * inverse * inverse[:, None] - np.eye(2)[:, :, None] * (2 * slope * inverse**3)
        return Moment(value, slope * inverse, bend)

    return (
        in_variances(sums[0], sums[1:3], np.zeros((2, 2, len(gap)))),
        in_variances(sums[3], sums[4:6], sums[[[6, 7], [7, 8]]]),
    )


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
                qq, qx, qz, xx, zz = (
                    qq + own * own,
                    qx + own * in_a,
                    qz + own * in_b,
                    xx + in_a * in_a,
                    zz + in_b * in_b,
                )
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

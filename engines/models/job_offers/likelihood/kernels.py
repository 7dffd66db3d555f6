"""The chance that no offer beats a job, and the chance that the best offer has given hours.

An offer of hₗ hours beats a surplus S if its wage exceeds ξₗ = r + premiumₗ + S/worthₗ. So one offer beats it
with chance B(S) = Σ pₗ·Pr(W > ξₗ), and no offer does with chance exp(−λB) (Bloemen, section 4.2).
"""

import math
from typing import NamedTuple

import numpy as np

from engines.models.job_market.nodes import NO_END, Nodes, density_ratio, inside, masses, wage_margin
from engines.numerics.arrays import Floats
from engines.numerics.jit import helper, kernel
from engines.numerics.vector_math import fast_exp
from engines.numerics.vector_normal import fast_cdf, fast_quantile

# The rows of `unbeaten`'s results: the value and its slopes.
VALUE, IN_MEAN, IN_SPREAD, IN_CEILING, IN_CURVATURE, IN_SIGMA, IN_LOG_RATE = range(7)
IN_CHANCE, IN_PREMIUM, IN_SHIFT = range(3)
_TINY = 1e-300


class Menu(NamedTuple):
    """By grid point."""

    chance: Floats
    premium: Floats
    worth: Floats
    shift: Floats  # of the mean log wage
    sigma: float


class Jobs(NamedTuple):
    """By row: the job held, and the person's tastes and offers."""

    mean: Floats  # of the reservation wage r
    spread: float
    ceiling: Floats  # the highest r at which the job is taken
    worth: Floats
    log_wage: Floats
    log_rate: Floats


@kernel
def unbeaten(jobs: Jobs, menu: Menu, nodes: Nodes, out: Floats, by_point: Floats) -> None:
    """ln ∫ exp(−λ·B(S)) over the normal r < ceiling, where S = worth·(ceiling − r), and its slopes.

    A non-worker has a worth of 0 and no ceiling. The slope in the curvature covers the worths only.
    """
    mean, spread, ceiling, worth, log_wage, log_rate = jobs
    _, below, above, weights = nodes
    points, count, sigma = len(menu.chance), len(weights), menu.sigma
    y, inverse = np.empty((points, count)), np.empty((points, count))
    tail, pdf = np.empty((points, count)), np.empty((points, count))
    z, r, gap = np.empty(count), np.empty(count), np.empty(count)
    beaten, beaten_slope, posterior = np.empty(count), np.empty(count), np.empty(count)
    for i in range(len(mean)):
        line, rate = min(i, len(below) - 1), math.exp(log_rate[i])
        upper = ceiling[i] if worth[i] > 0.0 else 0.0
        end = min((upper - mean[i]) / spread, NO_END) if worth[i] > 0.0 else NO_END
        _, mass, beyond = masses(-NO_END, end)
        if not mass > 0.0:
            out[VALUE, i] = -np.inf
            continue
        for n in range(count):
            z[n] = inside(below[line, n] * mass, beyond + above[line, n] * mass)
        for n in range(count):
            r[n] = mean[i] + spread * z[n]
            gap[n] = upper - r[n]
        beaten[:] = 0.0
        beaten_slope[:] = 0.0
        for k in range(points):
            ratio, premium, centre = worth[i] / menu.worth[k], menu.premium[k], log_wage[i] + menu.shift[k]
            for n in range(count):
                threshold = r[n] + premium + ratio * gap[n]
                y[k, n] = wage_margin(centre, threshold, 1.0 / sigma)
                inverse[k, n] = 1.0 / max(threshold, _TINY)
            for n in range(count):
                tail[k, n], pdf[k, n] = fast_cdf(y[k, n])
            chance = menu.chance[k]
            for n in range(count):
                beaten[n] += chance * tail[k, n]
                beaten_slope[n] += chance * (1.0 - ratio) * pdf[k, n] * inverse[k, n]

        least, total = beaten.min(), 0.0
        for n in range(count):
            posterior[n] = weights[n] * fast_exp(rate * (least - beaten[n]))
            total += posterior[n]
        out[VALUE, i] = math.log(mass * total) - rate * least
        in_rate = in_r = in_z = in_gap = in_end = 0.0
        for n in range(count):
            posterior[n] *= rate / total
            slope = posterior[n] * beaten_slope[n] / sigma
            in_rate -= posterior[n] * beaten[n]
            in_r += slope
            in_z += slope * z[n]
            in_gap += slope * gap[n]
            in_end += slope * spread * below[line, n] * density_ratio(end, z[n])
        in_end = (in_end + fast_cdf(end)[1] / mass) / spread
        in_ceiling, in_sigma = in_end, 0.0
        for k in range(points):
            in_chance = in_premium = in_shift = in_y = 0.0
            for n in range(count):
                part = posterior[n] * pdf[k, n]
                in_chance -= posterior[n] * tail[k, n]
                in_premium += part * inverse[k, n]
                in_shift -= part
                in_y += part * y[k, n]
            scale = menu.chance[k] / sigma
            by_point[IN_CHANCE, k, i] = in_chance
            by_point[IN_PREMIUM, k, i] = scale * in_premium
            by_point[IN_SHIFT, k, i] = scale * in_shift
            in_ceiling += scale * in_premium * worth[i] / menu.worth[k]
            in_sigma += scale * in_y
        out[IN_MEAN, i], out[IN_SPREAD, i] = in_r - in_end, in_z - in_end * end
        out[IN_CEILING, i], out[IN_CURVATURE, i] = in_ceiling, worth[i] * in_gap
        out[IN_SIGMA, i], out[IN_LOG_RATE, i] = in_sigma, in_rate


@helper
def _beaten(surplus: float, r: float, log_wage: float, menu: Menu, density: Floats) -> tuple[float, float]:
    """B(S) and −B′(S). `density` receives each point's part in the latter."""
    beaten = slope = 0.0
    for k in range(len(density)):
        threshold = r + menu.premium[k] + surplus / menu.worth[k]
        tail, pdf = fast_cdf(wage_margin(log_wage + menu.shift[k], threshold, 1.0 / menu.sigma))
        density[k] = menu.chance[k] * pdf / (menu.sigma * menu.worth[k] * max(threshold, 1e-100))
        beaten += menu.chance[k] * tail
        slope += density[k]
    return beaten, slope


@kernel
def job_chances(
    r: Floats, rank: Floats, log_wage: Floats, log_rate: Floats, menu: Menu, last: Floats, out: Floats
) -> None:
    """Adds to rows × points the chance of a job with those hours, averaged over each row's tastes r.

    `rank` is a uniform number for each taste: the quantile of the best surplus, given that it is positive. At
    that surplus the hours are in proportion to the densities, so the result is smooth in the parameters.
    `last` keeps each surplus, as the guess for a next call.
    """
    count, density, levels = r.shape[1], np.empty(len(menu.chance)), np.exp(menu.shift)
    for i in range(len(r)):
        rate = math.exp(log_rate[i])
        for n in range(count):
            works = -math.expm1(-rate * _beaten(0.0, r[i, n], log_wage[i], menu, density)[0])
            if not works > 1e-100 * rate:
                continue
            target = -math.log1p(-works * rank[i, n]) / rate
            # Each point alone would reach the target at this wage, which brackets the surplus.
            wage = fast_exp(log_wage[i] - menu.sigma * fast_quantile(target))
            low = high = surplus = 0.0
            for k in range(len(density)):
                own = max(menu.worth[k] * (wage * levels[k] - r[i, n] - menu.premium[k]), 0.0)
                high, surplus = max(high, own), surplus + menu.chance[k] * own
            surplus = last[i, n] if 0.0 < last[i, n] < high else surplus
            slope, close = 0.0, 1e-9 * high
            for _ in range(100):
                beaten, slope = _beaten(surplus, r[i, n], log_wage[i], menu, density)
                low, high = (surplus, high) if beaten > target else (low, surplus)
                step = math.log(beaten / target) * beaten / slope
                if abs(step) <= close or high - low <= close:
                    break
                surplus = surplus + step if low < surplus + step <= high else (low + high) / 2
            last[i, n] = surplus
            for k in range(len(density)):
                out[i, k] += works / count * (density[k] / slope if slope > 0.0 else menu.chance[k])

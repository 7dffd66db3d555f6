"""What one more offer is worth to someone who accepts anything above a given level.

The level is a wage ξ where hours are chosen, and a surplus S where they are offered. Each case gives the
surplus at that level, the expected gain G = E[max(offer's surplus − that, 0)], and the chance A of accepting.
"""

import math
from typing import NamedTuple

import numpy as np

from engines.economics.job_surplus import HoursTerms, free_surplus
from engines.models.job_market.hours import OfferedHours
from engines.models.job_market.market import (
    COMMON,
    CURVATURE,
    LOG_WAGE,
    RESERVATION,
    STEEPNESS,
    TASTE_SPREAD,
    WAGE_SPREAD,
    Market,
)
from engines.models.job_market.nodes import wage_margin
from engines.numerics.arrays import Floats
from engines.numerics.jit import helper
from engines.numerics.quadrature import unit_nodes
from engines.numerics.vector_math import fast_exp
from engines.numerics.vector_normal import fast_cdf, tail_ratio

# Slopes are laid out as a market's. One person has no spread of tastes, so the level takes that place.
LEVEL = TASTE_SPREAD
SURPLUS, GAIN, CHANCE = range(3)
# The lines of the table: by grid point, or by node of the integral over wages.
OFFERED, PREMIUM, WORTH, STRETCH, PREMIUM_IN_CURVATURE, PREMIUM_IN_STEEPNESS, GROUP = range(7)
_NODE, _WEIGHT = range(2)
WORK_LINES = 6
_WAGE_NODES, _WAGE_RANGE = 24, 6.5  # good to 1e-9
_LANES = 4  # a table is padded to whole vectors


class Offers(NamedTuple):
    is_chosen: bool
    table: Floats
    sigma: float
    curvature: float
    steepness: float

    @classmethod
    def of(cls, hours: OfferedHours | None, market: Market) -> "Offers":
        table = np.array(unit_nodes(_WAGE_NODES))
        if hours:
            terms = HoursTerms.at(hours.points, market.curvature, market.steepness)
            lines = [
                market.chances[hours.group],
                terms.premium,
                terms.worth,
                1 / terms.worth,
                *terms[2:],
                hours.group,
            ]
            table = np.array(lines)[
                :, np.arange(-(-len(hours.points) // _LANES) * _LANES) % len(hours.points)
            ].copy()
            table[OFFERED, len(hours.points) :], table[GROUP, len(hours.points) :] = 0.0, -1
        return cls(not hours, table, market.wage_spread, market.curvature, market.steepness)


@helper
def offered_gain(
    level: float, r: float, log_wage: float, offers: Offers, work: Floats
) -> tuple[float, float, float]:
    """G = Σ pₗ·worthₗ·E[max(W − ξₗ, 0)], A = Σ pₗ·Pr(W > ξₗ), and −dA/dS. `work` keeps the terms."""
    table, sigma = offers.table, offers.sigma
    mean_wage, scale = fast_exp(log_wage + 0.5 * sigma * sigma), 1.0 / sigma
    for k in range(table.shape[1]):
        work[0, k] = r + table[PREMIUM, k] + level * table[STRETCH, k]
        work[1, k] = wage_margin(log_wage, work[0, k], scale)
    for k in range(table.shape[1]):
        work[2, k], work[3, k] = fast_cdf(work[1, k])
    gain = chance = density = 0.0
    for k in range(table.shape[1]):
        threshold, y, tail, pdf = work[0, k], work[1, k], work[2, k], work[3, k]
        # E[W; W > ξ] = E[W]·Φ(y + σ), and E[W]·φ(y + σ) = ξ·φ(y).
        beyond = threshold * pdf * tail_ratio(y + sigma)
        excess = (beyond if y + sigma < 0.0 else mean_wage - beyond) - threshold * tail
        wage_density = scale * pdf / max(threshold, 1e-100)
        work[4, k], work[5, k] = excess, wage_density
        gain += table[OFFERED, k] * table[WORTH, k] * excess
        chance += table[OFFERED, k] * tail
        density += table[OFFERED, k] * table[STRETCH, k] * wage_density
    return gain, chance, density


@helper
def offered_slopes(level: float, offers: Offers, work: Floats, slopes: Floats) -> None:
    """Of the surplus, G and A, after `offered_gain`."""
    table, sigma = offers.table, offers.sigma
    gain_r = gain_wage = gain_sigma = gain_curvature = gain_steepness = chance = 0.0
    in_level = in_r = in_wage = in_sigma = in_curvature = in_steepness = 0.0
    for k in range(table.shape[1]):
        threshold, y, tail, excess = work[0, k], work[1, k], work[2, k], work[4, k]
        p, worth, moved = table[OFFERED, k], table[WORTH, k], table[PREMIUM_IN_CURVATURE, k] + level
        density, share = p * work[5, k], p * worth
        chance += p * tail
        gain_r -= share * tail
        gain_wage += share * (excess + threshold * tail)
        gain_sigma += share * threshold * work[3, k]
        gain_curvature -= share * (worth * excess + tail * moved)
        gain_steepness -= share * tail * table[PREMIUM_IN_STEEPNESS, k]
        in_level -= density * table[STRETCH, k]
        in_r -= density
        in_wage += density * threshold
        in_sigma -= density * threshold * y
        in_curvature -= density * moved
        in_steepness -= density * table[PREMIUM_IN_STEEPNESS, k]
    _store(slopes, SURPLUS, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    _store(
        slopes,
        GAIN,
        -chance,
        gain_r,
        gain_curvature,
        gain_steepness,
        gain_wage,
        gain_sigma + sigma * gain_wage,
    )
    _store(slopes, CHANCE, in_level, in_r, in_curvature, in_steepness, in_wage, in_sigma)
    for column in range(COMMON, slopes.shape[1]):
        slopes[GAIN, column] = slopes[CHANCE, column] = 0.0
    for k in range(table.shape[1]):
        if table[GROUP, k] >= 0:
            column = COMMON + int(table[GROUP, k])
            slopes[GAIN, column] += table[WORTH, k] * work[4, k]
            slopes[CHANCE, column] += work[2, k]


@helper
def chosen_gain(
    level: float, r: float, log_wage: float, offers: Offers, work: Floats
) -> tuple[float, float, float]:
    """G = ∫ worth(H(w))·Pr(W > w) dw above ξ, A = Pr(W > ξ), and −dA/dξ. `work` keeps the terms.

    Below the lowest wage that is ever offered, the integral is a difference in surplus.
    """
    table, sigma, curvature, gamma = offers.table, offers.sigma, offers.curvature, 1.0 / offers.steepness
    y = wage_margin(log_wage, level, 1.0 / sigma)
    first = max(-y, -_WAGE_RANGE)
    width = math.sqrt(max(first, 0.0) ** 2 + _WAGE_RANGE**2) + 2.0 * sigma - first
    for n in range(table.shape[1]):
        work[0, n] = first + width * table[_NODE, n]
        work[1, n] = fast_exp(log_wage + sigma * work[0, n])
    for n in range(table.shape[1]):
        work[2, n], work[3, n] = fast_cdf(-work[0, n])
    gain = 0.0
    for n in range(table.shape[1]):
        hours = gamma * max(work[1, n] - r, 0.0)
        work[4, n], work[5, n] = hours / (1.0 + curvature * hours), width * table[_WEIGHT, n] * work[1, n]
        gain += sigma * work[5, n] * work[4, n] * work[2, n]
    if y > _WAGE_RANGE:
        lowest = fast_exp(log_wage - _WAGE_RANGE * sigma)
        gain += free_surplus(lowest - r, curvature, offers.steepness)[0]
        gain -= free_surplus(level - r, curvature, offers.steepness)[0]
    chance, pdf = fast_cdf(y)
    return gain, chance, pdf / (sigma * max(level, 1e-100))


@helper
def chosen_slopes(
    level: float, r: float, log_wage: float, offers: Offers, work: Floats, slopes: Floats
) -> None:
    """Of the surplus, G and A, after `chosen_gain`."""
    sigma, curvature, steepness = offers.sigma, offers.curvature, offers.steepness
    in_r = in_curvature = in_steepness = in_wage = in_sigma = 0.0
    for n in range(work.shape[1]):
        worth, weight = work[4, n], work[5, n]
        surviving, shrink = sigma * weight * work[2, n], 1.0 - curvature * worth
        in_r -= surviving * shrink * shrink
        in_curvature -= surviving * worth * worth
        in_steepness -= surviving * shrink * worth
        in_wage += weight * worth * work[3, n]
        in_sigma += weight * worth * work[3, n] * work[0, n]
    in_r, in_steepness = in_r / steepness, in_steepness / steepness
    _, worth, own_curvature, own_steepness = free_surplus(level - r, curvature, steepness)
    y = wage_margin(log_wage, level, 1.0 / sigma)
    if y > _WAGE_RANGE:
        lowest = free_surplus(fast_exp(log_wage - _WAGE_RANGE * sigma) - r, curvature, steepness)
        in_r -= lowest[1] - worth
        in_curvature += lowest[2] - own_curvature
        in_steepness += lowest[3] - own_steepness
    chance, pdf = fast_cdf(y)
    pdf /= sigma
    _store(slopes, SURPLUS, worth, -worth, own_curvature, own_steepness, 0.0, 0.0)
    _store(slopes, GAIN, -worth * chance, in_r, in_curvature, in_steepness, in_wage, in_sigma)
    _store(slopes, CHANCE, -pdf / max(level, 1e-100), 0.0, 0.0, 0.0, pdf, -pdf * y)


@helper
def _store(
    slopes: Floats,
    line: int,
    level: float,
    r: float,
    curvature: float,
    steepness: float,
    wage: float,
    sigma: float,
) -> None:
    slopes[line, LEVEL], slopes[line, RESERVATION] = level, r
    slopes[line, CURVATURE], slopes[line, STEEPNESS] = curvature, steepness
    slopes[line, LOG_WAGE], slopes[line, WAGE_SPREAD] = wage, sigma

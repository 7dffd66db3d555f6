"""The reservation rule, and who would accept a given job (Bloemen, equations 5.7 and 5.58).

With κ = λ/ρ, the reservation level solves surplus(level) = b + κ·G(level), and the hazard is θ = λ·A(level).
A job is accepted where its own surplus exceeds b + κ·G at its own level.
"""

import math

import numpy as np

from engines.economics.job_surplus import free_surplus
from engines.models.job_market.market import CURVATURE, LOG_RATE, RESERVATION, STEEPNESS
from engines.models.job_search.likelihood.gains import (
    CHANCE,
    GAIN,
    LEVEL,
    STRETCH,
    SURPLUS,
    WORK_LINES,
    Offers,
    chosen_gain,
    chosen_slopes,
    offered_gain,
    offered_slopes,
)
from engines.numerics.arrays import Floats
from engines.numerics.jit import helper, kernel

# The columns that describe a job. With offered hours its surplus is worth·(wage − premium − r).
WAGE, WORTH, PREMIUM, PREMIUM_IN_CURVATURE, PREMIUM_IN_STEEPNESS = range(5)
_MOST_STEPS = 200
_NEAR, _CLOSE = 1e-7, 1e-9  # of a wage: a last step that is taken to first order, and one that is left
_NEAR_IN_FORECASTS = 1e-4  # which have no slopes to keep exact
_NEVER = 1e-280  # a chance of accepting
_LEAST_MARGIN, _FARTHEST = 1e-9, 1e5  # in median wages


@helper
def _reservation(
    level: float,
    r: float,
    log_wage: float,
    benefit: float,
    patience: float,
    offers: Offers,
    near: float,
    work: Floats,
) -> tuple[float, float, float, float, float]:
    """A level next to the root, the step that is left, and G, A and −A′ there. Each step solves a quadratic."""
    wage, high = math.exp(log_wage), np.inf
    if offers.is_chosen:
        low, close = r + _LEAST_MARGIN * (wage + abs(r)), near * wage
    else:
        low, close = benefit, near * wage / offers.table[STRETCH, 0]
    level, step, gain, chance, density = level if level > low else low, 0.0, 0.0, 0.0, 0.0
    for _ in range(_MOST_STEPS):
        if offers.is_chosen:
            gain, chance, density = chosen_gain(level, r, log_wage, offers, work)
            surplus, worth, _, _ = free_surplus(level - r, offers.curvature, offers.steepness)
            second = (1.0 - offers.curvature * worth) ** 2 / offers.steepness
        else:
            gain, chance, density = offered_gain(level, r, log_wage, offers, work)
            surplus, worth, second = level, 1.0, 0.0
        gap, slope = surplus - benefit - patience * gain, worth * (1.0 + patience * chance)
        second = second * (1.0 + patience * chance) - worth * patience * density
        step = -2.0 * gap / (slope + math.sqrt(max(slope * slope - 2.0 * gap * second, 0.0)))
        if gap > 0.0:
            high = level
        elif step > 0.0:
            low = level
        if not (abs(step) > close + 1e-14 * abs(level) and high - low > close):
            break
        level = level + step if low - close <= level + step <= high else (low + high) / 2
        level = max(level, low)
    return level, max(step, low - level), gain, chance, density


@kernel
def hazards(
    r: Floats,
    log_rate: Floats,
    log_wage: Floats,
    benefit: Floats,
    discount: float,
    offers: Offers,
    level: Floats,
    log_hazard: Floats,
    slopes: Floats,
) -> None:
    """For rows × sweeps × nodes of people: the reservation level, ln θ, and any slopes of ln θ.

    `level` holds guesses, or NaN; then a node starts from its neighbour's answer.
    """
    work, own = np.empty((WORK_LINES, offers.table.shape[1])), np.zeros((3, slopes.shape[3]))
    near_enough = _NEAR if slopes.shape[3] else _NEAR_IN_FORECASTS
    for i in range(r.shape[0]):
        first = last = (math.exp(log_wage[i]), 0.0, 0.0, 0.0, 0.0)
        for j in range(r.shape[1]):
            for n in range(r.shape[2]):
                taste, rate, patience = r[i, j, n], log_rate[i, j, n], math.exp(log_rate[i, j, n]) / discount
                near = first if n == 0 else last
                guess = near[0] + near[1] * (taste - near[2]) + near[3] * (rate - near[4])
                guess = guess if math.isnan(level[i, j, n]) else level[i, j, n]
                root, step, gain, chance, density = _reservation(
                    guess, taste, log_wage[i], benefit[i], patience, offers, near_enough, work
                )
                inverse = 1.0 / chance if chance > _NEVER else 0.0
                level[i, j, n] = root + step
                log_hazard[i, j, n] = rate + math.log(max(chance, _NEVER)) - density * inverse * step
                if slopes.shape[3] == 0:
                    last = (root, 0.0, taste, 0.0, rate)
                    continue
                if offers.is_chosen:
                    chosen_slopes(root, taste, log_wage[i], offers, work, own)
                else:
                    offered_slopes(root, offers, work, own)
                # By the implicit function theorem, the level moves by (κ·dG − d surplus)/rise.
                rise = own[SURPLUS, LEVEL] - patience * own[GAIN, LEVEL]
                through_level = own[CHANCE, LEVEL] * inverse / rise
                for k in range(own.shape[1]):
                    moved = patience * own[GAIN, k] - own[SURPLUS, k]
                    slopes[i, j, n, k] = own[CHANCE, k] * inverse + through_level * moved
                slopes[i, j, n, LOG_RATE] = 1.0 + through_level * patience * gain
                in_taste = (patience * own[GAIN, RESERVATION] - own[SURPLUS, RESERVATION]) / rise
                last = (root, in_taste, taste, patience * gain / rise, rate)
                first = last if n == 0 else first


@helper
def _job_terms(
    r: float, job: Floats, i: int, log_wage: float, offers: Offers, work: Floats, slopes: Floats
) -> tuple[float, float]:
    """Row i's job: its surplus, and G at its level. Their slopes allow for that level moving."""
    if offers.is_chosen:
        wage = job[i, WAGE]
        r = min(r, wage * (1.0 - _LEAST_MARGIN))
        gain = chosen_gain(wage, r, log_wage, offers, work)[0]
        chosen_slopes(wage, r, log_wage, offers, work, slopes)
        return free_surplus(wage - r, offers.curvature, offers.steepness)[0], gain
    worth = job[i, WORTH]
    level = worth * (job[i, WAGE] - job[i, PREMIUM] - r)
    gain = offered_gain(level, r, log_wage, offers, work)[0]
    offered_slopes(level, offers, work, slopes)
    for line in range(GAIN + 1):
        in_level = slopes[line, LEVEL] * worth
        slopes[line, RESERVATION] -= in_level
        slopes[line, CURVATURE] -= in_level * (level + job[i, PREMIUM_IN_CURVATURE])
        slopes[line, STEEPNESS] -= in_level * job[i, PREMIUM_IN_STEEPNESS]
    return level, gain


@kernel
def job_terms(
    r: Floats, job: Floats, log_wage: Floats, offers: Offers, terms: Floats, slopes: Floats
) -> None:
    """For rows × nodes of tastes: the job's surplus and G, each with its slopes."""
    work, own = np.empty((WORK_LINES, offers.table.shape[1])), np.zeros((3, slopes.shape[3]))
    for i in range(r.shape[0]):
        for n in range(r.shape[1]):
            terms[SURPLUS, i, n], terms[GAIN, i, n] = _job_terms(
                r[i, n], job, i, log_wage[i], offers, work, own
            )
            for k in range(own.shape[1]):
                slopes[SURPLUS, i, n, k], slopes[GAIN, i, n, k] = own[SURPLUS, k], own[GAIN, k]


@kernel
def accepting_ends(
    patience: Floats, job: Floats, log_wage: Floats, benefit: Floats, offers: Offers, width: int, ends: Floats
) -> None:
    """For rows × nodes of κ: the lowest and highest r that accept the job. −∞ is no end; both −∞, nobody.

    The advantage F(r) = surplus − b − κ·G is convex with chosen hours and has one root. With offered hours it
    is concave, so Newton's method closes in on each root from outside, and passes the maximum if there is none.
    """
    work, own = np.empty((WORK_LINES, offers.table.shape[1])), np.zeros((3, width))
    for i in range(patience.shape[0]):
        wage = math.exp(log_wage[i])
        for n in range(patience.shape[1]):
            ends[0, i, n] = ends[1, i, n] = -np.inf
            for side in range(1, 0 if offers.is_chosen else -1, -1):
                upper = (
                    job[i, WAGE]
                    if offers.is_chosen
                    else job[i, WAGE] - job[i, PREMIUM] - benefit[i] / job[i, WORTH]
                )
                r = upper - wage if offers.is_chosen else upper if side else upper - _FARTHEST * wage
                for count in range(_MOST_STEPS):
                    surplus, gain = _job_terms(r, job, i, log_wage[i], offers, work, own)
                    advantage = surplus - benefit[i] - patience[i, n] * gain
                    slope = own[SURPLUS, RESERVATION] - patience[i, n] * own[GAIN, RESERVATION]
                    if offers.is_chosen and slope >= 0.0:
                        r = upper - 4.0 * (upper - r)
                        continue
                    if (side == 0 and count == 0 and advantage >= 0.0) or not (
                        slope < 0.0 if side else slope > 0.0
                    ):
                        break
                    r -= advantage / slope
                    if abs(advantage / slope) < _CLOSE * (wage + abs(r)):
                        ends[side, i, n] = min(r, upper)
                        break
                if ends[1, i, n] == -np.inf:
                    break


@kernel
def readiest(job: Floats, log_wage: Floats, benefit: Floats, offers: Offers, width: int, r: Floats) -> None:
    """With offered hours: the r that accepts the job up to the highest κ = (surplus − b)/G."""
    work, own = np.empty((WORK_LINES, offers.table.shape[1])), np.zeros((3, width))
    for i in range(len(r)):
        wage, upper = math.exp(log_wage[i]), job[i, WAGE] - job[i, PREMIUM] - benefit[i] / job[i, WORTH]
        near, far = -math.log(_FARTHEST), math.log(_FARTHEST)  # the log of the distance below the upper end
        for _ in range(42):
            middle = (near + far) / 2
            r[i] = upper - wage * math.exp(middle)
            surplus, gain = _job_terms(r[i], job, i, log_wage[i], offers, work, own)
            if own[SURPLUS, RESERVATION] * gain > (surplus - benefit[i]) * own[GAIN, RESERVATION]:
                far = middle
            else:
                near = middle

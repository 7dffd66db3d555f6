"""One integral over a person's effort, E[θ(s)^d·exp(−θ(s)·t); s in given regions], and its slopes.

At the planned threshold θ(s) = (1 + α's)·rate is linear in s, so GHK takes exp(−θt) as its tilt. With realised
thresholds each draw has a rate of its own, and its weight is corrected for the difference.
"""

import math
from typing import NamedTuple

import numpy as np

from engines.models.search_effort.likelihood.threshold_slopes import add_reservation_wage, add_switching_wage
from engines.models.search_effort.likelihood.thresholds import (
    EFFECT,
    EMPLOYED,
    INCOME,
    OFFERS,
    Person,
    Threshold,
    channel_cost,
    offers_above,
    planned_effort,
    planned_switching_wage,
    reservation_wage,
    rounded_max,
    search_return,
    switching_wage,
)
from engines.numerics.arrays import Floats, Ints
from engines.numerics.ghk import ANYWHERE, Recursion, Tilted, ghk, ghk_slopes
from engines.numerics.jit import helper
from engines.numerics.vector_math import fast_exp, fast_log


class Plan(NamedTuple):
    state: int
    threshold: Threshold
    chance: float
    surplus: float
    density: float
    log_return: float


class Integral(NamedTuple):
    """E[θ(s)^d·exp(−θ(s)·t); s in the regions], with ε = root × standard normals."""

    root: Floats
    regions: Ints
    seen: Floats
    uniform: Floats  # channels × draws
    rounding: float  # of the corner in max(x, 0), in standard deviations
    time: float
    ended: float  # d
    is_realised: bool  # whether thresholds follow the realised effort


class Work(NamedTuple):
    """Room for one row: by channel, by draw, or both. `in_x` is the slope of the row's value in x."""

    draws: Recursion
    anywhere: Ints
    planned: Floats
    tilt: Floats
    in_planned: Floats
    in_tilt: Floats
    intensity: Floats
    rate: Floats  # of acceptable offers, without search
    density: Floats
    weight: Floats
    in_intensity: Floats
    effort: Floats
    effort_slope: Floats
    in_x: Floats
    threshold: Floats  # the fields of each draw's Threshold × draws

    @classmethod
    def empty(cls, channels: int, draws: int) -> "Work":
        arrays = [*np.empty((4, channels)), *np.empty((5, draws)), *np.empty((3, channels, draws))]
        thresholds = np.empty((len(Threshold._fields), draws))
        return cls._make([Recursion.empty(channels, draws), np.full(channels, ANYWHERE), *arrays, thresholds])


@helper
def make_plan(person: Person, state: int, planned: Floats) -> Plan:
    market = person.market
    if state == EMPLOYED:
        wage = planned_switching_wage(market, person.employed, market[INCOME])[0]
        threshold = Threshold(wage, 0.0, 0.0, 0.0, 0.0)
    else:
        threshold = reservation_wage(person, 0.0, 0.0)
    chance, surplus, density = offers_above(market, threshold.wage)
    log_return = fast_log(search_return(market, state, surplus))
    for j in range(len(planned)):
        planned[j] = planned_effort(person.employed if state else person.unemployed, j, log_return)
    return Plan(state, threshold, chance, surplus, density, log_return)


@helper
def integrate(person: Person, plan: Plan, integral: Integral, work: Work) -> float:
    """Its log. It leaves each draw's share of the integral in `work.weight`."""
    root, regions, seen, uniform, rounding, time, ended, is_realised = integral
    channels, count = person.employed if plan.state else person.unemployed, len(work.weight)
    rate = person.market[OFFERS + plan.state] * plan.chance
    for j in range(len(regions)):
        work.tilt[j] = rate * time * channels[EFFECT, j]
    needs_effort = is_realised or ended > 0.0 or rounding == 0.0
    ghk(Tilted(work.planned, root, work.tilt), regions, seen, uniform, needs_effort, work.draws)
    for r in range(count):
        work.intensity[r], work.rate[r] = 1.0, rate
    for j in range(len(regions)):
        width = rounding * root[j, j] if regions[j] == ANYWHERE else 0.0
        for r in range(count):
            work.effort[j, r], work.effort_slope[j, r] = rounded_max(work.draws.x[j, r], width)
            work.intensity[r] += channels[EFFECT, j] * work.effort[j, r]
    if is_realised:
        _solve_again(person, plan, work)
    highest, total = -math.inf, 0.0
    for r in range(count):
        work.weight[r] = work.draws.log_weight[r] - time * work.intensity[r] * (work.rate[r] - rate)
        highest = max(highest, work.weight[r])
    for r in range(count):
        work.weight[r] = fast_exp(work.weight[r] - highest) * (
            work.intensity[r] * work.rate[r] if ended else 1.0
        )
        total += work.weight[r]
    for r in range(count):
        work.weight[r] /= total
    return highest + math.log(total / count) - rate * time


@helper
def add_integral(
    person: Person, slopes: Person, plan: Plan, integral: Integral, in_root: Floats, sign: float, work: Work
) -> float:
    """Add the slopes of ± the integral just taken. Returns that in the planned rate, λ·Pr(W > threshold)."""
    root, regions, _, _, _, time, ended, is_realised = integral
    channels, in_channels = (
        (person.employed, slopes.employed) if plan.state else (person.unemployed, slopes.unemployed)
    )
    rate, count = person.market[OFFERS + plan.state] * plan.chance, len(work.weight)
    in_rate = -sign * time
    for r in range(count):
        work.weight[r] *= sign
        work.in_intensity[r] = work.weight[r] * (ended / work.intensity[r] - time * (work.rate[r] - rate))
    for j in range(len(regions)):
        work.in_tilt[j] = 0.0
        for r in range(count):
            work.in_x[j, r] = 0.0
    if is_realised:
        in_rate += _add_solved_again(person, slopes, plan, time, ended, work)
    elif ended:
        in_rate += sign / rate
    for j in range(len(regions)):
        in_effect, in_width = 0.0, 0.0
        for r in range(count):
            in_effort = work.in_x[j, r] + work.in_intensity[r] * channels[EFFECT, j]
            slope = work.effort_slope[j, r]
            in_effect += work.in_intensity[r] * work.effort[j, r]
            in_width += in_effort * slope * (1.0 - slope)
            work.in_x[j, r] = in_effort * slope
        in_channels[EFFECT, j] += in_effect
        in_root[j, j] += in_width / count
    normal, in_normal = Tilted(work.planned, root, work.tilt), Tilted(work.in_planned, in_root, work.in_tilt)
    ghk_slopes(normal, regions, work.draws, work.weight, work.in_x, in_normal)
    for j in range(len(regions)):
        in_channels[EFFECT, j] += work.in_tilt[j] * rate * time
        in_rate += work.in_tilt[j] * time * channels[EFFECT, j]
    return in_rate


@helper
def _solve_again(person: Person, plan: Plan, work: Work) -> None:
    """Each draw's threshold at its realised effort, and the rate of offers above it."""
    market = person.market
    better_offers = market[OFFERS + EMPLOYED] * offers_above(market, market[INCOME])[0]
    for r in range(len(work.intensity)):
        if plan.state == EMPLOYED:
            work.threshold[0, r] = switching_wage(market, market[INCOME], work.intensity[r] * better_offers)
        else:
            cost = 0.0
            for j in range(len(work.planned)):
                cost += channel_cost(person.unemployed, j, work.effort[j, r])[0]
            found = reservation_wage(person, work.intensity[r], cost)
            for field in range(len(found)):
                work.threshold[field, r] = found[field]
    for r in range(len(work.intensity)):
        chance, _, work.density[r] = offers_above(market, work.threshold[0, r])
        work.rate[r] = market[OFFERS + plan.state] * chance


@helper
def _add_solved_again(
    person: Person, slopes: Person, plan: Plan, time: float, ended: float, work: Work
) -> float:
    """The slopes through each draw's own rate. Returns that in the planned rate, which it replaces."""
    market, in_planned_rate = person.market, 0.0
    offer_rate, better = market[OFFERS + plan.state], offers_above(market, market[INCOME])[0]
    for r in range(len(work.intensity)):
        intensity = work.intensity[r]
        in_planned_rate += work.weight[r] * time * intensity
        in_rate = work.weight[r] * (
            (1.0 / work.rate[r] if ended and work.weight[r] else 0.0) - time * intensity
        )
        slopes.market[OFFERS + plan.state] += in_rate * work.rate[r] / offer_rate
        in_threshold = -in_rate * offer_rate * work.density[r]
        if plan.state == EMPLOYED:
            work.in_intensity[r] += add_switching_wage(market, slopes.market, intensity, better, in_threshold)
        elif in_threshold != 0.0:
            own = work.threshold[:, r]
            found = Threshold(own[0], own[1], own[2], own[3], own[4])
            add_reservation_wage(person, slopes, found, work.effort, work.in_x, r, in_threshold)
    return in_planned_rate

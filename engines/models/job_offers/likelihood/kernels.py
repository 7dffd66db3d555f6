"""Each person's likelihood, and the chance that the best offer has given hours.

An offer of hₗ hours beats a surplus S if its wage exceeds ξₗ = r + premiumₗ + S/worthₗ. So one offer beats it
with chance B(S) = Σ pₗ·Pr(W > ξₗ), and no offer does with chance exp(−λB) (Bloemen, section 4.2).
"""

import math
from typing import NamedTuple

import numpy as np

from engines.economics.job_surplus import HoursTerms
from engines.models.job_market.hours import NO_JOB
from engines.models.job_market.market import (
    COMMON,
    CURVATURE,
    LOG_RATE,
    LOG_WAGE,
    RESERVATION,
    STEEPNESS,
    TASTE_SPREAD,
    WAGE_SPREAD,
)
from engines.models.job_market.nodes import NO_END, Nodes, density_ratio, inside, masses, wage_margin
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf, fast_quantile

_TINY = 1e-300
# The lines that `job_chances` keeps for each person whose surplus is still sought, and those that it renews.
_R, _LOG_WAGE, _SURPLUS, _LOW, _HIGH, _CLOSE, _TARGET, _WORKS, _KEPT = range(9)
_BEATEN, _SLOPE, _SECOND, _GAP, _MARGIN, _INVERSE, _RENEWED = range(7)
_BATCH, _MOST_STEPS = 128, 100
_NEAR = 2e-3  # a relative change in B and B′ that is taken to first order; it leaves 2e-6 in an elasticity


class Menu(NamedTuple):
    """By grid point."""

    chance: Floats
    premium: Floats
    worth: Floats
    shift: Floats  # of the mean log wage
    sigma: float


class People(NamedTuple):
    """By row: tastes, offers, and the job that is held."""

    mean: Floats  # of the reservation wage r
    spread: float
    log_wage: Floats
    log_rate: Floats
    point: Ints
    error: Floats  # in the job's log wage, standardised
    is_seen: bool  # otherwise the error is a node, and the wage moves with its mean and spread


@helper
def _products(tail: Floats, group: Ints, posterior: Floats, rate: float, summed: Floats, out: Floats) -> None:
    """The means of λ²·∂B/∂p·∂B/∂p′ given the data, by group."""
    for g in range(len(out)):
        for n in range(len(posterior)):
            summed[g, n] = 0.0
    for k in range(len(group)):
        for n in range(len(posterior)):
            summed[group[k], n] += tail[k, n]
    for g in range(len(out)):
        for h in range(g + 1):
            total = 0.0
            for n in range(len(posterior)):
                total += posterior[n] * summed[g, n] * summed[h, n]
            out[g, h] = out[h, g] = rate * total


@kernel
def contributions(
    people: People,
    menu: Menu,
    terms: HoursTerms,
    powers: Floats,
    group: Ints,
    nodes: tuple[Nodes, Nodes],
    out: tuple[Floats, Floats, Floats],
) -> None:
    """ln L, with L = ∫ exp(−λ·B(0)) over the normal r for a non-worker. For a worker it is λ·pₗ·f(w)·∫ exp(−λ·B(S))
    over r < ceiling = w − premiumₗ, where S = worthₗ·(ceiling − r).

    `nodes` are for non-workers and for workers. `powers` are the terms in hours that shift the wage, by grid point.
    `out` gets ln L, rows × its slopes, and rows × groups × groups of L″/L in the chances unless that is empty.
    """
    (mean, spread, log_wage, log_rate, point, error, is_seen), (value, slopes, second) = people, out
    points, most, sigma = len(menu.chance), len(nodes[0].weights) + len(nodes[1].weights), menu.sigma
    y, inverse, tail, pdf = (
        np.empty((points, most)),
        np.empty((points, most)),
        np.empty((points, most)),
        np.empty((points, most)),
    )
    z, r, gap = np.empty(most), np.empty(most), np.empty(most)
    beaten, beaten_slope, posterior = np.empty(most), np.empty(most), np.empty(most)
    group_tail, first_group = np.empty((second.shape[1], most)), COMMON + len(powers)
    for i in range(len(mean)):
        own, works, rate = point[i], point[i] != NO_JOB, math.exp(log_rate[i])
        _, below, above, weights = nodes[1] if works else nodes[0]
        line, count = min(i, len(below) - 1), len(weights)
        wage = worth = ceiling = 0.0
        if works:
            wage, worth = math.exp(log_wage[i] + menu.shift[own] + sigma * error[i]), menu.worth[own]
            ceiling = wage - menu.premium[own]
        end = min((ceiling - mean[i]) / spread, NO_END) if works else NO_END
        _, mass, beyond = masses(-NO_END, end)
        if not mass > 0.0 or math.isnan(wage):
            value[i] = -np.inf
            continue
        for n in range(count):
            z[n] = inside(below[line, n] * mass, beyond + above[line, n] * mass)
        for n in range(count):
            r[n] = mean[i] + spread * z[n]
            gap[n], beaten[n], beaten_slope[n] = ceiling - r[n], 0.0, 0.0
        for k in range(points):
            ratio, premium, centre = worth / menu.worth[k], menu.premium[k], log_wage[i] + menu.shift[k]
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

        least, total = np.inf, 0.0
        for n in range(count):
            least = min(least, beaten[n])
        for n in range(count):
            posterior[n] = weights[n] * fast_exp(rate * (least - beaten[n]))
            total += posterior[n]
        value[i] = math.log(mass * total) - rate * least
        in_rate = in_r = in_z = in_gap = in_end = 0.0
        for n in range(count):
            posterior[n] *= rate / total
            slope = posterior[n] * beaten_slope[n] / sigma
            in_rate -= posterior[n] * beaten[n]
            in_r += slope
            in_z += slope * z[n]
            in_gap += slope * gap[n]
            in_end += slope * spread * below[line, n] * density_ratio(end, z[n])
        in_ceiling = in_end = (in_end + fast_cdf(end)[1] / mass) / spread
        slopes[i, RESERVATION], slopes[i, TASTE_SPREAD] = in_r - in_end, in_z - in_end * end
        slopes[i, CURVATURE], slopes[i, LOG_RATE] = worth * in_gap, in_rate
        for k in range(points):
            in_chance = in_premium = in_shift = in_y = 0.0
            for n in range(count):
                part = posterior[n] * pdf[k, n]
                in_chance -= posterior[n] * tail[k, n]
                in_premium += part * inverse[k, n]
                in_shift -= part
                in_y += part * y[k, n]
            scale = menu.chance[k] / sigma
            in_ceiling += scale * in_premium * worth / menu.worth[k]
            slopes[i, first_group + group[k]] += in_chance
            _add_point(slopes, i, terms, powers, k, scale * in_premium, scale * in_shift, scale * in_y)
        if second.shape[1]:
            _products(tail, group, posterior[:count], rate, group_tail, second[i])
        if not works:
            continue

        value[i] += log_rate[i] + math.log(menu.chance[own])
        for g in range(second.shape[1]):
            second[i, g, group[own]] += slopes[i, first_group + g] / menu.chance[own]
            second[i, group[own], g] += slopes[i, first_group + g] / menu.chance[own]
        slopes[i, first_group + group[own]] += 1.0 / menu.chance[own]
        slopes[i, LOG_RATE] += 1.0
        if is_seen:
            value[i] -= 0.5 * error[i] ** 2 + math.log(sigma * wage) + LOG_SQRT_2PI
            in_shift, in_sigma = error[i] / sigma, (error[i] ** 2 - 1.0) / sigma
        else:
            in_shift, in_sigma = in_ceiling * wage, in_ceiling * wage * error[i]
        _add_point(slopes, i, terms, powers, own, -in_ceiling, in_shift, in_sigma)


@scalar
def _add_point(
    slopes: Floats,
    i: int,
    terms: HoursTerms,
    powers: Floats,
    k: int,
    in_premium: float,
    in_shift: float,
    in_sigma: float,
) -> None:
    """From the slopes in grid point k's premium, and in the mean and spread of its log wage."""
    slopes[i, CURVATURE] += in_premium * terms.premium_in_curvature[k]
    slopes[i, STEEPNESS] += in_premium * terms.premium_in_steepness[k]
    slopes[i, LOG_WAGE] += in_shift
    slopes[i, WAGE_SPREAD] += in_sigma
    for extra in range(len(powers)):
        slopes[i, COMMON + extra] += in_shift * powers[extra, k]


@helper
def _beaten(size: int, people: Floats, menu: Menu, sums: Floats, density: Floats, change: Floats) -> None:
    """B(S), −B′(S) and −B″(S) for `size` people. `density` and `change` get each point's part in the last two."""
    scale = 1.0 / menu.sigma
    for n in range(size):
        sums[_BEATEN, n] = sums[_SLOPE, n] = sums[_SECOND, n] = 0.0
    for k in range(len(menu.chance)):
        chance, premium, stretch, shift = menu.chance[k], menu.premium[k], 1.0 / menu.worth[k], menu.shift[k]
        for n in range(size):
            threshold = people[_R, n] + premium + people[_SURPLUS, n] * stretch
            sums[_MARGIN, n] = wage_margin(people[_LOG_WAGE, n] + shift, threshold, scale)
            sums[_INVERSE, n] = stretch / max(threshold, 1e-100)
        for n in range(size):
            change[k, n], density[k, n] = fast_cdf(sums[_MARGIN, n])
        for n in range(size):
            sums[_BEATEN, n] += chance * change[k, n]
            density[k, n] *= chance * scale * sums[_INVERSE, n]
        for n in range(size):
            change[k, n] = density[k, n] * sums[_INVERSE, n] * (sums[_MARGIN, n] * scale - 1.0)
        for n in range(size):
            sums[_SLOPE, n] += density[k, n]
            sums[_SECOND, n] += change[k, n]


@helper
def _bracket(size: int, people: Floats, menu: Menu, wage: Floats) -> None:
    """Each point alone would reach the target at one wage, which gives a highest surplus and a guess."""
    for n in range(size):
        wage[n] = fast_exp(people[_LOG_WAGE, n] - menu.sigma * fast_quantile(people[_TARGET, n]))
    for n in range(size):
        people[_LOW, n] = people[_HIGH, n] = 0.0
    for k in range(len(menu.chance)):
        chance, premium, worth, level = (
            menu.chance[k],
            menu.premium[k],
            menu.worth[k],
            fast_exp(menu.shift[k]),
        )
        for n in range(size):
            own = max(worth * (wage[n] * level - people[_R, n] - premium), 0.0)
            people[_HIGH, n] = max(people[_HIGH, n], own)
            people[_SURPLUS, n] += chance * own


@kernel
def job_chances(
    r: Floats,
    rank: Floats,
    log_wage: Floats,
    log_rate: Floats,
    menu: Menu,
    last: Floats,
    out: Floats,
) -> None:
    """Adds to rows × points the chance of a job with those hours, averaged over each row's tastes r.

    `rank` is a uniform number for each taste: the quantile of the best surplus, given that it is positive. At
    that surplus the hours are in proportion to the densities, so the result is smooth in the parameters.
    `last` keeps each surplus, as the guess for a next call. Halley's method runs on a batch of people at once.
    """
    count, points, rate = r.shape[1], len(menu.chance), np.exp(log_rate)
    people, sums = np.empty((_KEPT, _BATCH)), np.empty((_RENEWED, _BATCH))
    density, change = np.empty((points, _BATCH)), np.empty((points, _BATCH))
    row, draw = np.empty(_BATCH, np.int64), np.empty(_BATCH, np.int64)
    i = j = 0
    for first in range(0, r.size, _BATCH):
        size = min(_BATCH, r.size - first)
        for n in range(size):
            row[n], draw[n] = i, j
            people[_R, n], people[_LOG_WAGE, n], people[_SURPLUS, n] = r[i, j], log_wage[i], 0.0
            i, j = (i, j + 1) if j + 1 < count else (i + 1, 0)
        _beaten(size, people, menu, sums, density, change)
        left = 0
        for n in range(size):
            works = -math.expm1(-rate[row[n]] * sums[_BEATEN, n])
            if works > 1e-100 * rate[row[n]]:
                people[_WORKS, n] = works / count
                people[_TARGET, n] = -math.log1p(-works * rank[row[n], draw[n]]) / rate[row[n]]
                left = _keep(n, left, people, row, draw)
        _bracket(left, people, menu, sums[_MARGIN])
        for n in range(left):
            people[_CLOSE, n] = 1e-9 * people[_HIGH, n]
            if 0.0 < last[row[n], draw[n]] < people[_HIGH, n]:
                people[_SURPLUS, n] = last[row[n], draw[n]]
        for steps_left in range(_MOST_STEPS, 0, -1):
            size, left = left, 0
            if not size:
                break
            _beaten(size, people, menu, sums, density, change)
            for n in range(size):
                sums[_GAP, n] = fast_log(sums[_BEATEN, n] / people[_TARGET, n])
            for n in range(size):
                surplus, beaten, slope = people[_SURPLUS, n], sums[_BEATEN, n], sums[_SLOPE, n]
                people[_LOW if beaten > people[_TARGET, n] else _HIGH, n] = surplus
                low, high, step = people[_LOW, n], people[_HIGH, n], sums[_GAP, n] * beaten / slope
                moved = step * sums[_SECOND, n] / slope
                is_near = abs(sums[_GAP, n]) + abs(moved) < _NEAR
                if is_near or not high - low > people[_CLOSE, n] or steps_left == 1:
                    step = step if is_near else 0.0
                    last[row[n], draw[n]] = surplus + step
                    share = people[_WORKS, n] / (slope + step * sums[_SECOND, n])
                    for k in range(points):
                        part = share * max(density[k, n] + step * change[k, n], 0.0)
                        out[row[n], k] += part if slope > 0.0 else people[_WORKS, n] * menu.chance[k]
                else:
                    surplus += step / min(max(1.0 + 0.5 * (moved + sums[_GAP, n]), 0.5), 2.0)
                    people[_SURPLUS, n] = surplus if low < surplus <= high else (low + high) / 2
                    left = _keep(n, left, people, row, draw)


@helper
def _keep(n: int, kept: int, people: Floats, row: Ints, draw: Ints) -> int:
    """Moves person n up behind those kept so far."""
    if n != kept:
        row[kept], draw[kept] = row[n], draw[n]
        for line in range(_KEPT):
            people[line, kept] = people[line, n]
    return kept + 1

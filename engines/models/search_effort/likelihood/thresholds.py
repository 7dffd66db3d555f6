"""One person's plan: the effort on each channel, and the lowest wage worth accepting (thesis, section 6.3.2).

    g(λ, a) = λ·E[max(W − a, 0)]/(ρ + σ)                  the return to search above a threshold a
    s̄ⱼ = mⱼ + γⱼ·ln(αⱼ·g),  s* = max(s̄, 0)                planned effort, with mⱼ = ϑⱼ·x'cost
    c(s) = Σ γⱼ·exp(−mⱼ/γⱼ)·(exp(sⱼ/γⱼ) − 1)              its cost
    G(a) = (1 + α's*)·g − c(s*)                           the net gain from search
    a(w) = w + k·[ρ + σ + (1 + α_e's*)·λ_e·Pr(W > w)]     the threshold of the employed
    ω·(b + μ) + G_u(ξ) = ξ + μ + G_e(a(ξ))                defines ξ, that of the unemployed

The `intensity` of an effort is 1 + α's, the factor by which it raises the offer rate.
"""

import math
from typing import NamedTuple

from engines.numerics.arrays import Floats
from engines.numerics.jit import helper, scalar
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf

UNEMPLOYED, EMPLOYED = 0, 1
# The entries of Person.market. A state's offer rate is at OFFERS + state, and INCOME is b + μ or w.
OFFERS, LAYOFF, DISCOUNT, TURNOVER, OMEGA, WAGE_MEAN, WAGE_SPREAD, INCOME, OTHER_INCOME = 0, *range(2, 10)
MARKET_SIZE = 10
# The rows of a table of channels: α, γ, m and ln α.
EFFECT, RESPONSE, COST, LOG_EFFECT = range(4)

# a(w) has a corner where s̄ = 0, on which a maximum could rest. It is rounded over this distance.
CORNER = 0.01
_FLAT, _MOST_STEPS = -0.1, 500
_HANDOVER = 0.05  # of the median offer
_LARGEST_EXPONENT = 200.0


class Person(NamedTuple):
    market: Floats
    unemployed: Floats  # 4 × channels
    employed: Floats


class Threshold(NamedTuple):
    """A wage, and its slopes in the advantage of waiting at two others: a root, and the start of a line."""

    wage: float
    root: float
    in_root: float
    turn: float
    in_turn: float


@scalar
def rounded_max(x: float, width: float) -> tuple[float, float]:
    """max(x, 0) and its slope, with a parabola in place of the corner between −width and width."""
    if abs(x) < width:
        slope = (x + width) / (2.0 * width)
        return width * slope * slope, slope
    return (0.0, 0.0) if x <= 0.0 else (x, 1.0)


@helper
def offers_above(market: Floats, threshold: float) -> tuple[float, float, float]:
    """Pr(W > a), E[max(W − a, 0)] and the density at a, for lognormal offers."""
    mean, spread = market[WAGE_MEAN], market[WAGE_SPREAD]
    mean_offer = fast_exp(mean + 0.5 * spread * spread)
    if threshold <= 0.0:
        return 1.0, mean_offer - threshold, 0.0
    z = (mean - fast_log(threshold)) / spread
    chance, pdf = fast_cdf(z)
    return chance, mean_offer * fast_cdf(z + spread)[0] - threshold * chance, pdf / (threshold * spread)


@scalar
def search_return(market: Floats, state: int, surplus: float) -> float:
    return market[OFFERS + state] * surplus / (market[DISCOUNT] + market[LAYOFF])


@scalar
def planned_effort(channels: Floats, j: int, log_return: float) -> float:
    return channels[COST, j] + channels[RESPONSE, j] * (channels[LOG_EFFECT, j] + log_return)


@helper
def channel_cost(channels: Floats, j: int, effort: float) -> tuple[float, float, float]:
    """One channel's cost, and its marginal cost at that effort and at none."""
    response, index = channels[RESPONSE, j], channels[COST, j]
    last = fast_exp(min((effort - index) / response, _LARGEST_EXPONENT))
    first = fast_exp(min(-index / response, _LARGEST_EXPONENT))
    return response * (last - first), last, first


@helper
def planned_gain(market: Floats, channels: Floats, state: int, threshold: float) -> tuple[float, float]:
    """G(a) and its slope. Effort is optimal, so its own response to a has no effect on G."""
    chance, surplus, _ = offers_above(market, threshold)
    gain = search_return(market, state, surplus)
    intensity, cost, log_return = 1.0, 0.0, fast_log(gain)
    for j in range(channels.shape[1]):
        effort = planned_effort(channels, j, log_return)
        if effort > 0.0:
            intensity += channels[EFFECT, j] * effort
            cost += channel_cost(channels, j, effort)[0]
    return intensity * gain - cost, -intensity * search_return(market, state, chance)


@scalar
def switching_wage(market: Floats, wage: float, better_offers: float) -> float:
    """a(w), given the rate at which offers above w arrive."""
    return wage + market[TURNOVER] * (market[DISCOUNT] + market[LAYOFF] + better_offers)


@helper
def planned_switching_wage(market: Floats, channels: Floats, wage: float) -> tuple[float, float]:
    """a(w) at planned effort, and its slope."""
    chance, surplus, density = offers_above(market, wage)
    if market[TURNOVER] == 0.0 or not surplus > 1e-280:
        return switching_wage(market, wage, 0.0), 1.0
    log_return = fast_log(search_return(market, EMPLOYED, surplus))
    intensity, intensity_slope = 1.0, 0.0
    for j in range(channels.shape[1]):
        effort, is_active = rounded_max(planned_effort(channels, j, log_return), CORNER)
        intensity += channels[EFFECT, j] * effort
        intensity_slope -= channels[EFFECT, j] * is_active * channels[RESPONSE, j] * chance / surplus
    rate = market[OFFERS + EMPLOYED]
    slope = 1.0 + market[TURNOVER] * rate * (intensity_slope * chance - intensity * density)
    return switching_wage(market, wage, intensity * rate * chance), slope


@helper
def advantage_of_waiting(person: Person, wage: float, intensity: float, cost: float) -> tuple[float, float]:
    """ω·(b + μ) + G_u(ξ) − ξ − μ − G_e(a(ξ)) at ξ = wage, and its slope. An intensity of 0 means planned effort."""
    market = person.market
    if intensity == 0.0:
        gain, gain_slope = planned_gain(market, person.unemployed, UNEMPLOYED, wage)
    else:
        chance, surplus, _ = offers_above(market, wage)
        gain = intensity * search_return(market, UNEMPLOYED, surplus) - cost
        gain_slope = -intensity * search_return(market, UNEMPLOYED, chance)
    switch, switch_slope = planned_switching_wage(market, person.employed, wage)
    gain_in_job, in_job_slope = planned_gain(market, person.employed, EMPLOYED, switch)
    unemployed_income = market[OMEGA] * market[INCOME] - market[OTHER_INCOME]
    return unemployed_income + gain - wage - gain_in_job, gain_slope - 1.0 - in_job_slope * switch_slope


@helper
def reservation_wage(person: Person, intensity: float, cost: float) -> Threshold:
    """ξ: coming down from high wages, the first at which waiting is as good as working.

    g only approximates the value of an offer. Where search on the job is much the more effective, it makes a
    lower wage look better, and the advantage of waiting may level off or turn down before it reaches 0. From
    where its slope is −0.1 it is therefore continued as a line. ξ is the highest root of the advantage and of
    such lines, which always exists and is continuous in the parameters.

    At realised effort the search stops at 0, where every offer is accepted already.
    """
    spread, median = person.market[WAGE_SPREAD], fast_exp(person.market[WAGE_MEAN])
    high, slope = median * fast_exp(2.0 * spread), 0.0
    for _ in range(_MOST_STEPS):
        advantage, slope = advantage_of_waiting(person, high, intensity, cost)
        if not (advantage > 0.0 or slope > _FLAT):
            break
        high *= 1.5
    best, share = Threshold(-math.inf, 0.0, 0.0, 0.0, 0.0), 1.0 - fast_exp(-0.75 * spread)
    for _ in range(_MOST_STEPS):
        low, was_steep = high - max(share * high, 0.3 * (median - high)), slope <= _FLAT
        advantage, slope = advantage_of_waiting(person, low, intensity, cost)
        if was_steep and slope > _FLAT:
            turn = _flattening(person, intensity, cost, low, high)
            at_turn = advantage_of_waiting(person, turn, intensity, cost)[0]
            if at_turn > 0.0:
                low, advantage = turn, at_turn
            elif turn - at_turn / _FLAT > best.wage:
                best = Threshold(turn - at_turn / _FLAT, 0.0, 0.0, turn, -1.0 / _FLAT)
        if advantage > 0.0:
            root, slope = _newton(person, intensity, cost, low, high)
            return _higher(best, root, slope, _HANDOVER * median)
        if not advantage <= 0.0:
            break
        if low <= best.wage - _HANDOVER * median:
            return best
        if intensity > 0.0 and low <= 0.0:
            return best if best.wage > 0.0 else Threshold(0.0, 0.0, 0.0, 0.0, 0.0)
        high = low
    return Threshold(math.nan, 0.0, 0.0, 0.0, 0.0)


@scalar
def _higher(line: Threshold, root: float, slope: float, width: float) -> Threshold:
    """A line takes over gradually from a root that it passes. A corner there would trap the search."""
    lead = (line.wage - root) / width
    if lead >= 1.0 or (lead > 0.0 and slope > _FLAT):
        return line
    lead = max(lead, 0.0)
    share = lead * (4.0 - 3.0 * lead)
    wage = root + width * lead * lead * (2.0 - lead)
    return Threshold(wage, root, (share - 1.0) / slope, line.turn, share * line.in_turn)


@helper
def _flattening(person: Person, intensity: float, cost: float, low: float, high: float) -> float:
    for _ in range(36):
        middle = 0.5 * (low + high)
        is_flat = advantage_of_waiting(person, middle, intensity, cost)[1] > _FLAT
        low, high = (middle, high) if is_flat else (low, middle)
    return high


@helper
def _newton(person: Person, intensity: float, cost: float, low: float, high: float) -> tuple[float, float]:
    wage, tolerance = 0.5 * (low + high), 1e-8 * (high - low)
    for _ in range(_MOST_STEPS):
        advantage, slope = advantage_of_waiting(person, wage, intensity, cost)
        low, high = (wage, high) if advantage > 0.0 else (low, wage)
        step = -advantage / slope
        if abs(step) < tolerance:
            return wage + step, slope
        wage = wage + step if low < wage + step < high else 0.5 * (low + high)
    return math.nan, math.nan

"""The chain rule through `thresholds`, from the last equation back to the first.

Each function takes `weight`, the log-likelihood's slope in some quantity, and adds what that implies to
`slopes`, which is shaped like the person. It returns the slope in the argument that it cannot store.
"""

from engines.models.search_effort.likelihood.thresholds import (
    CORNER,
    COST,
    DISCOUNT,
    EFFECT,
    EMPLOYED,
    INCOME,
    LAYOFF,
    LOG_EFFECT,
    OFFERS,
    OMEGA,
    RESPONSE,
    TURNOVER,
    UNEMPLOYED,
    Person,
    Threshold,
    channel_cost,
    offers_above,
    planned_effort,
    planned_switching_wage,
    rounded_max,
    search_return,
)
from engines.numerics.arrays import Floats
from engines.numerics.jit import helper
from engines.numerics.vector_math import fast_log


@helper
def add_log_return(market: Floats, slopes: Floats, state: int, weight: float) -> None:
    """ln g, at a given threshold."""
    slopes[OFFERS + state] += weight / market[OFFERS + state]
    slopes[DISCOUNT] -= weight / (market[DISCOUNT] + market[LAYOFF])
    slopes[LAYOFF] -= weight / (market[DISCOUNT] + market[LAYOFF])


@helper
def add_planned_effort(channels: Floats, slopes: Floats, j: int, log_return: float, weight: float) -> float:
    """s̄ⱼ. Returns the slope in ln g."""
    slopes[COST, j] += weight
    slopes[RESPONSE, j] += weight * (channels[LOG_EFFECT, j] + log_return)
    slopes[EFFECT, j] += weight * channels[RESPONSE, j] / channels[EFFECT, j]
    return weight * channels[RESPONSE, j]


@helper
def add_channel_gain(
    channels: Floats, slopes: Floats, j: int, effort: float, gain: float, weight: float
) -> float:
    """αⱼ·sⱼ·g − c(sⱼ), at a given g. Returns the slope in sⱼ."""
    _, last, first = channel_cost(channels, j, effort)
    index = channels[COST, j]
    slopes[EFFECT, j] += weight * effort * gain
    slopes[COST, j] += weight * (last - first)
    slopes[RESPONSE, j] += weight * (
        (last * (effort - index) + first * index) / channels[RESPONSE, j] - last + first
    )
    return weight * (channels[EFFECT, j] * gain - last)


@helper
def add_planned_gain(
    market: Floats,
    channels: Floats,
    in_market: Floats,
    in_channels: Floats,
    state: int,
    threshold: float,
    weight: float,
) -> float:
    """G(a). Returns the slope in a."""
    chance, surplus, _ = offers_above(market, threshold)
    gain = search_return(market, state, surplus)
    intensity, log_return = 1.0, fast_log(gain)
    for j in range(channels.shape[1]):
        effort = planned_effort(channels, j, log_return)
        if effort > 0.0:
            intensity += channels[EFFECT, j] * effort
            add_channel_gain(channels, in_channels, j, effort, gain, weight)
    add_log_return(market, in_market, state, weight * intensity * gain)
    return -weight * intensity * search_return(market, state, chance)


@helper
def add_switching_wage(
    market: Floats, slopes: Floats, intensity: float, chance: float, weight: float
) -> float:
    """a(w), where Pr(W > w) is `chance`. Returns the slope in the intensity."""
    turnover, rate = market[TURNOVER], market[OFFERS + EMPLOYED]
    slopes[TURNOVER] += weight * (market[DISCOUNT] + market[LAYOFF] + intensity * rate * chance)
    slopes[DISCOUNT] += weight * turnover
    slopes[LAYOFF] += weight * turnover
    slopes[OFFERS + EMPLOYED] += weight * turnover * intensity * chance
    return weight * turnover * rate * chance


@helper
def add_planned_switching_wage(person: Person, slopes: Person, wage: float, weight: float) -> None:
    market, channels = person.market, person.employed
    chance, surplus, _ = offers_above(market, wage)
    intensity, in_log_return = 1.0, 0.0
    if surplus > 1e-280:
        log_return = fast_log(search_return(market, EMPLOYED, surplus))
        in_intensity = weight * market[TURNOVER] * market[OFFERS + EMPLOYED] * chance
        for j in range(channels.shape[1]):
            effort, is_active = rounded_max(planned_effort(channels, j, log_return), CORNER)
            intensity += channels[EFFECT, j] * effort
            slopes.employed[EFFECT, j] += in_intensity * effort
            in_effort = in_intensity * channels[EFFECT, j] * is_active
            in_log_return += add_planned_effort(channels, slopes.employed, j, log_return, in_effort)
    add_switching_wage(market, slopes.market, intensity, chance, weight)
    add_log_return(market, slopes.market, EMPLOYED, in_log_return)


@helper
def add_reservation_wage(
    person: Person,
    slopes: Person,
    threshold: Threshold,
    effort: Floats,
    in_effort: Floats,
    draw: int,
    weight: float,
) -> None:
    """ξ, by the implicit function theorem: at the effort in the column `draw`, or as planned if that is negative."""
    for wage, slope in ((threshold.root, threshold.in_root), (threshold.turn, threshold.in_turn)):
        if slope != 0.0:
            _add_advantage(person, slopes, wage, effort, in_effort, draw, weight * slope)


@helper
def _add_advantage(
    person: Person, slopes: Person, wage: float, effort: Floats, in_effort: Floats, draw: int, weight: float
) -> None:
    market = person.market
    if draw < 0:
        add_planned_gain(
            market, person.unemployed, slopes.market, slopes.unemployed, UNEMPLOYED, wage, weight
        )
    else:
        gain, intensity = search_return(market, UNEMPLOYED, offers_above(market, wage)[1]), 1.0
        for j in range(len(effort)):
            intensity += person.unemployed[EFFECT, j] * effort[j, draw]
            in_effort[j, draw] += add_channel_gain(
                person.unemployed, slopes.unemployed, j, effort[j, draw], gain, weight
            )
        add_log_return(market, slopes.market, UNEMPLOYED, weight * intensity * gain)
    slopes.market[OMEGA] += weight * market[INCOME]
    switch = planned_switching_wage(market, person.employed, wage)[0]
    in_switch = add_planned_gain(
        market, person.employed, slopes.market, slopes.employed, EMPLOYED, switch, -weight
    )
    add_planned_switching_wage(person, slopes, wage, in_switch)

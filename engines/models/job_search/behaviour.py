"""Searchers drawn at random: their spells, and the jobs that they accept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from engines.estimation.likelihood import even_blocks
from engines.findings import Finding
from engines.models.base import Forecast, Scenario, Values, Vectors
from engines.models.job_market.market import Market
from engines.models.job_market.model import Expected, MarketModel
from engines.models.job_market.nodes import posterior_of
from engines.models.job_market.terms import SIGMA_HOURS
from engines.models.job_search.likelihood.contributions import quadrature, survivors_shift
from engines.models.job_search.likelihood.searchers import Searchers
from engines.models.job_search.likelihood.spells import Spells
from engines.models.mean_duration import mean_and_tail, restricted_mean, spell_outcomes, tail_findings
from engines.models.survival import Durations
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order

_WIDENING, _FIRST_CENTRE = 1.5, 3.0  # in standard deviations of tastes: see `_with_choosiest`
_TRIES = (1, 1, 2, 4, 8, 16, 32, 64, 128, 256)
_LONGEST = 1000  # times the longest spell in the data, where none is censored


class People(NamedTuple):
    """Rows × draws."""

    r: Floats
    level: Floats
    hazard: Floats


def among_survivors(searchers: Searchers, ages: Floats, tastes: int, rates: int) -> tuple[People, Floats]:
    """People at quadrature nodes that cover those who last to these ages, and their log weights at age 0."""
    errors = quadrature(tastes, rates if searchers.rate_spread else 1)
    errors = errors._replace(shift=survivors_shift(searchers, ages))
    r, log_rate = searchers.people(*errors.normals)
    rules = searchers.rules(r, log_rate)
    return People(
        np.broadcast_to(r, rules.level.shape), rules.level, np.exp(rules.log_hazard)
    ), errors.log_weights()


def given_spells(searchers: Searchers, spells: Spells, ranks: Floats) -> People:
    """Drawn by inversion from those whose spell would be as observed, whatever its job. `ranks` are uniform."""
    people, log_weights = among_survivors(searchers, spells.elapsed, 48, 8)
    posterior = posterior_of(spells.log_chances(np.log(people.hazard))[0] + log_weights)[1]
    reached = np.cumsum(posterior.reshape(len(ranks), -1), axis=1)
    picked = np.array([np.searchsorted(row[:-1], own) for row, own in zip(reached, ranks, strict=True)])
    return People(*(np.take_along_axis(part.reshape(reached.shape), picked, axis=1) for part in people))


def exact_lengths(spells: Spells, hazard: Floats, rng: np.random.Generator) -> Floats:
    """Rows × draws: each length, drawn within its interval where it has one."""
    leaves = np.expm1(-hazard * spells.width[:, None])
    return spells.length[:, None] - np.log1p(rng.random(hazard.shape) * leaves) / hazard


def accepted_jobs(searchers: Searchers, people: People, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The wage and hours of the first offer that each person accepts."""
    market, shape = searchers.market, people.r.shape
    thresholds = np.maximum(searchers.reservation_wages(people.r, people.level), 1e-300)
    log_tails = special.log_ndtr((market.log_wage[:, None, None] - np.log(thresholds)) / market.wage_spread)
    point = np.zeros((*shape, 1), np.int64)
    if searchers.hours:
        with np.errstate(divide="ignore"):
            log_chances = log_tails + np.log(market.chances[searchers.hours.group])
        point = np.argmax(log_chances + rng.gumbel(size=log_tails.shape), axis=2, keepdims=True)
    error = -special.ndtri_exp(
        np.take_along_axis(log_tails, point, axis=2)[..., 0] - rng.exponential(size=shape)
    )
    wage = np.exp(market.log_wage[:, None] + market.wage_spread * error)
    if searchers.hours:
        return wage, searchers.hours.points[point[..., 0]]
    return wage, (wage - people.r) / market.steepness * np.exp(
        market.extras[SIGMA_HOURS] * rng.normal(size=shape)
    )


def new_spells(
    searchers: Searchers, elapsed: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The whole length of each spell, and its job's wage and hours.

    Acceptable offers come as a Poisson process of their own, so the others need not be drawn.
    """
    people = _still_searching(searchers, elapsed, rng)
    wage, hours = accepted_jobs(searchers, people, rng)
    return elapsed + rng.exponential(size=len(elapsed)) / people.hazard[:, 0], wage[:, 0], hours[:, 0]


def as_surveyed(
    old: Spells, length: Floats, wage: Floats, hours: Floats, rng: np.random.Generator
) -> dict[str, Floats]:
    """New spells, censored, grouped and with jobs unseen as often as the old ones."""
    watched = Durations(old.middle, old.ended, old.elapsed, np.ones(len(length))).follow_up(rng)
    limit = old.elapsed + np.minimum(watched, _LONGEST * max(old.middle.max(), 1.0))
    ended = length <= limit
    width, has_wage, has_hours = np.zeros(len(length)), ended, ended
    if old.ended.any():
        like = np.where(old.ended, np.arange(len(length)), rng.choice(np.flatnonzero(old.ended), len(length)))
        width, has_wage, has_hours = old.width[like], ended & old.is_seen[like], ended & (old.hours[like] > 0)
    grouped = ended & (width > 0)
    steps = np.floor((np.minimum(length, limit) - old.elapsed) / np.where(grouped, width, 1.0))
    lower = old.elapsed + steps * width
    return {
        "duration": np.where(grouped, lower, np.minimum(length, limit)),
        "duration_upper": np.where(grouped, np.minimum(lower + width, limit), np.nan),
        "ended": ended.astype(float),
        "wage": np.where(has_wage, wage, np.nan),
        "hours": np.where(has_hours, hours, np.nan),
    }


def _still_searching(searchers: Searchers, elapsed: Floats, rng: np.random.Generator) -> People:
    """One person for each row, from those whose spell has lasted that long."""
    found, waiting = np.empty((3, len(elapsed), 1)), np.arange(len(elapsed))
    for tries in _TRIES:
        some = searchers.take(waiting)
        r, log_rate = some.people(*rng.normal(size=(2, len(waiting), 1, tries)))
        rules = some.rules(r, log_rate)
        drawn = np.array([r, rules.level, np.exp(rules.log_hazard)])[:, :, 0]
        lasts = rng.exponential(size=drawn[2].shape) >= drawn[2] * elapsed[waiting, None]
        found[:, waiting, 0] = drawn[:, np.arange(len(waiting)), lasts.argmax(axis=1)]
        if not len(waiting := waiting[~lasts.any(axis=1)]):
            return People(*found)
    # Hardly anyone lasts that long, so these come from the quadrature nodes.
    none = np.zeros(len(waiting))
    running = Spells(elapsed[waiting], none, none, none > 0, none, none)
    found[:, waiting] = given_spells(searchers.take(waiting), running, rng.random((len(waiting), 1)))
    return People(*found)


def forecast(model: MarketModel, horizon: float, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    """For spells that start now: the mean length, the same cut off at the horizon, and the first exit rate."""
    estimate = {name: float(vector[0]) for name, vector in vectors.items()}
    findings, centre = duration_tail(model, horizon, estimate)
    names = spell_outcomes("", bool(findings))

    def prepare(rows: Ints, uniform: Floats) -> Expected:
        taste, rate, weights = _with_choosiest(uniform, centre)

        def expected(market: Market, scenario: Scenario, roots: Floats) -> Floats:
            searchers = Searchers(
                model.offered, market, model.sample.columns["benefit"][rows] * scenario.factor("benefit")
            )
            hazard = np.exp(searchers.rules(*searchers.people(taste, rate), roots[:, None]).log_hazard)
            outcomes = {
                "duration": 1 / hazard,
                "restricted_duration": restricted_mean(hazard, horizon),
                "hazard": hazard,
            }
            return (np.array([outcomes[name] for name in names]) * weights).mean(axis=(2, 3)).T

        return expected

    return model.forecast_of(names, vectors, scenarios, prepare)


def duration_tail(model: MarketModel, horizon: float, values: Values) -> tuple[list[Finding], float]:
    """Whether the mean duration says little, and the mean taste, standardised, of those who make it up."""
    draws, blocks = model.spread_points(2**13, 2)

    def sums(rows: Ints) -> Floats:
        taste, rate, weights = _with_choosiest(draws.uniform(rows), _FIRST_CENTRE)
        searchers = searchers_at(model, values, rows)
        mean, tail = mean_and_tail(
            np.exp(searchers.rules(*searchers.people(taste, rate)).log_hazard), horizon
        )
        return (np.array([mean, tail, mean * taste]) * weights).sum(axis=(2, 3)) @ model.sample.weights[rows]

    mean, tail, tastes = np.sum(list(in_order(sums, blocks)), axis=0)
    return tail_findings("duration", mean, tail, horizon), float(np.nan_to_num(tastes / mean))


def searchers_at(model: MarketModel, values: Values, rows: Ints) -> Searchers:
    return Searchers(model.offered, model.market(values, rows), model.sample.columns["benefit"][rows])


def simulate(
    model: MarketModel, spells: Spells, values: Values, rng: np.random.Generator
) -> dict[str, Floats]:
    model.check_values(values)
    parts = [
        new_spells(searchers_at(model, values, rows), spells.elapsed[rows], rng)
        for rows in even_blocks(model.sample.size, 512)
    ]
    length, wage, hours = np.concatenate(parts, axis=1)
    found = as_surveyed(spells, length, wage, hours, rng)
    return {role: column for role, column in found.items() if role in model.sample.columns}


def _with_choosiest(uniform: Floats, centre: float) -> tuple[Floats, Floats, Floats]:
    """Standardised tastes and offer rates, rows × 1 × count, with their importance weights.

    The choosiest few can make nearly all of a mean duration, so half of the tastes are drawn widely around theirs.
    """
    first, second = uniform.transpose(1, 0, 2)[:, :, None]
    normal = special.ndtri(np.clip(2 * first % 1, 1e-12, None))
    taste = np.where(first < 0.5, normal, centre + _WIDENING * normal)
    ratio = np.exp((taste**2 - ((taste - centre) / _WIDENING) ** 2) / 2) / _WIDENING
    return taste, special.ndtri(second), 2 / (1 + ratio)

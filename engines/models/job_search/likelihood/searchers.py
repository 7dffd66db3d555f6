"""The kernels of the reservation rule, for arrays of rows × sweeps × nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engines.models.job_market.hours import OfferedHours
from engines.models.job_market.market import COMMON, LOG_RATE, RESERVATION, Market
from engines.models.job_search.declaration import DISCOUNT, SIGMA_OFFERS
from engines.models.job_search.likelihood import gains, kernels
from engines.numerics.arrays import Bools, Floats, Ints


class Rules(NamedTuple):
    level: Floats  # the reservation wage with chosen hours, or the reservation surplus with offered ones
    log_hazard: Floats
    slopes: Floats  # of ln θ, along a last axis


class Bound(NamedTuple):
    """An end of the set that accepts a job. Where it is infinite, its slopes are 0."""

    value: Floats
    slopes: Floats


def by_row(values: Floats | Bools) -> Floats:
    return np.asarray(values, float)[:, None, None]


@dataclass(frozen=True)
class Searchers:
    hours: OfferedHours | None
    market: Market
    benefit: Floats

    @cached_property
    def offers(self) -> gains.Offers:
        return gains.Offers.of(self.hours, self.market)

    @property
    def width(self) -> int:
        return COMMON + len(self.market.chances)

    @property
    def rate_spread(self) -> float:
        return self.market.extras.get(SIGMA_OFFERS, 0.0)

    @property
    def discount(self) -> float:
        return self.market.extras[DISCOUNT]

    def take(self, rows: Ints) -> "Searchers":
        return Searchers(self.hours, self.market.take(rows), self.benefit[rows])

    def people(self, taste: Floats, rate: Floats) -> tuple[Floats, Floats]:
        """r and ln λ, from standard normal errors."""
        market = self.market
        return by_row(market.reservation) + market.taste_spread * taste, by_row(
            market.log_rate
        ) + self.rate_spread * rate

    def rules(self, r: Floats, log_rate: Floats, guess: Floats | None = None) -> Rules:
        """A forecast gives a `guess`, which is overwritten with the levels, and gets no slopes."""
        shape = np.broadcast_shapes(r.shape, log_rate.shape)
        found = Rules(
            np.full(shape, np.nan) if guess is None else guess,
            np.empty(shape),
            np.empty((*shape, self.width if guess is None else 0)),
        )
        r, log_rate = (np.broadcast_to(part, shape).copy() for part in (r, log_rate))
        kernels.hazards(r, log_rate, self.market.log_wage, self.benefit, self.discount, self.offers, *found)
        return found

    def reservation_wages(self, r: Floats, level: Floats) -> Floats:
        """Along a new last axis: one wage, or one for each grid point."""
        if not self.hours:
            return level[..., None]
        table = self.offers.table[:, : len(self.hours.points)]
        return r[..., None] + table[gains.PREMIUM] + level[..., None] * table[gains.STRETCH]


class Jobs:
    """An accepted job for each searcher."""

    def __init__(self, searchers: Searchers, wage: Floats, point: Ints) -> None:
        self.searchers, self._job = searchers, np.ones((len(wage), 5))
        self._job[:, kernels.WAGE] = wage
        if searchers.hours:
            lines = [gains.WORTH, gains.PREMIUM, gains.PREMIUM_IN_CURVATURE, gains.PREMIUM_IN_STEEPNESS]
            self._job[:, kernels.WORTH :] = searchers.offers.table[lines].T[point]
        self._market = (
            self._job,
            searchers.market.log_wage,
            searchers.benefit,
            searchers.offers,
            searchers.width,
        )

    def highest_rate(self, r: Floats) -> Bound:
        """The ln λ up to which these tastes accept the job: ln(ρ·(surplus − b)/G)."""
        net, gain, in_net, in_gain = self._terms(r)
        with np.errstate(all="ignore"):
            value = np.where(
                net > 0, np.log(self.searchers.discount * net) - np.log(np.maximum(gain, 0.0)), -np.inf
            )
            slopes = in_net / net[..., None] - in_gain / gain[..., None]
        return Bound(value, np.where(np.isfinite(value)[..., None], slopes, 0.0))

    def readiest(self) -> Floats:
        """The tastes that accept the job at the highest offer rate."""
        r = np.full(len(self._job), -np.inf)
        if self.searchers.hours:
            kernels.readiest(*self._market, r)
        return by_row(r)

    def accepting_tastes(self, log_rate: Floats) -> tuple[Bound, Bound]:
        """The lowest and highest r that accept the job at these offer rates."""
        patience = np.exp(log_rate) / self.searchers.discount
        ends = np.empty((2, len(patience), patience[0].size))
        kernels.accepting_ends(patience.reshape(ends[0].shape), *self._market, ends)

        def bound(r: Floats) -> Bound:
            if not np.isfinite(r).any():
                return Bound(r, np.zeros((*r.shape, self.searchers.width)))
            _, gain, in_net, in_gain = self._terms(r)
            advantage = in_net - patience[..., None] * in_gain
            advantage[..., LOG_RATE] = -patience * gain
            with np.errstate(all="ignore"):
                return Bound(
                    r, np.where(np.isfinite(r)[..., None], -advantage / advantage[..., [RESERVATION]], 0.0)
                )

        return bound(ends[0].reshape(patience.shape)), bound(ends[1].reshape(patience.shape))

    def _terms(self, r: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The surplus less the benefit, G, and the slopes of each."""
        searchers, flat = self.searchers, np.where(np.isfinite(r), r, 0.0).reshape(len(r), -1)
        terms, slopes = np.empty((2, *flat.shape)), np.empty((2, *flat.shape, searchers.width))
        kernels.job_terms(flat, self._job, searchers.market.log_wage, searchers.offers, terms, slopes)
        (surplus, gain), (in_surplus, in_gain) = terms.reshape(2, *r.shape), slopes.reshape(2, *r.shape, -1)
        return surplus - by_row(searchers.benefit), gain, in_surplus, in_gain

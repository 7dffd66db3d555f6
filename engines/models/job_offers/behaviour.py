"""What people do under given parameters: the jobs that they take, and the hours that they would like."""

from collections.abc import Callable

import numpy as np
from scipy import special

from engines.models.job_market.hours import OfferedHours
from engines.models.job_market.market import Market
from engines.models.job_offers.likelihood import kernels
from engines.models.job_offers.likelihood.contributions import menu_of
from engines.numerics.arrays import Floats


def best_offers(hours: OfferedHours, market: Market, rng: np.random.Generator) -> dict[str, Floats]:
    """Each person gets her offers and takes the best, or none.

    Offers with the same hours differ only in the wage, so just the highest of them is drawn.
    """
    menu, rows = menu_of(hours, market), np.arange(len(market.reservation))
    reservation = market.reservation + market.taste_spread * rng.normal(size=len(rows))
    ranks = np.log(rng.random((len(rows), len(hours.points))))
    counts = rng.poisson(np.exp(np.minimum(market.log_rate, 40.0))[:, None] * menu.chance)
    highest = special.ndtri_exp(ranks / np.maximum(counts, 1))
    wages = np.exp(market.log_wage[:, None] + menu.shift + menu.sigma * highest)
    surplus = np.where(counts > 0, menu.worth * (wages - reservation[:, None] - menu.premium), 0.0)
    best = surplus.argmax(axis=1)
    works = surplus[rows, best] > 0
    return {"hours": works * hours.points[best], "wage": np.where(works, wages[rows, best], np.nan)}


def hours_chances(hours: OfferedHours, market: Market, uniform: Floats) -> Floats:
    """Rows × (no job, then each grid point), from rows × 2 × count uniform numbers."""
    chances = job_chances(hours, uniform)(market, np.zeros(uniform[:, 0].shape))
    return np.column_stack([np.maximum(1 - chances.sum(axis=1), 0.0), chances])


def job_chances(hours: OfferedHours, uniform: Floats) -> Callable[[Market, Floats], Floats]:
    """Rows × grid points in any market, given guesses at the surpluses. Those are overwritten with the roots."""
    tastes, ranks = special.ndtri(uniform[:, 0]), np.ascontiguousarray(uniform[:, 1])

    def chances(market: Market, guesses: Floats) -> Floats:
        r, found = (
            market.reservation[:, None] + market.taste_spread * tastes,
            np.zeros((len(tastes), len(hours.points))),
        )
        kernels.job_chances(
            r, ranks, market.log_wage, market.log_rate, menu_of(hours, market), guesses, found
        )
        return found

    return chances


def desired_chances(hours: OfferedHours, market: Market, uniform: Floats) -> Floats:
    """The same cells for desired hours."""
    at_most = desired_at_most(
        hours, market, uniform, np.append(0.0, (hours.points[:-1] + hours.points[1:]) / 2)
    )
    return np.maximum(np.diff(at_most, prepend=0.0, append=1.0), 0.0)


def desired_at_most(hours: OfferedHours, market: Market, uniform: Floats, cuts: Floats) -> Floats:
    """Rows × cuts: the distribution of the hours γ(w − r) that are freely chosen at the best wage offered.

    Someone with no offer is asked at the wage of one random offer, so that she too can want work.
    """
    menu, rate = menu_of(hours, market), np.exp(market.log_rate)[:, None, None]
    r = market.reservation[:, None] + market.taste_spread * special.ndtri(uniform[:, 0])
    wages = r[:, :, None] + market.steepness * cuts
    margin = market.log_wage[:, None, None] - np.log(np.maximum(wages, 1e-300))
    exceeds = np.zeros(wages.shape)
    for shift in np.unique(menu.shift):
        exceeds += menu.chance[menu.shift == shift].sum() * special.ndtr((margin + shift) / menu.sigma)
    return (np.exp(-rate * exceeds) - np.exp(-rate) * exceeds).mean(axis=1)

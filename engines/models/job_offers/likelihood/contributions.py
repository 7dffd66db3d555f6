"""Each person's likelihood: λ·pₗ·f(w)·∫ exp(−λB) for a worker, and the integral alone for a non-worker."""

from dataclasses import dataclass

import numpy as np

from engines.economics.job_surplus import HoursTerms
from engines.models.job_market.hours import NO_JOB, OfferedHours
from engines.models.job_market.market import (
    Market,
)
from engines.models.job_market.nodes import Nodes, even_nodes, posterior_of
from engines.models.job_offers.likelihood import kernels
from engines.numerics.arrays import Floats, Ints
from engines.numerics.draws import Draws, standardised
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.pool import split

HOURS_POWERS = {"wage.hours": 1, "wage.hours_squared": 2}
_WAGE_NODES = 64  # at most, for a worker whose wage is not seen


def menu_of(hours: OfferedHours, market: Market) -> tuple[kernels.Menu, HoursTerms]:
    terms = HoursTerms.at(hours.points, market.curvature, market.steepness)
    shift = np.zeros(len(hours.points))
    for name, coefficient in market.extras.items():
        shift += coefficient * hours.points ** HOURS_POWERS[name]
    return kernels.Menu(
        market.chances[hours.group], terms.premium, terms.worth, shift, market.wage_spread
    ), terms


@dataclass(frozen=True)
class Contributions:
    hours: OfferedHours
    point: Ints
    wage: Floats
    tastes: int | Draws  # the number of nodes, or the draws

    def __call__(self, rows: Ints, market: Market) -> tuple[Floats, Floats]:
        return self._over_wages(rows, market, 0)[:2]

    def with_curvature(self, rows: Ints, market: Market) -> tuple[Floats, Floats, Floats]:
        return self._over_wages(rows, market, len(market.chances))

    def _over_wages(self, rows: Ints, market: Market, groups: int) -> tuple[Floats, Floats, Floats]:
        """ln L, L′/L, and L″/L in the chances of these many groups. The last two average over unseen wages."""
        value, slopes, second = (
            np.empty(len(rows)),
            market.empty_slopes(),
            np.empty((groups, groups, len(rows))),
        )
        works, is_seen = self.point[rows] != NO_JOB, ~np.isnan(self.wage[rows])
        for some in filter(len, map(np.flatnonzero, (~works, works & is_seen))):
            found = self._given_wages(rows[some], market.take(some), groups)
            value[some], slopes[:, some], second[..., some] = found
        count = _WAGE_NODES if isinstance(self.tastes, Draws) else min(self.tastes, _WAGE_NODES)
        wages = even_nodes(count)
        for some in split(np.flatnonzero(works & ~is_seen), 32):
            each, errors = np.repeat(some, count), np.tile(wages.normal[0], len(some))
            logs, *derivatives = self._given_wages(rows[each], market.take(each), groups, errors)
            value[some], posterior = posterior_of(logs.reshape(-1, count) + np.log(wages.weights))
            for whole, part in zip((slopes, second), derivatives, strict=True):
                whole[..., some] = np.vecdot(part.reshape(*part.shape[:-1], len(some), count), posterior)
        return value, slopes, second

    def _nodes(self, rows: Ints, works: bool) -> Nodes:
        """A worker needs fewer. Her tastes raise the wages that beat her job at some hours and lower them at others."""
        if isinstance(self.tastes, Draws):
            return Nodes.at(standardised(self.tastes.normal(rows))[:, 0])
        return even_nodes(max(self.tastes // 2, 16) if works else self.tastes)

    def _given_wages(
        self, rows: Ints, market: Market, groups: int, errors: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """For workers or for non-workers: at the observed wages, or at given standardised errors in them."""
        (menu, terms), sigma, point = menu_of(self.hours, market), market.wage_spread, self.point[rows]
        works, centre = point[0] != NO_JOB, market.log_wage + menu.shift[point]
        wage = self.wage[rows] if errors is None else np.exp(centre + sigma * errors)
        out, by_point = np.zeros((7, len(rows))), np.zeros((3, len(menu.chance), len(rows)))
        jobs = kernels.Jobs(
            market.reservation,
            max(market.taste_spread, 1e-100),
            wage - menu.premium[point],
            works * menu.worth[point],
            market.log_wage,
            market.log_rate,
        )
        products = np.zeros((len(rows), groups, groups))
        kernels.unbeaten(jobs, menu, self._nodes(rows, works), out, by_point, self.hours.group, products)
        value, in_mean, in_spread, in_wage, in_curvature, in_sigma, in_log_rate = out
        (in_chance, in_premium, in_shift), second = by_point, products.transpose(1, 2, 0)
        if works:
            own, chance = (point, np.arange(len(rows))), menu.chance[point]
            if groups:
                mixed = (self.hours.members[:, point] / chance)[:, None] * (self.hours.members @ in_chance)
                second = second + mixed + mixed.transpose(1, 0, 2)
            value += market.log_rate + np.log(chance)
            in_log_rate += 1
            in_chance[own] += 1 / chance
            in_premium[own] -= in_wage
            if errors is None:
                errors = (np.log(wage) - centre) / sigma
                value -= 0.5 * errors**2 + np.log(sigma * wage) + LOG_SQRT_2PI
                in_shift[own] += errors / sigma
                in_sigma += (errors**2 - 1) / sigma
            else:  # the wage moves with its mean and spread, and has no density
                in_shift[own] += in_wage * wage
                in_sigma += in_wage * wage * errors
        slopes = [
            in_mean,
            in_spread,
            in_curvature + terms.premium_in_curvature @ in_premium,
            terms.premium_in_steepness @ in_premium,
            in_shift.sum(axis=0),
            in_sigma,
            in_log_rate,
            *(self.hours.points ** HOURS_POWERS[name] @ in_shift for name in market.extras),
            self.hours.members @ in_chance,
        ]
        return value, np.vstack(slopes), second

"""Each person's likelihood: λ·pₗ·f(w)·∫ exp(−λB) for a worker, and the integral alone for a non-worker."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from engines.economics.job_surplus import HoursTerms
from engines.models.job_market.hours import NO_JOB, OfferedHours
from engines.models.job_market.market import (
    CURVATURE,
    LOG_RATE,
    LOG_WAGE,
    RESERVATION,
    STEEPNESS,
    TASTE_SPREAD,
    WAGE_SPREAD,
    Market,
)
from engines.models.job_market.nodes import Nodes, even_nodes
from engines.models.job_offers.likelihood import kernels
from engines.numerics.arrays import Floats, Ints
from engines.numerics.draws import Draws, standardised
from engines.numerics.normal import LOG_SQRT_2PI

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
        return self._over_wages(rows, market, 0)

    def curvature_in_chances(self, rows: Ints, market: Market) -> tuple[Floats, Floats]:
        groups = len(market.chances)
        slopes, second = np.split(self._over_wages(rows, market, groups)[1], [-(groups**2)])
        slopes = slopes[-groups:]
        return slopes, second.reshape(groups, groups, -1) - slopes[:, None] * slopes

    def _over_wages(self, rows: Ints, market: Market, groups: int) -> tuple[Floats, Floats]:
        """The slopes L′/L are followed by groups² lines of L″/L in the chances. Both average over unseen wages."""
        value, slopes = np.empty(len(rows)), np.empty((len(market.empty_slopes()) + groups**2, len(rows)))
        is_unseen = (self.point[rows] != NO_JOB) & np.isnan(self.wage[rows])
        seen, unseen = np.flatnonzero(~is_unseen), np.flatnonzero(is_unseen)
        value[seen], slopes[:, seen] = self._given_wages(rows[seen], market.take(seen), groups)
        count = _WAGE_NODES if isinstance(self.tastes, Draws) else min(self.tastes, _WAGE_NODES)
        wages = even_nodes(count)
        for first in range(0, len(unseen), 8):
            some = unseen[first : first + 8]
            each, errors = np.repeat(some, count), np.tile(wages.normal[0], len(some))
            parts, part_slopes = self._given_wages(rows[each], market.take(each), groups, errors)
            parts = parts.reshape(-1, count) + np.log(wages.weights)
            value[some] = special.logsumexp(parts, axis=1)
            slopes[:, some] = np.vecdot(
                part_slopes.reshape(len(slopes), -1, count), np.exp(parts - value[some, None])
            )
        return value, slopes

    def _nodes(self, rows: Ints) -> Nodes:
        if isinstance(self.tastes, Draws):
            return Nodes.at(standardised(self.tastes.normal(rows))[:, 0])
        return even_nodes(self.tastes)

    def _given_wages(
        self, rows: Ints, market: Market, groups: int, errors: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """At the observed wages; or at given standardised errors in them, without their density."""
        (menu, terms), sigma, nodes = menu_of(self.hours, market), market.wage_spread, self._nodes(rows)
        point, columns = self.point[rows], np.arange(len(rows))
        works, centre = point != NO_JOB, market.log_wage + menu.shift[point]
        wage = np.where(works, self.wage[rows], 1.0) if errors is None else np.exp(centre + sigma * errors)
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
        kernels.unbeaten(jobs, menu, nodes, out, by_point, self.hours.group, products)
        in_chance, in_premium, in_shift = by_point
        own_chance, in_wage = np.where(works, menu.chance[point], 1.0), out[kernels.IN_CEILING]
        value = out[kernels.VALUE] + works * market.log_rate + np.log(own_chance)
        in_chance[point, columns] += works / own_chance
        in_premium[point, columns] -= in_wage

        slopes = market.empty_slopes()
        if errors is None:
            errors = (np.log(wage) - centre) / sigma
            value -= works * (0.5 * errors**2 + np.log(sigma * wage) + LOG_SQRT_2PI)
            in_shift[point, columns] += works * errors / sigma
            slopes[WAGE_SPREAD] = out[kernels.IN_SIGMA] + works * (errors**2 - 1) / sigma
        else:
            in_shift[point, columns] += in_wage * wage
            slopes[WAGE_SPREAD] = out[kernels.IN_SIGMA] + in_wage * wage * errors
        slopes[RESERVATION], slopes[TASTE_SPREAD] = out[kernels.IN_MEAN], out[kernels.IN_SPREAD]
        slopes[CURVATURE] = out[kernels.IN_CURVATURE] + terms.premium_in_curvature @ in_premium
        slopes[STEEPNESS] = terms.premium_in_steepness @ in_premium
        slopes[LOG_WAGE], slopes[LOG_RATE] = in_shift.sum(axis=0), out[kernels.IN_LOG_RATE] + works
        for name in market.extras:
            slopes[market.place_of(name)] = self.hours.points ** HOURS_POWERS[name] @ in_shift
        slopes[-len(market.chances) :] = self.hours.members @ in_chance
        if not groups:
            return value, slopes
        own = self.hours.members[:, point] * works / own_chance  # the slopes of the factor pₗ
        mixed = own[:, None] * (slopes[-groups:] - own)
        second = products.transpose(1, 2, 0) + mixed + mixed.transpose(1, 0, 2)
        return value, np.vstack([slopes, second.reshape(groups**2, -1)])

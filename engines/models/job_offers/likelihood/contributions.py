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
from engines.numerics.pool import split

HOURS_POWERS = {"wage.hours": 1, "wage.hours_squared": 2}
_WAGE_NODES = 64  # at most, for a worker whose wage is not seen


def menu_of(hours: OfferedHours, market: Market) -> kernels.Menu:
    terms = HoursTerms.at(hours.points, market.curvature, market.steepness)
    shift = np.array([*market.extras.values()]) @ _powers(hours, market)
    return kernels.Menu(market.chances[hours.group], terms.premium, terms.worth, shift, market.wage_spread)


def _powers(hours: OfferedHours, market: Market) -> Floats:
    return hours.points ** np.array([HOURS_POWERS[name] for name in market.extras], float)[:, None]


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
        value, slopes, second = self._given_wages(rows, market, groups)
        count = _WAGE_NODES if isinstance(self.tastes, Draws) else min(self.tastes, _WAGE_NODES)
        wages = even_nodes(count)
        for some in split(np.flatnonzero((self.point[rows] != NO_JOB) & np.isnan(self.wage[rows])), 32):
            each, errors = np.repeat(some, count), np.tile(wages.normal[0], len(some))
            logs, *derivatives = self._given_wages(rows[each], market.take(each), groups, errors)
            value[some], posterior = posterior_of(logs.reshape(-1, count) + np.log(wages.weights))
            for whole, part in zip((slopes, second), derivatives, strict=True):
                whole[some] = np.einsum(
                    "in,in...->i...", posterior, part.reshape(len(some), count, *part.shape[1:])
                )
        return value, slopes.T, second.T

    def _nodes(self, rows: Ints) -> tuple[Nodes, Nodes]:
        """Workers need fewer: their tastes raise the wage that beats the job at some hours, and lower it at others."""
        if isinstance(self.tastes, Draws):
            return (Nodes.at(standardised(self.tastes.normal(rows))[:, 0]),) * 2
        return even_nodes(self.tastes), even_nodes(max(self.tastes // 2, 16))

    def _given_wages(
        self, rows: Ints, market: Market, groups: int, errors: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """At the observed wages; or at given standardised errors in them, without their density."""
        hours, menu, point, is_seen = (
            self.hours,
            menu_of(self.hours, market),
            self.point[rows],
            errors is None,
        )
        if errors is None:
            errors = (np.log(self.wage[rows]) - market.log_wage - menu.shift[point]) / menu.sigma
        spread = max(market.taste_spread, 1e-100)
        people = kernels.People(
            market.reservation, spread, market.log_wage, market.log_rate, point, errors, is_seen
        )
        terms = HoursTerms.at(hours.points, market.curvature, market.steepness)
        out = np.zeros(len(rows)), np.zeros((len(rows), market.width)), np.zeros((len(rows), groups, groups))
        kernels.contributions(
            people, menu, terms, _powers(hours, market), hours.group, self._nodes(rows), out
        )
        return out

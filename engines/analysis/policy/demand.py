"""Labour demand: wages move until each market's hours are those that employers want (Peichl and Siegloch 2012).

hours after ÷ hours before = (cost of an hour after ÷ before) ^ elasticity
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
import scipy

from engines.analysis.groups import Grouping
from engines.analysis.policy.incentives import job_hours
from engines.analysis.policy.population import Population
from engines.economics.budget import AtOtherWages, Budget, Work
from engines.errors import InputError, listing
from engines.estimation.progress import Monitor
from engines.numerics.arrays import Floats, Ints

MOST_MARKETS = 12
_CLEARED = 1e-5  # excess supply, as a share of hours


@dataclass(frozen=True)
class Demand:
    labels: Sequence[str]
    elasticities: Floats
    market: Ints  # partners × households: a position in `labels`; −1 for nobody whose hours respond

    @property
    def groupings(self) -> list[Grouping]:
        return [
            Grouping(f"market of person {s}", self.labels, member) for s, member in enumerate(self.market, 1)
        ]

    def at_wages(
        self, population: Population, reforms: Sequence[Budget], growth: Floats, is_trial: bool = False
    ) -> list[Budget]:
        """The reforms once each market's log wage has risen by `growth`. A trial spares a costly budget."""
        factors = np.where(self.market < 0, 1.0, np.exp(growth)[self.market])
        moved: list[Budget] = []
        for part, reform, span in zip(population.parts, reforms, population.spans, strict=True):
            count = int((self.market[:, span] >= 0).any(axis=1).sum())
            if count and not reform.any_wage:
                raise InputError(
                    f"Labour demand moves wages, and the budget file of {part.name} holds net income at one wage "
                    "only. Give the reform as a tax file."
                )
            moved.append(
                AtOtherWages(reform, tuple(factors[:count, span]), is_trial and reform.is_costly)
                if count
                else reform
            )
        return moved

    def by_market(self, by_partner: Sequence[Floats], weights: Floats) -> Floats:
        pairs = zip(self.groupings, by_partner, strict=False)
        return np.sum([grouping.mass(weights * np.nan_to_num(values)) for grouping, values in pairs], axis=0)

    def wanted(self, population: Population, reforms: Sequence[Budget], full_time: float) -> Floats:
        """The log change in each market's demand. The cost of an hour is taken at the observed hours."""
        costs = np.zeros((2, *self.market.shape))
        for part, reform, span in zip(population.parts, reforms, population.spans, strict=True):
            earners, rows = part.model.earners(part.estimate.by_name()), np.arange(span.stop - span.start)
            for s, earner in enumerate(earners):
                shape = (len(rows), *[1] * (len(earners) + 1))
                hours, nothing = (
                    (job_hours(earner, full_time) * (earner.hours != 0)).reshape(shape),
                    np.zeros(shape),
                )
                alone = [hours if other is earner else nothing for other in earners]
                work = Work(alone, [other.wages.reshape(shape) for other in earners], nothing, nothing)
                for when, budget in enumerate((part.model.sample.budget, reform)):
                    costs[when, s, span] = budget.map_amounts(itemgetter(rows)).resources(work).ravel()
        before, after = (self.by_market(list(own), population.weights) for own in costs)
        if empty := [label for label, cost in zip(self.labels, before, strict=True) if not cost > 0]:
            raise InputError(
                f"Nobody works in the market {listing(empty)}, so it has no demand. Join it to another."
            )
        return np.asarray(self.elasticities * np.log(after / before))


def hours_measures(measures: Mapping[str, object]) -> list[str]:
    """Each partner's hours, in order."""
    return [name for name in ("hours", "hours1", "hours2") if name in measures]


def clearing_wages(
    population: Population, reforms: Sequence[Budget], demand: Demand, full_time: float, monitor: Monitor
) -> Floats:
    """The rise in each market's log wage."""
    known: dict[bytes, Floats] = {}

    def excess(growth: Floats, is_trial: bool = True) -> Floats:
        if (key := growth.tobytes() + bytes(is_trial)) not in known:
            moved = demand.at_wages(population, reforms, np.clip(growth, -3, 3), is_trial)
            wanted, found = demand.wanted(population, moved, full_time), population.changes(moved, monitor)
            change, level = (
                demand.by_market([found[prefix + name] for name in hours_measures(found)], population.weights)
                for prefix in ("", "level:")
            )
            known[key] = np.log1p(change / level) - wanted
        return known[key].copy()

    start = np.zeros(len(demand.labels))
    if not excess(start).any():
        return start
    options = {"eps": 1e-6, "xtol": 1e-7, "factor": 0.1}
    solved = scipy.optimize.root(excess, start, method="hybr", options=options)
    if any(reform.is_costly for reform in reforms):
        # The trials were right to first order. One pricing at their answer gives what they miss.
        missed = excess(solved.x, is_trial=False) - excess(solved.x)
        solved = scipy.optimize.root(
            lambda growth: excess(growth) + missed, solved.x, method="hybr", options=options
        )
    if not np.abs(solved.fun).max() < _CLEARED:
        worst = demand.labels[int(np.nan_to_num(np.abs(solved.fun), nan=np.inf).argmax())]
        raise InputError(
            f"No wage was found that clears the market {worst}: its supply may fall with the wage, or hardly move. "
            "Check the elasticities of supply, or make demand more elastic."
        )
    return np.asarray(solved.x)

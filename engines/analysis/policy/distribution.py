"""The distribution of equivalised income before a reform, at unchanged hours, and after behaviour.

Every income that a household may have is a record, weighted by survey weight × persons × chance (Creedy, Kalb and
Scutella 2006). The estimate keeps the records. Band draws share them out between fixed incomes as they come, so that
memory does not grow with households × points × draws.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from engines.analysis.groups import Grouping, numbered_together
from engines.analysis.policy.inequality import POVERTY_LINE, Incomes
from engines.analysis.policy.population import Population
from engines.models.budget_model import Lottery
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import kernel

STATES = ("before", "mechanical", "after")
MOVING = "_moving_line"
_MOST_CASES = 256  # a household with more has its unlikely ones sampled
_KNOTS = 400


class Records:
    """Of one parameter vector."""

    def __init__(self, population: Population) -> None:
        self.population = population
        self._states: dict[int, tuple[Ints, Floats, Floats]] = {}
        self._parts: list[list[tuple[Ints, Floats, Floats]]] = [[] for _ in STATES]

    def add(self, rows: Ints, lotteries: Sequence[Lottery]) -> None:
        for parts, (incomes, chances) in zip(self._parts, lotteries, strict=True):
            cases = chances.shape[1]
            room = len(rows) * min(cases, _MOST_CASES + 1)
            owners, kept, shares = np.empty(room, np.int64), np.empty(room), np.empty(room)
            incomes, chances = np.ascontiguousarray(incomes[:, :, 0]), np.ascontiguousarray(chances[:, :, 0])
            count = _thin(incomes, chances, rows, (cases > _MOST_CASES) / _MOST_CASES, owners, kept, shares)
            parts.append((owners[:count].copy(), kept[:count].copy(), shares[:count].copy()))

    def state(self, number: int) -> tuple[Ints, Floats, Floats]:
        """Each record's household, equivalised income and weight, in order of income."""
        if number not in self._states:
            rows, incomes, chances = map(np.concatenate, zip(*self._parts[number], strict=True))
            population = self.population
            incomes = incomes / population.equivalence[rows]
            order = np.argsort(incomes)
            weights = chances * (population.weights * population.persons)[rows]
            self._states[number], self._parts[number] = (rows[order], incomes[order], weights[order]), []
        return self._states[number]

    def figures(self, groupings: Sequence[Grouping], aversion: float) -> dict[str, Floats]:
        """By name, groups × states × 1."""

        def groups(number: int) -> Iterator[Incomes | None]:
            rows, incomes, weights = self.state(number)
            for grouping in groupings:
                member = grouping.member[rows]
                for own in (member == k for k in range(len(grouping.labels))):
                    yield Incomes(incomes[own], weights[own][None]) if own.any() else None

        return _figures(map(groups, range(len(STATES))), numbered_together(groupings)[1], aversion)

    def knots(self) -> Floats:
        """Incomes with about equal weight between them, and more of them in the long upper tail."""
        found = []
        for _, incomes, weights in map(self.state, (0, 2)):
            shares = np.append(np.linspace(0, 1, _KNOTS // 2), 1 - 0.5 ** np.arange(8, 20))
            places = np.searchsorted(np.cumsum(weights), shares * weights.sum())
            found += [incomes[np.minimum(places, len(incomes) - 1)], incomes[-1:] + np.abs(incomes[-1:]) + 1]
        return np.unique(np.concatenate(found))


class Bins:
    """Of many parameter vectors. A record is split between its two nearest knots, which keeps its mean."""

    def __init__(
        self, population: Population, groupings: Sequence[Grouping], knots: Floats, vectors: int
    ) -> None:
        self._population, self._knots = population, knots
        self._groups, count = numbered_together(groupings)
        self._mass = np.zeros((len(STATES), count, len(knots), vectors))

    def add(self, rows: Ints, lotteries: Sequence[Lottery]) -> None:
        """A lottery of one vector counts for all."""
        population, groups = self._population, np.ascontiguousarray(self._groups[:, rows].T)
        weights = population.weights[rows] * population.persons[rows]
        for mass, lottery in zip(self._mass, lotteries, strict=True):
            incomes, chances = map(np.ascontiguousarray, lottery)
            _bin(incomes, chances, population.equivalence[rows], weights, groups, self._knots, mass)

    def figures(self, aversion: float) -> dict[str, Floats]:
        """By name, groups × states × vectors."""
        by_state = (
            (Incomes(self._knots, np.ascontiguousarray(own.T), True) if own.any() else None for own in mass)
            for mass in self._mass
        )
        return _figures(by_state, self._mass.shape[1], aversion)


def _figures(by_state: Iterable[Iterable[Incomes | None]], count: int, aversion: float) -> dict[str, Floats]:
    """The first group is everyone, whose median sets the poverty line."""
    found: dict[str, Floats] = {}
    lines = []
    for state, groups in enumerate(by_state):
        for group, incomes in enumerate(groups):
            if incomes is None:
                continue
            median = incomes.quantile(0.5)
            lines += [POVERTY_LINE * median] * (group == 0)
            moving = {name + MOVING: value for name, value in incomes.poverty(lines[-1]).items()}
            levels = {"mean": incomes.mean, "median": median, "poverty_line": lines[-1]}
            for name, value in (
                incomes.inequality(aversion) | incomes.poverty(lines[0]) | moving | levels
            ).items():
                found.setdefault(name, np.full((count, len(STATES), len(value)), np.nan))[group, state] = (
                    value
                )
    return found


@kernel
def _thin(
    incomes: Floats, chances: Floats, rows: Ints, least: float, owners: Ints, kept: Floats, shares: Floats
) -> int:
    """Keep the cases with a chance of `least`, and a systematic sample of the others. Returns their number."""
    count = 0
    for i in range(len(rows)):
        rest = 0.0
        for k in range(chances.shape[1]):
            rest += chances[i, k] if 0.0 < chances[i, k] < least else 0.0
        draws = np.ceil(rest / least) if rest > 0.0 else 0.0
        step = rest / max(draws, 1.0)
        ahead = step * (0.001 + 0.998 * ((rows[i] + 1) * 0.6180339887498949 % 1.0))
        for k in range(chances.shape[1]):
            share = chances[i, k]
            if not share > 0.0 or np.isnan(incomes[i, k]):
                continue
            if share < least:
                ahead, share = ahead - share, 0.0
                while ahead < 0.0 and draws > 0.0:
                    ahead, share, draws = ahead + step, share + step, draws - 1.0
                if share == 0.0:
                    continue
            if count and owners[count - 1] == rows[i] and kept[count - 1] == incomes[i, k]:
                shares[count - 1] += share
            else:
                owners[count], kept[count], shares[count] = rows[i], incomes[i, k], share
                count += 1
    return count


@kernel
def _bin(
    incomes: Floats,  # rows × cases × (vectors or 1)
    chances: Floats,  # the same
    scales: Floats,
    weights: Floats,
    groups: Ints,  # rows × groupings; −1 for none
    knots: Floats,
    mass: Floats,  # added to: groups × knots × vectors
) -> None:
    vectors, last = mass.shape[2], len(knots) - 1
    is_shared, is_single = incomes.shape[2] == 1, chances.shape[2] == 1
    high = 1
    for i in range(len(incomes)):
        for k in range(incomes.shape[1]):
            chance, total = chances[i, k], 0.0
            for b in range(len(chance)):
                total += abs(chance[b])
            if total == 0.0:
                continue
            for own in range(incomes.shape[2]):
                income = incomes[i, k, own] / scales[i]
                if np.isnan(income) or not (is_shared or chance[own] != 0.0):
                    continue
                if not knots[high - 1] <= income <= knots[high]:
                    low, high = 0, last
                    while high - low > 1:
                        middle = (low + high) // 2
                        low, high = (middle, high) if knots[middle] < income else (low, middle)
                upper = weights[i] * min(
                    max((income - knots[high - 1]) / (knots[high] - knots[high - 1]), 0.0), 1.0
                )
                lower = weights[i] - upper
                for group in groups[i]:
                    if group < 0:
                        continue
                    if not is_shared:
                        mass[group, high - 1, own] += lower * chance[own]
                        mass[group, high, own] += upper * chance[own]
                        continue
                    for row, weight in ((mass[group, high - 1], lower), (mass[group, high], upper)):
                        if is_single:
                            for b in range(vectors):
                                row[b] += weight * chance[0]
                        else:
                            for b in range(vectors):
                                row[b] += weight * chance[b]

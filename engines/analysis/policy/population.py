"""Households that were fitted apart, in one row of households."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from engines.analysis.groups import Grouping
from engines.economics.budget import AtOtherWages, Budget
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models import budget_model as names
from engines.models.base import Vectors, single_vector
from engines.models.budget_model import Choice, Outlook, Responding, Response
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order, thread_count

COVERED_REVENUE = "covered:revenue"
_MECHANICAL = (names.MECHANICAL_GAIN, names.MECHANICAL_REVENUE, names.GAINS, names.LOSES)


@dataclass(frozen=True)
class Part:
    name: str
    model: Responding
    estimate: Estimate


@dataclass(frozen=True)
class Population:
    parts: Sequence[Part]
    equivalence: Floats
    persons: Floats
    by: Sequence[Grouping] = ()

    @cached_property
    def weights(self) -> Floats:
        """The sampling weights, or ones."""
        return np.concatenate(
            [part.model.sample.mean_weight * part.model.sample.weights for part in self.parts]
        )

    @cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([0, *(part.model.sample.size for part in self.parts)]).tolist()
        return [slice(*pair) for pair in pairwise(ends)]

    def within(self, number: int, name: str, labels: Sequence[str], member: Ints) -> Grouping:
        """Groups of one part's households."""
        everywhere = np.full(len(self.weights), -1)
        everywhere[self.spans[number]] = member
        return Grouping(name, labels, everywhere)

    def response(
        self, number: int, reform: Budget, vectors: Vectors | None = None, in_full: bool = True
    ) -> Response:
        """One part's, by default at its estimate, under the names that the population gives its measures."""
        part = self.parts[number]
        vectors = vectors or single_vector(part.estimate.by_name())
        response = part.model.response(vectors, reform, in_full)
        if in_full:
            response = _with_covered_revenue(response)
        if in_full and isinstance(reform, AtOtherWages):
            response = _at_old_wages(response, part.model.response(vectors, reform.budget))
        return response if len(self.parts) == 1 else _named_apart(response, part.name)

    def outlooks(self, number: int, response: Response, monitor: Monitor) -> Iterator[tuple[Ints, Outlook]]:
        """Each block's rows in the population, and its outlook. Few blocks are in memory at once."""
        blocks, batch = response.blocks, 2 * thread_count()
        for first in range(0, len(blocks), batch):
            some = blocks[first : first + batch]
            for done, (rows, outlook) in enumerate(
                zip(some, in_order(response.outlook, some), strict=True), first + 1
            ):
                monitor.share_done(done, len(blocks))
                yield rows + self.spans[number].start, outlook

    def changes(self, reforms: Sequence[Budget], monitor: Monitor) -> dict[str, Floats]:
        """By measure, each household's change at the estimates, without welfare; 0 where it has no such measure."""
        found: dict[str, Floats] = {}
        for number, reform in enumerate(reforms):
            response = self.response(number, reform, in_full=False)
            for rows, outlook in self.outlooks(number, response, monitor.silent()):
                for place, measure in enumerate(response.measures):
                    found.setdefault(measure, np.zeros(len(self.weights)))[rows] = outlook.means[:, place, 0]
        return found


def _with_covered_revenue(response: Response) -> Response:
    """The revenue from the households that welfare covers, to set against their welfare."""
    place = {measure: position for position, measure in enumerate(response.measures)}

    def outlook(rows: Ints) -> Outlook:
        found = response.outlook(rows)
        covered, revenue, gain, covered_gain = (
            found.means[:, [place[name]]]
            for name in (names.COVERED, names.REVENUE, names.MECHANICAL_GAIN, names.COVERED_MECHANICAL_GAIN)
        )
        return found._replace(means=np.hstack([found.means, covered * (revenue + gain) - covered_gain]))

    return replace(response, measures=[*response.measures, COVERED_REVENUE], outlook=outlook)


def _at_old_wages(response: Response, unmoved: Response) -> Response:
    """What is mechanical holds wages, as well as hours."""
    places = [
        position
        for position, measure in enumerate(response.measures)
        if measure.removeprefix(names.PREDICTED) in _MECHANICAL
    ]

    def outlook(rows: Ints) -> Outlook:
        found, other = response.outlook(rows), unmoved.outlook(rows)
        found.means[:, places] = other.means[:, places]
        return Outlook(found.means, (found.lotteries[0], other.lotteries[1], found.lotteries[2]))

    return replace(response, outlook=outlook)


def _named_apart(response: Response, part: str) -> Response:
    """A lone person is person 1, and each part keeps its own categories of hours."""

    def numbered(measure: str) -> str:
        is_bare = measure.rpartition(":")[2] in response.outcomes and not measure[-1].isdigit()
        return f"{part}: {measure}" if "=" in measure else measure + "1" * is_bare

    choices: dict[str, Choice] = {f"{part}: {name}": choice for name, choice in response.choices.items()}
    return replace(
        response,
        measures=[*map(numbered, response.measures)],
        outcomes=[*map(numbered, response.outcomes)],
        choices=choices,
    )

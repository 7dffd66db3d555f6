"""Which wages a costly budget is asked about, where a missing wage is integrated out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from engines.economics.wage_nodes import wage_nodes
from engines.models.base import Scenario
from engines.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from engines.models.discrete_choice.likelihood.households import Households, WageLaw

# Nodes for each wage where a household lacks one, and where it lacks both; the finest that is affordable is used.
_COUNTS = ((41, 21), (31, 15), (21, 11), (15, 9), (13, 7), (11, 7), (9, 7), (9, 5), (7, 5))
_LINES_PER_HOUSEHOLD = 270
_SMALL_STEP = 0.1  # a wage that is scaled by less keeps its nodes, so that their error cancels in the change


@dataclass(frozen=True)
class NodePlan:
    laws: Mapping[int, "WageLaw"]  # by person; they stay put when a derivative moves the laws of the draws
    counts: tuple[int, int]

    @classmethod
    def for_households(
        cls, households: "Households", persons: Sequence[int], count: int | None
    ) -> "NodePlan":
        laws = {number: households.laws[number] for number in persons}
        if count is not None:
            return cls(laws, (count, count))
        lacking = np.sum([households.is_missing(number) for number in persons], axis=0)
        one, both = np.mean(lacking == 1), np.mean(lacking == 2)
        # Everyone is also priced at their own or predicted wages, and the standard errors move each instrumented one.
        rounds = 1 + sum(law.is_instrument for law in households.laws.values())
        spare = _LINES_PER_HOUSEHOLD / households.grid.size / rounds - 1
        return cls(laws, next((c for c in _COUNTS if one * c[0] + both * c[1] ** 2 <= spare), _COUNTS[-1]))

    def groups(
        self, households: "Households", rows: Ints, wages: Sequence[Floats], scenario: Scenario
    ) -> Iterator[tuple[Ints, list[Floats]]]:
        """The places in `rows` of households that lack the same wages, with each partner's nodes."""
        pattern = np.sum([number * households.is_missing(number, rows) for number in self.laws], axis=0)
        for kind in np.unique(pattern):
            places = np.flatnonzero(pattern == kind)
            nodes, lacking = [wage[places, :1] for wage in wages], [s for s in self.laws if s & kind]
            for number in lacking:
                law, factor = self.laws[number], scenario.factor(f"wage{number}")
                mean = law.mean[rows[places]] + (np.log(factor) if abs(factor - 1) > _SMALL_STEP else 0.0)
                nodes[number - 1] = wage_nodes(
                    mean,
                    law.sigma,
                    self.counts[len(lacking) - 1],
                    households.sample.row_numbers[rows[places]] * number,
                )
            yield places, nodes


def every_pair(nodes: Sequence[Floats]) -> list[Floats]:
    """Each partner's rows × nodes, as rows × combinations; the last partner's node changes fastest."""
    if len(nodes) == 1 or 1 in (nodes[0].shape[1], nodes[1].shape[1]):
        return list(nodes)
    return [np.repeat(nodes[0], nodes[1].shape[1], axis=1), np.tile(nodes[1], nodes[0].shape[1])]

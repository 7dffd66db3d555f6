"""Weighted sums of a forecast, over the sample and over groups of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engines.estimation.progress import Monitor
from engines.models.base import Forecast
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import kernel
from engines.numerics.pool import in_order

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Grouping:
    name: str
    labels: Sequence[str]
    member: Ints  # each row's position in `labels`; −1 for none

    @classmethod
    def everyone(cls, rows: int) -> "Grouping":
        return cls("", ["all"], np.zeros(rows, np.int64))

    @classmethod
    def quantiles(cls, name: str, values: Floats, weights: Floats, count: int) -> "Grouping":
        """Groups of equal weight, lowest first. Equal values stay together, so a group may be empty."""
        distinct, position = np.unique(values, return_inverse=True)
        # A mean over draws of one income differs from it by rounding.
        position = np.append(0, np.cumsum(np.diff(distinct) > _ROUNDING * np.abs(distinct[1:])))[position]
        mass = np.bincount(position, weights)
        rank = (np.cumsum(mass) - mass / 2) / mass.sum()
        return cls(
            name, [str(number + 1) for number in range(count)], (rank * count).astype(np.int64)[position]
        )

    def mass(self, weights: Floats) -> Floats:
        if len(self.labels) == 1 and not self.member.any():  # bincount is slow where all fall in one cell
            return np.array([weights.sum()], float)
        return np.bincount(self.member + 1, weights, len(self.labels) + 1)[1:].astype(float)


def numbered_together(groupings: Sequence[Grouping]) -> tuple[Ints, int]:
    """Groupings × rows: each row's place among the groups of all the groupings, or −1; and their number."""
    firsts = np.cumsum([0, *(len(grouping.labels) for grouping in groupings)])
    pairs = zip(groupings, firsts, strict=False)
    return np.array([np.where(g.member < 0, -1, g.member + first) for g, first in pairs]), int(firsts[-1])


def group_sums(groups: Ints, count: int, weights: Floats, values: Floats) -> Floats:
    """Σ weight × value in each group of `numbered_together`. The first axis of `values` is the rows."""
    flat = np.ascontiguousarray(values, float).reshape(len(weights), -1)
    sums = np.zeros((count, flat.shape[1]))
    _add_to_groups(np.ascontiguousarray(groups), np.array(weights, float), flat, sums)
    return sums.reshape(count, *values.shape[1:])


@kernel
def _add_to_groups(groups: Ints, weights: Floats, values: Floats, sums: Floats) -> None:
    for i in range(len(values)):
        for group in groups[:, i]:
            if group >= 0:
                total, own, weight = sums[group], values[i], weights[i]
                for k in range(len(own)):
                    total[k] += weight * own[k]


def group_means(
    forecast: Forecast, groupings: Sequence[Grouping], weights: Floats, monitor: Monitor
) -> list[Floats]:
    """For each grouping, groups × scenarios × outcomes × vectors.

    The first scenario is the baseline's level, and the others are changes from it. Taking the change in each
    row first makes it exactly zero where nothing changed.
    """
    ends = np.cumsum([len(grouping.labels) for grouping in groupings])
    groups, count = numbered_together(groupings)

    def sums(rows: Ints) -> Floats:
        expected = forecast.expected(rows)
        expected[:, 1:] -= expected[:, :1]
        return group_sums(groups[:, rows], count, weights[rows], expected)

    total: Floats | float = 0.0
    for done, part in enumerate(in_order(sums, forecast.blocks), 1):
        monitor.share_done(done, len(forecast.blocks))
        total += part
    parts = np.split(np.asarray(total), ends)
    return [
        part / grouping.mass(weights)[:, None, None, None]
        for grouping, part in zip(groupings, parts, strict=False)
    ]

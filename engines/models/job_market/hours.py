"""The hours that jobs offer: a grid, and one probability for each point of a group."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engines.errors import Incompatible, InputError, listing
from engines.estimation.parameters import Transform
from engines.findings import Finding, doubt
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample

NO_JOB = -1
MOST_POINTS = 200
ROUNDING = 1e-9
_WEEK, _FULL_TIME = 168.0, 40.0
_FAR_ABOVE = 1.5  # times the top of the grid
# Linear, so that draws for a band keep the last group's probability unbiased.
PROBABILITY = Transform("probability", "from 0 to 1", lambda value: 0 <= value <= 1)


def most_hours(observed: Floats) -> float:
    """More than anyone can work. Usual hours beyond any working week are taken to be for a longer period."""
    usual = float(np.median(observed[observed > 0]))
    return max(_WEEK if usual < 2 * _FULL_TIME else _WEEK * usual / _FULL_TIME, float(observed.max()))


@dataclass(frozen=True)
class OfferedHours:
    points: Floats
    group: Ints  # of each point; groups are numbered in the order of their lowest points

    @classmethod
    def read(cls, options: Mapping[str, Any]) -> "OfferedHours":
        points = np.array(sorted(options["grid"]))
        if not 0 < len(points) <= MOST_POINTS or points[0] <= 0 or not np.diff(points).all():
            raise InputError(
                f"options.grid needs 1 to {MOST_POINTS} different hours above 0, such as [10, 20, 30, 40]. "
                "Not working needs no point."
            )
        listed = [hours for group in options["groups"] for hours in group]
        if stray := [f"{hours:g}" for hours in listed if hours not in points]:
            known = listing([f"{hours:g}" for hours in points], most=20)
            raise Incompatible(f"options.groups: {listing(stray)} is not on the grid. Choose from {known}.")
        if twice := sorted({f"{hours:g}" for hours in listed if listed.count(hours) > 1}):
            raise InputError(
                f"options.groups lists {listing(twice)} twice. A point can be in one group only."
            )
        lowest = {hours: min(group) for group in options["groups"] for hours in group}
        return cls(points, np.unique([lowest.get(h, h) for h in points], return_inverse=True)[1])

    @property
    def labels(self) -> list[str]:
        return [f"{hours:g}" for hours in self.points]

    @cached_property
    def members(self) -> Floats:
        """Groups × points."""
        return np.eye(self.group.max() + 1)[:, self.group]

    @cached_property
    def sizes(self) -> Floats:
        return self.members.sum(axis=1)

    @cached_property
    def names(self) -> list[str]:
        """offered.p_20, or offered.p_37p5. The last is no parameter: it makes the sum 1."""
        firsts = self.points[self.members.argmax(axis=1)]
        return ["offered." + f"p_{hours:g}".replace(".", "p") for hours in firsts]

    def completed(self, given: Floats) -> Floats:
        """Every group's probability, from those of all but the last."""
        return np.append(given, (1 - self.sizes[:-1] @ given) / self.sizes[-1])

    def chances(self, values: Mapping[str, float]) -> Floats:
        """By group. A draw for a band may overstep 0, and is brought back."""
        chances = np.maximum(self.completed(np.array([values[name] for name in self.names[:-1]])), 0.0)
        return chances / (self.sizes @ chances)

    def check_sum(self, section: str, values: Mapping[str, float]) -> None:
        total = self.sizes @ [values.get(name, 0.0) for name in self.names]
        if total > 1 + ROUNDING:
            raise InputError(
                f"{section}: the probabilities of offered hours add up to {total:.6g}, which is over 1. Each "
                "counts once for every grid point in its group. Lower them."
            )

    def point_of(self, hours: Floats) -> Ints:
        """The nearest point, or the lower of two; NO_JOB for hours that are 0 or unknown."""
        return np.where(hours > 0, np.searchsorted((self.points[:-1] + self.points[1:]) / 2, hours), NO_JOB)

    def check_scale(self, sample: Sample, hours: Floats) -> None:
        """Refuse hours that are in other units than the grid."""
        top, jobs = self.points[-1], int(np.sum(hours > 0))
        above, below = hours > _FAR_ABOVE * top, (hours > 0) & (hours < 0.5 * self.points[0])
        if above.sum() > 0.25 * jobs:
            source = sample.sources.get("hours", "hours")
            source = source if source.isidentifier() else f"({source})"
            raise InputError(
                f"hours: {above.sum():,} of {jobs:,} jobs are far above the grid's top of {top:g}. If these "
                f'are annual hours, write hours = "{source} / 52"; or give options.grid in their units.'
            )
        if below.sum() > 0.5 * jobs:
            raise InputError(
                f"hours: {below.sum():,} of {jobs:,} jobs are far below the grid's first point of "
                f"{self.points[0]:g}. Give options.grid in the units of the data."
            )

    def beyond_grid(self, sample: Sample, hours: Floats) -> list[Finding]:
        top = self.points[-1]
        if not (above := hours > _FAR_ABOVE * top).any():
            return []
        return [
            doubt(
                "hours-beyond-grid",
                f"hours: up to {np.nanmax(hours):g} in {sample.name_rows(above)}, which count as {top:g}, the "
                "top of the grid.",
                "Check that this is no code for missing, or extend options.grid.",
            )
        ]

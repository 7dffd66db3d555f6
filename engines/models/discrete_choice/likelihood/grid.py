"""The hours that can be chosen, and the point that each household was seen at."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engines.errors import Incompatible, InputError, counted, listing
from engines.findings import Finding, doubt
from engines.numerics.arrays import Bools, Floats, Ints
from engines.sample import Sample

MOST_POINTS = 2500
UNKNOWN = -1  # a worker whose hours are not known


@dataclass(frozen=True)
class Person:
    number: int
    levels: Floats  # the hours on offer
    penalties: tuple[float, ...]
    hours: Floats
    works: Bools

    @classmethod
    def read(cls, number: int, sample: Sample, options: Mapping[str, Any]) -> "Person":
        name, levels = f"options.grid{number}", np.array(sorted(options[f"grid{number}"]))
        if len(levels) < 2 or not np.diff(levels).all():
            raise InputError(f"{name} needs at least two points, all different, such as [0, 20, 40].")
        if levels[-1] >= options["time"]:
            raise Incompatible(
                f"{name} reaches {levels[-1]:g} hours, which leaves no leisure out of options.time = "
                f"{options['time']:g}. Raise the time, or lower the grid."
            )
        penalties = tuple(sorted(set(options[f"penalties{number}"])))
        if stray := [f"{hours:g}" for hours in penalties if hours not in levels]:
            grid = listing([f"{hours:g}" for hours in levels], most=12)
            raise Incompatible(
                f"options.penalties{number}: {listing(stray)} is not on the grid. Choose from {grid}."
            )
        hours = sample.columns[f"hours{number}"]
        stated = sample.columns.get(f"works{number}", np.zeros(sample.size))
        return cls(number, levels, penalties, hours, (hours > 0) | (stated == 1))

    @cached_property
    def level(self) -> Ints:
        """Positive hours go to the nearest positive level, and a tie goes to the lower one."""
        first = int(self.levels[0] == 0)
        midpoints = (self.levels[first:-1] + self.levels[first + 1 :]) / 2
        nearest = first + np.searchsorted(midpoints, self.hours)
        return np.where(self.hours > 0, nearest, np.where(self.works, UNKNOWN, 0))

    @property
    def labels(self) -> list[str]:
        return [f"{hours:g}" for hours in self.levels]

    def penalty_name(self, hours: float) -> str:
        """penalty2_20, or penalty2_37p5: a full stop would end the equation's name."""
        return f"penalty{self.number}_{hours:g}".replace(".", "p")

    def check(self, sample: Sample, time: float) -> list[Finding]:
        """Refuse hours that cannot be right, and return findings on doubtful ones."""
        role, works_role = f"hours{self.number}", f"works{self.number}"
        stated = sample.columns.get(works_role, np.full(sample.size, np.nan))
        sample.refuse(
            np.isnan(self.hours) & np.isnan(stated),
            f"{role}: missing in {{rows}}. Say who works in columns.{works_role}; or, if missing means "
            f'no work, write {role} = "fill({sample.sources.get(role, role)}, 0)".',
        )
        sample.refuse(
            (self.hours > 0) & (stated == 0),
            f"{role}: positive in {{rows}}, where {works_role} is 0. Correct one of the two columns.",
        )
        if self.levels[0] > 0:
            sample.refuse(
                ~self.works, f"{role}: zero in {{rows}}, but options.grid{self.number} lacks 0. Add it."
            )
        workers, too_long = int(np.sum(self.hours > 0)), self.hours > time
        if too_long.sum() > 0.25 * workers:
            source = sample.sources.get(role, role)
            source = source if source.isidentifier() else f"({source})"
            raise InputError(
                f"{role}: {too_long.sum():,} of {workers:,} workers exceed the {time:g}-hour week. If these are "
                f'annual hours, write {role} = "{source} / 52"; or change options.time and the grid.'
            )
        if not (impossible := self.hours > 2.1 * time).any():
            return []
        return [
            doubt(
                "impossible-hours",
                f"{role}: up to {np.nanmax(self.hours):g} in {sample.name_rows(impossible)}, far beyond the time "
                f"available. They count as {self.levels[-1]:g} hours.",
                "Check that this is no code for missing.",
            )
        ]

    def notes(self) -> list[str]:
        unknown = int(np.sum(self.level == UNKNOWN))
        text = (
            f"hours{self.number}: unknown for {counted(unknown, 'worker')}; any positive point may be theirs."
        )
        return [text] if unknown else []


@dataclass(frozen=True)
class Grid:
    """Every combination of the partners' hours; the last partner's vary fastest."""

    persons: tuple[Person, ...]

    @classmethod
    def read(cls, sample: Sample, options: Mapping[str, Any]) -> "Grid":
        numbers = (1, 2) if "hours2" in sample.columns else (1,)
        grid = cls(tuple(Person.read(number, sample, options) for number in numbers))
        if grid.size > MOST_POINTS:
            raise InputError(
                f"The grids make {grid.size:,} points, and the limit is {MOST_POINTS:,}. Use coarser grids."
            )
        return grid

    @cached_property
    def size(self) -> int:
        return math.prod(len(person.levels) for person in self.persons)

    @cached_property
    def level(self) -> Ints:
        """Persons × points: the position of each person's hours in their levels."""
        return np.indices([len(person.levels) for person in self.persons]).reshape(len(self.persons), -1)

    @cached_property
    def hours(self) -> Floats:
        return np.array(
            [person.levels[level] for person, level in zip(self.persons, self.level, strict=True)]
        )

    def same_work_status(self, rows: Ints) -> Bools:
        """Rows × points: where each partner works, or not, as observed."""
        kind, same_status, _ = self._kinds
        return same_status[kind[rows]]

    def chosen(self, rows: Ints) -> Bools:
        """Rows × points: the observed point, or all that a worker with unknown hours may be at."""
        kind, _, chosen = self._kinds
        return chosen[kind[rows]]

    @cached_property
    def _kinds(self) -> tuple[Ints, Bools, Bools]:
        """Each row's kind of observation, and those two tables by kind."""
        codes = np.zeros(1, np.int64)
        for person in self.persons:
            codes = 2 * (codes * (len(person.levels) + 1) + person.level - UNKNOWN) + person.works
        _, rows, kind = np.unique(codes, return_index=True, return_inverse=True)
        same_status, same_level = np.ones((2, len(rows), self.size), bool)
        for person, hours, level in zip(self.persons, self.hours, self.level, strict=True):
            same_status &= person.works[rows, None] == (hours > 0)
            same_level &= (person.level[rows, None] == level) | (person.level[rows, None] == UNKNOWN)
        return kind, same_status, same_status & same_level

    def indicators(self) -> Floats:
        """(each person's levels in turn) × points: 1 where the point has that level."""
        pairs = zip(self.persons, self.level, strict=True)
        return np.vstack([np.arange(len(person.levels))[:, None] == level for person, level in pairs]).astype(
            float
        )

    def outcomes(self) -> dict[str, Floats]:
        """Hours and participation at each point."""
        by_person = list(zip((person.number for person in self.persons), self.hours, strict=True))
        return {f"hours{s}": hours for s, hours in by_person} | {
            f"participation{s}": (hours > 0).astype(float) for s, hours in by_person
        }

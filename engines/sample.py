"""The arrays that a model is fitted to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engines.economics.budget import Budget
from engines.economics.tax import TaxSystem
from engines.errors import InputError, name_rows
from engines.numerics.arrays import Bools, Floats, Ints

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Design:
    """An equation's terms. `slopes[variable][term]` is that term's derivative in the variable, by row."""

    terms: tuple[str, ...]
    matrix: Floats
    slopes: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)

    @classmethod
    def constant(cls, rows: int) -> "Design":
        return cls((INTERCEPT,), np.ones((rows, 1)))

    def with_term(self, term: str, values: Floats) -> "Design":
        return Design((*self.terms, term), np.column_stack([self.matrix, values]), self.slopes)

    def map_rows(self, change: Callable[[Floats], Floats]) -> "Design":
        slopes = {
            variable: {term: change(slope) for term, slope in by_term.items()}
            for variable, by_term in self.slopes.items()
        }
        return Design(self.terms, change(self.matrix), slopes)


@dataclass(frozen=True)
class Sample:
    """Columns by role and designs by equation. NaN marks what was not observed."""

    columns: Mapping[str, Floats]
    designs: Mapping[str, Design]
    row_numbers: Ints  # in the user's table, from 1, for messages
    sampling_weights: Floats | None = None
    clusters: Ints | None = None  # 0, 1, 2 …
    budget: Budget = field(default_factory=TaxSystem)
    sources: Mapping[str, str] = field(default_factory=dict)  # each role as the study wrote it

    @property
    def size(self) -> int:
        return len(self.row_numbers)

    @cached_property
    def weights(self) -> Floats:
        """The sampling weights scaled to a mean of 1."""
        if self.sampling_weights is None:
            return np.ones(self.size)
        return self.sampling_weights / self.sampling_weights.mean()

    @property
    def mean_weight(self) -> float:
        """A search scales the weights to a mean of 1. This puts its sums back on the user's scale."""
        return 1.0 if self.sampling_weights is None else float(self.sampling_weights.mean())

    def total(self, values: Floats) -> float:
        """Σ sampling weight × value."""
        return self.mean_weight * float(self.weights @ values)

    def mean(self, values: Floats) -> Floats:
        """The weighted mean over rows, of the values that are known."""
        known = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return (self.weights @ np.where(known, values, 0.0)) / (self.weights @ known)

    def take(self, rows: Ints) -> "Sample":
        clusters = None if self.clusters is None else np.unique(self.clusters[rows], return_inverse=True)[1]
        return replace(
            self._map_rows(lambda values: values[rows]),
            row_numbers=self.row_numbers[rows],
            sampling_weights=None if self.sampling_weights is None else self.sampling_weights[rows],
            clusters=clusters,
        )

    def average(self) -> "Sample":
        """One row that holds the mean of every column, term and tax amount."""
        if not self.budget.can_average:
            raise InputError(
                "A budget file or function has no average household. Use the sample, or a tax file."
            )
        return replace(
            replace(self, budget=TaxSystem())._map_rows(lambda values: self.mean(values)[None]),
            row_numbers=np.zeros(1, np.int64),
            sampling_weights=None,
            clusters=None,
            budget=self.budget.averaged(self.weights),
        )

    def refuse(self, bad: Bools, message: str) -> None:
        """Raise `message` if any row is bad; its {rows} names them."""
        if bad.any():
            raise InputError(message.replace("{rows}", self.name_rows(bad)))

    def name_rows(self, chosen: Bools) -> str:
        return name_rows(self.row_numbers[chosen].tolist())

    def _map_rows(self, change: Callable[[Floats], Floats]) -> "Sample":
        return replace(
            self,
            columns={role: change(values) for role, values in self.columns.items()},
            designs={name: design.map_rows(change) for name, design in self.designs.items()},
            budget=self.budget.map_amounts(change),
        )

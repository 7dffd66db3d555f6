"""Correlations that are parameters one by one, but must form a positive definite matrix together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engines.errors import InputError, listing
from engines.findings import Finding, doubt
from engines.numerics.arrays import Floats

_NEARLY_SINGULAR = 1e-3


@dataclass(frozen=True)
class Correlations:
    size: int
    places: Mapping[str, tuple[int, int]]

    @classmethod
    def among(cls, prefix: str, names: Sequence[str], order: Sequence[str]) -> "Correlations":
        """Parameters named after pairs of `names`, in a matrix whose rows follow `order`."""
        pairs = combinations(names, 2)
        return cls(len(names), {f"{prefix}_{a}_{b}": (order.index(a), order.index(b)) for a, b in pairs})

    def matrix(self, values: Mapping[str, float]) -> Floats:
        matrix = np.eye(self.size)
        for name, (row, column) in self.places.items():
            matrix[row, column] = matrix[column, row] = values[name]
        return matrix

    def root(self, values: Mapping[str, float]) -> Floats:
        """The Cholesky factor; NaN if there is none."""
        try:
            return np.asarray(np.linalg.cholesky(self.matrix(values)), float)
        except np.linalg.LinAlgError:
            return np.full((self.size, self.size), np.nan)

    def completed(self, given: Mapping[str, float]) -> dict[str, float]:
        """The given correlations, with the others at 0, or as near it as a valid matrix allows."""
        values = {name: given.get(name, 0.0) for name in self.places}
        for attempt in range(500):
            sizes, axes = np.linalg.eigh(self.matrix(values))
            if sizes.min(initial=1) > (1e-10 if attempt in (0, 499) else 0.02):
                return values
            nearest = (axes * np.maximum(sizes, 0.05)) @ axes.T
            values = {name: given.get(name, nearest[place]) for name, place in self.places.items()}
        raise InputError(
            f"No errors can have the correlations {listing([name for name in self.places if name in given])} "
            "together: their matrix is not positive definite. Change them in [start] or [fixed]."
        )

    def findings(self, values: Mapping[str, float]) -> list[Finding]:
        if np.linalg.eigvalsh(self.matrix(values)).min(initial=1) > _NEARLY_SINGULAR:
            return []
        return [
            doubt(
                "singular-correlations",
                f"The matrix of {listing(list(self.places))} is nearly singular: one error is almost a "
                "combination of the others.",
                "Hold one of these correlations in [fixed], or simplify the model.",
                self.places,
            )
        ]

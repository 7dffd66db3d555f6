"""The search channels of one state: their parameters, and what the data show of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from engines.estimation.correlations import Correlations
from engines.estimation.parameters import CORRELATION, POSITIVE, Parameter
from engines.numerics.arrays import Floats, Ints
from engines.numerics.ghk import ABOVE, ANYWHERE, BELOW, SEEN
from engines.sample import Sample


@dataclass(frozen=True)
class Channels:
    suffix: str  # "u" or "e"
    listed: Sequence[str]  # as in the study; the first has a loading of 1
    counted: Sequence[str]

    @cached_property
    def names(self) -> list[str]:
        """In the order of the kernel's arrays. The others are drawn given the counted ones."""
        return sorted(self.listed, key=lambda name: name not in self.counted)

    @cached_property
    def correlations(self) -> Correlations:
        return Correlations.among(f"errors_{self.suffix}.corr", self.listed, self.names)

    def role(self, name: str) -> str:
        return f"channels_{self.suffix}.{name}"

    def key(self, kind: str, name: str) -> str:
        """The name of a channel's effect, response, loading or sigma."""
        return f"errors_{self.suffix}.sigma_{name}" if kind == "sigma" else f"{kind}_{self.suffix}.{name}"

    @property
    def parameters(self) -> list[Parameter]:
        return [
            *(Parameter(self.key("effect", name), POSITIVE) for name in self.listed),
            *(Parameter(self.key("response", name)) for name in self.listed),
            *(Parameter(self.key("loading", name)) for name in self.listed[1:]),
            *(Parameter(self.key("sigma", name), POSITIVE) for name in self.listed if name in self.counted),
            *(Parameter(name, CORRELATION) for name in self.correlations.places),
        ]

    @property
    def normalised(self) -> list[Parameter]:
        """The first loading, and the sigma of each yes/no channel. They are 1."""
        sigmas = [self.key("sigma", name) for name in self.listed if name not in self.counted]
        return [
            Parameter(name) for name in (*(self.key("loading", name) for name in self.listed[:1]), *sigmas)
        ]

    def each(self, kind: str, values: Mapping[str, float], default: float = 1.0) -> Floats:
        """A parameter by channel."""
        return np.array([values.get(self.key(kind, name), default) for name in self.names], float)

    def named(self, kind: str, numbers: Floats) -> dict[str, float]:
        """The reverse of `each`."""
        return {self.key(kind, name): number for name, number in zip(self.names, numbers, strict=True)}

    def root(self, values: Mapping[str, float]) -> Floats:
        return self.each("sigma", values)[:, None] * self.correlations.root(values)

    def root_slopes(self, root: Floats, values: Mapping[str, float]) -> dict[str, Floats]:
        """∂L/∂parameter. A change dΣ moves L by L times the lower half of L⁻¹·dΣ·L⁻ᵀ."""
        sigma, size = self.each("sigma", values), len(root)
        slopes = {
            self.key("sigma", name): np.eye(size)[:, [j]] * root / sigma[j]
            for j, name in enumerate(self.names)
            if name in self.counted
        }
        if size > 1:
            inverse = solve_triangular(root, np.diag(sigma), lower=True, check_finite=False)
            half = np.tri(size) - np.eye(size) / 2
            for name, (a, b) in self.correlations.places.items():
                change = np.outer(inverse[:, a], inverse[:, b])
                slopes[name] = root @ (half * (change + change.T))
        return slopes

    def seen(self, sample: Sample) -> Floats:
        """Rows × channels."""
        columns = [sample.columns[self.role(name)] for name in self.names]
        return np.column_stack(columns) if columns else np.empty((sample.size, 0))

    def regions(self, seen: Floats) -> Ints:
        used = np.array([SEEN if name in self.counted else ABOVE for name in self.names], np.int64)
        return np.where(np.isnan(seen), ANYWHERE, np.where(seen > 0, used, BELOW))

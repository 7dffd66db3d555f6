"""A likelihood as a function of well-scaled, unconstrained coordinates.

Each equation's free terms are replaced by an orthonormal basis, and each scalar by its transform, so the
units of the data never reach the maximiser. The chain rule from indices to coordinates lives here.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from engines.estimation.inequalities import FeasibleSet
from engines.estimation.likelihood import Likelihood, RowValues
from engines.estimation.parameters import REAL
from engines.estimation.progress import Monitor
from engines.numerics.arrays import Bools, Floats, Ints, as_slice
from engines.numerics.jit import kernel
from engines.numerics.pool import in_order


class Point(NamedTuple):
    position: Floats
    value: float
    gradient: Floats
    hessian: Floats | None


class _Block(NamedTuple):
    rows: Ints
    columns: Floats  # coordinates × rows
    offset: Floats  # indices × rows: the part of each index that is held
    weights: Floats


class Objective:
    def __init__(
        self, likelihood: Likelihood, weights: Floats, held: Mapping[str, float], monitor: Monitor
    ) -> None:
        self.likelihood, self._weights, self._monitor = likelihood, weights, monitor
        parameters = likelihood.parameters
        self.is_free = np.array([parameter.name not in held for parameter in parameters], dtype=bool)
        self.free = [parameter for parameter in parameters if parameter.name not in held]
        self._held_values = np.array([held.get(parameter.name, 0.0) for parameter in parameters])
        ends = np.cumsum([len(index.parameters) for index in likelihood.indices])[:-1]
        self._parts = list(
            zip(
                likelihood.indices,
                np.split(self.is_free, ends),
                np.split(self._held_values, ends),
                strict=True,
            )
        )
        self._bases = [index.basis(free) for index, free, _ in self._parts]
        self._basis = block_diag(*self._bases)
        self._index_of = np.repeat(np.arange(len(self._bases)), [len(basis) for basis in self._bases])
        self._transformed = [(k, p.transform) for k, p in enumerate(self.free) if p.transform is not REAL]
        self.lowest = np.array(
            [
                p.transform.to_free(likelihood.floors[p.name]) if p.name in likelihood.floors else -np.inf
                for p in self.free
            ]
        )
        # One allocation, which the system can serve in large pages.
        ends = np.cumsum([len(self.free) * len(rows) for rows in likelihood.blocks], dtype=np.int64)
        rooms = np.split(np.empty(ends.max(initial=0)), ends)
        self._blocks = list(
            in_order(lambda pair: self._gather(*pair), list(zip(likelihood.blocks, rooms, strict=False)))
        )

    def feasible_set(self) -> FeasibleSet | None:
        if self.likelihood.constraints is None or not self.free:
            return None
        names = [parameter.name for parameter in self.free]
        return FeasibleSet(self.likelihood.constraints, names, self.named, self.jacobian, self.lowest)

    def position(self, values: Mapping[str, float]) -> Floats:
        unconstrained = np.array([p.transform.to_free(values[p.name]) for p in self.free], dtype=float)
        return np.maximum(np.linalg.solve(self._basis, unconstrained), self.lowest)

    def values(self, position: Floats) -> Floats:
        """Every parameter, held ones included, on the user's scale."""
        values = self._held_values.copy()
        values[self.is_free] = self._basis @ self._coefficients(position)
        return values

    def named(self, position: Floats) -> dict[str, float]:
        names = (parameter.name for parameter in self.likelihood.parameters)
        return dict(zip(names, self.values(position).tolist(), strict=True))

    def jacobian(self, position: Floats) -> Floats:
        """The derivative of the free parameters' values in the coordinates."""
        return self._basis * self._transform_derivatives(self._coefficients(position))[0]

    def involved(self, direction: Floats, scale: Floats) -> list[str]:
        """The parameters that make up most of a direction, where a coordinate's unit is 1 / `scale`."""
        sizes = np.abs(self._basis @ direction) * np.linalg.norm(
            scale[:, None] * np.linalg.inv(self._basis), axis=0
        )
        return [self.free[k].name for k in np.argsort(-sizes) if sizes[k] >= 0.01 * sizes.max()]

    def evaluate(self, position: Floats, with_hessian: bool) -> Point:
        coefficients = self._coefficients(position)

        def totals(block: _Block) -> tuple[float, Floats, Floats]:
            out = self._rows(block, coefficients, with_hessian)
            gradient, hessian = np.zeros(len(position)), np.zeros((len(position),) * 2)
            _chain_rule(
                block.columns, self._index_of, block.weights, out.slope, out.curvature, gradient, hessian
            )
            return float(block.weights @ out.value), gradient, hessian

        value, gradient, hessian = 0.0, np.zeros(len(position)), np.zeros((len(position),) * 2)
        with np.errstate(all="ignore"):
            for part in in_order(totals, self._blocks):
                self._monitor.check()
                value, gradient, hessian = value + part[0], gradient + part[1], hessian + part[2]
            slope, bend = self._transform_derivatives(coefficients)
            hessian = hessian * np.outer(slope, slope) + np.diag(gradient * bend)
            gradient = gradient * slope
        if not (np.isfinite(value) and np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            value = -np.inf
        return Point(position, value, gradient, hessian if with_hessian else None)

    def by_row(self, position: Floats) -> tuple[Floats, Floats]:
        """Each row's log-likelihood, and its scores in the coordinates, unweighted."""
        coefficients = self._coefficients(position)
        values, scores = np.zeros(len(self._weights)), np.zeros((len(self._weights), len(position)))

        def fill(block: _Block) -> None:
            out = self._rows(block, coefficients, False)
            values[block.rows] = out.value
            scores[block.rows] = (block.columns * out.slope[self._index_of]).T

        for _ in in_order(fill, self._blocks):
            self._monitor.check()
        scores *= self._transform_derivatives(coefficients)[0]
        return values, scores

    def row_values(self, position: Floats, with_curvature: bool = False) -> Iterator[tuple[Ints, RowValues]]:
        """Each block's rows, and what the kernel gives for them."""
        coefficients = self._coefficients(position)
        for block, out in zip(
            self._blocks,
            in_order(lambda b: self._rows(b, coefficients, with_curvature), self._blocks),
            strict=True,
        ):
            self._monitor.check()
            yield block.rows, out

    def outer_product(self, position: Floats) -> Floats:
        """Σ w·ss' of the scores, a block at a time."""
        coefficients = self._coefficients(position)
        slopes = self._transform_derivatives(coefficients)[0]

        def part(block: _Block) -> Floats:
            scores = block.columns * self._rows(block, coefficients, False).slope[self._index_of]
            return (scores * block.weights) @ scores.T

        total = np.zeros((len(position),) * 2)
        for found in in_order(part, self._blocks):
            self._monitor.check()
            total += found
        return total * np.outer(slopes, slopes)

    def impossible_rows(self, position: Floats) -> Bools:
        with np.errstate(all="ignore"):
            values, scores = self.by_row(position)
            return ~np.isfinite(values + (scores**2).sum(axis=1))

    def _gather(self, rows: Ints, room: Floats) -> _Block:
        columns, offset = room.reshape(len(self.free), len(rows)), np.zeros((len(self._parts), len(rows)))
        picked, first = as_slice(rows), 0
        for number, ((index, free, held), basis) in enumerate(zip(self._parts, self._bases, strict=True)):
            matrix = np.ones((len(rows), 1)) if index.matrix is None else index.matrix[picked]
            if not free.all():
                matrix, offset[number] = matrix[:, free], matrix @ held
            np.matmul(basis.T, matrix.T, out=columns[first : (first := first + len(basis))])
        return _Block(rows, columns, offset, self._weights[rows])

    def _coefficients(self, position: Floats) -> Floats:
        coefficients = position.copy()
        for k, transform in self._transformed:
            coefficients[k] = transform.to_value(position[k])
        return coefficients

    def _transform_derivatives(self, coefficients: Floats) -> tuple[Floats, Floats]:
        slope, bend = np.ones(len(coefficients)), np.zeros(len(coefficients))
        for k, transform in self._transformed:
            slope[k], bend[k] = transform.slope(coefficients[k]), transform.bend(coefficients[k])
        return slope, bend

    def _rows(self, block: _Block, coefficients: Floats, with_curvature: bool) -> RowValues:
        indices = block.offset.copy()
        _add_free_terms(block.columns, self._index_of, coefficients, indices)
        out = RowValues.zeros(len(indices), len(block.rows), with_curvature)
        self.likelihood.kernel(block.rows, indices, out)
        return out


@kernel
def _add_free_terms(columns: Floats, index_of: Ints, coefficients: Floats, indices: Floats) -> None:
    for k in range(len(coefficients)):
        index, coefficient = index_of[k], coefficients[k]
        for i in range(columns.shape[1]):
            indices[index, i] += coefficient * columns[k, i]


@kernel
def _chain_rule(
    columns: Floats,
    index_of: Ints,
    weights: Floats,
    slope: Floats,
    curvature: Floats,
    gradient: Floats,
    hessian: Floats,
) -> None:
    """g_k = Σ w·x_k·slope and H_km = Σ w·x_k·x_m·curvature, each in the index of its coordinate."""
    rows = len(weights)
    weighted = np.empty(rows)
    for k in range(len(gradient)):
        own, total = index_of[k], 0.0
        for i in range(rows):
            total += weights[i] * columns[k, i] * slope[own, i]
        gradient[k] = total
        if len(curvature) == 0:
            continue
        m = 0
        while m <= k:
            other = index_of[m]
            if m == 0 or other != index_of[m - 1]:
                for i in range(rows):
                    weighted[i] = weights[i] * columns[k, i] * curvature[own, other, i]
            # Four columns of one index at a time, since the loads cost more than the arithmetic.
            width = 4 if m + 3 <= k and index_of[m + 3] == other else 1
            a = b = c = d = 0.0
            if width == 4:
                for i in range(rows):
                    a += weighted[i] * columns[m, i]
                    b += weighted[i] * columns[m + 1, i]
                    c += weighted[i] * columns[m + 2, i]
                    d += weighted[i] * columns[m + 3, i]
            else:
                for i in range(rows):
                    a += weighted[i] * columns[m, i]
            for step in range(width):
                hessian[k, m + step] = hessian[m + step, k] = (a, b, c, d)[step]
            m += width

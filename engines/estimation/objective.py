"""A likelihood as a function of a search's coordinates. The chain rule from indices to those lives here."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from engines.estimation.coordinates import Coordinates
from engines.estimation.likelihood import Hessian, Likelihood, RowValues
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


class Objective(Coordinates):
    def __init__(
        self, likelihood: Likelihood, weights: Floats, held: Mapping[str, float], monitor: Monitor
    ) -> None:
        super().__init__(likelihood, held)
        self.weights, self._monitor = weights, monitor
        by_index = np.split(self.is_free, self._ends), np.split(self._held_values, self._ends)
        self._parts = list(zip(likelihood.indices, *by_index, strict=True))
        self._index_of = np.repeat(np.arange(len(self._bases)), [len(basis) for basis in self._bases])
        self._latest: tuple[bytes, dict[int, RowValues]] = b"", {}
        # One allocation, which the system can serve in large pages.
        ends = np.cumsum([len(self.free) * len(rows) for rows in likelihood.blocks], dtype=np.int64)
        rooms = np.split(np.empty(ends.max(initial=0)), ends)
        self._blocks = list(
            in_order(lambda pair: self._gather(*pair), list(zip(likelihood.blocks, rooms, strict=False)))
        )

    def evaluate(self, position: Floats, with_hessian: bool) -> Point:
        coefficients, kept = self._coefficients(position), dict[int, RowValues]()
        self._latest = b"", {}

        def totals(block: _Block) -> tuple[float, Floats, Floats]:
            out = self._rows(block, coefficients, with_hessian)
            if self.likelihood.hessian is not Hessian.CHEAP:
                kept[id(block)] = out._replace(curvature=np.empty((0, 0, len(block.rows))))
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
            self._latest = coefficients.tobytes(), kept
            conversion = self._conversion(position, coefficients)
            if with_hessian:
                hessian = _both_sides(hessian, conversion) + self._own_curvature(
                    gradient, position, coefficients
                )
            gradient = _converted(gradient, conversion)
        if not (np.isfinite(value) and np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            value = -np.inf
        return Point(position, value, gradient, hessian if with_hessian else None)

    def by_row(self, position: Floats) -> tuple[Floats, Floats]:
        """Each row's log-likelihood, and its scores in the coordinates, unweighted."""
        coefficients = self._coefficients(position)
        values, scores = np.zeros(len(self.weights)), np.zeros((len(self.weights), len(position)))

        def fill(block: _Block) -> None:
            out = self._first_order(block, coefficients)
            values[block.rows] = out.value
            scores[block.rows] = (block.columns * out.slope[self._index_of]).T

        for _ in in_order(fill, self._blocks):
            self._monitor.check()
        return values, _converted(scores, self._conversion(position, coefficients))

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

        def part(block: _Block) -> Floats:
            scores = block.columns * self._first_order(block, coefficients).slope[self._index_of]
            return (scores * block.weights) @ scores.T

        total = np.zeros((len(position),) * 2)
        for found in in_order(part, self._blocks):
            self._monitor.check()
            total += found
        return _both_sides(total, self._conversion(position, coefficients))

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
        return _Block(rows, columns, offset, self.weights[rows])

    def _first_order(self, block: _Block, coefficients: Floats) -> RowValues:
        """Scores are mostly wanted where the search ended, so those of a costly kernel's last evaluation are kept."""
        at, kept = self._latest
        return (at == coefficients.tobytes() and kept.get(id(block))) or self._rows(
            block, coefficients, False
        )

    def _rows(self, block: _Block, coefficients: Floats, with_curvature: bool) -> RowValues:
        indices = block.offset.copy()
        _add_free_terms(block.columns, self._index_of, coefficients, indices)
        out = RowValues.zeros(len(indices), len(block.rows), with_curvature)
        self.likelihood.kernel(block.rows, indices, out)
        return out


def _converted(slopes: Floats, conversion: Floats) -> Floats:
    """Along the last axis, and in place where that can be done."""
    return slopes @ conversion if conversion.ndim == 2 else np.multiply(slopes, conversion, out=slopes)


def _both_sides(square: Floats, conversion: Floats) -> Floats:
    return (
        conversion.T @ square @ conversion
        if conversion.ndim == 2
        else square * np.outer(conversion, conversion)
    )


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

"""Simulation draws that depend only on the seed and the row, so any block can be made again."""

from collections.abc import Sequence
from copy import copy

import numpy as np
import scipy
from numpy.typing import NDArray

from engines.numerics.arrays import Floats, Ints
from engines.numerics.sobol import BITS, sobol_points

_SCRAMBLED_TOGETHER = 20


class Draws:
    """`count` points in `dimensions` for each row.

    Rows share one low-discrepancy set, each under its own random shift. That keeps every row's points
    evenly spread and the rows' simulation errors independent, without storing rows × draws numbers.
    The first n of a row's points are the same whatever the count, and so are its first dimensions: nested
    models then share their draws.
    """

    def __init__(self, kind: str, seed: int, rows: int, dimensions: int, count: int) -> None:
        self.kind, self.count = kind, count
        shifts, scramble = np.random.default_rng(seed).spawn(2)
        self._keys = shifts.integers(2**64, size=(dimensions, rows, 1), dtype=np.uint64).transpose(1, 0, 2)
        if kind != "random" and dimensions:
            self._points = _shared_points(kind, dimensions, count, scramble)

    def first(self, count: int) -> "Draws":
        fewer = copy(self)
        fewer.count = count
        return fewer

    def uniform(self, rows: Ints, dimensions: slice | Sequence[int] = slice(None)) -> Floats:
        """Rows × dimensions × count numbers strictly between 0 and 1."""
        keys = self._keys[rows][:, dimensions]
        if not keys.size:
            return np.empty((*keys.shape[:2], self.count))
        if self.kind == "sobol":
            bits = self._points[dimensions, : self.count] ^ keys
        elif self.kind == "halton":
            bits = self._points[dimensions, : self.count] + keys
        else:
            bits = _split_mix(keys, self.count)
        return np.asarray((bits.astype(np.uint32) + 0.5) / 2.0**BITS, float)

    def normal(self, rows: Ints, dimensions: slice | Sequence[int] = slice(None)) -> Floats:
        return scipy.special.ndtri(self.uniform(rows, dimensions))


def standardised(normal: Floats) -> Floats:
    """Each row's draws with a mean of exactly 0 and the identity as covariance, where there are enough of them.

    A simulated integral is then exact for quadratic integrands. That removes most of its error, and the
    false slope that a likelihood otherwise has in a spread near zero.
    """
    dimensions, count = normal.shape[1:]
    if count < 4 * dimensions:
        return normal
    for d in range(dimensions):  # Gram–Schmidt, for all rows at once
        own = normal[:, d]
        own -= own.mean(axis=1, keepdims=True)
        for earlier in range(d):
            own -= np.vecdot(own, normal[:, earlier])[:, None] / count * normal[:, earlier]
        own *= np.sqrt(count / np.vecdot(own, own))[:, None]
    return normal


def _shared_points(kind: str, dimensions: int, count: int, rng: np.random.Generator) -> NDArray[np.uint64]:
    scrambled = max(dimensions, _SCRAMBLED_TOGETHER)
    if kind == "sobol":
        return sobol_points(scrambled, count, rng)[:dimensions].astype(np.uint64)
    from scipy.stats import qmc  # slow to import

    points = qmc.Halton(scrambled, rng=rng).random(count)
    return np.ascontiguousarray(points.T[:dimensions] * 2.0**BITS).astype(np.uint64)


def _split_mix(keys: NDArray[np.uint64], count: int) -> NDArray[np.uint64]:
    """The SplitMix64 stream of each key (Steele, Lea and Flood 2014)."""
    state = keys + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def along_rows(ranks: Ints, count: int, rows: Ints) -> Floats:
    """Rows × 2 × count uniform numbers from one Kronecker sequence, dealt to the rows in the order of their ranks.

    Rows of nearly the same rank then fill the square evenly between them, which suits a mean over few points a row.
    """
    steps = np.array([[(np.sqrt(5) - 1) / 2], [np.sqrt(2) - 1]])
    return np.asarray((ranks[rows, None, None] * count + np.arange(count) + 0.5) * steps % 1)

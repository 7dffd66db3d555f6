"""Scrambled Sobol points, bit for bit those of scipy.stats.qmc, whose import takes longer than most fits."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

BITS = 32
_PLACES = np.arange(BITS - 1, -1, -1, dtype=np.uint32)


def sobol_points(dimensions: int, count: int, rng: np.random.Generator) -> NDArray[np.uint32]:
    """Dimensions × count, under a random linear scramble and digital shift (Matoušek 1998)."""
    try:
        directions = _directions(dimensions)
    except (OSError, KeyError):  # a scipy that keeps its table elsewhere
        from scipy.stats import qmc

        points = qmc.Sobol(dimensions, bits=BITS, rng=rng).random_base2((count - 1).bit_length())
        return (points[:count].T * 2.0**BITS).astype(np.uint32)
    own = rng.spawn(1)[0]
    shift = own.integers(2, size=(dimensions, BITS), dtype=np.uint32) @ (np.uint32(1) << _PLACES[::-1])
    mixing = np.tril(own.integers(2, size=(dimensions, BITS, BITS), dtype=np.uint32)) | np.eye(
        BITS, dtype=np.uint32
    )
    digits = directions[:, : max(count - 1, 1).bit_length(), None] >> _PLACES & 1
    scrambled = (digits @ mixing.transpose(0, 2, 1) & 1) @ (np.uint32(1) << _PLACES)
    # In Gray code order, each point differs from the last by the direction of its number's lowest set bit.
    numbers = np.arange(1, count)
    steps = scrambled[:, np.log2(numbers & -numbers).astype(int)]
    return np.bitwise_xor.accumulate(np.column_stack([shift, steps]).astype(np.uint32), axis=1)


@cache
def _table() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Joe and Kuo's (2008) primitive polynomials and initial direction numbers."""
    with (
        (files("scipy") / "stats" / "_sobol_direction_numbers.npz").open("rb") as file,
        np.load(file) as table,
    ):
        return table["poly"], table["vinit"]


@cache
def _directions(dimensions: int) -> NDArray[np.uint32]:
    polynomials, initial = _table()
    numbers = [[1] * BITS]
    for polynomial, first in zip(
        polynomials[1:dimensions].tolist(), initial[1:dimensions].tolist(), strict=True
    ):
        degree = polynomial.bit_length() - 1
        row = first[:degree]
        while len(row) < BITS:
            row.append(row[-degree])
            for k in range(1, degree + 1):
                if polynomial >> (degree - k) & 1:
                    row[-1] ^= row[-1 - k] << k
        numbers.append(row)
    return np.array(numbers, np.uint32) << _PLACES

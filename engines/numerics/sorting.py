"""Sorting each lane of a short table. A fixed network of comparisons has no branches.

A number's last bits give way to its place in the table, so that the sorted numbers tell where they came from.
Numbers that differ by under 5e-16 of their size, times the table's length, then count as tied.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from engines.numerics.jit import helper, scalar
from engines.numerics.lanes import Lanes, Table, bits_of, with_bits

Network = NDArray[np.uint64]  # comparisons × 2 places


@cache
def merge_exchange(length: int) -> Network:
    """Batcher's (Knuth 1998, 5.2.2)."""
    pairs, half = [], 1 << max(length - 1, 0).bit_length() >> 1
    stride = half
    while stride:
        span, side, gap = half, 0, stride
        while gap:
            pairs += [(j, j + gap) for j in range(length - gap) if j & stride == side]
            span, side, gap = span // 2, stride, span - stride
        stride //= 2
    return np.array(pairs, np.uint64).reshape(-1, 2)


@scalar
def _last_bits(length: int) -> int:
    bits = length - 1
    for shift in (1, 2, 4, 8, 16):
        bits |= bits >> shift
    return bits


@scalar
def with_place(lanes: Lanes, place: int, length: int) -> Lanes:
    """For positive numbers."""
    return with_bits(lanes, _last_bits(length), place)


@scalar
def place_of(number: float, length: int) -> int:
    return bits_of(number) & _last_bits(length)


@helper
def sort_lanes(network: Network, table: Table) -> None:
    for n in range(len(network)):
        low, high = table[network[n, 0]], table[network[n, 1]]
        table[network[n, 0]], table[network[n, 1]] = min(low, high), max(low, high)

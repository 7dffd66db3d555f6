"""Sorting each lane of a short table. A fixed network of comparisons has no branches.

A number's last bits give way to its place in the table, so that the sorted numbers tell where they came from.
Numbers that differ by under 5e-16 of their size, times the table's length, then count as tied.
"""

from functools import cache
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from engines.numerics.jit import helper, scalar
from engines.numerics.lane_types import LANES, WHOLE, instruction, repeated
from engines.numerics.lanes import Lanes, Table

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


@instruction(lambda *_: LANES(LANES, types.int64, types.int64))
def _with_bits(context: Any, builder: Any, signature: Any, lanes: Any, dropped: Any, added: Any) -> Any:
    kept, added = repeated(builder, builder.not_(dropped)), repeated(builder, added)
    return builder.bitcast(
        builder.or_(builder.and_(builder.bitcast(lanes, kept.type), kept), added), lanes.type
    )


@instruction(lambda _: types.int64(types.float64))
def _bits(context: Any, builder: Any, signature: Any, number: Any) -> Any:
    return builder.bitcast(number, WHOLE)


@scalar
def with_place(lanes: Lanes, place: int, length: int) -> Lanes:
    """For positive numbers."""
    return _with_bits(lanes, _last_bits(length), place)


@scalar
def place_of(number: float, length: int) -> int:
    return _bits(number) & _last_bits(length)


@helper
def sort_lanes(network: Network, table: Table) -> None:
    for n in range(len(network)):
        low, high = table[network[n, 0]], table[network[n, 1]]
        table[network[n, 0]], table[network[n, 1]] = min(low, high), max(low, high)

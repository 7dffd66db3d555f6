"""Sorting many short columns at once. A fixed network of comparisons has no branches, so it vectorises."""

from engines.numerics.arrays import Ints
from engines.numerics.jit import helper


@helper
def order_columns(bits: Ints, order: Ints) -> None:
    """Each column's rows from lowest to highest, by Batcher's merge exchange (Knuth 1998, 5.2.2).

    `bits` is a view of non-negative floats, which sort as integers do. The row's number takes the place of the
    last bits, so numbers that differ by under rows × 5e-16 of their size count as tied.
    """
    rows, columns = bits.shape
    size = 1
    while size < rows:
        size *= 2
    for j in range(rows):
        for n in range(columns):
            order[j, n] = bits[j, n] & -size | j
    stride = size // 2
    while stride:
        span, side, gap = size // 2, 0, stride
        while gap:
            # Over a plain range of j, LLVM takes the two rows to overlap, and runs its scalar loop.
            j = side
            while j + gap < rows:
                low, high = order[j], order[j + gap]
                for n in range(columns):
                    low[n], high[n] = min(low[n], high[n]), max(low[n], high[n])
                j += 1 if (j + 1) & stride == side else 1 + stride
            span, side, gap = span // 2, stride, span - stride
        stride //= 2
    for j in range(rows):
        for n in range(columns):
            order[j, n] &= size - 1

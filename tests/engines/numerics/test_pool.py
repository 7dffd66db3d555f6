import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from engines.numerics.pool import share_out


@given(st.integers(0, 3000), st.integers(0, 300), st.integers(0, 1000))
def test_blocks_are_even_and_hold_every_row_in_order(count, least, most):
    rows = 3 * np.arange(count)
    blocks = share_out(rows, least, most)
    assert [row for block in blocks for row in block] == rows.tolist()
    lengths = [len(block) for block in blocks]
    assert all(max(lengths) - 1 <= length <= max(most, 1) and length for length in lengths)

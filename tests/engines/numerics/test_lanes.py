import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from engines.numerics.jit import kernel
from engines.numerics.lanes import (
    as_numbers,
    collect,
    groups,
    in_any_lane,
    is_number,
    is_within,
    lane_max,
    lane_sum,
    read,
    room,
    where,
    write,
)
from engines.numerics.products import add_products, combine, dot_rows, sum_products
from engines.numerics.vector_math import fast_exp, fast_log


@kernel
def elementwise(x, strided, out):
    total, highest, is_found = 0.0, -np.inf, False
    for group in range(groups(len(x))):
        a, b = read(x, group), collect(strided, group)
        write(out[0], group, (2 - a) * b / (1.0 + abs(b)) + -a)
        write(out[1], group, max(a, b) - min(a, 0.5))
        write(out[2], group, where((a < b) & (a >= 0.0) | (b <= -1.0), a, 7.0))
        write(out[3], group, fast_exp(a))
        write(out[4], group, where(is_number(fast_log(a)), fast_log(a), 0.0))
        total += where(is_within(len(x), group), a, 0.0)
        highest, is_found = max(highest, a), is_found | in_any_lane(a > 40.0)
    return lane_sum(total), lane_max(highest), is_found


NUMBERS = st.floats(-50, 50, allow_subnormal=False)


@given(arrays(float, st.tuples(st.integers(1, 35), st.just(2)), elements=NUMBERS))
def test_lanes_give_what_numpy_gives_for_a_row_of_any_length(both):
    a, b = both[:, 0].copy(), both[:, 1]
    out = np.empty((5, len(a)))
    total, highest, is_found = elementwise(a, np.repeat(both, 2, axis=0)[:-1, 1][::2], out)
    expected = [
        (2 - a) * b / (1 + abs(b)) - a,
        np.maximum(a, b) - np.minimum(a, 0.5),
        np.where((a < b) & (a >= 0) | (b <= -1), a, 7),
        np.exp(a),
        np.log(np.where(a > 0, a, 1)),
    ]
    np.testing.assert_allclose(out, expected, rtol=1e-14, atol=1e-13)
    assert (total, highest, is_found) == (pytest.approx(a.sum(), abs=1e-11), a.max(), (a > 40).any())


@kernel
def products(left, right, weights, sums):
    a, b = room(left.shape[0], left.shape[1]), room(right.shape[0], right.shape[1])
    for numbers, table in ((left, a), (right, b)):
        for k in range(table.shape[0]):
            for j in range(table.shape[1]):
                table[k, j] = read(numbers[k, j], 0)
    combined, dots, added = room(len(weights)), room(len(a)), room(len(a), len(b))
    combine(weights, b[0], combined)
    dot_rows(a, b[0], dots)
    for _ in range(2):
        add_products(a, b, added, False)
    sum_products(a, a, sums)
    return as_numbers(combined), as_numbers(dots), as_numbers(added)


@given(st.integers(1, 9), st.integers(1, 9), st.integers(1, 9))
def test_products_are_right_whatever_is_left_over_from_their_blocks(rows, others, length):
    rng, sums = np.random.default_rng(0), np.empty((length, length))
    left, right, weights = (
        rng.normal(size=shape) for shape in ((rows, length, 8), (others, length, 8), (rows, length))
    )
    found = *products(left, right, weights, sums), sums
    expected = (
        weights @ right[0],
        (left * right[0]).sum(axis=1),
        2 * np.einsum("anl,bnl->abl", left, right),
        np.einsum("gal,gbl->ab", left, left),
    )
    for own, plain in zip(found, expected, strict=True):
        np.testing.assert_allclose(own.ravel(), plain.ravel(), atol=1e-12)

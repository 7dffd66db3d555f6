import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from engines.numerics.jit import kernel
from engines.numerics.lanes import as_numbers, read, room
from engines.numerics.sorting import merge_exchange, place_of, sort_lanes, with_place


@kernel
def fill_order(network, numbers, order):
    table = room(len(numbers))
    for j in range(len(table)):
        table[j] = with_place(read(numbers[j], 0), j, len(table))
    sort_lanes(network, table)
    for n in range(len(order)):
        order[n] = place_of(as_numbers(table)[n], len(table))


def order_of(numbers):
    order = np.empty(numbers.shape, np.int64)
    fill_order(merge_exchange(len(numbers)), numbers, order.reshape(-1))
    return order


@pytest.mark.parametrize("rows", [*range(1, 70), 1024, 2500])
def test_any_number_of_rows_is_ordered_as_numpy_does(rows):
    numbers = np.exp(20 * np.random.default_rng(rows).normal(size=(rows, 8)))
    np.testing.assert_array_equal(order_of(numbers), np.argsort(numbers, axis=0))


@given(arrays(float, st.tuples(st.integers(1, 40), st.just(8)), elements=st.floats(1e-300, 1e300)))
def test_ties_and_extremes_give_each_row_once_in_rising_order(numbers):
    order = order_of(numbers)
    assert (np.sort(order, axis=0) == np.arange(len(numbers))[:, None]).all()
    np.testing.assert_allclose(
        np.take_along_axis(numbers, order, 0), np.sort(numbers, axis=0), rtol=len(numbers) * 5e-16
    )

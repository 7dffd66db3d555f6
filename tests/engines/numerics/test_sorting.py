import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from engines.numerics.sorting import order_columns


def order_of(numbers):
    order = np.empty(numbers.shape, np.int64)
    order_columns(numbers.view(np.int64), order)
    return order


@pytest.mark.parametrize("rows", [*range(1, 70), 1024, 2500])
def test_any_number_of_rows_is_ordered_as_numpy_does(rows):
    numbers = np.exp(20 * np.random.default_rng(rows).normal(size=(rows, 37)))
    np.testing.assert_array_equal(order_of(numbers), np.argsort(numbers, axis=0))


@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=40), elements=st.floats(0, 1e300)))
def test_ties_and_extremes_give_each_row_once_in_rising_order(numbers):
    order = order_of(numbers)
    assert (np.sort(order, axis=0) == np.arange(len(numbers))[:, None]).all()
    np.testing.assert_allclose(
        np.take_along_axis(numbers, order, 0),
        np.sort(numbers, axis=0),
        rtol=len(numbers) * 5e-16,
        atol=1e-320,
    )

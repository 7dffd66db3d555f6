import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engines.analysis.policy.balance import balancing_values
from engines.analysis.policy.inequality import Incomes
from engines.errors import InputError


def test_the_indices_are_those_of_laeken():
    """The expected values are from R's laeken 0.5.2: gini, arpr, qsr and rmpg on these incomes and weights."""
    k = np.arange(1, 20_001)
    values = np.where(
        k % 9 == 0, 420, np.round(1000 * np.exp(1.3 * np.sin(k * 1.7) + 0.5 * np.cos(k * 0.31))) - 200
    )
    incomes = Incomes.of(values, 2 + np.sin(k * 0.7))
    line = 0.6 * incomes.quantile(0.5)
    found = incomes.inequality(1.0) | incomes.poverty(line)
    assert line == pytest.approx(350.4, rel=1e-12)
    assert found["gini"] == pytest.approx(0.563346648786147, rel=1e-12)
    assert found["poverty_rate"] == pytest.approx(0.300857989440926, rel=1e-12)
    assert found["median_poverty_gap"] == pytest.approx(0.59189497716895, rel=1e-12)
    # laeken does not split the records at the end of a fifth.
    assert found["s80_s20"] == pytest.approx(44.8835691847898, rel=0.01)


@given(st.lists(st.tuples(st.integers(1, 60), st.integers(1, 4)), min_size=1, max_size=12))
def test_the_indices_are_their_definitions_over_people(records):
    values, counts = np.array(records).T
    people = np.sort(np.repeat(values, 5 * counts)).astype(float)
    incomes, fifth, line = Incomes.of(1.0 * values, 1.0 * counts), len(people) // 5, np.array([20.0])
    found = incomes.inequality(1.0) | incomes.poverty(line)
    for value, expected in (
        (incomes.quantile(0.5), np.median(people)),
        (found["gini"], np.abs(people - people[:, None]).mean() / 2 / people.mean()),
        (found["s80_s20"], people[-fifth:].sum() / people[:fifth].sum()),
        (found["atkinson"], 1 - np.exp(np.log(people).mean()) / people.mean()),
        (incomes.inequality(2.0)["atkinson"], 1 - 1 / (1 / people).mean() / people.mean()),
        (found["poverty_rate"], np.mean(people < 20)),
        (found["poverty_gap"], np.maximum(1 - people / 20, 0).mean()),
    ):
        assert value == pytest.approx(expected, abs=1e-12)


def laffer(peak):
    return lambda rate: peak - (rate - 0.63) ** 2


def refused_below_a_third(value):
    if value < 1 / 3:
        raise InputError("No budget.")
    return value - 0.35


@pytest.mark.parametrize(
    ("revenue", "roots"),
    [
        (lambda rate: rate - 0.123, [0.123]),
        (laffer(0.09), [0.33, 0.93]),
        (laffer(1e-4), [0.62, 0.64]),
        (laffer(-1e-4), []),
        (lambda rate: 1.0 if rate > 0.55 else -1.0, []),
        (refused_below_a_third, [0.35]),
    ],
)
def test_every_balancing_value_is_found(revenue, roots):
    found = balancing_values(revenue, 0.45, np.linspace(0, 1, 11).tolist(), 1e-12)
    assert found.values == pytest.approx(roots, abs=1e-8)

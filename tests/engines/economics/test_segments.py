from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engines.economics.budget import IncomeTable, Work
from engines.economics.segments import BEGINS, KEPT, VIRTUAL, budget_segments, segment_at
from engines.economics.tax import Benefit, Contribution, Credit, IncomeTax, TaxSystem
from engines.errors import InputError

ROWS = 12


def random_rules(rng, rows=ROWS):
    """Any mix of rules, with amounts that coincide, rates of 0 and 1, and marginal rates above 100%."""

    def amount(most):
        return rng.integers(0, 9, rows) * most / 8 if rng.random() < 0.5 else rng.uniform(0, most, rows)

    def rate():
        return float(rng.choice([0.0, 1.0, *rng.uniform(0, 0.7, 6)]))

    def several(make):
        return tuple(make() for _ in range(rng.integers(3)))

    count = rng.integers(5)
    bounds = tuple(np.sort([amount(800) for _ in range(count)], axis=0)) if count else ()
    return TaxSystem(
        IncomeTax(bounds, tuple(rate() - 0.05 for _ in bounds), allowance=amount(200)),
        several(lambda: Contribution(rate() / 2, amount(100), rng.choice([1, np.inf]) * (100 + amount(800)))),
        several(lambda: Benefit(amount(400), rate(), amount(200))),
        several(lambda: Credit(rate(), amount(80), amount(400), rate())),
    )


def segments_of(rules, income):
    return budget_segments(rules, income, np.full(len(income), 7.0), np.arange(len(income)) + 1)


@given(st.integers(0, 2**32))
def test_segments_give_the_net_income_of_the_rules(seed):
    rng = np.random.default_rng(seed)
    rules, income = random_rules(rng), rng.uniform(-100, 500, ROWS)
    segments, earnings = segments_of(rules, income), np.append(0, rng.lognormal(5.5, 1.3, 60))
    work = Work(
        [np.tile(earnings[:, None], (ROWS, 1, 1))],
        [np.ones((1, 1, 1))],
        income[:, None, None],
        np.full((ROWS, 1, 1), 7.0),
    )
    lines = np.stack([segment_at(segments, np.full(ROWS, amount)) for amount in earnings], axis=1)
    np.testing.assert_allclose(
        lines[..., VIRTUAL] + lines[..., KEPT] * earnings, rules.net_income(work)[..., 0], atol=1e-6
    )
    assert (segments[:, 0, BEGINS] == 0).all() and np.isinf(segments[:, -1, BEGINS]).all()


def test_a_benefit_gives_a_non_convex_kink_and_no_needless_ones():
    rules = TaxSystem(IncomeTax((0.0, 150.0), (0.0, 0.3)), benefits=(Benefit(330.0, 1.0),))
    poor, rich = segments_of(rules, np.array([110.0, 400.0]))
    # Means reach 330 at earnings of 250; until then the taper hides the tax bracket.
    np.testing.assert_allclose(poor[:2], [[0, 0, 337], [250, 0.7, 162]], atol=1e-9)
    np.testing.assert_allclose(rich[:2], [[0, 1, 407], [150, 0.7, 452]], atol=1e-9)
    assert len(poor) == 3


def test_a_jump_is_refused_with_its_rows():
    @dataclass(frozen=True)
    class WithNotch(TaxSystem):
        def net_income(self, work):
            return super().net_income(work) + 50 * (work.earnings[0] + work.income < 200)

    with pytest.raises(InputError, match=r"jumps .* in row 1\."):
        segments_of(WithNotch(), np.array([150.0, 400.0]))
    with pytest.raises(InputError, match="may jump"):
        segments_of(IncomeTable(np.zeros((1, 1)), np.zeros((1, 1))), np.zeros(1))

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engines.economics.budget import Work
from engines.economics.tax import Benefit, Contribution, Credit, IncomeTax, TaxSystem

money = st.integers(0, 2000).map(float)
rate = st.integers(0, 100).map(lambda percent: percent / 100)


@st.composite
def systems(draw):
    bounds = sorted(draw(st.sets(money, min_size=1, max_size=4)))
    unit = draw(st.sampled_from(["individual", "joint", "split"]))
    tax = IncomeTax(
        tuple(bounds),
        tuple(draw(rate) for _ in bounds),
        unit,
        draw(money),
        unit == "individual" and draw(st.booleans()),
    )
    rules = (
        st.builds(lambda r, low, width: Contribution(r, low, low + width), rate, money, money),
        st.builds(Benefit, money, rate, money),
        st.builds(Credit, rate, money, money, rate, st.sampled_from(["joint", "individual"])),
    )
    return TaxSystem(tax, *(tuple(draw(st.lists(rule, max_size=2))) for rule in rules))


def by_hand(system, earnings, income, transfers):
    tax = system.income_tax

    def due(taxable):
        tops = (*tax.bounds[1:], np.inf)
        return sum(
            r * max(min(taxable, top) - low, 0)
            for low, top, r in zip(tax.bounds, tops, tax.rates, strict=True)
        )

    total = sum(earnings)
    if tax.unit == "joint" or len(earnings) == 1:
        paid = due(total - tax.allowance)
    elif tax.unit == "split":
        paid = 2 * due(total / 2 - tax.allowance)
    else:
        passed = [tax.transferable * max(tax.allowance - earned, 0) for earned in reversed(earnings)]
        paid = sum(
            due(earned - tax.allowance - extra) for earned, extra in zip(earnings, passed, strict=True)
        )
    paid += sum(
        c.rate * max(min(e, c.ceiling) - c.threshold, 0) for c in system.contributions for e in earnings
    )
    means = total - paid + income
    benefits = sum(max(b.amount - b.taper * max(means - b.disregard, 0), 0) for b in system.benefits)
    credits = sum(
        max(min(c.phase_in * e, c.maximum) - c.phase_out * max(e - c.threshold, 0), 0)
        for c in system.credits
        for e in ([total] if c.unit == "joint" else earnings)
    )
    return means + benefits + credits + transfers


@settings(max_examples=300)
@given(systems(), st.lists(money, min_size=1, max_size=2), money, money)
def test_net_income_follows_the_rules(system, earnings, income, transfers):
    one = np.ones((1,) * (len(earnings) + 2))
    work = Work([one] * len(earnings), [earned * one for earned in earnings], income * one, transfers * one)
    assert system.net_income(work).item() == pytest.approx(
        by_hand(system, earnings, income, transfers), abs=1e-9
    )

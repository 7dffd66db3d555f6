from decimal import Decimal, getcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engines.economics.job_surplus import HoursTerms, free_surplus, log_remainder

getcontext().prec = 60
betas, gammas = st.floats(-12, 0).map(lambda power: -(10**power)), st.floats(0.1, 30)


def exact_surplus(beta, gamma, taste, income, wage, hours):
    b, g, s, mu, w, h = map(Decimal, (beta, gamma, taste, income, wage, hours))

    def utility(h, y):
        return -(g - b * h).ln() - b * (h - s - b * y) / (g - b * h)

    return float((utility(h, w * h + mu) - utility(0, mu)) * g / b**2)


@given(betas, gammas, st.floats(-50, 50), st.floats(0, 1000), st.floats(1, 40), st.floats(1, 80))
def test_the_surplus_is_hausmans_utility_rescaled_however_small_beta_is(
    beta, gamma, taste, income, wage, hours
):
    terms = HoursTerms.at(np.array([hours]), -beta / gamma, 1 / gamma)
    surplus = terms.worth[0] * (wage + (taste + beta * income) / gamma - terms.premium[0])
    assert surplus == pytest.approx(
        exact_surplus(beta, gamma, taste, income, wage, hours), rel=1e-10, abs=1e-9
    )


@given(betas, gammas, st.floats(0.01, 30))
def test_no_hours_beat_the_free_choice(beta, gamma, margin):
    terms = HoursTerms.at(gamma * margin * np.linspace(0.02, 3, 150), -beta / gamma, 1 / gamma)
    best = free_surplus(margin, -beta / gamma, 1 / gamma)[0]
    assert np.max(terms.worth * (margin - terms.premium)) == pytest.approx(best, rel=1e-10)


@pytest.mark.parametrize("x", [1e-9, 1e-3, 0.399, 0.401, 3.0, 1e4])
def test_the_remainder_and_its_slope_keep_their_digits(x):
    exact = Decimal(x)
    remainder = (exact - (1 + exact).ln()) / exact**2
    slope = (1 / (1 + exact) - 2 * remainder) / exact
    assert log_remainder(x) == pytest.approx((float(remainder), float(slope)), rel=1e-12)

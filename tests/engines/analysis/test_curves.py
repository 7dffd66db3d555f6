import numpy as np
import pytest
from scipy import special

from engines.estimation.progress import Monitor
from tests.support import changed, fit, sample_frame
from workbench import InputError
from workbench.analyses.fitted import Fitted
from workbench.study.study import load_study


def fitted(study):
    return Fitted.fit(load_study(study), None, Monitor())


def test_the_ends_of_a_profile_interval_are_where_the_ratio_test_rejects():
    study = changed("mroz-heckman", estimator="ml")
    whole = fitted(study)
    profile = whole.profile(Monitor(), "errors.rho")
    for end in ("lower", "upper"):
        held = fit(changed(study, fixed={"errors.rho": profile[end]}))
        assert 2 * (whole.record["log_likelihood"] - held.log_likelihood) == pytest.approx(3.841, abs=0.05)


def test_a_profile_is_refused_or_gives_no_interval_where_the_ratio_does_not_apply():
    with pytest.raises(InputError, match="maximises no likelihood"):
        fitted("mroz-heckman").profile(Monitor(), "errors.rho")
    with pytest.raises(InputError, match=r"Did you mean 'hours\.educ'"):
        fitted("mroz-tobit").profile(Monitor(), "hours.edu")
    weighted = fitted(changed("mroz-tobit", data={"weights": "age"})).profile(
        Monitor(), "hours.educ", [0, 90]
    )
    assert (weighted["lower"], weighted["upper"], weighted["values"][0]) == (None, None, 0)


def test_supply_curve_of_a_probit_by_hand():
    probit = fitted(changed("mroz-probit", equations={"participation": "nwifeinc"}))
    curve, (a, b) = probit.supply_curve(Monitor()), probit.estimate.values
    income = sample_frame("mroz")["nwifeinc"]
    bands = curve["curves"]["participation"]
    expected = [special.ndtr(a + b * factor * income).mean() for factor in curve["factors"]]
    np.testing.assert_allclose([band["estimate"] for band in bands], expected)
    assert all(band["lower"] < band["estimate"] < band["upper"] for band in bands)


def test_supply_curve_agrees_with_the_elasticity():
    wives = fitted("mroz-wives")
    curve = wives.supply_curve(Monitor(), "wage1", draws=0)
    hours = dict(zip(curve["factors"], (band["estimate"] for band in curve["curves"]["hours1"]), strict=True))
    elasticity = wives.elasticities(Monitor(), step=0.25, draws=0)["elasticities"][0]
    assert (hours[1.25] / hours[1] - 1) / 0.25 == pytest.approx(elasticity["estimate"])

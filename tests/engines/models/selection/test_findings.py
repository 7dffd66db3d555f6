"""Figures that cannot exist, and wages that cannot carry the question."""

import numpy as np
import pandas as pd
import pytest

from engines.models.selection.estimators.residual_regression import residual_route
from tests.engines.models.selection.test_likelihoods import CASES, people
from tests.support import changed, fit, sample_frame, severities

MROZ = sample_frame("mroz")
TWO_STEP = changed(CASES["selection"][0], estimator="two-step")


@pytest.mark.parametrize(
    "name", ["mroz-probit", "mroz-heckman", "mroz-tobit", "cps91-wages", "cps91-grouped"]
)
def test_the_shipped_studies_are_sound(name):
    assert fit(name).verdict == "sound"


@pytest.mark.parametrize(
    ("level", "slope", "shown", "severity"),
    [
        (1.0, -0.25, ["sigma_uu", "slope", "rho"], None),
        (1.0, 0.1, ["sigma_uu", "slope"], "note"),
        (1.0, 0.5, ["sigma_uu", "slope"], "doubt"),
        (1.0, -2.0, ["sigma_uu", "slope"], "doubt"),
        (-0.5, 2.0, ["slope"], "doubt"),
    ],
)
def test_the_residual_regression_shows_only_what_can_exist(level, slope, shown, severity):
    values, findings = residual_route(level, slope, -1.0, 0.01 * np.eye(2))
    assert [name.partition(".")[2] for name in values] == shown
    assert [found.severity for found in findings] == [severity] * bool(severity)
    assert severity or values["residual_regression.rho"].estimate == -0.5


def test_a_two_step_rho_far_outside_its_range_is_grave_and_gives_no_covariances():
    frame = people("selection", 3000)
    frame["y"] += 3 * frame.z  # the excluded term belongs in the outcome
    result = fit(changed(TWO_STEP, options={"wage_only": ["x"]}), frame.assign(y=frame.y + 9 * frame.x))
    assert result.parameters.loc["errors.rho", "estimate"] > 1
    assert severities(result)["impossible-correlation"] == "grave"
    assert severities(result)["impossible-structural-value"] == "doubt"
    assert (
        "structural.sigma_star" in result.derived.index and "structural.sigma_ee" not in result.derived.index
    )


def test_least_squares_on_workers_is_doubted_for_its_bias_alone():
    assert severities(fit(changed("mroz-heckman", estimator="ols"))) == {"inconsistent-estimator": "doubt"}


def test_a_negative_sigma_star_is_grave_and_not_shown():
    frame = people("selection", 3000)
    result = fit(changed(TWO_STEP, options={"wage_only": ["x"]}), frame.assign(y=-frame.y))
    assert severities(result)["impossible-structural-value"] == "grave"
    assert not result.derived.index.str.startswith(("structural", "reservation")).any()


def test_a_correlation_that_only_mimics_a_skewed_outcome_is_grave():
    result = fit(changed("mroz-heckman", estimator="ml", columns={"outcome": "wage"}))
    assert severities(result)["extreme-correlation"] == "grave"


@pytest.mark.parametrize(("slope", "severity"), [(0.005, "doubt"), (0.1, None)])
def test_wages_that_the_user_predicted_need_some_spread(slope, severity):
    frame = MROZ.assign(wage=MROZ.wage.where(MROZ.inlf == 1, 2.5 * np.exp(slope * (MROZ.educ - 12))))
    assert (
        severities(fit(changed("mroz-probit", columns={"wage": "wage"}), frame)).get("wage-no-spread")
        == severity
    )


def test_non_workers_who_were_all_given_one_wage_make_a_probit_unsound():
    frame = MROZ.assign(wage=MROZ.wage.where(MROZ.inlf == 1, 2.5))
    result = fit(changed("mroz-probit", columns={"wage": "wage"}), frame)
    assert severities(result)["wage-no-spread"] == "grave"
    assert any("325 non-workers share one wage" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("terms", "words"), [("1", "share one"), ("educ", None), ("unem", "share nearly one")]
)
def test_predicted_wages_without_spread_are_counted(terms, words):
    study = changed("mroz-kinked", estimator="iv", equations={"wage": terms})
    found = [found["message"] for found in fit(study).findings if found["code"] == "wage-no-spread"]
    assert len(found) == bool(words) and all(
        f"All 325 people without a wage {words}" in text for text in found
    )


def test_a_tobit_forecast_stops_at_the_hours_of_a_week():
    frame = pd.DataFrame({"x": np.arange(100.0), "hours": np.resize([0.0, 40.0], 100)})
    held = {"hours.Intercept": 500.0, "hours.x": 1.0, "errors.sigma": 10.0}
    result = fit(CASES["tobit"][0] | {"fixed": held}, frame)
    assert severities(result)["impossible-hours"] == "grave"
    assert any("from 549.5 to 168" in text for text in result.warnings)
    np.testing.assert_allclose(result.elasticities(draws=0)["estimate"], 0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("probit", {}),
        ("logit", {}),
        ("probit", {"estimator": "grouped", "equations": {"participation": "I(x > 0) + I(z > 0)"}}),
        ("tobit", {}),
        ("selection", {"options": {"wage_only": ["x"]}}),
        ("selection", {"estimator": "two-step", "options": {"wage_only": ["x"]}}),
        ("selection", {"estimator": "two-step", "options": {"normalisation": "sigma_ue=0"}}),
    ],
)
def test_a_true_model_is_seldom_unsound(name, changes):
    verdicts = [
        fit(changed(CASES[name][0], **changes), people(name, 400, seed)).verdict for seed in range(100)
    ]
    assert verdicts.count("unsound") <= 5

"""What trips up other estimators ends in the right answer or a named cause."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engines.errors import Cancelled
from engines.estimation.progress import Monitor
from tests.support import changed, fit, sample_frame
from workbench import InputError
from workbench.analyses.fitted import Fitted
from workbench.study.study import load_study

MROZ = sample_frame("mroz")
PROBIT = changed("mroz-probit", equations={"participation": "nwifeinc + city + educ"})


def probit(formula, frame=MROZ, **tables):
    return fit(changed("mroz-probit", equations={"participation": formula}, **tables), frame)


@settings(max_examples=15)
@given(st.integers(-9, 12), st.sampled_from([0, 1e4]))
def test_units_and_origins_of_a_regressor_do_not_matter(power, origin):
    plain = fit(PROBIT, MROZ)
    scaled = fit(PROBIT, MROZ.assign(nwifeinc=(MROZ["nwifeinc"] + origin) * 10.0**power))
    assert scaled.converged
    assert scaled.log_likelihood == pytest.approx(plain.log_likelihood, rel=1e-10)
    np.testing.assert_allclose(scaled.parameters["z"][1:], plain.parameters["z"][1:], rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("educ + I(hours > 0)", r"hours > 0"),
        ("educ + hours", "hours"),
        ("educ + I(kidslt6 == 3)", r"kidslt6 == 3"),
        ("educ + I(educ + 1)", r"collinear with participation\.Intercept, participation\.educ"),
        ("educ + I(0 * age + 2)", "is constant"),
        ("educ + I(0 * age)", "is zero in every row"),
        ("edcu", "no column 'edcu'. Did you mean 'educ'"),
        ("I(1 / kidslt6)", r"infinite or undefined in 606 rows"),
        ("educ + __import__('os').getcwd()", "Cannot read the formula"),
        ("educ + I(open(age))", "not allowed, and no code is run"),
    ],
)
def test_a_term_that_cannot_be_estimated_is_named(formula, message):
    with pytest.raises(InputError, match=message):
        probit(formula)


def test_near_separation_still_has_a_maximum():
    frame = MROZ.assign(sign=MROZ["inlf"].where(MROZ.index % 400 != 50, 1 - MROZ["inlf"]))
    result = probit("sign", frame)
    shares = frame.groupby("sign")["inlf"].mean()
    expected = sum(np.log(np.where(frame["inlf"], p := shares[frame["sign"]], 1 - p)))
    assert result.converged
    assert result.log_likelihood == pytest.approx(expected)


@pytest.mark.parametrize("study", ["mroz-probit", "mroz-heckman", changed("mroz-heckman", estimator="ml")])
@pytest.mark.parametrize(("subset", "message"), [("inlf == 0", "obody|any worker"), ("inlf == 1", "veryone")])
def test_a_sample_without_workers_or_without_non_workers(study, subset, message):
    with pytest.raises(InputError, match=message):
        fit(changed(study, data={"subset": subset}))


def test_more_parameters_than_rows():
    with pytest.raises(InputError, match=r"8 parameters .* only 6 rows"):
        fit("mroz-probit", MROZ.iloc[425:431])


def test_an_infinite_value_is_refused_with_its_row():
    with pytest.raises(InputError, match="infinite or undefined in row 5"):
        fit("mroz-probit", MROZ.assign(age=MROZ["age"].astype(float).mask(MROZ.index == 4, np.inf)))


def test_rows_left_out_are_counted_and_explained():
    frame = MROZ.assign(educ=MROZ["educ"].mask(MROZ.index < 3), wt=1.0 * (MROZ.index != 10))
    result = probit("educ", frame, data={"weights": "wt"})
    assert result.n == 749
    assert "Left out 3 rows (1, 2, 3): educ is missing" in result.warnings[0]
    assert "Left out row 11: the weight is zero" in result.warnings[1]


def test_a_correlation_that_runs_to_one_is_named_and_gets_no_error():
    x, z, v = np.random.default_rng(0).normal(size=(3, 150))
    frame = pd.DataFrame({"x": x, "z": z, "works": x + z + v > 0, "y": x + v})
    study = {
        "model": "selection",
        "columns": {"works": "works", "outcome": "y"},
        "equations": {"participation": "x + z", "outcome": "x"},
    }
    result = fit(study, frame)
    assert not result.converged
    assert "errors.rho" in result.warnings[0]
    assert np.isnan(result.parameters.loc["errors.rho", "std_error"])


def test_a_search_cut_short_shows_no_errors_or_bands():
    result = fit(changed("mroz-tobit", options={"max_iterations": 1}))
    assert not result.converged
    assert result.parameters["std_error"].isna().all()
    assert result.elasticities()["lower"].isna().all()


def test_fixed_values_are_held_and_the_rest_adjust():
    held, without = probit("educ + age", fixed={"participation.age": 0}), probit("educ")
    pd.testing.assert_frame_equal(held.parameters.head(2), without.parameters)
    assert np.isnan(held.parameters.loc["participation.age", "std_error"])
    with pytest.raises(InputError, match=r"Did you mean 'participation\.age'"):
        probit("age", fixed={"participation.agee": 0})


def test_a_poor_start_still_converges():
    far = fit(changed("mroz-tobit", start={"hours.educ": -3000, "errors.sigma": 5}))
    assert far.log_likelihood == pytest.approx(fit("mroz-tobit").log_likelihood)


def test_progress_is_reported_and_can_be_cancelled():
    events = []
    with pytest.raises(Cancelled):
        Fitted.fit(
            load_study("mroz-tobit"), None, Monitor(events.append, lambda: "'number': 2" in str(events))
        )
    criteria = [event["criterion"] for event in events if event["event"] == "iteration"]
    assert len(criteria) == 3
    assert criteria == sorted(criteria)

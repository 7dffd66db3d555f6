import numpy as np
import pytest

from tests.engines.models.search_effort.cases import HELD, WAGES, case, spells
from tests.support import assert_errors_match_spread, assert_recovers, fit

RATE_ONLY = {"discount.rate": HELD["discount.rate"]}


def estimated(study, truth):
    return {name: value for name, value in truth.items() if name not in study["fixed"]}


def notes(result):
    return " ".join(result.summary().split())


@pytest.fixture(scope="module")
def small():
    study, truth = case(draws=8)
    return study, truth, spells(study, truth, 1000)


@pytest.mark.parametrize(("thresholds", "count"), [("planned", 3000), ("realised", 1500)])
def test_recovers_the_truth_with_its_own_first_stage(thresholds, count):
    study, truth = case(fixed=RATE_ONLY, thresholds=thresholds, draws=8)
    result = fit(study, spells(study, truth, count))
    assert_recovers(result, estimated(study, truth))
    assert "(γ > 0): shown for every channel" in notes(result)


def test_the_first_stage_is_a_search_decision_fit_and_widens_the_errors(small):
    study, _, frame = small
    frame = frame.assign(searching=1 * (frame.ads + frame.letters > 0))
    equations = {"wage": "skill", "employed": "skill + income", "search": "skill + kids"}
    columns = {role: role for role in ("wage", "employed", "searching")}
    first = fit({"model": "search-decision", "columns": columns, "equations": equations}, frame).parameters
    study = study | {"equations": study["equations"] | equations, "fixed": RATE_ONLY}
    both, numbers = fit(study, frame).parameters, ["estimate", "std_error"]
    np.testing.assert_allclose(both.loc[list(WAGES), numbers], first.loc[list(WAGES), numbers], rtol=1e-7)
    known = fit(study | {"fixed": RATE_ONLY | first.estimate[list(WAGES)].to_dict()}, frame).parameters
    np.testing.assert_allclose(both.estimate, known.estimate, rtol=1e-6)
    assert both.std_error["offers_e.Intercept"] > 1.005 * known.std_error["offers_e.Intercept"]


def test_wages_are_not_corrected_without_an_instrument_and_it_is_said(small):
    study, truth, frame = small
    held = {name: value for name, value in truth.items() if name not in WAGES}
    result = fit(study | {"fixed": held}, frame.assign(income=0.0))
    assert any("least squares" in warning for warning in result.warnings)
    workers = frame.query("employed == 1")
    assert result.parameters.estimate["wage.skill"] == pytest.approx(
        np.polyfit(workers.skill, np.log(workers.wage), 1)[0]
    )


def test_the_unit_of_time_changes_only_the_rates(small):
    study, _, frame = small
    months = fit(study, frame).parameters.estimate
    in_days = frame.assign(duration=30 * frame.duration, elapsed=30 * frame.elapsed)
    days = fit(
        study | {"fixed": WAGES | {"discount.rate": HELD["discount.rate"] / 30}}, in_days
    ).parameters.estimate
    days[["offers_u.Intercept", "offers_e.Intercept", "layoff.Intercept"]] += np.log(30)
    days[["turnover.Intercept", "discount.rate"]] *= [1 / 30, 30]
    np.testing.assert_allclose(days, months, rtol=2e-3, atol=2e-3)


def test_weights_enter_the_likelihood(small):
    study, truth, frame = small
    study = study | {"fixed": truth}
    weighted = fit(study | {"data": {"weights": "1 + employed"}}, frame).log_likelihood
    employed_again = fit(study | {"data": {"weights": "1 + 2 * employed"}}, frame).log_likelihood
    assert 2 * weighted - employed_again == pytest.approx(fit(study, frame).log_likelihood, rel=1e-12)
    assert weighted < employed_again / 2


def test_every_covariance_agrees_under_the_model(small):
    study, _, frame = small
    study, frame = study | {"fixed": RATE_ONLY}, frame.assign(group=np.arange(len(frame)) // 2)
    usual = fit(study, frame).parameters
    study["start"] = usual.estimate.drop("discount.rate").to_dict()
    for covariance, data in (("opg", {}), ("cluster", {"cluster": "group"})):
        other = fit(study | {"data": data, "options": study["options"] | {"covariance": covariance}}, frame)
        ratio = (other.parameters.std_error / usual.std_error).dropna()
        assert len(ratio) == 28 and ratio.between(0.6, 1.6).all() and not np.allclose(ratio, 1, atol=0.02)


def test_the_discount_rate_is_held_unless_it_is_started(small):
    study, truth, frame = small
    others = {name: value for name, value in truth.items() if name != "discount.rate"}
    held = fit(study | {"fixed": others}, frame)
    assert held.parameters.estimate["discount.rate"] == 0.05 / 12 and "5% a year" in notes(held)
    assert_recovers(fit(study | {"fixed": others, "start": {"discount.rate": 0.02}}, frame), RATE_ONLY)
    rescaled = frame.assign(duration=365 * frame["duration"], elapsed=365 * frame["elapsed"])
    assert any("if that is months" in text for text in fit(study | {"fixed": others}, rescaled).warnings)


def test_one_state_alone_can_be_fitted(small):
    study, truth, frame = small
    on_the_job = {
        name: truth[name] for name in truth if "_e." in name or name.startswith(("layoff", "turnover"))
    }
    result = fit(study, frame.query("employed == 1"))
    assert_recovers(result, on_the_job)
    assert "No spell depends on offers_u.Intercept" in notes(result)
    assert set(result.predict().index.get_level_values(0)) == {
        "duration_e",
        "exits_e",
        "channels_e.ads",
        "channels_e.letters",
    }
    result = fit(study | {"fixed": HELD | on_the_job}, frame.query("employed == 0"))
    assert_recovers(result, {name: truth[name] for name in truth if "_u." in name})


def test_what_cannot_be_identified_is_named(small):
    study, _, frame = small
    # With no cost index, a loading multiplies nothing.
    result = fit(study | {"equations": study["equations"] | {"cost_u": "0"}}, frame)
    assert not result.converged and "loading_u.letters" in result.warnings[0]
    assert np.isnan(result.parameters.std_error["loading_u.letters"])


@pytest.mark.slow
def test_standard_errors_match_the_spread():
    study, truth = case(fixed=RATE_ONLY)
    results = [fit(study, spells(study, truth, 4000, seed)) for seed in range(60)]
    assert_errors_match_spread(results, list(estimated(study, truth)))

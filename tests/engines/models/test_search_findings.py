"""The verdicts of the job, search and rationing models: each fault is named, and true models pass."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from engines.errors import InputError
from tests.engines.models.job_offers import reference as offers
from tests.engines.models.job_search import reference as search
from tests.engines.models.rationing import test_rationing as rationing
from tests.engines.models.search_effort import cases as effort
from tests.engines.models.search_effort import test_search_decision as decision
from tests.support import fit, model_of

CHOSEN, OFFERED = search.without_q(search.CHOSEN), search.without_q(search.OFFERED)


def severities(result):
    """The gravest of each code."""
    return {found["code"]: found["severity"] for found in reversed(result.findings)}


def held(study, values, frame):
    return fit(study | {"fixed": values}, frame)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"utility.omega": -0.2}, "utility-falls-with-income"),
        ({"turnover.Intercept": -400.0}, "negative-cost"),
        ({"response_u.ads": -0.1}, "concave-search-cost"),
        ({"offers_u.Intercept": -4.5}, "poor-fit"),
        ({"layoff.Intercept": -3.0}, "poor-fit"),
        ({"cost_e.Intercept": -1.0}, "poor-fit"),
    ],
)
def test_search_intensity_names_what_its_theory_or_the_data_rule_out(change, code):
    study, truth = effort.case()
    frame = effort.spells(study, truth, 600)
    assert held(study, truth, frame).verdict == "sound"
    assert severities(held(study, truth | change, frame))[code] == "grave"


def test_search_decision_names_a_share_that_is_far_off():
    study, truth = decision.case(True)
    frame = decision.people(truth, 2000)
    (found,) = [
        f for f in held(study, truth | {"search_u.Intercept": 0.0}, frame).findings if f["code"] == "poor-fit"
    ]
    assert found["severity"] == "grave" and "of the non-employed search" in found["message"]


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"offers.Intercept": -3.0}, "poor-fit", "outlast"),
        ({"taste.Intercept": 45.0}, "poor-fit", "typical hours"),
        ({"errors.sigma_hours": 1.2}, "impossible-hours", "over 168 hours"),
    ],
)
def test_job_search_names_spells_and_jobs_that_are_far_off(change, code, words):
    frame, study = search.spells(400, CHOSEN), search.study(CHOSEN)
    assert held(study, CHOSEN, frame).verdict == "sound"
    findings = held(study, CHOSEN | {"discount.rate": 5.0} | change, frame).findings
    assert any((f["code"], f["severity"]) == (code, "grave") and words in f["message"] for f in findings)


def test_rounded_lengths_are_no_misfit():
    values = CHOSEN | {"offers.Intercept": -0.5, "discount.rate": 1.0}
    frame = search.spells(2000, values).query("elapsed == 0 and duration_upper.isna()")
    result = held(search.study(values), values, frame.assign(duration=np.ceil(frame.duration)))
    assert "poor-fit" not in severities(result)


def test_hours_that_fall_with_the_wage_are_a_poor_fit():
    frame = search.spells(200, CHOSEN)
    hours = 40 * (12 / frame.wage) ** 0.3 * np.random.default_rng(0).lognormal(0, 0.2, len(frame))
    result = fit(search.study(CHOSEN), frame.assign(hours=hours))
    assert result.verdict == "unsound" and "of -0.30% in the data" in result.warnings[0]


def test_hours_that_ignore_the_wage_put_the_estimate_on_the_slutsky_bound():
    values = CHOSEN | {"supply.wage": 0.01, "supply.income": -0.001, "taste.Intercept": 38.0}
    frame = search.spells(200, values)
    others = {name: value for name, value in values.items() if name != "supply.wage"}
    result = held(search.study(values), others, frame)
    assert severities(result)["slutsky-violated"] == "grave"


def test_a_scale_of_utility_that_must_be_huge_is_grave():
    steep = {name: 100 * value for name, value in offers.TRUTH.items() if "taste" in name or "supply" in name}
    values = offers.TRUTH | steep | {"taste.Intercept": -900.0}
    assert severities(fit(offers.study(), offers.people(8000, values)))["impossible-hours"] == "grave"


def test_pay_that_falls_with_hours_is_grave():
    values = offers.FULL | {"wage.hours": -0.11, "wage.hours_squared": 0.0, "wage.Intercept": 4.5}
    result = held(offers.study(values), values, offers.people(300, values))
    assert severities(result)["earnings-fall-with-hours"] == "grave"


def test_no_income_effect_is_exactly_none():
    values = offers.TRUTH | {"supply.income": 0.0}
    found = held(offers.study(), values, offers.people(200)).elasticities(draws=0)
    assert found.query("with_respect_to == 'income'").estimate.tolist() == [0, 0, 0]


@pytest.mark.parametrize("values", [CHOSEN, OFFERED], ids=["chosen", "offered"])
def test_following_the_refusal_of_spells_without_jobs_gives_the_exponential_model(values):
    frame = search.spells(300, values).query("duration_upper.isna()").assign(wage=np.nan, hours=np.nan)
    with pytest.raises(InputError) as refusal:
        fit(search.study(values), frame)
    lines = str(refusal.value).rpartition("\n\n")[2]
    result = fit(search.study(values) | tomllib.loads(lines), frame)
    by_city = frame.assign(watched=frame.duration - frame.elapsed).groupby("city").sum()
    rates = np.log(by_city.ended / by_city.watched)
    found = result.parameters.estimate[["offers.Intercept", "offers.city"]]
    np.testing.assert_allclose(found, [rates[0], rates[1] - rates[0]], atol=1e-4)
    assert severities(result)["no-jobs-observed"] == "doubt"


def test_the_restricted_duration_leads_only_where_the_mean_is_tail():
    study, truth = effort.case()
    frame = effort.spells(study, truth, 100).assign(benefit=0.0)
    for horizon, first in ((1e4, "duration_u"), (2, "restricted_duration_u")):
        cut = study | {"options": study["options"] | {"horizon": horizon}}
        assert held(cut, truth, frame).elasticities(draws=0).outcome[0] == first
        codes = {found.code for found in model_of(cut, frame).forecast_findings(truth)}
        assert codes == ({"mean-duration-is-tail"} if horizon == 2 else set())
    values, frame = CHOSEN | {"errors.sigma_taste": 2.0}, search.spells(100, CHOSEN)
    for horizon, first in ((1e4, "duration"), (2, "restricted_duration")):
        assert (
            held(search.study(values, horizon=horizon), values, frame).elasticities(draws=0).outcome[0]
            == first
        )


def persistent(periods, rho, seed=0):
    """A business cycle in demand, and residuals with this autocorrelation."""
    normal = np.random.default_rng(seed).normal(size=(2, 500 + periods))
    cycle, shocks = (
        signal.lfilter([np.sqrt(1 - r**2)], [1, -r], own)[500:]
        for r, own in zip((0.97, rho), normal, strict=True)
    )
    demand, supply = 3600 + 50 * cycle, np.full(periods, 3600.0)
    mean = rationing.plain_moments(demand, supply, 3.0, 2.0, 400)[0]
    return pd.DataFrame({"q": mean + shocks, "demand": demand, "supply": supply})


def test_a_long_run_variance_needs_enough_independent_periods():
    study = rationing.study("pml1")
    assert "short-persistent-series" in severities(fit(study, persistent(60, 0.95)))
    assert fit(study, persistent(2000, 0.9)).verdict == fit(study, persistent(60, 0.0)).verdict == "sound"
    ignored = fit(rationing.study("pml1", covariance="robust"), persistent(2000, 0.9))
    assert severities(ignored) == {"serial-correlation": "grave"}


def test_a_width_that_grows_with_the_economy_is_a_poor_fit():
    frame = rationing.economy(120, 400, sigma=0.05).mul(np.linspace(1, 4, 120), axis=0)
    assert severities(fit(rationing.study("pml1"), frame))["poor-fit"] == "grave"
    assert fit(rationing.study("pml1", heteroskedastic=True), frame).verdict == "sound"


def _decision(by_state, on_the_job):
    study, truth = decision.case(by_state, on_the_job)
    return lambda seed: fit(study, decision.people(truth, 2000, seed))


def _intensity(seed):
    study, truth = effort.case(draws=8)
    return fit(study, effort.spells(study, truth, 2000, seed))


TRUE_MODELS = {
    "job-offers": (100, lambda seed: fit(offers.study(), offers.people(800, seed=seed))),
    "job-search, chosen": (40, lambda seed: fit(search.study(CHOSEN), search.spells(500, CHOSEN, seed))),
    "job-search, offered": (40, lambda seed: fit(search.study(OFFERED), search.spells(500, OFFERED, seed))),
    "search-decision": (60, _decision(True, True)),
    "search-decision, non-employed": (60, _decision(False, False)),
    "search-intensity": (40, _intensity),
    "pml1": (200, lambda seed: fit(rationing.study("pml1"), rationing.economy(40, 25, seed=seed))),
    "pml3": (200, lambda seed: fit(rationing.study("pml3"), rationing.economy(100, 25, seed=seed))),
    "pml3, one": (
        200,
        lambda seed: fit(rationing.study("pml3", markets="one"), rationing.economy(40, 1, seed=seed)),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TRUE_MODELS)
def test_a_true_model_is_seldom_unsound(name):
    count, fit_one = TRUE_MODELS[name]
    results = [fit_one(seed) for seed in range(count)]
    unsound = [severities(result) for result in results if result.verdict == "unsound"]
    assert len(unsound) <= 0.05 * count, unsound

"""Simulated spells that the model cannot explain: the search stops early, and says why."""

import pytest

from benchmarks.awkward_spells import pareto_wages, quarterly_panel
from tests.support import changed, fit, model_of


def reason(result):
    assert not result.converged and result.verdict == "unsound"
    assert result.parameters.std_error.isna().all() and result.log_likelihood is None
    assert "Not converged" in result.summary()
    (found,) = [f for f in result.findings if f["message"].startswith("Not converged")]
    assert found["severity"] == "grave"
    return found["code"]


@pytest.mark.parametrize("estimator", ["ml", "sml", "mss"])
def test_wages_too_varied_for_patient_searchers_end_the_search(estimator):
    study, frame = quarterly_panel(100)
    study = changed(study, options={"grid": [20, 40, 60]}) | {"estimator": estimator}
    result = fit(study, frame)
    assert reason(result) == "wages-ignored"
    assert result.parameters.estimate["supply.wage"] * frame.wage.median() / 40 < 0.005


def test_a_ridge_toward_endless_offers_ends_the_search():
    assert reason(fit(*pareto_wages(200))) == "endless-offers"


def test_nodes_that_miss_those_who_last_are_noticed():
    study, frame = quarterly_panel(200)
    model = model_of(changed(study, options={"grid": [20, 40, 60]}), frame)
    values = {p.name: 0.0 for p in model.parameters} | {
        "supply.wage": 0.25,
        "taste.Intercept": 80.0,
        "wage.Intercept": 2.5,
        "offered.p_20": 0.3,
        "offered.p_40": 0.4,
        "errors.sigma_taste": 19.0,
        "errors.sigma_wage": 0.55,
        "discount.rate": 0.1,
    }
    rule = model.first_rule({}, is_coarse=True)
    usual = values | {"offers.Intercept": 0.0, "errors.sigma_offers": 0.5}
    # With so small a γ the hazard is nearly a step in tastes, and those who last are beyond it.
    extreme = usual | {"supply.wage": 0.005, "taste.Intercept": 60.0, "errors.sigma_taste": 12.0}
    extreme |= {"offers.Intercept": 2.0, "wage.Intercept": 2.9, "discount.rate": 0.004}
    for at, is_inexact in ((usual, False), (extreme, True)):
        error = model.row_log_likelihoods(rule, at) - model.row_log_likelihoods((96, 24), at)
        assert (error[model.spells.is_seen].mean() > 0.2) == is_inexact
    assert model.degenerate(rule, usual, usual, {}) is None
    assert model.degenerate(rule, extreme, extreme, {"supply.wage": 0.005}).code == "inexact-integrals"

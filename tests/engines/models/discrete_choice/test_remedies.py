"""The options that mend an unsound fit, and the bands of the fits that they give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import workbench
from engines.analysis.bands import BandRequest, parameter_draws
from tests.engines.models.discrete_choice.reference import (
    TRANSLOG,
    VARIANTS,
    WAGES,
    Variant,
    log_likelihoods,
    net_income,
    points,
    simulated,
)
from tests.support import assert_derivatives_match_differences, changed, codes, fit, model_of

BIASED = "mroz-couples-division-bias"
# Utility falls with income at low incomes.
IRREGULAR = Variant(TRANSLOG | {"c.Intercept": -2.2, "c_c.Intercept": 0.3})


def slopes_in_c(values, frame):
    """∂U/∂c of the reference's translog: points × rows."""
    return np.array(
        [
            values["c.Intercept"]
            + 2 * values["c_c.Intercept"] * np.log(net_income(frame, [h1 * frame["w1"], h2 * frame["w2"]]))
            + values["c_l1.Intercept"] * np.log(80 - h1)
            + values["c_l2.Intercept"] * np.log(80 - h2)
            for h1, h2 in points(IRREGULAR)
        ]
    )


def own_elasticity(result, **request):
    return result.elasticities(**request).set_index(["outcome", "with_respect_to"]).loc["hours2", "wage2"]


@pytest.fixture(scope="module")
def constrained():
    frame = simulated(IRREGULAR, 1500)
    return frame, fit(IRREGULAR.study(monotone=True), frame)


def test_a_binding_constraint_gives_the_maximum_that_scipy_finds(constrained):
    frame, result = constrained
    assert slopes_in_c(fit(IRREGULAR.study(), frame).parameters["estimate"], frame).min() < -0.05
    assert result.converged and "constraint-binds" in codes(result, "note")
    assert "utility-falls-with-income" not in codes(result)
    ours = result.parameters["estimate"]
    assert 0 < slopes_in_c(ours, frame).min() < 1e-5

    axes = np.linalg.cholesky(fit(IRREGULAR.study(), frame).covariance.to_numpy())

    def values(move):
        return ours + axes @ move

    def ends(move):
        slopes = slopes_in_c(values(move), frame)
        return np.append(slopes[:, np.argsort(frame["mu"])[:1]], slopes.min(axis=1))

    peer = minimize(
        lambda move: -log_likelihoods(replace(IRREGULAR, values=values(move).to_dict()), frame).sum(),
        np.full(len(ours), 0.3),
        method="SLSQP",
        constraints={"type": "ineq", "fun": ends},
    )
    assert peer.success
    assert result.log_likelihood == pytest.approx(-peer.fun, abs=2e-3)


def test_band_draws_keep_within_the_constraint(constrained):
    frame, result = constrained
    model, estimate = result._fitted.model, result._fitted.estimate
    drawn = parameter_draws(estimate, BandRequest(draws=40))
    before, after = (pd.DataFrame(vectors) for vectors in (drawn, model.admissible_draws(estimate, drawn)))
    assert min(slopes_in_c(row, frame).min() for _, row in before.iterrows()) < 0
    assert min(slopes_in_c(row, frame).min() for _, row in after.iterrows()) > 0


def test_a_constraint_that_does_not_bind_changes_nothing():
    frame = simulated(VARIANTS["translog"], 3000)
    free, held = (fit(VARIANTS["translog"].study(monotone=flag), frame) for flag in (False, True))
    assert "constraint-binds" not in codes(held)
    np.testing.assert_allclose(held.parameters, free.parameters, rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"monotone": True},
        {"monotone": True, "utility": "quadratic"},
        {"monotone": True, "random": ["l2"], "draws": 16},
        {"instrumented": ["wage1"]},
        {"instrumented": ["wage1"], "wages": "joint"},
        {"wages": "joint", "wage_taste_correlation": True},
    ],
    ids=lambda options: "+".join(options),
)
def test_each_remedy_makes_the_biased_couples_regular(options):
    result = fit(changed(BIASED, options=options))
    assert result.converged and not codes(result, "grave")
    assert result.checks()["shares"]["Utility rises with income"] == 1
    band = own_elasticity(result, draws=40)
    assert band["lower"] < band["upper"] and band["estimate"] > 0
    assert np.isfinite(own_elasticity(result, at="average", draws=0)["estimate"])
    assert np.isfinite(result.reform("us-1975-flat", draws=10).effects["upper"]).all()


def test_a_curved_utility_can_be_held_monotone():
    study = IRREGULAR.study(utility="box-cox", monotone=True)
    study["equations"]["c_c"] = "1"
    result = fit(study, simulated(IRREGULAR, 1500))
    assert result.converged and "constraint-binds" in codes(result)
    assert result.checks()["shares"]["Utility rises with income"] == 1


def test_data_that_deny_income_any_value_stay_unsound():
    variant = Variant(TRANSLOG | {"c.Intercept": -4.0, "c_c.Intercept": 0.0})
    result = fit(variant.study(monotone=True), simulated(variant, 1500))
    assert result.converged and "income-has-no-value" in codes(result, "grave")


def test_an_instrumented_wage_acts_as_its_prediction():
    instrumented = fit("mroz-couples")
    b = instrumented.parameters["estimate"]
    terms = {"Intercept": "1", "huseduc": "huseduc", "husage": "husage", "city": "city"}
    square = b.filter(like="wage1.I(").item()
    index = " + ".join(f"{b[f'wage1.{term}']!s} * {text}" for term, text in terms.items())
    by_hand = fit(changed(BIASED, columns={"wage1": f"exp({index} + {square!s} * husage**2 / 100)"}))
    assert instrumented.log_likelihood == pytest.approx(by_hand.log_likelihood, abs=1e-4)
    assert own_elasticity(instrumented, draws=0)["estimate"] == pytest.approx(0.49, abs=0.01)


def test_wage_errors_beside_correlated_tastes_and_a_curved_utility():
    variant = VARIANTS["wage errors in tastes"]
    values = variant.values | {"random.sd_l1": 1.0, "random.sd_l2": 1.5, "random.corr_l1_l2": 0.3}
    study = variant.study(
        draws=24, random=["l1", "l2"], correlated=True, fixed_costs="money", income_floor=250
    )
    study["equations"]["fixed_cost2"] = "1"
    model = model_of(study, simulated(variant, 150))
    assert_derivatives_match_differences(model, values | {"fixed_cost2.Intercept": 60.0}, 1e-6)


@pytest.mark.parametrize(
    ("options", "equations", "message"),
    [
        ({"instrumented": ["wage3"]}, {}, "no wage 'wage3'"),
        ({"instrumented": ["wage1"]}, {"wage1": "1"}, "needs covariates that predict wage1"),
        ({"wage_taste_correlation": True}, {}, 'Add wages = "joint"'),
        ({"monotone": True, "random": ["c"]}, {}, "normal coefficient on c"),
    ],
)
def test_a_remedy_that_cannot_work_is_refused(options, equations, message):
    with pytest.raises(workbench.InputError, match=message):
        fit(changed(BIASED, options=options, equations=equations))


def test_a_prediction_without_an_instrument_is_doubted():
    result = fit(changed("mroz-couples", equations={"wage1": "husage + huseduc"}))
    assert "weak-instruments" in codes(result, "doubt")


def test_a_cost_that_exhausts_income_is_named_and_a_floor_mends_it():
    study = changed(
        "mroz-wives",
        tax="us-1975",
        equations={"l1": "age + educ + kidslt6 + kidsge6", "fixed_cost1": "kidslt6"},
        options={"fixed_costs": "money", "draws": 32},
    )
    floored = fit(study)
    del study["options"]["income_floor"]
    failed = fit(study)
    assert codes(failed, "grave") == ["cost-exhausts-income"] and "414" in failed.warnings[0]
    assert floored.converged and floored.verdict == "sound"


def test_box_cox_bands_agree_with_the_delta_method():
    result = fit(changed(BIASED, estimator="ml", options={"utility": "box-cox"}))
    fitted, centre = result._fitted, own_elasticity(result, draws=0)["estimate"]
    band, estimate, slopes = own_elasticity(result), fitted.estimate, []
    for axis in np.linalg.cholesky(estimate.covariance).T:
        fitted.estimate = replace(estimate, values=estimate.values + 1e-4 * axis)
        slopes.append((own_elasticity(result, draws=0)["estimate"] - centre) / 1e-4)
    assert band["upper"] - band["lower"] == pytest.approx(2 * 1.645 * np.linalg.norm(slopes), rel=0.2)


def test_instrumenting_removes_most_of_the_bias_from_error_in_hours():
    truth = fit(changed("cps91-wives", options={"draws": 16}))
    estimators = ["sml", 'sml:instrumented=["wage1"]']
    found = truth.montecarlo(estimators, replications=6, hours_error=0.3, elasticities=True).statistics
    plain, instrumented = found.xs("elasticity.hours1_wage1", level="name")["bias"]
    assert abs(instrumented) < 0.5 * -plain


@pytest.mark.slow
def test_bands_of_the_default_two_stage_fit_cover():
    variant = VARIANTS["missing wages"]
    study = variant.study(draws=32)
    study["equations"]["works2"] = "educ + kids + mu + log(w1)"
    known = variant.study(draws=32) | {"fixed": variant.values}
    true = own_elasticity(fit(known, simulated(variant, 200_000, 999)), draws=0)["estimate"]
    bands = [own_elasticity(fit(study, simulated(variant, 2000, seed)), draws=100) for seed in range(200)]
    coverage = np.mean([band["lower"] <= true <= band["upper"] for band in bands])
    print(f"coverage {coverage:.3f}")
    assert abs(coverage - 0.9) < 3 * np.sqrt(0.9 * 0.1 / len(bands))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["translog", "singles", "quadratic", "box-cox", "costs in money", "missing wages"]
)
def test_few_fits_of_a_regular_model_are_unsound(name):
    variant = VARIANTS[name]
    study = variant.study(draws=24) | ({"fixed": WAGES} if variant.hides_wages else {})
    results = [fit(study, simulated(variant, 2000, seed)) for seed in range(60)]
    unsound = [codes(result, "grave") for result in results if result.verdict == "unsound"]
    print(name, unsound)
    assert len(unsound) <= 0.05 * len(results), unsound


def test_an_exponent_without_a_finite_optimum_is_held_and_the_rest_converges():
    variant = VARIANTS["costs in utility"]
    frame = simulated(variant, 3000)
    # Hours that are flat but for a rare top point are a dummy, which only an infinite exponent gives.
    frame["h2"] = np.random.default_rng(0).choice([0, 20, 30, 40], len(frame), p=[0.3, 0.3, 0.37, 0.03])
    result = fit(variant.study(utility="box-cox"), frame)
    assert result.converged and "at-bound" in codes(result)
    assert result.parameters.loc["exponent.l2", "estimate"] < -15
    assert result.parameters["std_error"].isna().sum() == 1
    assert np.isfinite(own_elasticity(result, draws=20)["upper"])

import numpy as np
import pytest

from engines.analysis import thinning
from engines.estimation import scoring
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.models.discrete_choice import estimators
from engines.models.discrete_choice.behaviour import first_fit
from engines.models.discrete_choice.likelihood import contributions
from engines.numerics.jit import kinds
from tests.engines.models.discrete_choice.reference import VARIANTS, WAGES, log_likelihoods, simulated
from tests.support import (
    assert_derivatives_match_differences,
    assert_errors_match_spread,
    assert_recovers,
    fit,
    model_of,
)


@pytest.mark.parametrize("name", VARIANTS)
def test_derivatives_match_differences(name):
    variant = VARIANTS[name]
    model = model_of(variant.study(draws=24), simulated(variant, 150))
    step = 1e-9 if name == "quadratic" else 1e-6
    assert_derivatives_match_differences(model, variant.values, step)


@pytest.mark.parametrize("name", VARIANTS)
def test_log_likelihood_matches_the_equations(name):
    variant = VARIANTS[name]
    frame = simulated(variant, 60)
    result = fit(variant.study(draws=16384) | {"fixed": variant.values}, frame)
    is_integrated = variant.random or (variant.hides_wages and name != "instrumented")
    assert result.estimator == ("sml" if is_integrated else "ml")
    expected = log_likelihoods(variant, frame).sum()
    assert result.log_likelihood == pytest.approx(expected, abs=5e-3 if is_integrated else 1e-9)


@pytest.mark.parametrize("name", VARIANTS)
def test_known_parameters_are_recovered(name):
    variant = VARIANTS[name]
    study, truth = variant.study(draws=48), variant.values
    if name == "missing wages":
        # The first stage's probit only approximates how this model selects workers.
        study, truth = study | {"fixed": WAGES}, {k: v for k, v in truth.items() if k not in WAGES}
    if name == "instrumented":
        study["equations"]["works2"] = "educ + kids + mu + log(w1)"
    assert_recovers(fit(study, simulated(variant, 4000 if name == "everything" else 8000)), truth)


@pytest.mark.parametrize("draw_type", ["halton", "random"])
def test_other_draws_give_the_same_integral(draw_type):
    variant = VARIANTS["random leisure"]
    frame = simulated(variant, 60)
    result = fit(variant.study(draws=8192, draw_type=draw_type) | {"fixed": variant.values}, frame)
    assert result.log_likelihood == pytest.approx(log_likelihoods(variant, frame).sum(), abs=0.05)


def test_results_are_identical_on_any_number_of_threads(monkeypatch):
    variant = VARIANTS["joint wages"]
    study, frame = variant.study(random=["l1"], draws=32), simulated(variant, 1500)
    found = []
    for threads in "123":
        monkeypatch.setenv("WORKBENCH_THREADS", threads)
        result = fit(study, frame)
        found.append((result.parameters, result.elasticities(draws=20)))
    for other in found[1:]:
        assert all(a.equals(b) for a, b in zip(found[0], other, strict=True))


def test_a_spread_that_the_data_lack_rests_at_zero_and_says_so():
    variant = VARIANTS["translog"]
    fits = (fit(variant.study(random=["l2"], draws=32), simulated(variant, 1500, seed)) for seed in range(10))
    result = next(result for result in fits if result.parameters.loc["random.sd_l2", "estimate"] == 0)
    assert result.converged
    assert np.isnan(result.parameters.loc["random.sd_l2", "std_error"])
    assert any("random.sd_l2 is at its bound" in warning for warning in result.warnings)


def test_weights_count_as_repeated_rows():
    variant = VARIANTS["penalties"]
    frame = simulated(variant, 900).assign(times=lambda rows: 1 + rows.index % 3)
    weighted = fit(variant.study() | {"data": {"weights": "times"}}, frame)
    repeated = fit(variant.study(), frame.loc[frame.index.repeat(frame["times"])])
    assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood)
    np.testing.assert_allclose(weighted.parameters["estimate"], repeated.parameters["estimate"], rtol=1e-6)
    np.testing.assert_allclose(weighted.predict(), repeated.predict(), rtol=1e-6)
    np.testing.assert_allclose(
        *(r.elasticities(draws=0)["estimate"] for r in (weighted, repeated)), rtol=1e-5
    )


def test_bootstrap_and_sandwich_both_allow_for_the_first_stage():
    variant = VARIANTS["missing wages"]
    study, frame = variant.study() | {"estimator": "ml"}, simulated(variant, 1500)
    study["equations"]["works2"] = "educ + kids + mu + log(w1)"
    sandwich = fit(study, frame)
    resampled = fit(
        study | {"options": study["options"] | {"covariance": "bootstrap", "replications": 80}}, frame
    )
    assert sandwich.covariance.loc["c_l2.Intercept", "wage2.Intercept"] != 0
    ratio = resampled.parameters["std_error"] / sandwich.parameters["std_error"]
    assert np.abs(np.log(ratio)).max() < 4 / np.sqrt(2 * 80), ratio


def test_fewer_draws_in_the_link_to_the_first_stage_leave_the_errors_as_they_are(monkeypatch):
    variant = VARIANTS["missing wages"]
    study, frame = variant.study(draws=128), simulated(variant, 3000)
    study["equations"]["works2"] = "educ + kids + mu + log(w1)"
    errors = []
    for draws_in_all in (1, 2**30):
        monkeypatch.setattr(estimators, "_WAGE_DRAWS_IN_ALL", draws_in_all)
        errors.append(fit(study, frame).parameters["std_error"])
    assert 0 < np.abs(errors[0] / errors[1] - 1).max() < 0.01


def test_errors_match_the_spread_over_replications():
    variant = VARIANTS["penalties"]
    results = [fit(variant.study(), simulated(variant, 1500, seed)) for seed in range(80)]
    assert_errors_match_spread(results, variant.values)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "joint wages",
        "missing wages",
        "random consumption",
        "costs in money",
        "instrumented",
        "wage errors in tastes",
        "monotone",
    ],
)
def test_errors_of_the_richer_models_match_their_spread(name):
    variant = VARIANTS[name]
    study = variant.study(draws=48)
    if name in ("missing wages", "instrumented"):
        study["equations"]["works2"] = "educ + kids + mu + log(w1)"
    assert_errors_match_spread(
        [fit(study, simulated(variant, 6000, seed)) for seed in range(100)], variant.values
    )


def test_kernels_are_compiled_ahead_for_the_types_that_a_fit_uses(monkeypatch):
    asked = {}
    monkeypatch.setattr(first_fit, "compile_ahead", lambda kernel, *given: asked.update({kernel: given}))
    fit("mroz-couples")
    fit(VARIANTS["random leisure"].study(draws=16), simulated(VARIANTS["random leisure"], 500))
    assert len(asked) == 3
    assert all(kinds(given) in kernel.loaded for kernel, given in asked.items())


def test_bands_from_part_of_a_large_sample_are_those_from_all_of_it(monkeypatch):
    variant = VARIANTS["translog"]
    frame = simulated(variant, 9000).assign(weight=lambda rows: 1 + rows.index % 7)
    frame["mu"] *= 30.0 * (frame.index % 50 == 0)  # a few households then make the income elasticity
    result = fit(variant.study() | {"data": {"weights": "weight"}}, frame)
    thinned = result.elasticities(draws=50, by="kids == 3")
    monkeypatch.setattr(thinning, "_ROWS", 10**9)
    whole = result.elasticities(draws=50, by="kids == 3")
    assert thinned["estimate"].equals(whole["estimate"]) and not thinned["upper"].equals(whole["upper"])
    np.testing.assert_allclose(thinned["upper"] - thinned["lower"], whole["upper"] - whole["lower"], rtol=0.1)


@pytest.mark.parametrize(
    ("name", "options", "spread"),
    [
        ("translog", {"random": ["l2"], "draws": 5}, 3.0),
        ("translog", {"random": ["l1", "l2", "l2_l2"], "grid1": [0, 20, 30, 40, 50], "draws": 37}, 3.0),
        ("singles", {"random": ["l1"], "draws": 16}, 3.0),
        ("penalties", {"random": ["l1", "l2"], "draws": 16}, 60.0),
        ("penalties", {"random": ["l1", "l2"], "draws": 16}, 2000.0),
    ],
)
def test_factored_odds_give_what_the_general_kernel_gives(name, options, spread, monkeypatch):
    variant, found = VARIANTS[name], []
    model = model_of(variant.study(**options), simulated(variant, 43))
    values = variant.values | {f"random.sd_{term}": spread for term in options["random"]}
    for widest in (contributions.WIDEST, 0.0):
        monkeypatch.setattr(contributions, "WIDEST", widest)
        objective = Objective(model.likelihood(values), model.sample.weights, {}, Monitor())
        found.append(objective.evaluate(objective.position(values), True))
    assert np.isfinite(found[0].value)
    for own, general in zip(*found, strict=True):
        np.testing.assert_allclose(own, general, rtol=1e-8, atol=1e-10)


def test_scoring_ends_at_newtons_maximum_in_fewer_evaluations(monkeypatch):
    variant, evaluate, found = VARIANTS["random leisure"], Objective.evaluate, []
    study, frame = variant.study(draws=128), simulated(variant, 3000)
    for steps in (scoring._MOST_STEPS, 0):
        hessians = []
        monkeypatch.setattr(scoring, "_MOST_STEPS", steps)
        monkeypatch.setattr(
            Objective, "evaluate", lambda *given, seen=hessians: seen.append(given[2]) or evaluate(*given)
        )
        found.append((fit(study, frame).parameters, len(hessians) + 2 * sum(hessians)))
    (scored, cost), (plain, plain_cost) = found
    assert ((scored["estimate"] - plain["estimate"]).abs() < 0.01 * plain["std_error"]).all()
    assert cost < plain_cost

"""`wage-hours` against plain NumPy and an independent simulator."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from engines.analysis.fitting import fit_model
from engines.errors import InputError
from engines.estimation.equations import System
from engines.estimation.likelihood import Hessian, Likelihood, RowValues
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.models.wage_hours.likelihood.importance import WIDENING, Points
from tests.support import (
    assert_derivatives_match_differences,
    assert_errors_match_spread,
    assert_recovers,
    changed,
    fit,
    model_of,
    row_log_likelihoods,
    severities,
)

TRUTH = {
    "taste.Intercept": -4.0,
    "taste.kids": -6.0,
    "supply.income": -0.03,
    "supply.wage": 3.0,
    "supply.half_wage_sq": -0.1,
    "wage.Intercept": 1.0,
    "wage.educ": 0.1,
    "errors.sigma_hours": 14.0,
    "errors.sigma_wage": 0.5,
    "errors.rho": 0.25,
}
SIMULATED = ("sml", "mss1", "mss2", "mss3")
ESTIMATORS = ("ml", *SIMULATED, "predicted-wage")


def truth_of(supply):
    if supply == "quadratic":
        return TRUTH
    slope = {"linear": 1.5, "semilog": 8.0}[supply]
    return {name: value for name, value in TRUTH.items() if "half" not in name} | {"supply.wage": slope}


def desired(p, frame, wage, supply="quadratic"):
    w = np.log(wage) if supply == "semilog" else wage
    taste = p["taste.Intercept"] + p["taste.kids"] * frame.kids + p["supply.income"] * frame.income
    return taste + p["supply.wage"] * w + p.get("supply.half_wage_sq", 0) * w**2 / 2


def people(rows, seed=0, supply="quadratic", unseen=0.0, wage_factor=1.0, income_factor=1.0):
    rng, p = np.random.default_rng(seed), truth_of(supply)
    frame = pd.DataFrame(
        {
            "kids": rng.integers(3, size=rows),
            "educ": rng.integers(8, 19, size=rows),
            "income": income_factor * rng.gamma(3, 80, rows),
        }
    )
    scale = np.array([p["errors.sigma_hours"], p["errors.sigma_wage"]])
    e, u = (scale * rng.multivariate_normal([0, 0], [[1, p["errors.rho"]], [p["errors.rho"], 1]], rows)).T
    wage = wage_factor * np.exp(p["wage.Intercept"] + p["wage.educ"] * frame.educ + u)
    hours = np.maximum(desired(p, frame, wage, supply) + e, 0)
    return frame.assign(hours=hours, wage=wage.where((hours > 0) & (rng.random(rows) >= unseen)))


def study(estimator="ml", fixed=None, data=None, **options):
    return {
        "model": "wage-hours",
        "estimator": estimator,
        "data": data or {},
        "columns": {"hours": "hours", "wage": "wage", "income": "income"},
        "equations": {"taste": "kids", "wage": "educ"},
        "options": {"correlated": True, **options},
        "fixed": fixed or {},
    }


def plain_log_likelihoods(p, frame, supply):
    sigma, sigma_wage, rho = (p[f"errors.{name}"] for name in ("sigma_hours", "sigma_wage", "rho"))
    mean = (p["wage.Intercept"] + p["wage.educ"] * frame.educ).to_numpy()

    def given(v):
        centre = desired(p, frame, np.exp(mean + sigma_wage * v), supply) + rho * sigma * v
        spread = sigma * np.sqrt(1 - rho**2)
        return np.where(
            frame.hours > 0, stats.norm.pdf(frame.hours, centre, spread), stats.norm.cdf(0, centre, spread)
        )

    unseen = integrate.quad_vec(lambda v: given(v) * stats.norm.pdf(v), -9, 9, epsabs=1e-12)[0]
    seen = given((np.log(frame.wage) - mean) / sigma_wage) * stats.lognorm.pdf(
        frame.wage, sigma_wage, scale=np.exp(mean)
    )
    return np.log(np.where(frame.wage.isna(), unseen, seen))


@pytest.mark.parametrize("supply", ["quadratic", "linear", "semilog"])
def test_the_likelihood_and_its_derivatives(supply):
    frame, truth = people(150, supply=supply, unseen=0.2), truth_of(supply)
    expected, model = plain_log_likelihoods(truth, frame, supply), model_of(study(supply=supply), frame)
    np.testing.assert_allclose(row_log_likelihoods(model, truth), expected, atol=1e-5)
    assert_derivatives_match_differences(model, truth, step=1e-6)
    for estimator in ESTIMATORS:
        result = fit(study(estimator, truth, supply=supply), frame)
        assert result.log_likelihood == pytest.approx(expected.sum(), abs=1e-5)


def test_semilog_has_a_closed_form_also_far_in_the_tail():
    frame, p = people(100, supply="semilog").query("hours == 0"), truth_of("semilog")
    for p["taste.Intercept"], p["errors.sigma_wage"] in ((-4.0, 1.5), (700.0, 0.05)):
        of_wage, sigma = p["supply.wage"] * p["errors.sigma_wage"], p["errors.sigma_hours"]
        p["errors.rho"] = 0.25 if p["taste.Intercept"] < 0 else 0.0
        spread = np.sqrt(of_wage**2 + sigma**2 + 2 * p["errors.rho"] * sigma * of_wage)
        z = -desired(p, frame, np.exp(p["wage.Intercept"] + p["wage.educ"] * frame.educ), "semilog") / spread
        found = fit(study("ml", p, supply="semilog"), frame).log_likelihood
        assert found == pytest.approx(stats.norm.logcdf(z).sum(), rel=1e-9)


def test_sixteen_nodes_are_too_few_for_the_papers_design_and_the_fit_says_so():
    exact, coarse = (fit(changed("wives85-published", options=options)) for options in ({}, {"nodes": 16}))
    assert abs(coarse.log_likelihood - exact.log_likelihood) > 1
    assert "too few" not in " ".join(exact.warnings) and "too few" in " ".join(coarse.warnings)


@pytest.mark.parametrize("method", ["mss1", "mss2", "mss3"])
def test_the_jacobian_of_the_equations_matches_differences(method):
    model = model_of(study(draws=3, instrument_draws=5), people(200, unseen=0.1))
    parts = model.problem.score_parts(32, "smooth", 1e-6, TRUTH)
    instruments = parts.instruments_at(TRUTH, model.sample, Monitor())
    for equations in (parts.equations(method, instruments), parts.equations(method)):
        exact, numerical = (
            System(replace(equations, hessian=kind), model.sample.weights, {}, Monitor())
            for kind in (Hessian.CHEAP, Hessian.NONE)
        )
        position = exact.position(TRUTH)
        np.testing.assert_allclose(
            exact.derivative(position), numerical.derivative(position), rtol=1e-5, atol=1e-6
        )


@pytest.mark.parametrize("other", ["frequency", "importance"])
def test_the_other_simulators_have_the_mean_of_the_smooth_one(other):
    model = model_of(study(draws=20_000), people(30))

    def simulated(simulator):
        parts = model.problem.score_parts(32, simulator, 1e-6, TRUTH)
        objective = Objective(
            Likelihood(parts.indices, parts.response, parts.blocks), np.ones(30), {}, Monitor()
        )
        return np.column_stack(objective.by_row(objective.position(TRUTH)))

    smooth, counted = simulated("smooth"), simulated(other)
    assert (np.abs(smooth - counted).max(axis=0) < 0.03 * np.abs(smooth).max(axis=0)).all()


@pytest.mark.parametrize("supply", ["quadratic", "linear", "semilog"])
@pytest.mark.parametrize("estimator", ["ml", *SIMULATED])
def test_recovery(estimator, supply):
    frame = people(4000, 1, supply, unseen=0.1)
    assert_recovers(fit(study(estimator, supply=supply, draws=64), frame), truth_of(supply))


@pytest.mark.parametrize("estimator", SIMULATED)
def test_recovery_with_the_frequency_simulator(estimator):
    draws = 512 if estimator == "sml" else 4
    assert_recovers(fit(study(estimator, simulator="frequency", draws=draws), people(3000, 2)), TRUTH)


@pytest.mark.parametrize("supply", ["quadratic", "semilog"])
def test_importance_sampling_is_the_papers_weighted_mean_and_has_its_derivatives(supply):
    frame, around = people(40, supply=supply), truth_of(supply)
    values, (of_wage, of_hours) = (
        {name: 1.05 * value for name, value in around.items()},
        np.random.default_rng(0).normal(size=(2, 40, 7)),
    )
    model = model_of(study(supply=supply, simulator="importance", draws=7), frame)
    rows, problem = np.arange(40), model.problem
    points = Points.drawn(problem.index_values(around, rows), of_wage, of_hours, supply == "semilog")
    each, hours, wage = frame.loc[rows.repeat(7)], points.hours.ravel(), np.exp(points.log_wage.ravel())

    def density(p, widening):
        median = np.exp(p["wage.Intercept"] + p["wage.educ"] * each.educ)
        sigma, sigma_wage, rho = (p[f"errors.{name}"] for name in ("sigma_hours", "sigma_wage", "rho"))
        centre = desired(p, each, wage, supply) + rho * sigma * np.log(wage / median) / sigma_wage
        given = stats.norm(centre, widening * sigma * np.sqrt(1 - rho**2))
        return given.pdf(hours) * stats.lognorm.pdf(wage, widening * sigma_wage, scale=median), given.cdf(0)

    weights = density(values, 1)[0] / np.divide(*density(around, WIDENING))
    out = RowValues.zeros(0, 40, False)
    points.fill(rows >= 0, supply == "semilog", False, problem.index_values(values, rows), out)
    assert (hours < 0).all()
    np.testing.assert_allclose(out.value, weights.reshape(40, 7).mean(axis=1), rtol=1e-9)
    for likelihood in (
        problem.simulated_likelihood(32, around),
        problem.score_parts(32, "importance", 1e-6, around).criterion(),
    ):
        model.likelihood = lambda _, own=likelihood: own
        assert_derivatives_match_differences(model, values, step=1e-6)


@pytest.mark.parametrize("estimator", SIMULATED)
def test_recovery_with_importance_sampling(estimator):
    draws = 64 if estimator == "sml" else 8
    assert_recovers(fit(study(estimator, simulator="importance", draws=draws), people(2000, 2)), TRUTH)


@pytest.mark.parametrize("estimator", ["sml", "mss2", "mss3"])
def test_the_false_precision_of_importance_sampling_is_called_out(estimator):
    def found(name):
        chosen = changed(name, estimator=estimator, options={"simulator": "importance", "draws": 50})
        return severities(fit(chosen)).get("few-draws")

    assert (found("wives85-scores"), found("mroz-wage-hours")) == ("grave", None)


def test_one_draw_is_enough_for_simulated_scores_but_not_for_the_shortcuts():
    frame = people(20_000, 3)
    for estimator in ("mss1", "mss2", "mss3"):
        assert_recovers(fit(study(estimator, draws=1), frame), TRUTH)
    for estimator, word in (("sml", "biased"), ("predicted-wage", "inconsistent")):
        result = fit(study(estimator, draws=1), frame)
        z = (result.parameters["estimate"] - pd.Series(TRUTH)) / result.parameters["std_error"]
        assert result.converged and z.abs().max() > 6 and word in " ".join(result.warnings)


@pytest.mark.parametrize("estimator", ["mss1", "predicted-wage"])
def test_two_stage_errors_are_those_of_perturbing_the_weights(estimator):
    """With three clusters the sandwich is the square of three numerical derivatives, through both stages."""
    frame, options = people(900).assign(group=np.arange(900) % 3), {"correlated": estimator != "mss1"}

    def values(group, step):
        weighted = frame.assign(weight=1 + step * (frame.group == group))
        return fit(study(estimator, data={"weights": "weight"}, **options), weighted).parameters["estimate"]

    slopes = np.array([(values(group, 0.01) - values(group, -0.01)) / 0.02 for group in range(3)])
    errors = fit(study(estimator, data={"cluster": "group"}, **options), frame).parameters["std_error"]
    np.testing.assert_allclose(errors, np.sqrt(1.5 * (slopes**2).sum(axis=0)), rtol=2e-3)


def test_predicted_wage_is_a_selection_fit_and_then_a_tobit():
    frame = people(1500)
    found = fit(study("predicted-wage", correlated=False), frame).parameters["estimate"]
    first = {
        "model": "selection",
        "columns": {"works": "hours > 0", "outcome": "log(wage)"},
        "equations": {"participation": "educ + kids + income", "outcome": "educ"},
    }
    wages = fit(first, frame).parameters["estimate"]
    filled = frame.assign(
        wage=frame.wage.fillna(np.exp(wages["outcome.Intercept"] + wages["outcome.educ"] * frame.educ))
    )
    second = {
        "model": "tobit",
        "columns": {"hours": "hours"},
        "equations": {"hours": "kids + income + wage + I(wage**2 / 2)"},
    }
    np.testing.assert_allclose(
        found.iloc[[0, 1, 2, 3, 4, 7]], fit(second, filled).parameters["estimate"], rtol=1e-5
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_units_and_threads_do_not_matter(estimator, monkeypatch):
    frame, chosen = people(2500), study(estimator, draws=32, instrument_draws=64)
    monkeypatch.setenv("WORKBENCH_THREADS", "1")
    base = fit(chosen, frame).parameters
    monkeypatch.setenv("WORKBENCH_THREADS", "2")
    assert fit(chosen, frame).parameters.equals(base)
    scaled = fit(
        chosen, frame.assign(hours=52 * frame.hours, wage=1e4 * frame.wage, income=1e-5 * frame.income)
    )
    kept = base.index.drop("wage.Intercept")
    np.testing.assert_allclose(scaled.parameters.loc[kept, "z"], base.loc[kept, "z"], rtol=1e-3)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_fixed_values_are_held(estimator):
    held = {"wage.educ": 0.1, "supply.income": -0.03, "errors.rho": 0.25}
    result = fit(study(estimator, held), people(800))
    assert result.converged and result.parameters.loc[list(held), "estimate"].to_dict() == held
    assert result.parameters["std_error"].isna().sum() == 3


def test_mss1_moves_its_instruments_only_where_holding_them_is_singular():
    frame = people(4000, supply="linear")
    for correlated in (True, False):
        result = fit(
            study("mss1", supply="linear", correlated=correlated, draws=8, instrument_draws=64), frame
        )
        assert result.converged and ("at the estimate itself" in " ".join(result.warnings)) == correlated


def test_instruments_can_be_taken_at_given_values():
    frame = people(2000)
    given = fit(study("mss1", instruments_at=list(TRUTH.values())), frame)
    assert_recovers(given, TRUTH)
    assert given.log_likelihood != pytest.approx(fit(study("mss1"), frame).log_likelihood, abs=1e-3)


def test_predictions_and_elasticities_match_the_simulator():
    frames = [people(400_000, **factor) for factor in ({}, {"wage_factor": 1.1}, {"income_factor": 1.1})]
    result = fit(study("ml", TRUTH), frames[0].iloc[:30_000])
    shares = result.predict()
    np.testing.assert_allclose(shares["predicted"], shares["observed"], atol=0.008)
    found = result.elasticities(step=0.1, draws=0).set_index(["outcome", "with_respect_to"])["estimate"]
    for cause, raised in zip(("wage", "income"), frames[1:], strict=True):
        for outcome, mean in (
            ("hours", lambda f: f.hours.mean()),
            ("participation", lambda f: (f.hours > 0).mean()),
        ):
            assert found[outcome, cause] == pytest.approx(
                (mean(raised) / mean(frames[0]) - 1) / 0.1, abs=0.015
            )


def test_the_models_own_simulator_gives_a_sample_that_recovers_its_values():
    model = model_of(study(), people(5000))
    outcomes = model.simulate(TRUTH, np.random.default_rng(0))
    again = model.on(replace(model.sample, columns={**model.sample.columns, **outcomes}))
    estimate = fit_model(again, {}, {}, Monitor())
    assert (np.abs(estimate.values - list(TRUTH.values())) < 4 * np.array(estimate.std_errors())).all()


def test_a_second_maximum_in_rho_is_found_and_reported():
    result = fit(changed("cps91-wage-hours", options={"supply": "linear", "correlated": True}))
    assert result.parameters.loc["errors.rho", "estimate"] > 0.9
    assert "another maximum near errors.rho = -0.2" in " ".join(result.warnings)


def test_a_score_estimate_far_from_ml_is_called_out():
    result = fit(changed("cps91-wage-hours", estimator="mss3", options={"draws": 8}))
    assert "does not hold here" in " ".join(result.warnings)


def test_without_an_excluded_term_the_semilog_wage_effect_is_not_identified():
    chosen = study(supply="semilog") | {"equations": {"taste": "kids + educ", "wage": "educ"}}
    result = fit(chosen, people(1000, supply="semilog"))
    assert not result.converged and "supply.wage" in result.warnings[0]
    assert np.isnan(result.parameters.loc["supply.wage", "std_error"])


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"hours": 0.0}, {}, "nobody in the sample works"),
        ({"wage": np.nan}, {}, "no worker has a wage"),
        ({"wage": 10.0}, {}, "fits all"),
        ({"income": 5.0}, {}, "supply.income is constant"),
        ({}, {"covariance": "hessian"}, 'no "hessian" covariance'),
        ({}, {"instruments_at": [1, 2]}, "needs 10"),
    ],
)
def test_bad_input_is_refused_by_name(change, options, words):
    with pytest.raises(InputError, match=words):
        fit(study("mss2", **options), people(200).assign(**change))


def test_a_taste_term_may_rest_on_workers_without_a_wage():
    frame = people(1500).assign(kids=lambda f: f.kids.clip(upper=1))
    assert fit(study(), frame.assign(wage=frame.wage.where(frame.kids == 0))).converged


def test_a_non_workers_wage_is_not_used_and_that_is_said():
    frame = people(400)
    result = fit(study(), frame.assign(wage=frame.wage.fillna(7.0)))
    assert result.log_likelihood == fit(study(), frame).log_likelihood
    assert "a wage but no hours" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        *((name, {}) for name in ("ml", "sml", "predicted-wage")),
        *((name, {"draws": 2}) for name in ("mss1", "mss2", "mss3")),
        ("mss2", {"draws": 2, "simulator": "frequency"}),
        ("mss3", {"draws": 100, "simulator": "importance"}),
    ],
)
def test_errors_match_the_spread(estimator, options):
    results = [fit(study(estimator, seed=seed, **options), people(4000, seed)) for seed in range(60)]
    assert_errors_match_spread(results, TRUTH)

import numpy as np
import pandas as pd
import pytest
from scipy import special

from engines.errors import InputError
from engines.estimation.likelihood import Hessian
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.models.job_market.search import Search
from tests.engines.models.job_offers.reference import FULL, TRUTH, people, plain, study
from tests.support import (
    assert_derivatives_match_differences,
    assert_errors_match_spread,
    assert_recovers,
    fit,
    model_of,
    row_log_likelihoods,
)


def with_unseen_wages(frame, every=7):
    return frame.assign(wage=frame["wage"].mask(frame.index % every == 0))


@pytest.mark.parametrize("estimator", ["ml", "sml"])
def test_derivatives_match_differences(estimator):
    model = model_of(study(FULL, estimator, draws=20), with_unseen_wages(people(120, FULL)))
    assert_derivatives_match_differences(model, FULL, step=1e-8)


def test_the_search_scale_has_the_right_gradient_and_hessian():
    model = model_of(study(FULL), with_unseen_wages(people(120, FULL)))
    coordinates = Search(model, Settings()).coordinates
    likelihood = coordinates.likelihood(model.integral((32,), FULL), model.blocks((32,)), Hessian.COSTLY)
    objective = Objective(likelihood, model.sample.weights, {}, Monitor())
    point = objective.evaluate(objective.position(coordinates.searched(FULL)), True)
    scale = np.sqrt(np.abs(np.diag(point.hessian)))
    for k, move in enumerate(np.diag(1e-4 / scale)):
        up, down = (objective.evaluate(point.position + sign * move, False) for sign in (1, -1))
        assert (up.value - down.value) / 2e-4 == pytest.approx(point.gradient[k] / scale[k], abs=1e-6)
        np.testing.assert_allclose(
            (up.gradient - down.gradient) / 2e-4 / scale, point.hessian[k] / scale[k] / scale, atol=1e-4
        )


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"offers.Intercept": -0.5},
        {"offers.Intercept": 4.0},
        {"errors.sigma_taste": 60.0},
        {"supply.income": -1e-3},
    ],
)
def test_values_match_plain_numpy(change):
    values = FULL | change
    frame = people(200, values)
    expected = plain(frame, values)
    np.testing.assert_allclose(
        row_log_likelihoods(model_of(study(values), frame), values), expected, atol=3e-3
    )
    assert fit(study(values, fixed=values), frame).log_likelihood == pytest.approx(expected.sum(), abs=1e-5)
    simulated = fit(study(values, "sml", fixed=values, draws=4096), frame)
    assert simulated.log_likelihood == pytest.approx(expected.sum(), abs=0.03)


def test_an_unseen_wage_is_integrated_out():
    logs = np.linspace(0, 5, 300)
    person = pd.DataFrame(
        {"kids": 1, "school": 0.3, "city": 1, "income": 400.0, "hours": 30.0, "wage": np.exp(logs)}
    )
    expected = special.logsumexp(plain(person, FULL) + logs) + np.log(logs[1])
    result = fit(study(FULL, fixed=FULL), person[:1].assign(wage=np.nan))
    assert result.log_likelihood == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("values", "estimator"), [(TRUTH, "ml"), (TRUTH, "sml"), (FULL, "ml")])
def test_known_parameters_are_recovered(values, estimator):
    assert_recovers(
        fit(study(values, estimator, draws=50), with_unseen_wages(people(1500, values, seed=1), 50)), values
    )


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ml", "sml"])
def test_standard_errors_match_the_spread(estimator):
    results = [fit(study(TRUTH, estimator, draws=32), people(3000, seed=seed)) for seed in range(60)]
    assert_errors_match_spread(results, list(TRUTH))


def test_a_start_from_a_part_changes_no_estimate(monkeypatch):
    frame = people(2400, seed=2)
    whole = fit(study(), frame)
    monkeypatch.setattr("engines.models.job_market.search._PART", 600)
    parted = fit(study(), frame)
    assert whole.converged and parted.converged
    assert not whole.parameters.estimate.equals(parted.parameters.estimate)
    np.testing.assert_allclose(parted.parameters.iloc[:, :2], whole.parameters.iloc[:, :2], rtol=1e-4)


def test_units_do_not_matter():
    frame = people(600)
    usual = fit(study(), frame)
    yearly = frame.assign(hours=52 * frame["hours"], wage=100 * frame["wage"], income=5200 * frame["income"])
    other = fit(study(grid=[520, 1040, 1560, 2080, 2600], groups=[[520, 1040]]), yearly)
    jacobian = np.log(100) * np.sum(frame["hours"] > 0)
    assert other.log_likelihood == pytest.approx(usual.log_likelihood - jacobian, abs=1e-4)
    np.testing.assert_allclose(
        other.parameters.loc["supply.wage"][:2], 0.52 * usual.parameters.loc["supply.wage"][:2], 1e-3
    )


def test_weights_count_as_repeated_rows():
    frame = people(400).assign(times=lambda f: 1 + f.index % 3)
    weighted = fit(study() | {"data": {"weights": "times"}}, frame)
    repeated = fit(study(), frame.loc[frame.index.repeat(frame["times"])])
    assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood, abs=1e-3)
    np.testing.assert_allclose(weighted.parameters["estimate"], repeated.parameters["estimate"], rtol=2e-3)


@pytest.mark.parametrize(
    "name", ["supply.income", "supply.wage", "taste.kids", "errors.sigma_taste", "offered.p_30"]
)
def test_holding_a_parameter_at_its_estimate_changes_nothing(name):
    frame = people(600)
    free = fit(study(), frame)
    held = fit(study(fixed={name: free.parameters.loc[name, "estimate"]}), frame)
    assert held.converged
    assert np.isnan(held.parameters.loc[name, "std_error"])
    np.testing.assert_allclose(held.parameters["estimate"], free.parameters["estimate"], rtol=2e-3)


@pytest.mark.slow
def test_the_reported_covariance_is_that_of_the_reported_parameters():
    frame = people(600)
    result = fit(study(covariance="opg"), frame)
    values = result.parameters["estimate"].to_dict()
    moves = [(name, 1e-5 * value) for name, value in values.items()]
    scores = np.array(
        [
            (plain(frame, values | {n: values[n] + h}) - plain(frame, values | {n: values[n] - h})) / (2 * h)
            for n, h in moves
        ]
    )
    np.testing.assert_allclose(
        result.parameters["std_error"], np.sqrt(np.diag(np.linalg.inv(scores @ scores.T))), rtol=5e-3
    )


def test_results_do_not_depend_on_threads(monkeypatch):
    frame, found = people(1200), []
    for threads in ("1", "2"):
        monkeypatch.setenv("WORKBENCH_THREADS", threads)
        found.append(fit(study(), frame).parameters)
    pd.testing.assert_frame_equal(*found, check_exact=True)


def test_utility_without_a_scale_is_named_and_gets_no_errors():
    flat = TRUTH | {
        "supply.wage": 300.0,
        "supply.income": -2.0,
        "taste.kids": -900.0,
        "errors.sigma_taste": 3000.0,
    }
    result = fit(study(), people(500, flat, seed=1))
    assert "cannot identify the scale of utility" in " ".join(result.warnings)
    errors = result.parameters["std_error"]
    assert errors[["supply.income", "supply.wage", "taste.kids", "errors.sigma_taste"]].isna().all()
    assert errors[["wage.school", "offered.p_40"]].notna().all()
    ratio = result.derived.loc["threshold_wage.kids"]
    assert abs(ratio["estimate"] - 3) < 4 * ratio["std_error"]


def test_one_grid_point_cannot_tell_the_wage_response_from_the_intercept():
    result = fit(study(grid=[40], groups=[]), people(500))
    assert not result.converged
    assert "cannot identify" in result.warnings[0]
    assert np.isnan(result.parameters.loc["supply.wage", "std_error"])


def test_no_income_effect_ends_at_the_bound():
    frame = people(800, TRUTH | {"supply.income": -0.01})
    result = fit(study(), frame.assign(income=frame["income"].max() - frame["income"]))
    assert result.converged
    assert result.parameters.loc["supply.income", "estimate"] == 0
    assert "supply.income is at its bound" in result.warnings[0]


@pytest.mark.parametrize("grid", [[10, 20, 25, 30, 40, 50], [10, 20, 30, 40, 50, 70]])
def test_hours_that_nobody_has_get_probability_zero(grid):
    frame = people(500)
    result = fit(study(grid=grid), frame)
    assert result.log_likelihood == pytest.approx(fit(study(), frame).log_likelihood, abs=1e-6)
    assert "no observed job has those hours" in result.warnings[0]
    assert len(result.checks()["tests"]) > 0


@pytest.mark.parametrize(
    ("columns", "options", "fixed", "message"),
    [
        ({"hours": "52 * hours"}, {}, {}, "annual hours"),
        ({"hours": "0 * hours"}, {}, {}, "nobody in the sample works"),
        ({"wage": "0 * wage"}, {}, {}, "none is observed"),
        ({"wage": "exp(school)"}, {}, {}, "no spread"),
        ({}, {"grid": [0, 10, 20]}, {}, "hours above 0"),
        ({}, {"groups": [[10, 15]]}, {}, "15 is not on the grid"),
        ({}, {"groups": [[10, 20], [20, 30]]}, {}, "20 twice"),
        ({}, {}, {"offered.p_10": 0.6}, "add up to 1.2"),
        ({}, {}, {"offered.p_40": 0.0}, r"no chance of an offer with the hours in \d+ rows"),
        ({}, {}, {"supply.income": 0.1}, "0 or below"),
        ({}, {}, TRUTH | {"errors.sigma_taste": 0.01}, r"no chance to the job in \d+ rows"),
    ],
)
def test_bad_input_is_refused_with_its_cause(columns, options, fixed, message):
    entries = study(fixed=fixed, **options)
    with pytest.raises(InputError, match=message):
        fit(entries | {"columns": entries["columns"] | columns}, people(200))

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engines.errors import InputError
from tests.support import (
    assert_derivatives_match_differences,
    assert_errors_match_spread,
    assert_recovers,
    fit,
    model_of,
    row_log_likelihoods,
)

SHARED = {
    **{"wage.Intercept": 6.0, "wage.skill": 0.3, "errors.sigma_wage": 0.4, "errors.corr_wage_employed": 0.4},
    **{"employed.Intercept": 0.5, "employed.skill": 0.4, "employed.wealth": -0.8},
}
# by_state, and whether the employed search too
VARIANTS = [(False, True), (True, True), (False, False), (True, False)]


def case(by_state, on_the_job=True):
    study = {
        "model": "search-decision",
        "columns": {role: role for role in ("wage", "employed", "searching")},
        "equations": {"wage": "skill", "employed": "skill + wealth", "search": "skill + young"},
        "options": {"by_state": by_state},
    }
    if not on_the_job:
        off_job = "search_u" if by_state else "search"
        truth = {f"{off_job}.Intercept": 0.2, f"{off_job}.skill": 0.3, f"{off_job}.young": 0.5}
        return study, SHARED | truth | {f"errors.corr_employed_{off_job}": 0.3}
    on_job = "search_e" if by_state else "search"
    truth = SHARED | {f"{on_job}.Intercept": -0.6, f"{on_job}.skill": -0.2, f"{on_job}.young": 0.5}
    truth |= {f"errors.corr_wage_{on_job}": -0.3, f"errors.corr_employed_{on_job}": -0.6}
    if by_state:
        truth |= {"search_u.Intercept": 0.7, "search_u.skill": 0.3, "search_u.young": 0.2}
        truth["errors.corr_employed_search_u"] = 0.3
    return study, truth


def searches_on_the_job(truth):
    return any(name.startswith("errors.corr_wage_search") for name in truth)


def with_unused(model, truth):
    return dict.fromkeys(model.held_by_default, 0.0) | truth


def moments(frame, truth):
    """The means and covariance of the log wage, and the propensities to work and to search in each state."""
    names = ["wage", "employed", *(["search_e", "search_u"] if "search_u.skill" in truth else ["search"])]
    terms = frame.assign(Intercept=1)[["Intercept", "skill", "wealth", "young"]]
    mean = np.column_stack([terms @ [truth.get(f"{name}.{term}", 0) for term in terms] for name in names])
    upper = np.array([[truth.get(f"errors.corr_{a}_{b}", 0) for b in names] for a in names])
    spread = np.array([truth["errors.sigma_wage"], 1, 1, 1][: len(names)])
    return mean, (np.eye(len(names)) + upper + upper.T) * np.outer(spread, spread)


def people(truth, count, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(count, 3)), columns=["skill", "wealth", "young"])
    mean, covariance = moments(frame, truth)
    latent = mean + rng.multivariate_normal(np.zeros(len(covariance)), covariance, count)
    employed = latent[:, 1] > 0
    return frame.assign(
        employed=1 * employed,
        searching=1 * (np.where(employed, latent[:, 2] * searches_on_the_job(truth), latent[:, -1]) > 0),
        wage=np.where(employed & (rng.random(count) < 0.9), np.exp(latent[:, 0]), np.nan),
    )


@pytest.mark.parametrize(("by_state", "on_the_job"), VARIANTS)
def test_derivatives_match_differences(by_state, on_the_job):
    study, truth = case(by_state, on_the_job)
    model = model_of(study, people(truth, 200))
    assert_derivatives_match_differences(model, with_unused(model, truth))


@pytest.mark.parametrize(("by_state", "on_the_job"), VARIANTS)
def test_values_match_scipy(by_state, on_the_job):
    study, truth = case(by_state, on_the_job)
    frame = people(truth, 60)
    means, covariance = moments(frame, truth)
    exact = []
    for mean, row in zip(means, frame.itertuples(), strict=True):
        pair, signs = [1, 2 if row.employed else -1], np.array([2 * row.employed - 1, 2 * row.searching - 1])
        centre, spread, density = mean[pair], covariance[np.ix_(pair, pair)], 1.0
        if row.wage > 0:
            slope = covariance[pair, 0] / covariance[0, 0]
            centre, spread = (
                centre + slope * (np.log(row.wage) - mean[0]),
                spread - np.outer(slope, covariance[0, pair]),
            )
            density = stats.lognorm.pdf(row.wage, covariance[0, 0] ** 0.5, scale=np.exp(mean[0]))
        if row.employed and not on_the_job:
            exact.append(np.log(density * stats.norm.cdf(centre[0] / spread[0, 0] ** 0.5)))
            continue
        exact.append(
            np.log(
                density * stats.multivariate_normal(cov=spread * np.outer(signs, signs)).cdf(signs * centre)
            )
        )
    model = model_of(study, frame)
    np.testing.assert_allclose(
        row_log_likelihoods(model, with_unused(model, truth)), exact, rtol=0, atol=1e-9
    )


@pytest.mark.parametrize(("by_state", "on_the_job"), VARIANTS)
def test_recovers_the_truth_and_predicts_it(by_state, on_the_job):
    study, truth = case(by_state, on_the_job)
    frame = people(truth, 6000)
    result = fit(study, frame)
    assert_recovers(result, truth)
    assert set(result.parameters.dropna().index) == set(truth) and result.verdict == "sound"
    model = model_of(study, frame)
    simulated = frame.assign(**model.simulate(with_unused(model, truth), np.random.default_rng(1)))
    assert_recovers(fit(study, simulated), truth)
    for histogram in model.histograms(with_unused(model, truth)).values():
        np.testing.assert_allclose(histogram.predicted, histogram.observed, atol=0.02)


def pooling_test(by_state, frame):
    (test,) = (
        t for t in fit(case(by_state)[0], frame).checks()["tests"] if "one search equation" in t["name"]
    )
    return test


def test_one_search_equation_is_tested_against_two_from_either_fit():
    frame = people(case(False)[1], 6000)
    one, two = (fit(case(by_state)[0], frame).log_likelihood for by_state in (False, True))
    for by_state in (False, True):
        test = pooling_test(by_state, frame)
        assert test["degrees_of_freedom"] == 4
        assert test["statistic"] == pytest.approx(2 * (two - one), rel=0.15)
        assert pooling_test(by_state, people(case(True)[1], 1500))["p_value"] < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("by_state", [False, True])
def test_the_size_of_the_test_of_one_search_equation(by_state):
    tests = [pooling_test(by_state, people(case(False)[1], 3000, seed)) for seed in range(100)]
    assert sum(test["p_value"] < 0.05 for test in tests) <= stats.binom.ppf(0.995, 100, 0.05)


def test_the_average_person_keeps_search_to_the_non_employed():
    study, truth = case(False, on_the_job=False)
    frame = people(truth, 500).assign(young=lambda f: f.young + 1)
    found = fit(study | {"fixed": truth}, frame).elasticities("average", step=0.1, draws=0)
    mean = frame.mean()

    def searching(young):
        indices = [-(0.5 + 0.4 * mean.skill - 0.8 * mean.wealth), 0.2 + 0.3 * mean.skill + 0.5 * young]
        return stats.multivariate_normal(cov=[[1, -0.3], [-0.3, 1]]).cdf(indices)

    assert found.set_index(["outcome", "with_respect_to"]).estimate["searching", "young"] == pytest.approx(
        (searching(1.1 * mean.young) / searching(mean.young) - 1) / 0.1, rel=1e-4
    )


def test_a_labour_force_without_outsiders_has_no_search_decision():
    study, truth = case(False)
    frame = people(truth, 300)
    with pytest.raises(InputError, match="Include people outside the labour force"):
        fit(study, frame.assign(searching=1 - frame.employed))


def test_a_very_unlikely_row_keeps_its_likelihood():
    study, truth = case(False)
    frame = people(truth, 50)
    frame.loc[0, ["employed", "searching", "wage", "wealth", "young"]] = [0, 0, np.nan, -20, 30]
    assert -1000 < row_log_likelihoods(model_of(study, frame), truth)[0] < -100


def test_a_decision_that_is_certain_is_refused():
    study, truth = case(True)
    frame = people(truth, 300)
    with pytest.raises(InputError, match="same value in every row that the equation search_u"):
        fit(study, frame.assign(searching=frame.searching | (1 - frame.employed)))
    with pytest.raises(InputError, match=r"Perfect separation: .*search_e\.young"):
        fit(study, frame.assign(young=frame.searching * (frame.index < 100)))


def test_a_correlation_that_no_variable_identifies_is_named():
    study, truth = case(True)
    result = fit(study | {"equations": {"wage": "skill"}}, people(truth, 2000))
    flat = ["search_u.Intercept", "errors.corr_employed_search_u"]
    assert not result.converged and result.parameters.std_error[flat].isna().all()
    assert all(words in result.warnings[0] for words in ("cannot identify", *flat))


@pytest.mark.slow
@pytest.mark.parametrize(("by_state", "on_the_job"), VARIANTS)
def test_standard_errors_match_the_spread(by_state, on_the_job):
    study, truth = case(by_state, on_the_job)
    assert_errors_match_spread([fit(study, people(truth, 3000, seed)) for seed in range(100)], list(truth))

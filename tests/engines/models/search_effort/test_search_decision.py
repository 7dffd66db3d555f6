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
BOTH = [False, True]


def case(by_state):
    study = {
        "model": "search-decision",
        "columns": {role: role for role in ("wage", "employed", "searching")},
        "equations": {"wage": "skill", "employed": "skill + wealth", "search": "skill + young"},
        "options": {"by_state": by_state},
    }
    on_job = "search_e" if by_state else "search"
    truth = SHARED | {f"{on_job}.Intercept": -0.6, f"{on_job}.skill": -0.2, f"{on_job}.young": 0.5}
    truth |= {f"errors.corr_wage_{on_job}": -0.3, f"errors.corr_employed_{on_job}": -0.6}
    if by_state:
        truth |= {"search_u.Intercept": 0.7, "search_u.skill": 0.3, "search_u.young": 0.2}
        truth["errors.corr_employed_search_u"] = 0.3
    return study, truth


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
        searching=1 * (np.where(employed, latent[:, 2], latent[:, -1]) > 0),
        wage=np.where(employed & (rng.random(count) < 0.9), np.exp(latent[:, 0]), np.nan),
    )


@pytest.mark.parametrize("by_state", BOTH)
def test_derivatives_match_differences(by_state):
    study, truth = case(by_state)
    assert_derivatives_match_differences(model_of(study, people(truth, 200)), truth)


@pytest.mark.parametrize("by_state", BOTH)
def test_values_match_scipy(by_state):
    study, truth = case(by_state)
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
        exact.append(
            np.log(
                density * stats.multivariate_normal(cov=spread * np.outer(signs, signs)).cdf(signs * centre)
            )
        )
    np.testing.assert_allclose(row_log_likelihoods(model_of(study, frame), truth), exact, rtol=0, atol=1e-9)


@pytest.mark.parametrize("by_state", BOTH)
def test_recovers_the_truth_and_predicts_it(by_state):
    study, truth = case(by_state)
    frame = people(truth, 6000)
    result = fit(study, frame)
    assert_recovers(result, truth)
    assert set(result.parameters.index) == set(truth)
    model = model_of(study, frame)
    simulated = frame.assign(**model.simulate(truth, np.random.default_rng(1)))
    assert_recovers(fit(study, simulated), truth)
    for histogram in model.histograms(truth).values():
        np.testing.assert_allclose(histogram.predicted, histogram.observed, atol=0.02)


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
@pytest.mark.parametrize("by_state", BOTH)
def test_standard_errors_match_the_spread(by_state):
    study, truth = case(by_state)
    assert_errors_match_spread([fit(study, people(truth, 3000, seed)) for seed in range(100)], list(truth))

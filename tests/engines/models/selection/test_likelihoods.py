import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import (
    assert_derivatives_match_differences,
    assert_errors_match_spread,
    assert_recovers,
    changed,
    fit,
    model_of,
    row_log_likelihoods,
)

INDEX = {"participation.Intercept": 0.3, "participation.x": 0.8, "participation.z": -0.6}
WORKS = {"columns": {"works": "works"}, "equations": {"participation": "x + z"}}
CASES = {
    "probit": ({"model": "participation", **WORKS}, INDEX),
    "logit": (changed({"model": "participation", **WORKS}, options={"link": "logit"}), INDEX),
    "tobit": (
        {"model": "tobit", "columns": {"hours": "hours"}, "equations": {"hours": "x"}},
        {"hours.Intercept": 5.0, "hours.x": 12.0, "errors.sigma": 20.0},
    ),
    "selection": (
        changed({"model": "selection", **WORKS}, columns={"outcome": "y"}, equations={"outcome": "x"}),
        INDEX | {"outcome.Intercept": 1.0, "outcome.x": 0.5, "errors.sigma": 0.7, "errors.rho": 0.6},
    ),
}


def people(name, rows, seed=0):
    rng = np.random.default_rng(seed)
    x, z, v, noise = rng.normal(size=(4, rows))
    works = 0.3 + 0.8 * x - 0.6 * z + (rng.logistic(size=rows) if name == "logit" else v) > 0
    y = np.where(works, 1 + 0.5 * x + 0.7 * (0.6 * v + 0.8 * noise), np.nan)
    return pd.DataFrame({"x": x, "z": z, "works": works, "y": y, "hours": np.maximum(5 + 12 * x + 20 * v, 0)})


def from_equations(name, frame):
    c, normal = 0.3 + 0.8 * frame.x - 0.6 * frame.z, stats.norm
    if name == "tobit":
        mean = 5 + 12 * frame.x
        return np.where(frame.hours > 0, normal.logpdf(frame.hours, mean, 20), normal.logcdf(-mean / 20))
    if name == "selection":
        u = frame.y - 1 - 0.5 * frame.x
        seen = normal.logpdf(u, 0, 0.7) + normal.logcdf((c + 0.6 * u / 0.7) / 0.8)
        return np.where(frame.works, seen, normal.logcdf(-c))
    return (stats.logistic if name == "logit" else normal).logcdf(np.where(frame.works, c, -c))


@pytest.mark.parametrize("name", CASES)
def test_derivatives_and_values(name):
    (study, truth), frame = CASES[name], people(name, 300)
    model = model_of(study, frame)
    assert_derivatives_match_differences(model, truth)
    np.testing.assert_allclose(row_log_likelihoods(model, truth), from_equations(name, frame), rtol=1e-11)


@pytest.mark.parametrize("name", CASES)
def test_known_parameters_are_recovered(name):
    study, truth = CASES[name]
    result = fit(study, people(name, 20_000))
    assert_recovers(result, truth)
    np.testing.assert_allclose(*result.predict().to_numpy().T, atol=0.015)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("probit", {"options": {"covariance": "opg"}}),
        ("tobit", {}),
        ("selection", {}),
        ("selection", {"estimator": "two-step"}),
        ("selection", {"estimator": "two-step", "options": {"covariance": "robust"}}),
    ],
)
def test_errors_match_the_spread_over_replications(name, changes):
    study, truth = CASES[name]
    results = [fit(changed(study, **changes), people(name, 1200, seed)) for seed in range(100)]
    assert_errors_match_spread(results, truth)
    effects = np.array(
        [result.derived.filter(like="effect", axis=0)[["estimate", "std_error"]] for result in results]
    )
    ratio = effects[:, :, 1].mean(axis=0) / effects[:, :, 0].std(axis=0)
    assert np.abs(np.log(ratio)).max() < 4 / np.sqrt(200)


def test_least_squares_shows_the_selection_bias():
    slope = fit(changed(CASES["selection"][0], estimator="ols"), people("selection", 20_000)).parameters
    assert slope.loc["outcome.x", "estimate"] < 0.5 - 10 * slope.loc["outcome.x", "std_error"]


def reservation_wages(rows, sigma_ue=0.1, sigma_ee=0.5):
    rng = np.random.default_rng(1)
    educ, exper, tenure, kids, log_assets = rng.normal(size=(5, rows))
    u, e = rng.multivariate_normal([0, 0], [[0.36, sigma_ue], [sigma_ue, sigma_ee]], rows).T
    log_wage = 1 + 0.3 * educ + 0.4 * exper + 0.2 * tenure + u
    works = log_wage > 0.8 + 0.1 * educ + 0.5 * kids + (1 - 0.7) * log_assets + e
    columns = {"educ": educ, "exper": exper, "tenure": tenure, "kids": kids, "assets": np.exp(log_assets)}
    return pd.DataFrame(columns | {"works": works, "offer": np.exp(log_wage)})


def assert_derived(result, truth):
    found = result.derived.loc[list(truth)]
    assert ((found["estimate"] - pd.Series(truth)).abs() < 4 * found["std_error"]).all(), found
    assert (found["std_error"] < 0.1).all(), found


RESERVATION = {"reservation.Intercept": 0.8, "reservation.kids": 0.5, "structural.alpha": 0.7}


@pytest.mark.parametrize("estimator", ["ml", "two-step"])
@pytest.mark.parametrize(
    ("options", "covariances"),
    [
        ({"wage_only": ["exper"]}, {}),
        ({"wage_only": ["exper", "tenure"]}, {}),
        ({"normalisation": "sigma_ue=0"}, {"sigma_ue": 0.0}),
        ({"normalisation": "sigma_ee=1"}, {"sigma_ee": 1.0}),
    ],
)
def test_structural_values_are_recovered(estimator, options, covariances):
    study = {
        "model": "selection",
        "estimator": estimator,
        "columns": {"works": "works", "outcome": "log(offer)", "income": "assets"},
        "equations": {"participation": "educ + exper + tenure + kids", "outcome": "educ + exper + tenure"},
        "options": options,
    }
    truth = {
        f"structural.{k}": v for k, v in {"sigma_ue": 0.1, "sigma_ee": 0.5}.items() if k not in covariances
    }
    result = fit(study, reservation_wages(40_000, **covariances))
    assert_derived(result, truth | RESERVATION | {"structural.sigma_uu": 0.36, "reservation.educ": 0.1})


def test_a_wage_for_everyone_identifies_the_reservation_wage():
    columns = {"works": "works", "wage": "offer", "income": "assets"}
    study = {"model": "participation", "columns": columns, "equations": {"participation": "educ + kids"}}
    assert_derived(fit(study, reservation_wages(20_000, 0.0)), RESERVATION | {"structural.sigma_e": 0.5**0.5})


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_cells_give_the_same_fit_however_they_come(link):
    rng, study = np.random.default_rng(0), changed(CASES[link][0], estimator="grouped")
    frame = pd.DataFrame(rng.integers(-1, 2, (20_000, 2)), columns=["x", "z"])
    noise = rng.logistic(size=len(frame)) if link == "logit" else rng.normal(size=len(frame))
    frame["works"] = 0.3 + 0.8 * frame.x - 0.6 * frame.z + noise > 0
    cells = frame.groupby(["x", "z"], as_index=False)["works"].agg(works="mean", n="size")
    assert_recovers(fit(study, frame), INDEX)
    for estimator in ("grouped", "ml"):
        grouped = fit(changed(study, estimator=estimator, columns={"size": "n"}), cells)
        pd.testing.assert_frame_equal(
            grouped.parameters, fit(changed(study, estimator=estimator), frame).parameters
        )

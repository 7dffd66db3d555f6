from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special

from engines.estimation.progress import Monitor
from tests.support import changed, fit, sample_frame
from workbench import InputError


def test_band_of_a_probit_elasticity_matches_plain_normal_draws():
    result = fit(changed("mroz-probit", equations={"participation": "educ"}))
    educ = sample_frame("mroz")["educ"].to_numpy()[:, None]
    a, b = (
        np.random.default_rng(0)
        .multivariate_normal(result.parameters["estimate"], result.covariance, 20_000)
        .T
    )

    def elasticity(a, b, x):
        return (special.ndtr(a + b * 1.01 * x).mean(axis=0) / special.ndtr(a + b * x).mean(axis=0) - 1) / 0.01

    for at, x in (("sample", educ), ("average", educ.mean(keepdims=True))):
        found = result.elasticities(at, level=0.8, draws=2000).iloc[0]
        assert found["estimate"] == pytest.approx(elasticity(*result.parameters["estimate"], x).item())
        expected = np.quantile(elasticity(a, b, x), [0.1, 0.5, 0.9])
        np.testing.assert_allclose(found[["lower", "median", "upper"]].astype(float), expected, atol=0.01)


def test_a_group_has_the_elasticity_of_its_own_rows():
    result = fit("mroz-tobit")
    by_city = result.elasticities(draws=0, by="city").set_index("group")["estimate"]
    held = changed("mroz-tobit", data={"subset": "city == 1"}, fixed=result.parameters["estimate"].to_dict())
    np.testing.assert_allclose(by_city["1"], fit(held).elasticities(draws=0)["estimate"])


def test_bands_from_few_simulation_draws_are_as_wide_as_those_from_many(monkeypatch):
    result = fit("mroz-wives")
    few = result.elasticities(draws=50)
    monkeypatch.setattr("engines.models.discrete_choice.behaviour.forecast._DRAWS_IN_ALL", 2**18)
    many = result.elasticities(draws=50)
    for end in ("lower", "upper"):
        assert (np.abs(few[end] - many[end]) < 0.02 * (many["upper"] - many["lower"])).all()


@pytest.mark.parametrize(
    "arguments", [{"level": 90}, {"step": 0}, {"draws": 3}, {"at": "median"}, {"by": "nothing"}]
)
def test_a_bad_request_is_refused(arguments):
    with pytest.raises(InputError):
        fit("mroz-probit").elasticities(**arguments)


@pytest.mark.parametrize("fixed", [{}, {"markets.count": 300}, {"markets.sigma_demand": 700}])
def test_a_band_of_many_markets_is_the_band_of_their_width(fixed):
    result = fit(changed("us2000-markets", fixed=fixed))
    width, error = result.derived.loc["markets.width", ["estimate", "std_error"]]
    ends = [
        fit(changed("us2000-rationing", fixed={"markets.width": end})).elasticities(draws=0)["estimate"]
        for end in width * np.exp(special.ndtri([0.05, 0.95]) * error / width)
    ]
    found = result.elasticities(draws=2000)
    gaps = found[["lower", "upper"]].to_numpy().T - np.sort(ends, axis=0)
    assert (np.abs(gaps) < 0.01 * np.ptp(ends, axis=0)).all()


@pytest.mark.parametrize(
    "name",
    [
        "offers85-basic",
        "search85-chosen",
        "search87-decision",
        pytest.param("search85-offered", marks=pytest.mark.slow),
        pytest.param("search87-intensity", marks=pytest.mark.slow),
    ],
)
def test_bands_are_near_those_of_the_delta_method(name):
    """Shrinking the covariance makes every figure linear. A band may be skewed, but not misplaced."""
    fitted = fit(name)._fitted
    found = pd.DataFrame(fitted.elasticities(Monitor(), draws=100)["elasticities"])
    fitted.estimate = replace(fitted.estimate, covariance=1e-4 * fitted.estimate.covariance)
    linear = pd.DataFrame(fitted.elasticities(Monitor(), draws=100)["elasticities"])
    width = 100 * (linear.upper - linear.lower)
    kept = (width > 1e-6) & ~found.outcome.str.startswith("duration")
    assert ((found.upper - found.lower) / width)[kept].between(0.6, 1.6).all()
    assert ((found["median"] - found.estimate).abs() / width)[kept].max() < 0.2

import numpy as np
import pytest
from scipy import special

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
    monkeypatch.setattr("engines.models.discrete_choice.forecast._DRAWS_IN_ALL", 2**18)
    many = result.elasticities(draws=50)
    for end in ("lower", "upper"):
        assert (np.abs(few[end] - many[end]) < 0.02 * (many["upper"] - many["lower"])).all()


@pytest.mark.parametrize(
    "arguments", [{"level": 90}, {"step": 0}, {"draws": 3}, {"at": "median"}, {"by": "nothing"}]
)
def test_a_bad_request_is_refused(arguments):
    with pytest.raises(InputError):
        fit("mroz-probit").elasticities(**arguments)

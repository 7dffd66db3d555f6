import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from benchmarks.plain import kinked_budget as plain
from benchmarks.plain.kinked_budget import TRUTH, simulated, study
from engines.errors import InputError
from tests.support import fit

SHAPE = {"fixed": {"random.shape": 3.0}}
FRAME = simulated(400, 3)


def untaxed(**options):
    return {key: value for key, value in study(**options).items() if key != "tax"}


def warned(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize("estimator", ["ml", "mss"])
def test_coherency_is_imposed_and_reported_where_it_binds(estimator):
    # One rich non-worker widens the encompassing budget, until the true preferences fall outside the bound.
    frame = FRAME.copy()
    frame.loc[frame["hours"].idxmin(), "income"] = 9000.0
    assert plain.coherency_room(TRUTH, frame) < -1000
    result = fit(study() | SHAPE | {"estimator": estimator}, frame)
    assert result.converged and "constraint-binds" in [found["code"] for found in result.findings]
    assert 0 <= plain.coherency_room(dict(result.parameters["estimate"]), frame) < 0.01
    assert warned(fit(study() | {"fixed": TRUTH}, frame), "break the coherency constraint")


def test_a_fit_inside_the_bound_is_a_maximum_and_does_not_warn():
    result = fit(study() | SHAPE, FRAME)
    values = dict(result.parameters["estimate"])
    assert result.converged and not result.warnings
    assert plain.coherency_room(values, FRAME) > 0
    assert result.log_likelihood > fit(study() | {"fixed": TRUTH}, FRAME).log_likelihood


def test_small_tastes_are_named_and_get_no_standard_errors():
    thesis = TRUTH | {"taste.Intercept": 14.14, "random.scale": 4.0, "errors.sigma_hours": 19.31}
    result = fit(study(), simulated(600, 1, thesis))
    errors = result.parameters["std_error"]
    assert result.converged and warned(result, "cannot identify random.shape, random.scale")
    assert errors[["random.shape", "random.scale"]].isna().all()
    for name in ("supply.income", "supply.wage", "errors.sigma_hours"):
        assert abs(result.parameters.loc[name, "estimate"] - thesis[name]) < 4 * errors[name]


def test_an_income_effect_that_the_data_cannot_show_is_named():
    result = fit(untaxed(supply="linear", wages="predicted") | SHAPE, FRAME.assign(income=500.0))
    assert np.isnan(result.parameters.loc["supply.income", "std_error"])
    assert warned(result, "supply.income")


def test_results_do_not_depend_on_the_units():
    weekly = fit(untaxed(wages="predicted") | SHAPE, FRAME)
    scaled = FRAME.assign(hours=52 * FRAME["hours"], wage=100 * FRAME["wage"], income=5200 * FRAME["income"])
    annual = fit(untaxed(wages="predicted", wage_cap=4000, max_hours=4160) | SHAPE, scaled)
    names, factors = (
        ["taste.young", "supply.income", "supply.wage", "errors.sigma_hours"],
        [52, 0.01, 0.52, 52],
    )
    for part in ("estimate", "std_error"):
        np.testing.assert_allclose(
            annual.parameters.loc[names, part], weekly.parameters.loc[names, part] * factors, rtol=1e-3
        )


def test_whole_weights_equal_repeated_rows():
    frame = FRAME[:200].assign(times=1 + FRAME.index[:200] % 2)
    own = study(supply="linear") | SHAPE
    weighted = fit(own | {"data": {"weights": "times"}}, frame)
    repeated = fit(own, frame.loc[frame.index.repeat(frame["times"])])
    gaps = (weighted.parameters["estimate"] - repeated.parameters["estimate"]) / repeated.parameters[
        "std_error"
    ]
    assert gaps.abs().max() < 0.02
    assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood, abs=0.01)


def test_fixed_tastes_without_a_tax_is_a_tobit_on_predicted_wages():
    frame = FRAME[FRAME["income"] > 400].reset_index(drop=True)
    result = fit(untaxed(supply="linear", max_hours=1000) | SHAPE | {"estimator": "fixed-tastes"}, frame)
    values = dict(result.parameters["estimate"])
    predicted = 40 / (1 + np.exp(-plain.indices(values, frame)[1]))
    filled = frame.assign(w=np.where(frame["hours"] > 0, frame["wage"], predicted))
    tobit = fit(
        {
            "model": "tobit",
            "columns": {"hours": "hours"},
            "equations": {"hours": "log(size) + young + income + w"},
        },
        filled,
    )
    np.testing.assert_allclose(result.parameters["estimate"][:6], tobit.parameters["estimate"], rtol=1e-4)
    assert "random.shape" not in values


def test_iv_is_two_stage_least_squares_on_the_linearised_budget():
    own = study() | {"estimator": "iv"}
    own["equations"] = own["equations"] | {"instruments": "age + wage", "works": "young + income + age"}
    result = fit(own, FRAME)
    values, workers = result.parameters["estimate"], FRAME[FRAME["hours"] > 0]
    hours, wage, income = (workers[name] for name in ("hours", "wage", "income"))
    net = plain.net_income(wage * hours, income)
    slope = (net - plain.net_income(wage * (hours - 1e-4), income)) / 1e-4
    index = values["works.Intercept"] + sum(
        values[f"works.{name}"] * workers[name] for name in ("young", "income", "age")
    )
    shared = [
        np.ones(len(workers)),
        np.log(workers["size"]),
        workers["young"],
        stats.norm.pdf(index) / stats.norm.cdf(index),
    ]
    regressors = np.column_stack([*shared, net - slope * hours, slope, slope**2 / 2])
    instruments = np.column_stack([*shared, wage, wage**2, income, workers["age"]])
    fitted = instruments @ np.linalg.lstsq(instruments, regressors)[0]
    names = [*list(TRUTH)[:3], "errors.lambda", *list(TRUTH)[3:6]]
    np.testing.assert_allclose(values[names], sm.OLS(hours, fitted).fit().params, rtol=1e-5)
    assert result.n == len(FRAME)


def test_iv_reports_the_share_that_is_incoherent():
    held = TRUTH | {"supply.half_wage_sq": -0.6}
    result = fit(study() | {"estimator": "iv", "fixed": held}, FRAME)
    taste, centre = plain.indices(held, FRAME)
    wage, hours = (
        np.where(FRAME["hours"] > 0, FRAME["wage"], 40 / (1 + np.exp(-centre))),
        np.linspace(0, 80, 801),
    )
    net = plain.net_income(wage[:, None] * hours, FRAME[["income"]].to_numpy())
    with np.errstate(invalid="ignore"):
        share = np.isnan(plain.Preferences.at(held, taste[:, None]).utility(0, hours, net)).any(axis=1).mean()
    assert 0.05 < share < 0.95
    assert result.derived.loc["coherency.share_incoherent", "estimate"] == pytest.approx(share)
    assert warned(result, f"incoherent for {share:.1%}")


def test_results_are_identical_on_one_thread_and_two(monkeypatch):
    results = []
    for threads in "12":
        monkeypatch.setenv("WORKBENCH_THREADS", threads)
        results.append(fit(study(nodes=8, supply="linear") | SHAPE, FRAME[:300]).parameters)
    assert results[0].equals(results[1])


@pytest.mark.parametrize(
    ("changes", "frame", "message"),
    [
        (study(wage_cap=20), FRAME, r"wage_cap is 20, but the wage reaches it in \d+ rows"),
        (study(), FRAME.assign(hours=0.0), "nobody in the sample works"),
        (study(), FRAME.assign(hours=52 * FRAME["hours"]), "far above options.max_hours"),
        (study(), FRAME.assign(wage=np.nan), "no wage is observed"),
        ({"fixed": {"supply.income": 0.1}}, FRAME, "must be below 0"),
        ({"fixed": {"supply.half_wage_sq": 0.1}}, FRAME, "must be 0 or less"),
    ],
)
def test_bad_input_is_refused_by_name(changes, frame, message):
    with pytest.raises(InputError, match=message):
        fit(study() | changes, frame)

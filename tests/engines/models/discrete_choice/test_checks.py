import numpy as np
import pytest

from tests.engines.models.discrete_choice import reference
from tests.engines.models.discrete_choice.reference import VARIANTS, simulated
from tests.support import changed, fit
from workbench import InputError

PLAIN, PENALTIES = VARIANTS["translog"], VARIANTS["penalties"]


def by_name(checks):
    return {test["name"]: test for test in checks["tests"]}


def test_score_wald_and_likelihood_ratio_tests_agree():
    frame, larger = simulated(PLAIN, 6000, 2), PLAIN.study()
    larger["equations"]["l1"] = "educ"
    small, large = fit(PLAIN.study(), frame), fit(larger, frame)
    score = small.checks(score="l1: educ")["tests"][-1]
    wald, ratio = large.checks(wald="l1.educ", against=small)["tests"][-2:]
    assert wald["statistic"] == pytest.approx(large.parameters.loc["l1.educ", "z"] ** 2)
    assert ratio["statistic"] == pytest.approx(2 * (large.log_likelihood - small.log_likelihood))
    assert score["statistic"] == pytest.approx(ratio["statistic"], rel=0.1)
    assert {test["degrees_of_freedom"] for test in (score, wald, ratio)} == {1}


def test_a_missing_penalty_is_found():
    frame = simulated(PENALTIES, 4000)
    right = by_name(fit(PENALTIES.study(), frame).checks())
    no_penalty = PLAIN.study(grid2=PENALTIES.options["grid2"])
    constant_penalty = PLAIN.study(**PENALTIES.options)
    andrews = "Andrews: fit of the hours cells"
    assert right[andrews]["p_value"] > 0.01
    assert by_name(fit(no_penalty, frame).checks())[andrews]["p_value"] < 1e-4
    assert by_name(fit(constant_penalty, frame).checks())["Score: penalty2 + covariates"]["p_value"] < 1e-4


def test_a_likelihood_ratio_between_different_samples_is_refused():
    frame = simulated(PLAIN, 500)
    with pytest.raises(InputError, match="their data differ"):
        fit(PLAIN.study(), frame).checks(against=fit(PLAIN.study(), frame.head(400)))


def test_monotonicity_share_matches_the_slope_of_utility():
    frame, values = simulated(PLAIN, 1000), PLAIN.values | {"c.Intercept": -1.3}
    result = fit(PLAIN.study() | {"fixed": values}, frame)
    c = np.log(reference.net_income(frame, [frame["h1"] * frame["w1"], frame["h2"] * frame["w2"]]))
    share = np.mean(-1.3 + 0.4 * c - 0.1 * np.log(80 - frame["h1"]) - 0.2 * np.log(80 - frame["h2"]) > 0)
    checks = result.checks()
    assert 0.1 < share < 0.9
    assert checks["shares"]["Utility rises with income"] == pytest.approx(share)
    assert any("Utility falls with income" in warning for warning in result.warnings)
    assert np.sum(checks["tables"][0]["predicted"]) == pytest.approx(1)


def test_cobb_douglas_is_quasi_concave_and_its_curves_hold_utility_level():
    values = dict.fromkeys(PLAIN.values, 0.0) | {"c.Intercept": 2.0, "l1.Intercept": 1.0, "l2.Intercept": 1.0}
    checks = fit(PLAIN.study() | {"fixed": values}, simulated(PLAIN, 200)).checks()
    assert list(checks["shares"].values()) == pytest.approx([1, 1])
    for curve in checks["curves"][0]["series"].values():
        level = 2 * np.log(np.array(curve["y"], float)) + np.log(80 - np.array(curve["x"]))
        assert np.nanmax(level) - np.nanmin(level) < 1e-9


def test_simulation_noise_falls_with_more_draws():
    variant = VARIANTS["joint wages"]
    frame = simulated(variant, 800)
    few, many = (fit(variant.study(draws=draws), frame).simulation_noise(4)["ratio"] for draws in (4, 128))
    assert 0 < many.max() < 0.3 * few.max()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"columns": {"hours1": "hours"}}, r'428 workers exceed.*hours1 = "hours / 52"'),
        ({"options": {"income_floor": None}}, r"Net income is zero or negative.*row.*income_floor"),
        ({"options": {"penalties1": [15]}}, "15 is not on the grid"),
        ({"options": {"grid1": [0, 20, 40, 75, 76, 77], "penalties1": [76]}}, "nobody is at 76 hours"),
        ({"options": {"random": ["l3"]}}, "l3"),
        ({"options": {"random": ["l1"]}, "estimator": "ml"}, "sml"),
        ({"data": {"subset": "hours == 0"}}, "nobody works"),
        ({"equations": {"l1": "age + I(2 * age)"}}, r"collinear with l1\.age"),
    ],
)
def test_bad_input_names_the_cause(tables, message):
    with pytest.raises(InputError, match=message):
        fit(changed("mroz-wives", **tables))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["penalties", "joint wages"])
def test_true_models_are_rejected_at_about_the_nominal_rate(name):
    variant, replications = VARIANTS[name], 150
    fits = (fit(variant.study(draws=32), simulated(variant, 3000, seed)) for seed in range(replications))
    tests = [by_name(result.checks()) for result in fits]
    for test in (test for test in tests[0] if not test.startswith("Wald")):
        rate = np.mean([found[test]["p_value"] < 0.05 for found in tests])
        assert rate < 0.05 + 4 * np.sqrt(0.0475 / replications), test

"""Forecasts and reforms against brute-force simulation of the same people."""

import numpy as np
import pytest
from scipy import special

from benchmarks.plain import kinked_budget as plain
from benchmarks.plain.kinked_budget import TAX, TRUTH, simulated, study
from engines.analysis.bands import BandRequest, band_vectors
from engines.analysis.fitting import fit_model
from engines.analysis.groups import Grouping, group_means
from engines.estimation.progress import Monitor
from engines.models.base import Scenario, single_vector
from engines.models.budget_model import WELFARE
from engines.models.kinked_budget.behaviour import forecast
from engines.models.kinked_budget.behaviour.band_draws import at_vectors
from engines.models.kinked_budget.likelihood.preferences import WAGE
from tests.support import changed, fit, model_of
from workbench.study.binding import Binding
from workbench.study.study import load_study

PEOPLE = simulated(60_000, 7)


def chosen(frame, values=TRUTH, wage=1.0, income=1.0):
    preferences = plain.Preferences.at(values, plain.indices(values, frame)[0][:, None, None])
    budgets = plain.Budgets(wage * frame["gross"].to_numpy(), income * frame["income"].to_numpy())
    best = budgets.best_hours(preferences, frame[["v"]].to_numpy())[:, 0]
    return np.where(best > 0, np.maximum(best + frame["noise"], 0), 0.0)


def alike(count, copies):
    """A few people's covariates, each with many draws of all that is not observed."""
    frame = PEOPLE[: count * copies].copy()
    for name in ("age", "size", "young", "income"):
        frame[name] = np.tile(frame[name][:count], copies)
    centre = plain.indices(TRUTH, frame)[1]
    frame["gross"] = 40 / (1 + np.exp(-np.random.default_rng(0).normal(centre, 0.6)))
    frame["hours"] = chosen(frame)
    return frame.assign(wage=frame["gross"].where(frame["hours"] > 0))


def assert_near_mean(value, draws):
    assert abs(value - np.mean(draws)) <= 4 * np.std(draws) / len(draws) ** 0.5 + 1e-9


def means(found, size):
    return group_means(found, [Grouping.everyone(size)], np.ones(size), Monitor())[0][0]


def test_forecasts_and_histogram_match_simulation():
    frame = alike(30, 2000)
    model = model_of(study(), frame[:30])
    scenarios = [Scenario(), Scenario({"wage": 1.05}), Scenario({"income": 1.05})]
    found, hours = (
        means(model.forecast(single_vector(TRUTH), scenarios), 30)[..., 0],
        frame["hours"].to_numpy(),
    )
    raised = chosen(frame, wage=1.05), chosen(frame, income=1.05)
    for own, before, after in zip(found, (0 * hours, hours, hours), (hours, *raised), strict=True):
        assert_near_mean(own[0], after - before)
        assert_near_mean(own[1], 1.0 * (after > 0) - (before > 0))
    histogram = model.histograms(TRUTH)["hours"]
    cuts = [0, *(float(label.split()[-1]) for label in histogram.labels[1:-1])]
    for cell, share in enumerate(histogram.predicted):
        assert_near_mean(share, np.searchsorted(cuts, hours) == cell)
    assert histogram.others["desired"].sum() == pytest.approx(1)


def test_one_household_with_small_tastes_has_the_elasticity_of_a_fine_grid_of_wages():
    """Its hours all but jump in the wage, and no other row's error cancels its own."""
    values = TRUTH | {"taste.Intercept": 14.14, "random.scale": 4.0, "errors.sigma_hours": 19.31}
    frame, count = PEOPLE[:1].assign(income=500.0, size=3, young=0), 20_000
    scenarios, centre = [Scenario(), Scenario({"wage": 1.01})], plain.indices(values, frame)[1]
    found = means(model_of(study(), frame).forecast(single_vector(values), scenarios), 1)[:, 0, 0]
    wages = 40 * special.expit(centre + 0.6 * special.ndtri((np.arange(count) + 0.5) / count))
    known = model_of(study(wages="predicted"), frame.loc[[0] * count].assign(wage=wages))
    grid = means(known.forecast(single_vector(values), scenarios), count)[:, 0, 0]
    np.testing.assert_allclose(found, grid, rtol=2e-3)


def test_the_simulator_matches_the_plain_one():
    frame = PEOPLE[:20_000]
    own = model_of(study(), frame).simulate(TRUTH, np.random.default_rng(1))
    assert (np.isnan(own["wage"]) == (own["hours"] == 0)).all()
    for figure in (
        lambda h, w: h,
        lambda h, w: h * h,
        lambda h, w: 1.0 * (h > 0),
        lambda h, w: np.nan_to_num(w),
    ):
        assert_near_mean(0, figure(own["hours"], own["wage"]) - figure(frame["hours"], frame["wage"]))


def test_a_reform_matches_what_the_same_people_would_do():
    """For these incomes the reform is the same as 40 more income, which the plain model can follow."""
    frame = PEOPLE[:2500].assign(wage=PEOPLE["wage"].where(PEOPLE.index % 10 > 0))
    binding = Binding(load_study(study(nodes=8)), frame)
    model, benefits = binding.model, [{"amount": 330 - 0.9 * 40, "taper": 0.9}, {"amount": 40}]
    reform = binding.bind_budget(TAX | {"benefit": benefits}, None)
    response = model.response(single_vector(TRUTH), reform)
    by_person = np.concatenate([response.outlook(rows).means for rows in response.blocks])[:, :, 0]
    found = dict(zip(response.measures, by_person.T, strict=True))

    before, after = frame["hours"].to_numpy(), chosen(frame.assign(income=frame["income"] + 40))
    wage, income = frame["gross"].to_numpy(), frame["income"].to_numpy()
    net = plain.net_income(wage * before, income)
    actual = {
        "hours": after - before,
        "participation": 1.0 * (after > 0) - (before > 0),
        "revenue": wage * (after - before) - plain.net_income(wage * after, income + 40) + net,
        "gain": plain.net_income(wage * after, income + 40) - net,
        "mechanical_gain": plain.net_income(wage * before, income + 40) - net,
    }
    for name, change in actual.items():
        assert_near_mean(0, found[f"predicted:{name}"] - change)
        for group in (before > 0, before == 0):
            assert_near_mean(0, (found[name] - change)[group])
    assert_near_mean(0, found["net_income"] - net)
    np.testing.assert_allclose(found["level:hours"], before, atol=1e-9)
    np.testing.assert_allclose(found["hours=0"], -found["participation"], atol=1e-12)


@pytest.mark.parametrize("estimator", ["ml", "fixed-tastes", "iv"])
def test_no_reform_changes_nothing_and_bands_surround_the_estimate(estimator):
    result = fit(
        study(supply="linear") | {"estimator": estimator, "fixed": {"random.shape": 3}}, PEOPLE[:250]
    )
    assert result.reform(TAX, draws=0).effects["estimate"].abs().max() < 1e-9
    is_jumpy = any("jump can dominate" in warning for warning in result.warnings)
    assert is_jumpy == (estimator != "ml")
    found = result.elasticities(draws=16, step=0.1 if is_jumpy else 0.01).set_index(
        ["outcome", "with_respect_to"]
    )
    assert ((found["lower"] < found["estimate"]) & (found["estimate"] < found["upper"])).all()
    assert found.loc[("hours", "wage"), "estimate"] > 0 > found.loc[("hours", "income"), "estimate"]


def band_ends(model, vectors):
    """Of the changes from the first vector, in the wage and income elasticities of hours and participation."""
    scenarios = [Scenario(), Scenario({"wage": 1.01}), Scenario({"income": 1.01})]
    found = np.concatenate(
        [means(model.forecast(own, scenarios), model.sample.size) for own in vectors], axis=-1
    )
    growth = found[1:] / found[0]
    return np.quantile(growth[..., 1:] - growth[..., :1], [0.05, 0.95], axis=-1)


def each_alone(vectors):
    return [dict(zip(vectors, own[:, None], strict=True)) for own in np.array([*vectors.values()]).T]


@pytest.mark.parametrize(
    ("own", "draws"),
    [
        (changed("mroz-kinked", data={"subset": "age < 39"}), 50),
        pytest.param(changed("mroz-kinked"), 320, marks=pytest.mark.slow),
        pytest.param(changed("kinked85-ml"), 200, marks=pytest.mark.slow),
    ],
)
def test_band_ends_are_within_3_percent_of_the_width_from_those_of_exact_draws(own, draws, monkeypatch):
    monkeypatch.setattr(forecast, "_NODES", 0)  # the usual nodes are exact enough here, and quicker
    model = model_of(own)
    vectors = band_vectors(model, fit_model(model, {}, own["fixed"], Monitor()), BandRequest(draws=draws))
    quick, exact = band_ends(model, [vectors]), band_ends(model, each_alone(vectors))
    assert (np.abs(quick - exact) < 0.03 * (exact[1] - exact[0])).all()


def test_draws_that_no_quadratic_predicts_are_all_computed():
    specification, rows = model_of(study(), PEOPLE[:100]).specification, np.arange(100)
    wage = np.random.default_rng(0).normal(10, 1, 101)
    vectors = {name: np.full(101, value) for name, value in TRUTH.items()} | {"supply.wage": wage}
    for shape, most_error, is_whole in ((np.square, 0.01, False), (lambda a: np.sin(20 * a), 0.0, True)):
        asked = []

        def outcomes(indices, own, shape=shape, asked=asked):
            asked.append(len(own))
            return shape(indices[WAGE])[:, None, None]

        found = at_vectors(specification, vectors, outcomes)(rows)[:, 0, 0]
        np.testing.assert_allclose(found, np.tile(shape(wage), (100, 1)), rtol=most_error)
        assert (asked[-1] == found.size) == is_whole


def test_a_draw_without_an_answer_spoils_no_other():
    model, rng = model_of(study(wages="predicted"), PEOPLE[:100]), np.random.default_rng(0)
    vectors = {name: value * (1 + 0.01 * rng.normal(size=60)) for name, value in TRUTH.items()}
    vectors["errors.sigma_hours"][7] = np.inf
    with np.errstate(all="ignore"):
        hours = means(model.forecast(vectors, [Scenario()]), 100)[0, 0]
    assert np.flatnonzero(~np.isfinite(hours)).tolist() == [7]


def test_hours_that_the_preferences_rule_out_stay_as_they_are():
    values = TRUTH | {"errors.sigma_hours": 0.01}
    binding = Binding(load_study(study()), PEOPLE[:1].assign(hours=200.0, wage=10.0, income=500.0))
    reform = binding.bind_budget(TAX | {"benefit": [*TAX["benefit"], {"amount": 40}]}, None)
    response = binding.model.response(single_vector(values), reform)
    figures, lotteries = response.outlook(np.arange(1))
    found = dict(zip(response.measures, figures[:, :, 0].T, strict=True))
    assert found["hours"][0] == 0
    assert found["gain"][0] == pytest.approx(40) == found[WELFARE[2]][0]
    before, _, after = ((own.incomes * own.chances).sum(axis=1)[0, 0] for own in lotteries)
    assert (before, after - before) == pytest.approx((plain.net_income(2000, 500), 40))


def test_the_budget_line_has_every_kink():
    frame = PEOPLE[:5].assign(income=100.0, wage=11.0, hours=20.0)
    model = model_of(study(), frame)
    line = model.budget_line(TRUTH, 0, 1, [model.sample.budget])
    hours = np.linspace(0, 80, 5000)
    np.testing.assert_allclose(
        np.interp(hours, line.hours, line.net_incomes[0]), plain.net_income(11 * hours, 100), atol=1e-7
    )

import numpy as np
import pytest

from engines.estimation.progress import Monitor
from engines.models.base import Scenario, single_vector
from engines.models.job_offers.checks.diagnostics import falling_wage
from sample_data.builders.offers85 import wives
from tests.engines.models.job_offers.reference import FULL, GRID, TRUTH, people, study
from tests.support import fit, model_of, sample_frame

FEW = FULL | {"offers.Intercept": 0.2}
CROWD = 300_000


def crowd(frame, values):
    return people(CROWD, values, 5, frame.loc[frame.index.repeat(CROWD // len(frame))])


def cell_shares(hours):
    return np.bincount(np.searchsorted([0, 15, 25, 35, 45], hours), minlength=len(GRID) + 1) / len(hours)


@pytest.mark.parametrize("values", [TRUTH, FEW])
def test_predictions_and_the_simulator_match_people_who_compare_offers(values):
    frame = people(100, values)
    model, seen = model_of(study(values), frame), crowd(frame, values)
    histogram, noise = model.histograms(values)["hours"], 4 * np.sqrt(0.25 / CROWD)
    np.testing.assert_allclose(histogram.predicted, cell_shares(seen["hours"]), atol=noise)
    np.testing.assert_allclose(histogram.others["desired"], cell_shares(seen["desired"]), atol=noise)
    wanting = np.mean((seen["hours"] == 0) & (seen["desired"] > 0))
    assert model.diagnose(values, Monitor()).shares["want work and have none"] == pytest.approx(
        wanting, abs=noise
    )

    own = model_of(study(values), seen).simulate(values, np.random.default_rng(1))
    np.testing.assert_allclose(cell_shares(own["hours"]), histogram.predicted, atol=noise)
    assert np.array_equal(np.isnan(own["wage"]), own["hours"] == 0)
    assert np.nanmean(own["wage"]) == pytest.approx(seen["wage"].mean(), rel=0.007)


@pytest.mark.slow
def test_elasticities_match_the_response_of_people_who_compare_offers():
    frame, rise = people(100), np.log(1.5)
    found = fit(study(fixed=TRUTH), frame).elasticities(step=0.5).set_index(["outcome", "with_respect_to"])
    before = crowd(frame, TRUTH)["hours"]
    for name, after in {
        "wage": crowd(frame, TRUTH | {"wage.Intercept": TRUTH["wage.Intercept"] + rise}),
        "income": crowd(frame.assign(income=1.5 * frame["income"]), TRUTH),
        "offer_rate": crowd(frame, TRUTH | {"offers.Intercept": TRUTH["offers.Intercept"] + rise}),
    }.items():
        for outcome, measure in (("hours", np.mean), ("participation", np.count_nonzero)):
            expected = (measure(after["hours"]) / measure(before) - 1) / 0.5
            assert found.loc[(outcome, name), "estimate"] == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("at", ["sample", pytest.param("average", marks=pytest.mark.slow)])
def test_bands_surround_the_estimate(at):
    found = fit(study(), people(800)).elasticities(at=at, draws=40)
    assert ((found["lower"] < found["estimate"]) & (found["estimate"] < found["upper"])).all()


def andrews(result):
    return {test["name"]: test for test in result.checks()["tests"] if test["name"].startswith("Andrews")}


def test_andrews_test_tells_a_wrong_grouping_from_the_right_one():
    frame = people(1500)
    right, wrong = (andrews(fit(study(groups=groups), frame)) for groups in ([[10, 20]], [[30, 40]]))
    assert right["Andrews: every grid point"]["p_value"] > 0.01
    assert wrong["Andrews: every grid point"]["p_value"] < 1e-6
    assert list(andrews(fit(study(partition=[0, 10, 30]), frame))) == ["Andrews: your partition"]


@pytest.mark.slow
def test_andrews_test_has_about_its_size():
    p_values = [
        andrews(fit(study(), people(1500, seed=seed)))["Andrews: every grid point"]["p_value"]
        for seed in range(100)
    ]
    assert 0.01 <= np.mean(np.array(p_values) < 0.1) <= 0.2


@pytest.mark.slow
def test_a_likelihood_ratio_test_finds_wages_that_depend_on_hours():
    values = TRUTH | {"wage.hours": 0.06, "wage.hours_squared": -0.0015}
    frame = people(2500, values)
    test = fit(study(values), frame).checks(against=fit(study(), frame))["tests"][-1]
    assert (test["degrees_of_freedom"], test["p_value"] < 0.01) == (2, True)


@pytest.mark.parametrize(
    ("linear", "square", "text"),
    [
        (0.00208, -0.000362, "from 2.87 to 60"),
        (-0.01, 0.0, "from 0 to 60"),
        (-0.02, 0.0005, "from 0 to 20"),
        (0.01, 0.0, "nowhere"),
    ],
)
def test_where_the_wage_falls(linear, square, text):
    assert text in falling_wage({"wage.hours": linear, "wage.hours_squared": square}, 60)


def test_the_spike_at_40_hours_in_cps91_is_reproduced_and_not_desired():
    result = fit("cps91-offers")
    histogram = model_of("cps91-offers").histograms(result.parameters["estimate"].to_dict())["hours"]
    at_40 = histogram.labels.index("40")
    assert result.converged
    assert histogram.predicted[at_40] == pytest.approx(histogram.observed[at_40], abs=0.01)
    assert histogram.others["desired"][at_40] < histogram.observed[at_40] / 4


def test_the_shipped_sample_is_what_its_builder_makes():
    np.testing.assert_allclose(sample_frame("offers85"), wives())


def test_the_few_points_behind_bands_give_the_differences_between_vectors():
    model, other = model_of(study(), people(800)), TRUTH | {"offers.Intercept": TRUTH["offers.Intercept"] - 1}

    def effects(vectors):
        forecast = model.forecast(vectors, [Scenario(), Scenario({"wage": 1.01})])
        before, after = sum(forecast.expected(rows).sum(axis=0) for rows in forecast.blocks)
        return after - before

    exact = effects(single_vector(other)) - effects(single_vector(TRUTH))
    coarse = np.diff(effects({name: np.array([TRUTH[name], other[name]]) for name in TRUTH}))
    np.testing.assert_allclose(coarse, exact, rtol=0.1)

"""Every shipped study, through everything that a result offers."""

import numpy as np
import pytest

from engines.estimation.parameters import match_values
from engines.estimation.progress import Monitor
from sample_data.builders import women85
from tests.support import assert_recovers, fit, model_of, sample_frame, shipped_studies
from workbench.study.catalogue import samples, shipped
from workbench.study.study import load_study

MODEL_II = [15.6, 0.6, 2.1, 2.7, 58.3, 20.8, 61.3, 9.1, 11.4, 6.0, 10.6, 1.6]  # Van Soest (1992), table 7


@pytest.mark.parametrize("name", shipped_studies())
def test_study_converges_and_can_be_analysed(name):
    study, result = load_study(name), fit(name)
    assert result.converged, result.warnings
    assert name.startswith(f"{study.data['sample']}-")
    assert ("(simulated)" in result.summary()) == samples()[study.data["sample"]].simulated
    np.testing.assert_allclose(
        result.predict()[["observed", "predicted"]].groupby("outcome").sum(), 1, atol=1e-6
    )
    assert all(0 <= test["p_value"] <= 1 for test in result.checks()["tests"])
    if study.declaration.has_elasticities:
        found = result.elasticities(draws=10)
        assert np.isfinite(found["estimate"]).all()
        assert (found["lower"] <= found["upper"]).all()


@pytest.mark.parametrize("name", samples())
def test_sample_is_described(name):
    frame, about = sample_frame(name), samples()[name]
    assert (len(frame), set(frame.columns)) == (about.rows, set(about.columns))
    assert about.simulated == ("simulated" in about.title.lower())


@pytest.mark.parametrize(
    ("study", "reforms"),
    [("cps91-couples-basic", "us-1991-"), ("mroz-couples", "us-1975-"), ("dutch87-published", "nl-1987-")],
)
def test_shipped_reforms_apply_to_their_study(study, reforms):
    result, names = fit(study), [name for name in shipped("taxes") if name.startswith(reforms)]
    assert names
    for name in names:
        revenue = result.reform(name, draws=0).effects["estimate"]
        assert revenue["revenue"] == pytest.approx(
            revenue["revenue_mechanical"] + revenue["revenue_behavioural"]
        )
        assert revenue["revenue_behavioural"] != 0


def test_the_couples_respond_as_the_literature_finds():
    result = fit("cps91-couples")
    found = result.elasticities(draws=0).set_index(["outcome", "with_respect_to"])["estimate"]
    assert not result.warnings
    assert 0 < found["hours1", "wage1"] < found["hours2", "wage2"] < 1
    assert found["hours2", "wage1"] < 0


@pytest.mark.parametrize(
    ("study", "shares", "elasticity"),
    [
        (
            "dutch87-published-basic",
            [6.6, 6.1, 8.9, 18.3, 29.2, 30.9, 53.7, 20.7, 10.7, 6.1, 4.3, 4.5],
            1.027,
        ),
        ("dutch87-published", [15.8, 0.6, 2.0, 2.6, 58.1, 20.8, 61.5, 9.1, 11.4, 5.9, 10.5, 1.6], 0.524),
        ("dutch87-published-model2", MODEL_II, 0.472),
        ("dutch87-published-model3", MODEL_II, 0.453),
    ],
)
def test_the_papers_coefficients_land_near_its_tables(study, shares, elasticity):
    """Van Soest (1992), tables 4, 5, 7 and 8. The sample and the tax system only resemble his."""
    result = fit(study)
    np.testing.assert_allclose(100 * result.predict()["predicted"], shares, atol=5)
    found = result.elasticities("average", draws=0).set_index(["outcome", "with_respect_to"])["estimate"]
    assert found["hours2", "wage2"] == pytest.approx(elasticity, rel=0.2)


def test_the_grid_of_25_points_gives_the_papers_elasticities():
    """Van Soest (1992), table 4: hers lie within his 80% bands."""
    found = fit("dutch87-published-basic25").elasticities("average", draws=0)
    found = found.set_index(["outcome", "with_respect_to"])["estimate"]
    assert 0.880 < found["hours2", "wage2"] < 0.985
    assert 0.669 < found["participation2", "wage2"] < 0.739


@pytest.mark.parametrize(
    ("study", "idle", "at_20", "at_40"),
    [("offers85-published-rates", 0.603, 0.0529, 0.104), ("offers85-published-hours", 0.600, 0.0537, 0.103)],
)
def test_the_thesiss_job_offers_land_near_its_tables(study, idle, at_20, at_40):
    """Bloemen's tables 4.4 and 4.6. The covariates are made up."""
    np.testing.assert_allclose(
        fit(study).predict()["predicted"].iloc[[0, 5, 10]], [idle, at_20, at_40], atol=0.03
    )


def test_the_thesiss_reservation_incomes_need_its_other_discount_rate():
    model = model_of("search85-published")

    def above(**fixed):
        values = match_values("fixed", {**load_study("search85-published").fixed, **fixed}, model.parameters)
        shares = model.diagnose(values, Monitor()).shares
        return 1 - shares["people whose mean reservation income is below the benefit"]

    assert above() < 0.25
    assert above(**{"discount.rate": 0.00492}) == pytest.approx(0.987, abs=0.01)


def test_the_empirical_specification_of_wage_hours_recovers_its_table():
    np.testing.assert_allclose(sample_frame("women85"), women85.wives())
    result = fit("women85-ml")
    assert result.verdict == "sound"
    assert_recovers(result, women85.TRUTH)

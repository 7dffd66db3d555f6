import numpy as np
import pytest

from benchmarks.plain.search_intensity import PlainModel, plain_spells
from engines.estimation.progress import Monitor
from engines.models.search_effort.checks.search_reservation import search_reservation_wages
from tests.engines.models.search_effort.cases import HELD, case, people, spells
from tests.support import fit, model_of


@pytest.mark.parametrize("thresholds", ["planned", "realised"])
def test_the_simulator_and_the_histograms_match_offers_drawn_one_at_a_time(thresholds):
    study, truth = case(thresholds=thresholds)
    rng = np.random.default_rng(0)
    frame = plain_spells(study, people(3000, rng).assign(followed=18.0), truth, rng)
    model = model_of(study, frame)
    ours = model.simulate(truth, rng)
    for state, rows in zip("ue", (frame.employed == 0, frame.employed == 1), strict=True):
        for name in ("duration", "to_job", "to_unemployment", "ads", "letters"):
            gap = (ours.get(name, ours.get(f"channels_{state}.{name}")) - frame[name])[rows]
            assert abs(gap.mean()) <= 3.5 * gap.sem(), (state, name)
    for name, histogram in model.histograms(truth).items():
        assert histogram.predicted.sum() == pytest.approx(1)
        # Three sampling errors among 1,200 unemployed: a share's variance is at most 1/4, that of exits their mean.
        tolerance = 3 * np.sqrt((0.25 if name.startswith("channels") else 0.6) / 1200)
        np.testing.assert_allclose(histogram.predicted, histogram.observed, atol=tolerance, err_msg=name)


def test_histograms_show_a_wrong_model():
    study, truth = case()
    model = model_of(study, spells(study, truth, 1000))
    wrong = model.histograms(truth | {"offers_e.Intercept": -2.9})
    for name in ("duration_e", "exits_e", "channels_e.ads"):
        assert np.abs(wrong[name].predicted - wrong[name].observed).max() > 0.1
    found = model.diagnose(truth, Monitor())
    through = [share for name, share in found.figures.items() if name.startswith("unemployed: share")]
    assert len(through) == 2 and 0 < sum(through) < 1 and len(found.curves) == 2


@pytest.mark.parametrize(("state", "who"), [("u", "unemployed"), ("e", "employed")])
def test_planned_effort_begins_at_the_search_reservation_wage(state, who):
    study, truth = case()
    frame = spells(study, truth, 200)
    model, rows = model_of(study, frame), np.flatnonzero(frame.employed == (state == "e"))
    plain, wages = (
        PlainModel(study, frame.iloc[rows], truth, state),
        search_reservation_wages(model.spells, rows, truth),
    )
    effort = np.max(plain.planned(state, wages[:, None]), axis=0)[:, 0]
    np.testing.assert_allclose(effort[wages > 0], 0, atol=1e-8)
    assert (wages > 0).any() and (effort[wages == 0] < 0).all()
    found = model.diagnose(truth, Monitor())
    assert found.figures[f"{who}: mean search reservation wage"] == pytest.approx(wages.mean())
    assert found.shares[f"{who}: plan to search"] == pytest.approx(np.mean(plain.threshold[:, 0] < wages))
    assert np.isnan(
        search_reservation_wages(model.spells, rows, truth | {f"response_{state}.ads": -0.1})
    ).all()


@pytest.mark.parametrize("thresholds", ["planned", "realised"])
def test_elasticities_match_plain_simulation(thresholds):
    study, truth = case(thresholds=thresholds)
    truth["offers_e.Intercept"] = -4.5
    frame = spells(study, truth, 80)
    found = fit(study | {"fixed": truth}, frame).elasticities(step=0.1, draws=0)
    found = found.set_index(["outcome", "with_respect_to"]).estimate
    normal = np.random.default_rng(0).normal(size=(2, len(frame), 1000))

    def means(state, data, values):
        rows = (data.employed == (state == "e")).to_numpy()
        plain = PlainModel(study, data[rows], values, state)
        errors = np.tensordot(np.linalg.cholesky(plain.covariance()), normal[:, rows], 1)
        effort = [np.maximum(plan + error, 0) for plan, error in zip(plain.plan, errors, strict=True)]
        return np.array(
            [np.mean(1 / (plain.hazard(effort) + plain.layoff * (state == "e"))), effort[1].mean()]
        )

    for state, name, data, values in (
        ("u", "benefit", frame.assign(benefit=1.1 * frame.benefit), truth),
        ("e", "wage", frame.assign(wage=1.1 * frame.wage), truth),
        ("u", "offered_wages", frame, truth | {"wage.Intercept": 6 + np.log(1.1)}),
    ):
        plain = (means(state, data, values) / means(state, frame, truth) - 1) / 0.1
        ours = [found[f"duration_{state}", name], found[f"effort_{state}.letters", name]]
        np.testing.assert_allclose(ours, plain, rtol=0.02)
    assert found["duration_e", "benefit"] == found["duration_u", "wage"] == 0


@pytest.mark.parametrize("at", ["sample", "average"])
def test_benefits_lengthen_spells_and_lower_effort_with_bands(at):
    study, truth = case(draws=8, fixed=HELD | {"turnover.Intercept": 400.0})
    found = fit(study, spells(study, truth, 800)).elasticities(at=at, draws=40)
    found = found.query("with_respect_to == 'benefit'").set_index("outcome")
    assert 0 < found.lower["duration_u"] < found.estimate["duration_u"] < found.upper["duration_u"]
    assert found.lower["effort_u.ads"] < found.estimate["effort_u.ads"] < found.upper["effort_u.ads"] < 0

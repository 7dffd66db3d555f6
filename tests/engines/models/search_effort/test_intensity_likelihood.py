import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.plain.search_intensity import PlainModel, plain_log_likelihood
from tests.engines.models.search_effort.cases import case, spells
from tests.support import assert_derivatives_match_differences, fit, model_of, row_log_likelihoods

FOUR = ("ads", "friends", "office", "letters")
# Search on the job is then so effective that many of the unemployed have no reservation wage.
UPSIDE_DOWN = {"offers_e.Intercept": -2.8, "offers_u.Intercept": -3.5}


@pytest.mark.parametrize("thresholds", ["planned", "realised"])
@pytest.mark.parametrize(
    "change",
    [{}, UPSIDE_DOWN, {"response_e.ads": -0.25, "cost_e.Intercept": 1.0, "turnover.Intercept": -300.0}],
)
def test_derivatives_match_differences(thresholds, change):
    study, truth = case(("ads", "letters", "friends"), thresholds=thresholds, draws=6)
    frame = spells(study, truth, 40)
    frame.loc[::7, "ads"] = np.nan
    assert_derivatives_match_differences(model_of(study, frame), truth | change, 1e-6, 1e-5)


@pytest.mark.parametrize(
    ("unemployed", "employed", "thresholds"),
    [
        (FOUR, FOUR[1:], "planned"),
        (FOUR, FOUR[1:], "realised"),
        (("letters",), (), "realised"),
        ((), (), "planned"),
    ],
)
def test_values_match_plain_numpy(unemployed, employed, thresholds):
    study, truth = case(unemployed, employed, thresholds=thresholds, draws=2048)
    truth["offers_e.Intercept"] = -4.5  # so that every realised effort has a clear reservation wage
    frame = spells(study, truth, 30)
    uniform = np.repeat(stats.qmc.Sobol(4, rng=0).random(2048).T[:, None], len(frame), axis=1)
    found = row_log_likelihoods(model_of(study, frame), truth)
    tolerance = 5e-3 if unemployed else 1e-10
    np.testing.assert_allclose(
        found, plain_log_likelihood(study, frame, truth, uniform), rtol=0, atol=tolerance
    )


def test_one_counted_channel_needs_no_simulation():
    study, truth = case(("letters",), ("letters",), draws=1)
    frame = spells(study, truth, 60).query("employed == 0")
    found, exact = row_log_likelihoods(model_of(study, frame), truth), []
    for _, row in frame.iterrows():
        plain = PlainModel(study, row.to_frame().T, truth, "u")
        effort, base_hazard = stats.norm(plain.plan[0].item(), 2), plain.hazard([np.zeros(1)]).item()

        def lasting(s, time, base_hazard=base_hazard):
            return np.exp(-base_hazard * (1 + 0.3 * s) * time)

        def weighted(s, mean=effort.mean(), time=row.elapsed):  # noqa: B008
            return lasting(s, time) * np.exp(-((s - mean) ** 2) / 8) / np.sqrt(8 * np.pi)

        stock = effort.cdf(0) * lasting(0, row.elapsed) + integrate.quad(weighted, 0, 40)[0]
        seen = effort.pdf(row.letters) if row.letters else effort.cdf(0)
        ending = (base_hazard * (1 + 0.3 * row.letters)) ** row.to_job
        exact.append(np.log(seen * ending * lasting(row.letters, row.duration) / stock))
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-9)


def test_a_missing_indicator_is_summed_over():
    study, truth = case(draws=2048)
    frame = spells(study, truth, 20)
    no, yes, either = (
        row_log_likelihoods(model_of(study, frame.assign(ads=x)), truth) for x in (0, 1, np.nan)
    )
    np.testing.assert_allclose(np.logaddexp(no, yes), either, atol=2e-3)


@pytest.mark.parametrize("thresholds", ["planned", "realised"])
def test_the_likelihood_is_continuous_where_reservation_wages_vanish(thresholds):
    study, truth = case(thresholds=thresholds, draws=4)
    frame = spells(study, truth, 40)
    assert not fit(study | {"fixed": truth}, frame).warnings
    assert "not well defined" in fit(study | {"fixed": truth | UPSIDE_DOWN}, frame).warnings[0]

    model = model_of(study, frame)

    def values(rate):
        return row_log_likelihoods(model, truth | {"offers_e.Intercept": rate})

    # A jump would survive halving the interval that holds the largest change.
    rates = np.linspace(-3.9, -2.4, 16)
    place = (
        np.abs(np.diff([values(rate) for rate in rates], axis=0)[:, frame.employed == 0]).max(axis=1).argmax()
    )
    low, high = rates[place : place + 2]
    for _ in range(20):
        middle = (low + high) / 2
        left, right = (np.abs(values(middle) - values(end)).max() for end in (low, high))
        low, high = (low, middle) if left > right else (middle, high)
    assert max(left, right) < 1e-4


def test_results_do_not_depend_on_the_threads(monkeypatch):
    study, truth = case()
    frame, found = spells(study, truth, 600), []
    for threads in "12":
        monkeypatch.setenv("WORKBENCH_THREADS", threads)
        found.append(fit(study, frame).parameters[["estimate", "std_error"]].to_numpy())
    np.testing.assert_array_equal(*found)

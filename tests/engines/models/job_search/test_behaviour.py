import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engines.estimation.progress import Monitor
from engines.models.base import Scenario
from engines.models.job_search.likelihood.searchers import Jobs, Searchers
from sample_data.builders.search85 import men
from tests.engines.models.job_search.reference import (
    CHOSEN,
    OFFERED,
    covariates,
    offer,
    searchers,
    spells,
    study,
    whole_spells,
    without_q,
)
from tests.support import fit, model_of, sample_frame

each_kind = pytest.mark.parametrize("values", [CHOSEN, OFFERED], ids=["chosen", "offered"])


chosen_is_slow = pytest.mark.parametrize(
    "values", [pytest.param(CHOSEN, marks=pytest.mark.slow), OFFERED], ids=["chosen", "offered"]
)


def engine(frame, values):
    model = model_of(
        study(values), frame.assign(duration=1.0, duration_upper=np.nan, elapsed=0, ended=0, wage=0, hours=0)
    )
    return Searchers(model.offered, model.market(values), frame["benefit"].to_numpy(float))


def rule_of(own, taste=0.0, rate=0.0):
    people = own.people(np.full((1, 1, 1), taste), np.full((1, 1, 1), rate))
    return people, own.rules(*people)


@each_kind
def test_no_other_threshold_does_better_when_offers_come_one_at_a_time(values):
    rng, lives, discount = np.random.default_rng(0), 40_000, values["discount.rate"]
    person = covariates(1, rng)
    own, (people, taste, log_rate) = engine(person, values), searchers(person, values)
    (r, _), rules = rule_of(own)
    wage = own.reservation_wages(r, rules.level).ravel()[-1]
    hours = people.hours_at(wage, taste) if people.grid is None else people.grid[-1]
    thresholds = np.array(
        [
            people.preferences.utility(hours, f * wage * hours + people.income, taste)
            for f in (1, 0.7, 0.9, 1.1, 1.3)
        ]
    )

    # A life is worth the utility of unemployment until a job is taken, and that job's utility ever after.
    gains, searching, clock = np.zeros((5, lives)), np.ones((5, lives), bool), np.zeros(lives)
    while clock.min() < 12 / discount:
        clock += rng.exponential(np.exp(-log_rate), lives)
        utility = offer(people, np.repeat(taste, lives), rng)[2]
        takes = searching & (utility > thresholds)
        gains += takes * np.exp(-discount * clock) * (utility - people.unemployed(taste))
        searching &= ~takes
    losses = gains[0] - gains[1:]
    assert (losses.mean(axis=1) > 3 * losses.std(axis=1) / np.sqrt(lives)).all()
    # Searching is worth just as much as a job at the threshold.
    assert gains[0].mean() == pytest.approx(
        (thresholds[0] - people.unemployed(taste))[0], abs=4 * gains[0].std() / np.sqrt(lives)
    )


@each_kind
@settings(max_examples=30)
@given(
    taste=st.floats(-4, 4),
    rate=st.floats(-5, 5),
    power=st.floats(-4, 0),
    benefit=st.sampled_from([0.0, 50.0, 900.0]),
)
def test_the_rule_is_that_of_the_equations_and_a_job_is_accepted_just_above_it(
    values, taste, rate, power, benefit
):
    values, person = (
        values | {"discount.rate": 10**power},
        covariates(1, np.random.default_rng(1)).assign(benefit=benefit),
    )
    own, (people, mean_taste, log_rate) = engine(person, values), searchers(person, values)
    (r, own_rate), rules = rule_of(own, taste, rate)
    errors = (-taste * values["errors.sigma_taste"], rate * values["errors.sigma_offers"])
    hazard = people.reservation(mean_taste + errors[0], np.exp(log_rate + errors[1]))[1]
    assert np.exp(rules.log_hazard.item()) == pytest.approx(hazard.item(), rel=1e-5)
    wage = own.reservation_wages(r, rules.level).ravel()[0]
    for factor in (0.999, 1.001) if wage > 0 else ():
        low, high = Jobs(own, np.array([factor * wage]), np.array([0])).accepting_tastes(own_rate)
        assert (low.value < r < high.value) == (factor > 1)


@chosen_is_slow
def test_the_simulator_and_the_checks_agree_with_people_who_search(values):
    frame = spells(3000, values)
    model = model_of(study(values), frame)
    own = frame.assign(**model.simulate(values, np.random.default_rng(0)))
    for column in (
        lambda f: f["ended"],
        lambda f: f["duration"],
        lambda f: f["wage"],
        lambda f: f["hours"],
        lambda f: f["wage"].isna(),
        lambda f: f["duration_upper"].isna(),
    ):
        theirs, ours = column(frame), column(own)
        assert ours.mean() == pytest.approx(theirs.mean(), abs=4 * np.sqrt(2) * theirs.sem())
    assert np.isfinite(fit(study(values, fixed=values), own[:40]).log_likelihood)

    histograms = model.histograms(values)
    assert set(histograms) == {"duration", "hours", "wage"}
    for histogram in histograms.values():
        np.testing.assert_allclose(histogram.predicted, histogram.observed, atol=0.035)


def residual_gap(frame, values):
    curves = model_of(study(values), frame).diagnose(values, Monitor()).curves
    x, y = next(curve for curve in curves if "residuals" in curve.series).series["residuals"]
    return np.max(np.abs(np.exp(-x) - np.exp(-y)))


def test_residuals_follow_the_diagonal_only_under_the_true_values():
    values = without_q(OFFERED)
    frame = spells(1500, values)
    assert residual_gap(frame, values) < 0.035
    assert residual_gap(frame, values | {"offers.Intercept": -2.5}) > 0.1


def test_reservation_figures_are_those_of_the_equations():
    rng, values = np.random.default_rng(0), CHOSEN | {"taste.Intercept": 30.0, "discount.rate": 0.5}
    frame = spells(20, values)
    found, crowd = (
        model_of(study(values), frame).diagnose(values, Monitor()),
        frame.loc[frame.index.repeat(1000)],
    )
    people, taste, log_rate = searchers(crowd, values)
    taste = taste + values["errors.sigma_taste"] * rng.normal(size=len(crowd))
    wage = np.maximum(
        people.reservation(
            taste, np.exp(log_rate + values["errors.sigma_offers"] * rng.normal(size=len(crowd)))
        )[0],
        0,
    )
    below = np.mean(wage * people.hours_at(wage, taste) < people.benefit)
    assert 0.1 < below < 0.95
    assert found.shares["reservation income below the benefit"] == pytest.approx(below, abs=0.015)
    incomes = np.reshape(wage * people.hours_at(wage, taste), (20, 1000))
    gap, error = incomes.mean(axis=1) - frame.benefit, 4 * incomes.std(axis=1) / np.sqrt(1000)
    by_person = found.shares["people whose mean reservation income is below the benefit"]
    assert np.mean(gap < -error) <= by_person <= np.mean(gap < error)
    assert found.figures["mean reservation wage"] == pytest.approx(
        wage.mean(), abs=4 * wage.std() / np.sqrt(len(crowd))
    )


@chosen_is_slow
def test_elasticities_match_the_response_of_people_who_search(values):
    values, rng, rise = values | {"errors.sigma_taste": 3.0}, np.random.default_rng(0), np.log(2)
    frame = spells(10, values).assign(income=50.0)
    result = fit(study(values, fixed=values, horizon=24), frame.assign(wage=np.nan, hours=np.nan))
    found, crowd = (
        result.elasticities(step=1.0).set_index(["outcome", "with_respect_to"])["estimate"],
        frame.loc[frame.index.repeat(1500)],
    )
    before = whole_spells(crowd, values, rng, np.inf)[0]
    for name, (people, changed) in {
        "benefit": (crowd.assign(benefit=2 * crowd["benefit"]), values),
        "wage": (crowd, values | {"wage.Intercept": values["wage.Intercept"] + rise}),
        "offer_rate": (crowd, values | {"offers.Intercept": values["offers.Intercept"] + rise}),
    }.items():
        after = whole_spells(people, changed, rng, np.inf)[0]
        for outcome, limit in (("duration", np.inf), ("restricted_duration", 24)):
            old, new = np.minimum(before, limit), np.minimum(after, limit)
            error = np.hypot(old.std() / old.mean(), new.std() / new.mean()) / np.sqrt(len(old))
            assert np.log1p(found[outcome, name]) == pytest.approx(
                np.log(new.mean() / old.mean()), abs=4 * error
            )


def test_bands_and_the_warning_about_a_long_tail():
    values = without_q(OFFERED) | {"errors.sigma_taste": 12.0}
    result = fit(study(values), spells(300, values))
    with pytest.warns(UserWarning, match="A mean duration says little"):
        found = result.elasticities(draws=30).set_index(["outcome", "with_respect_to"])
    band = found.loc[("restricted_duration", "benefit")]
    assert 0 < band["lower"] < band["estimate"] < band["upper"]


def test_a_mean_duration_that_rests_on_the_choosiest_few_is_right_on_a_bands_few_points():
    values = without_q(OFFERED) | {"errors.sigma_taste": 12.0}
    model, scenarios = model_of(study(values), spells(300, values)), [Scenario(), Scenario({"benefit": 1.01})]

    def elasticity(vectors):
        forecast = model.forecast(
            {name: np.full(vectors, value) for name, value in values.items()}, scenarios
        )
        means = sum(forecast.expected(rows).sum(axis=0) for rows in forecast.blocks)
        before, after = means[:, forecast.outcomes.index("duration"), 0]
        return 100 * (after / before - 1)

    assert elasticity(2) == pytest.approx(elasticity(1), rel=0.05)


def test_the_shipped_sample_is_what_its_builder_makes():
    np.testing.assert_allclose(sample_frame("search85"), men())


def test_the_published_values_give_about_the_thesis_exits():
    """It has 272, and its nationality dummy is 1 for men who are not Dutch."""
    assert np.mean([men(seed=seed)["ended"].sum() for seed in range(8)]) == pytest.approx(272, rel=0.06)

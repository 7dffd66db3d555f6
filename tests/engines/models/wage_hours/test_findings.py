"""The Slutsky condition and impossible hours, against a simulator of the behaviour."""

import numpy as np
import pytest

from engines.models.feasible_hours import feasible_hours
from tests.engines.models.wage_hours.test_wage_hours import TRUTH, desired, people, study, truth_of
from tests.support import changed, fit, severities

# Hours fall with the wage, and then rise without limit far out in its tail.
CONVEX = TRUTH | {
    "taste.Intercept": 50.0,
    "supply.wage": -1.0,
    "supply.half_wage_sq": 0.004,
    "errors.sigma_wage": 1.5,
    "errors.rho": 0.0,
}


def behaviour(values, frame, supply="quadratic", factor=1.0):
    """Everyone's wage and hours, with uncorrelated errors."""
    v, e = np.random.default_rng(1).normal(size=(2, len(frame)))
    mean = values["wage.Intercept"] + values["wage.educ"] * frame.educ
    wage = factor * np.exp(mean + values["errors.sigma_wage"] * v)
    return wage, np.maximum(desired(values, frame, wage, supply) + values["errors.sigma_hours"] * e, 0)


@pytest.mark.parametrize(
    ("usual", "most"), [(40, 168), (20, 168), (170, 728), (2000, 8736), (8, 33.6), (2, 8.4)]
)
def test_feasible_hours_are_in_the_unit_of_the_data(usual, most):
    assert feasible_hours(np.array([0, usual / 2, *[usual] * 20])) == pytest.approx(most)
    assert feasible_hours(np.array([0, 2 * most, *[usual] * 20])) == 2 * most


@pytest.mark.parametrize("weeks", [1, 52])
def test_elasticities_count_only_feasible_hours(weeks):
    frame = people(1000)
    scaled = {
        n: v * weeks if n.startswith(("taste", "supply", "errors.sigma_h")) else v for n, v in CONVEX.items()
    }
    result = fit(study(fixed=scaled), frame.assign(hours=weeks * frame.hours))
    many = frame.loc[frame.index.repeat(500)]
    before, after = (np.minimum(behaviour(CONVEX, many, factor=f)[1], 168).mean() for f in (1.0, 1.1))
    found = result.elasticities(step=0.1, draws=0).set_index(["outcome", "with_respect_to"])["estimate"]
    assert found["hours", "wage"] == pytest.approx((after / before - 1) / 0.1, abs=0.01)
    assert severities(result)["impossible-hours"] == "grave"


@pytest.mark.parametrize(
    ("supply", "changes"),
    [
        ("quadratic", {"supply.half_wage_sq": -0.25}),
        ("linear", {"supply.wage": -0.5, "taste.Intercept": 30.0}),
        ("semilog", {"supply.wage": -6.0, "taste.Intercept": 40.0}),
    ],
)
def test_the_share_that_breaks_the_slutsky_condition_includes_non_workers(supply, changes):
    values, frame = truth_of(supply) | {"errors.rho": 0.0} | changes, people(6000)
    wage, hours = behaviour(values, frame, supply)
    slope = (desired(values, frame, wage + 1e-6, supply) - desired(values, frame, wage, supply)) / 1e-6
    share = np.mean(slope - values["supply.income"] * hours < 0)
    frame = frame.assign(hours=hours, wage=wage.where(hours > 0))
    message = next(
        f["message"]
        for f in fit(study(fixed=values, supply=supply), frame).findings
        if "Slutsky" in f["message"]
    )
    assert float(message.split("fails for ")[1].partition("%")[0]) / 100 == pytest.approx(share, abs=0.015)
    assert severities(fit(study(supply=supply, correlated=False), frame))["slutsky-violated"] == "grave"


def test_a_negative_wage_effect_within_sampling_error_is_only_a_doubt():
    frame, values = (
        people(300),
        truth_of("linear") | {"supply.wage": 0.0, "supply.income": 0.0, "taste.Intercept": 12.0},
    )
    wage, hours = behaviour(values, frame, "linear")
    frame = frame.assign(hours=hours, wage=(100 / wage).where(hours > 0))
    result = fit(study(supply="linear", correlated=False), frame)
    assert -2 < result.parameters.loc["supply.wage", "z"] < 0
    assert severities(result)["slutsky-violated"] == "doubt"


def test_hours_that_rise_with_income_are_doubted():
    frame = people(1000)
    assert "hours-rise-with-income" not in severities(fit(study(), frame))
    assert (
        severities(fit(study(), frame.assign(income=2000 - frame.income)))["hours-rise-with-income"]
        == "doubt"
    )


def test_the_shipped_studies_have_their_stated_verdicts():
    assert fit("mroz-wage-hours").verdict == "sound"
    assert severities(fit(changed("wives85-scores", estimator="ml")))["slutsky-violated"] == "grave"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "supply"),
    [
        *(("ml", supply) for supply in ("quadratic", "linear", "semilog")),
        *((name, "quadratic") for name in ("sml", "mss1", "mss2", "mss3", "predicted-wage")),
    ],
)
def test_a_true_model_is_seldom_unsound(estimator, supply):
    own = study(estimator, supply=supply, draws=64, instrument_draws=64)
    verdicts = [fit(own, people(800, seed, supply)).verdict for seed in range(60)]
    assert verdicts.count("unsound") <= 3

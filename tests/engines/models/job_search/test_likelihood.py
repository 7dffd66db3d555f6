from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engines.errors import InputError
from tests.engines.models.job_search.reference import CHOSEN, OFFERED, free, plain, spells, study, without_q
from tests.support import (
    assert_derivatives_match_differences,
    assert_errors_match_spread,
    assert_recovers,
    fit,
    model_of,
)

VARIANTS = {
    "chosen": CHOSEN,
    "offered": OFFERED,
    "chosen, q = 0": without_q(CHOSEN),
    "offered, q = 0": without_q(OFFERED),
}
each_variant = pytest.mark.parametrize("values", VARIANTS.values(), ids=VARIANTS)
SIMPLE = without_q(OFFERED)


@each_variant
@pytest.mark.parametrize("estimator", ["ml", "sml"])
def test_derivatives_match_differences(values, estimator):
    frame = spells(24, values)
    frame.loc[::5, "hours"] = np.nan
    assert_derivatives_match_differences(
        model_of(study(values, estimator, draws=16), frame), values, step=1e-6
    )


@pytest.mark.parametrize("values", [CHOSEN, OFFERED], ids=["chosen", "offered"])
def test_either_error_can_be_the_outer_one(values):
    model, rows = model_of(study(values), spells(12, values)), np.arange(12)
    first, second = (
        replace(model.integral((48, 40), values), rate_first=np.full(12, order))(rows, model.market(values))
        for order in (True, False)
    )
    np.testing.assert_allclose(first[0], second[0], atol=1e-5)
    np.testing.assert_allclose(first[1], second[1], rtol=1e-3, atol=1e-3)


@each_variant
def test_values_match_plain_numpy(values):
    frame = spells(100, values, seed=3)
    kinds = [
        frame["ended"] == 0,
        frame["elapsed"] > 0,
        frame["duration_upper"] > 0,
        frame["ended"] > frame["wage"].notna(),
    ]
    assert all(kind.any() for kind in kinds)
    frame = pd.concat([frame[kind][:4] for kind in kinds])
    expected = plain(frame, values, (100, 20)).sum()
    assert fit(study(values, fixed=values), frame).log_likelihood == pytest.approx(expected, abs=1e-4)
    assert fit(study(values, "sml", fixed=values, draws=1024), frame).log_likelihood == pytest.approx(
        expected, abs=0.02
    )


EAGER = {"offers.Intercept": 1.0, "errors.sigma_offers": 1.0, "discount.rate": 1.0, "taste.Intercept": 25.0}


@pytest.mark.parametrize("values", [CHOSEN | EAGER, OFFERED | EAGER], ids=["chosen", "offered"])
def test_the_nodes_reach_the_few_who_outlast_a_hundred_usual_spells(values):
    frame = spells(8, values).assign(elapsed=60.0, duration=np.linspace(61, 80, 8), duration_upper=np.nan)
    expected = plain(frame, values, (100, 80))
    found = model_of(study(values), frame).row_log_likelihoods((81, 16), values)
    np.testing.assert_allclose(found, expected, atol=0.01)
    simulated = model_of(study(values, "sml"), frame).row_log_likelihoods(None, values)
    assert np.abs(simulated - expected).mean() < 0.5


def test_the_likelihood_of_a_short_job_is_continuous_in_its_wage():
    values, rows = OFFERED | EAGER | {"errors.sigma_offers": 2.0}, np.arange(400)
    frame = spells(1, SIMPLE).assign(ended=1, duration=0.2, duration_upper=np.nan, elapsed=0.0, hours=24.0)
    model = model_of(study(values), frame.loc[0 * rows].assign(wage=np.linspace(5, 16, len(rows))))
    rate_first = replace(model.integral((12, 8), values), rate_first=rows >= 0)
    assert np.abs(np.diff(rate_first(rows, model.market(values))[0], 2)).max() < 2e-3


@pytest.mark.parametrize("values", [CHOSEN, OFFERED], ids=["chosen", "offered"])
def test_a_tiny_spread_of_offer_rates_is_as_none(values):
    frame, tiny = spells(30, without_q(values)), values | {"errors.sigma_offers": 1e-4}
    with_q, without = (fit(study(v, fixed=v), frame).log_likelihood for v in (tiny, without_q(values)))
    assert with_q == pytest.approx(without, abs=1e-4)


def test_a_wage_without_hours_is_the_integral_over_hours():
    values, logs = without_q(CHOSEN), np.linspace(0, 5.5, 120)
    frame = spells(10, values).dropna(subset="wage")[:1]
    every = plain(frame.iloc[[0] * len(logs)].assign(hours=np.exp(logs)), values, (100, 1))
    found = fit(study(values, fixed=values), frame.assign(hours=np.nan)).log_likelihood
    assert found == pytest.approx(np.log(np.exp(every + logs).sum() * logs[1]), abs=1e-4)


@pytest.mark.parametrize(
    ("values", "estimator"),
    [
        (CHOSEN, "ml"),
        (OFFERED, "ml"),
        (without_q(CHOSEN), "sml"),
        (SIMPLE, "mss"),
        pytest.param(OFFERED, "sml", marks=pytest.mark.slow),
        pytest.param(CHOSEN, "mss", marks=pytest.mark.slow),
    ],
)
def test_known_parameters_are_recovered(values, estimator):
    assert_recovers(fit(study(values, estimator, draws=16), spells(350, values, seed=1)), free(values))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "estimator", "draws"),
    [(CHOSEN, "ml", 1), (OFFERED, "ml", 1), (without_q(CHOSEN), "sml", 16), (SIMPLE, "mss", 2)],
)
def test_standard_errors_match_the_spread(values, estimator, draws):
    # With the mean wage offer known, the likelihood is near enough quadratic at this size.
    held = {name: values[name] for name in ("discount.rate", "wage.Intercept")}
    results = [
        fit(
            study(values, estimator, held, draws=draws, seed=seed) | {"start": free(values)},
            spells(800, values, seed),
        )
        for seed in range(30)
    ]
    assert_errors_match_spread(results, [name for name in values if name not in held])


def test_scores_drawn_given_the_data_are_unbiased():
    count, one = 400, spells(10, OFFERED).dropna(subset="wage").query("elapsed > 0")[:1]
    model, rows = model_of(study(OFFERED), one.iloc[[0] * count]), np.arange(count)
    exact = model.integral((24, 6), OFFERED)
    drawn = replace(exact, picks=(1, (rows + 0.5) / count))(rows, model.market(OFFERED))[1]
    assert drawn.std(axis=1).max() > 0.1
    np.testing.assert_allclose(
        drawn.mean(axis=1), exact(rows, model.market(OFFERED))[1][:, 0], rtol=1e-3, atol=1e-3
    )


def test_the_discount_rate_is_held_unless_it_has_a_start():
    values = without_q(CHOSEN)
    frame, others = spells(300, values), free(values)
    assert (
        fit(study(values, fixed=others), spells(40, values | {"discount.rate": 0.005})).parameters.loc[
            "discount.rate", "estimate"
        ]
        == 0.05 / 12
    )
    assert_recovers(
        fit(study(values, fixed=others) | {"start": {"discount.rate": 0.2}}, frame), {"discount.rate": 0.05}
    )


def test_hours_without_error_end_on_the_floor_of_their_spread():
    values = without_q(CHOSEN) | {"errors.sigma_hours": 0.0}
    result = fit(study(values), spells(150, values))
    assert result.converged
    assert result.parameters.loc["errors.sigma_hours", "estimate"] == 0.01
    assert "errors.sigma_hours is at its lower bound" in result.warnings[0]


@pytest.mark.parametrize("equation", ["offers", "wage"])
def test_a_possible_start_is_found_with_an_equation_held(equation):
    held = {name: value for name, value in SIMPLE.items() if name.startswith((equation, "discount"))}
    assert_recovers(
        fit(study(SIMPLE, fixed=held), spells(200, SIMPLE)),
        {n: v for n, v in SIMPLE.items() if n not in held},
    )


@pytest.mark.slow
def test_units_threads_and_weights_change_nothing_else(monkeypatch):
    frame = spells(200, SIMPLE).assign(twice=2.0)
    usual = fit(study(SIMPLE), frame)
    days = {name: 30 * frame[name] for name in ("duration", "duration_upper", "elapsed")}
    cents = {name: 100 * frame[name] for name in ("wage", "benefit", "income")}
    other = fit(
        study(SIMPLE, fixed={"discount.rate": 0.05 / 30}) | {"data": {"weights": "twice"}},
        frame.assign(**days, **cents),
    )
    exact = (frame["ended"] == 1) & frame["duration_upper"].isna()
    jacobian = np.log(30) * exact.sum() + np.log(100) * frame["wage"].notna().sum()
    assert other.log_likelihood / 2 == pytest.approx(usual.log_likelihood - jacobian, abs=1e-3)
    many, found = spells(1100, SIMPLE), []
    for threads in ("1", "2"):
        monkeypatch.setenv("WORKBENCH_THREADS", threads)
        found.append(
            fit(study(SIMPLE, fixed={n: v for n, v in SIMPLE.items() if n != "offers.city"}), many).parameters
        )
    pd.testing.assert_frame_equal(*found, check_exact=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration": -1.0}, "duration cannot be negative.* row 5"),
        (
            {"duration": 3.0, "elapsed": 4.0, "duration_upper": np.nan},
            "elapsed is more than duration in row 5",
        ),
        ({"ended": 1, "duration": 30.0, "duration_upper": 6.0}, "duration_upper is below duration in row 5"),
        ({"ended": 0, "wage": 12.0}, "row 5, where ended is 0"),
        ({"ended": 0, "wage": np.nan, "hours": 40.0}, "row 5, where ended is 0"),
        ({"ended": 2}, "ended must be 0 or 1.* row 5"),
        ({"benefit": -5.0}, "benefit cannot be negative.* row 5"),
        (
            {"ended": 1, "wage": 0.5, "hours": 24.0},
            "no chance to the job in row 5.*offer_heterogeneity = true",
        ),
    ],
)
def test_a_spell_that_cannot_be_is_refused_with_its_row(change, message):
    frame = spells(20, SIMPLE)
    frame.loc[4, list(change)] = list(change.values())
    with pytest.raises(InputError, match=message):
        fit(study(SIMPLE, fixed=SIMPLE), frame)


def test_spread_in_offer_rates_gives_any_job_a_chance():
    frame = spells(20, OFFERED)
    frame.loc[4, ["ended", "wage", "hours"]] = [1, 0.5, 24]
    assert np.isfinite(fit(study(OFFERED, fixed=OFFERED), frame).log_likelihood)


def test_data_without_exits_or_jobs_is_refused():
    frame = spells(30, SIMPLE).assign(wage=np.nan, hours=np.nan)
    with pytest.raises(InputError, match="no job's hours are observed"):
        fit(study(SIMPLE), frame)
    with pytest.raises(InputError, match="No spell is seen to end"):
        fit(study(CHOSEN), frame.assign(ended=0))

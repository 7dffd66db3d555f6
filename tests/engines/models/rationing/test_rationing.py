"""`rationing` against its published figures, plain NumPy and a simulator of the markets themselves."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.sandwich_covariance import S_hac_simple

from engines.errors import InputError
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.estimation.serial_correlation import ljung_box, newey_west
from engines.models.rationing.likelihood import moments
from engines.models.rationing.likelihood.moments import Shocks
from tests.support import (
    assert_derivatives_match_differences,
    assert_errors_match_spread,
    assert_recovers,
    changed,
    fit,
    model_of,
    sample_frame,
)

ESTIMATORS = ("pml1", "pml3", "sim-pml1", "sim-pml3")
DEMAND, SUPPLY, COUNT, WIDTH = (
    f"markets.{name}" for name in ("sigma_demand", "sigma_supply", "count", "width")
)


def economy(periods, count, sigmas=(30.0, 20.0), seed=0, sigma=None):
    rng = np.random.default_rng(seed)
    supply = 3600 + 300 * np.linspace(-1, 1, periods)
    demand = supply + rng.normal(0, 200 if sigma else 1.2 * np.sqrt(count) * np.hypot(*sigmas), periods)
    scales = sigmas if sigma is None else (sigma * demand / np.sqrt(count), sigma * supply / np.sqrt(count))
    wanted, offered = (
        level / count + scale / np.sqrt(count) * rng.normal(size=(count, periods))
        for level, scale in zip((demand, supply), scales, strict=True)
    )
    return pd.DataFrame({"q": np.minimum(wanted, offered).sum(axis=0), "demand": demand, "supply": supply})


def study(estimator, fixed=None, **options):
    columns = {"employment": "q", "demand": "demand", "supply": "supply"}
    return {
        "model": "rationing",
        "estimator": estimator,
        "columns": columns,
        "options": options,
        "fixed": fixed or {},
    }


def us(estimator="pml1", frame=None, **options):
    return fit(changed("us2000-rationing", estimator=estimator, options=options), frame)


def plain_moments(demand, supply, s1, s2, count):
    width = np.sqrt(count * (s1**2 + s2**2))
    y = (demand - supply) / width
    below, above, pdf = stats.norm.cdf(-y), stats.norm.cdf(y), stats.norm.pdf(y)
    mean = demand * below + supply * above - width * pdf
    square = (demand**2 / count + s1**2) * below + (supply**2 / count + s2**2) * above
    return mean, square - width / count * (demand + supply) * pdf - mean**2 / count


def test_the_figures_for_the_us():
    plain, proportional = us(), us(heteroskedastic=True)
    assert plain.parameters.loc[WIDTH, "estimate"] == pytest.approx(15298.6, abs=0.05)
    assert plain.derived.loc["structural_unemployment", "estimate"] == pytest.approx(0.04063, abs=5e-6)
    assert proportional.parameters.loc["markets.sigma", "estimate"] == pytest.approx(0.073463, abs=5e-7)
    assert proportional.derived.loc["structural_unemployment", "estimate"] == pytest.approx(0.04145, abs=5e-6)
    assert plain.log_likelihood is None
    assert [found["code"] for found in plain.findings] == ["short-persistent-series"]


@pytest.mark.parametrize("estimator", ["pml3", "sim-pml3"])
def test_the_log_likelihood_is_gaussian_and_does_not_cancel(estimator):
    frame, values = economy(50, 20), {DEMAND: 30.0, SUPPLY: 20.0, COUNT: 17.5}
    mean, variance = plain_moments(frame.demand, frame.supply, *values.values())
    expected = stats.norm.logpdf(frame.q, mean, np.sqrt(variance)).sum()
    for shift in (0, 1e9):
        assert fit(study(estimator, values), frame + shift).log_likelihood == pytest.approx(
            expected, rel=1e-7
        )


VARIANTS = [
    ("pml1", {}, {WIDTH: 150.0}),
    ("pml1", {"heteroskedastic": True}, {"markets.sigma": 0.03}),
    ("pml3", {"markets": "one"}, {DEMAND: 3.0e2, SUPPLY: 2.0e2}),
    ("pml3", {}, {DEMAND: 30.0, SUPPLY: 20.0, COUNT: 17.5}),
    ("pml3", {"heteroskedastic": True}, {"markets.sigma": 0.03, COUNT: 17.5}),
]


@pytest.mark.parametrize(("estimator", "options", "values"), VARIANTS)
def test_derivatives(estimator, options, values):
    model = model_of(study(estimator, **options), economy(60, 20))
    assert_derivatives_match_differences(model, values, step=0.01 if options.get("markets") else 1e-5)


@pytest.mark.parametrize("halved", [False, True])
def test_the_corrected_criterion_and_its_derivatives(halved):
    frame, shocks = economy(40, 20), Shocks("sobol" if halved else "random", 0, 40, 9, False, halved)
    objective = Objective(
        model_of(study("pml1"), frame).markets.criterion(1.0, shocks), np.ones(40), {}, Monitor()
    )
    point, up, down = (objective.evaluate(np.log([150.0]) + move, True) for move in (0, 1e-7, -1e-7))
    drawn = (frame[["demand", "supply"]].to_numpy()[..., None] + 150 / 2**0.5 * shocks.of(np.arange(40))).min(
        axis=1
    )
    units = drawn.reshape(40, 2, -1).mean(axis=2) if halved else drawn
    expected = (frame.q - drawn.mean(axis=1)) ** 2 - units.var(axis=1, ddof=1) / units.shape[1]
    assert point.value == pytest.approx(-expected.sum() / 2)
    assert point.gradient[0] == pytest.approx((up.value - down.value) / 2e-7, rel=1e-5)
    assert point.hessian[0, 0] == pytest.approx((up.gradient[0] - down.gradient[0]) / 2e-7, rel=1e-5)


@given(st.floats(-1e3, 1e3), st.floats(1, 1e5), st.floats(0, 1e5))
def test_rationing_lowers_the_mean_and_does_not_raise_the_variance(gap, a, b):
    shortfall, variance = moments.levels(np.array(gap), np.array(a), np.array(b))
    assert shortfall <= 0 and -1e-9 <= variance <= max(a, b) * (1 + 1e-12)
    assert (shortfall, variance) == pytest.approx(moments.levels(np.array(-gap), np.array(b), np.array(a)))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("count", [1, 25])
@pytest.mark.parametrize("sigma", [None, 0.04])
def test_recovery(estimator, count, sigma):
    chosen = study(estimator, markets="one" if count == 1 else "many", heteroskedastic=bool(sigma))
    result = fit(chosen, economy(1500, count, sigma=sigma))
    truth = {DEMAND: 30, SUPPLY: 20, COUNT: count, WIDTH: np.sqrt(count * 1300), "markets.sigma": sigma}
    assert_recovers(result, {name: truth[name] for name in result.parameters.index})


def test_pml3_finds_the_maximum_that_scipy_finds():
    frame = economy(200, 40, seed=3)

    def loss(logs):
        mean, variance = plain_moments(frame.demand - 3600, frame.supply - 3600, *np.exp(logs))
        return -stats.norm.logpdf(frame.q - 3600, mean, np.sqrt(variance)).sum()

    best, result = optimize.minimize(loss, np.log([30, 20, 40])), fit(study("pml3"), frame)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    np.testing.assert_allclose(result.parameters["estimate"], np.exp(best.x), rtol=1e-4)


def test_the_uncorrected_width_rises_with_the_draws_and_the_corrected_one_stays():
    def width(draws, **options):
        result = us("sim-pml1", draws=draws, repeats=20, **options)
        return result.parameters.loc[WIDTH, "estimate"], result.derived.loc[
            "simulation_spread.width", "estimate"
        ]

    (few, _), (many, spread) = (width(draws, bias_correction=False) for draws in (25, 400))
    assert few < 0.93 * 15298.6 < many < 15298.6 - 2 * spread / 20**0.5
    for options in ({"draws": 25}, {"draws": 400}, {"draws": 8, "draw_type": "sobol"}):
        mean, spread = width(**options)
        assert abs(mean - 15298.6) < 3 * spread / 20**0.5


def test_pml3_is_far_more_precise_than_pml1_in_one_market():
    frames = [economy(28, 1, (20.0, 20.0), seed) for seed in range(25)]
    first = [fit(study("pml1"), frame) for frame in frames]
    second = [fit(study("pml3", markets="one"), frame) for frame in frames]
    assert all(result.converged for result in first + second)
    spread = np.std([result.derived.loc[WIDTH, "estimate"] for result in second])
    assert spread < 0.5 * np.std([result.parameters.loc[WIDTH, "estimate"] for result in first])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_bound_is_named_and_gets_no_error(estimator):
    frame = economy(60, 1)
    unrationed = frame.assign(q=np.minimum(frame.demand, frame.supply) + 50)
    result, name = (
        (us(estimator), SUPPLY) if estimator.endswith("3") else (fit(study(estimator), unrationed), WIDTH)
    )
    assert result.converged and result.parameters.loc[name, "estimate"] == 0
    assert np.isnan(result.parameters.loc[name, "std_error"]) and f"{name} is at its bound" in " ".join(
        result.warnings
    )


@pytest.mark.parametrize("estimator", ["pml3", "sim-pml3"])
def test_a_constant_gap_cannot_tell_demand_shocks_from_supply_shocks(estimator):
    frame = pd.DataFrame({"q": 95 + np.sin(np.arange(30)), "demand": 100.0, "supply": 100.0})
    result = fit(study(estimator), frame)
    assert not result.converged and "cannot identify markets.sigma" in result.warnings[0]


def test_newey_west_and_ljung_box_match_statsmodels():
    series = np.random.default_rng(0).normal(size=(50, 2)).cumsum(axis=0)
    for lags in (0, 1, 7):
        np.testing.assert_allclose(newey_west(series, lags), S_hac_simple(series, lags))
    assert ljung_box(series[:, 0], 5).statistic == pytest.approx(
        acorr_ljungbox(series[:, 0], [5])["lb_stat"].iloc[0]
    )


def test_errors_allow_for_persistence_in_the_order_of_the_dates():
    def error(*arguments, **options):
        return us(*arguments, **options).parameters.loc[WIDTH, "std_error"]

    assert error() > 3 * error(covariance="robust") == pytest.approx(3 * error(lags=0))
    assert error("pml1", sample_frame("us2000").sample(frac=1, random_state=0)) == pytest.approx(error())
    assert error("sim-pml1") == pytest.approx(error(), rel=0.15)


@pytest.mark.parametrize("estimator", ["pml1", "sim-pml1"])
def test_the_inverse_hessian_of_least_squares_is_scaled_by_the_residual_variance(estimator):
    frame = economy(200, 40)
    width, error = fit(study(estimator, covariance="hessian"), frame).parameters.loc[WIDTH].iloc[:2]
    below, at, above = (
        np.sum((frame.q - plain_moments(frame.demand, frame.supply, width * step, 0, 1)[0]) ** 2)
        for step in (0.999, 1, 1.001)
    )
    curvature = (below - 2 * at + above) / (0.001 * width) ** 2
    assert error == pytest.approx(np.sqrt(2 * at / 199 / curvature), rel=0.02)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_units_do_not_matter(estimator):
    frame = economy(120, 30)
    base, *others = (fit(study(estimator), frame * unit).derived for unit in (1, 1e-6, 1e6))
    for other in others:
        np.testing.assert_allclose(
            other.loc["structural_unemployment"][:2], base.loc["structural_unemployment"][:2], rtol=1e-3
        )


@pytest.mark.parametrize("held", [{COUNT: 25.0}, {DEMAND: 30.0}, {SUPPLY: 0.0}, {DEMAND: 30.0, SUPPLY: 20.0}])
@pytest.mark.parametrize("estimator", ["pml3", "sim-pml3"])
def test_fixed_values_are_held(estimator, held):
    sigmas = 30.0, held.get(SUPPLY, 20.0)
    result = fit(study(estimator, held, repeats=2), economy(300, 25, sigmas))
    assert result.converged and result.parameters.loc[list(held), "estimate"].to_dict() == held
    assert result.derived.loc[WIDTH, "estimate"] == pytest.approx(5 * np.hypot(*sigmas), rel=0.08)


@pytest.mark.parametrize("count", [1.0, 2.5, 5000.0])
def test_the_simulator_has_the_models_moments(count):
    frame, values = economy(4000, 3), {DEMAND: 30.0, SUPPLY: 20.0, COUNT: count}
    employment = model_of(study("pml3"), frame).simulate(values, np.random.default_rng(1))["employment"]
    mean, variance = plain_moments(frame.demand, frame.supply, *values.values())
    z = (employment - mean) / np.sqrt(variance)
    assert abs(z.mean()) < 0.06 and abs(z.std() - 1) < 0.05


def test_the_charts_and_the_band():
    model, fitted = model_of("us2000-rationing"), us()
    curves = {c.title: c.series for c in model.check(fitted._fitted.estimate, Monitor()).curves}
    assert len(curves) == 6 and curves["Autocorrelation of the residuals"]["autocorrelation"][1][0] > 0.8
    band, rate = curves["Structural unemployment"], fitted.derived.loc["structural_unemployment"]
    for line, end in (("95% from", "lower"), ("structural", "estimate"), ("95% to", "upper")):
        assert band[line][1].mean() == pytest.approx(100 * rate[end], rel=1e-3)
    unemployment, vacancies = curves["Beveridge curve"]["fitted"]
    assert np.interp(0, vacancies - unemployment, unemployment) == pytest.approx(
        100 * rate["estimate"], rel=1e-3
    )


def test_each_variant_shows_the_residuals_of_the_other():
    basic, scaled = (us(heteroskedastic=flag).checks() for flag in (False, True))

    def residuals(checks):
        return next(curves["series"] for curves in checks["curves"] if curves["title"] == "Residuals")

    for own, other, name in ((basic, scaled, "heteroskedastic"), (scaled, basic, "basic")):
        laid_over = residuals(own)[f"{name} model by pml1"]
        np.testing.assert_allclose(laid_over["y"], residuals(other)["residual"]["y"], atol=1e-3)
        assert own["figures"][f"root mean square residual of the {name} model by pml1"] == pytest.approx(
            other["figures"]["root mean square residual"]
        )


def test_the_elasticities_of_heteroskedastic_employment_sum_to_one():
    found = us(heteroskedastic=True).elasticities(step=1e-5).query("outcome == 'employment'")
    assert found["estimate"].sum() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"columns": {"demand": "employment", "supply": "population"}}, "not both pairs"),
        ({"columns": {"date": "cpi > 200"}}, "date repeats"),
        ({"columns": {"vacancies": "vacancies - 4000"}}, "cannot be negative"),
        ({"data": {"weights": "cpi"}}, "cannot use data.weights"),
        ({"data": {"subset": "cpi < 175.7"}}, "only 2 periods"),
        ({"options": {"lags": 500}}, "only 135 periods"),
        ({"estimator": "sim-pml1", "options": {"draws": 1}}, "2 or more"),
        ({"estimator": "pml3", "fixed": {DEMAND: 0, SUPPLY: 0}}, "cannot both be 0"),
    ],
)
def test_bad_input_is_refused_by_name(change, words):
    with pytest.raises(InputError, match=words):
        fit(changed("us2000-rationing", **change))


def test_doubts_are_voiced():
    frame = sample_frame("us2000")
    assert "skip periods before row 11" in us("pml1", frame.drop(index=10)).warnings[0]
    assert (
        "in the units of employment" in us("pml1", frame.assign(vacancies=frame.vacancies / 1400)).warnings[0]
    )
    assert "one market does not fit" in us("pml3", markets="one").warnings[0]
    assert "Noise in the simulated mean" in " ".join(us("sim-pml3", draws=40).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_errors_match_the_spread(estimator):
    draws = 10 if estimator == "sim-pml1" else 400
    results = [
        fit(study(estimator, seed=seed, draws=draws), economy(500, 25, seed=seed)) for seed in range(100)
    ]
    assert_errors_match_spread(results, results[0].parameters.index)

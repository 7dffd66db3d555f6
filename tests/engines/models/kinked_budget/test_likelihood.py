import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.plain import kinked_budget as plain
from benchmarks.plain.kinked_budget import TRUTH, simulated, study
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.models.kinked_budget.likelihood.contributions import Contributions
from engines.models.kinked_budget.likelihood.scores import FrequencyScores, SmoothScores, second_method
from tests.support import (
    assert_derivatives_match_differences,
    assert_errors_match_spread,
    assert_recovers,
    fit,
    model_of,
    row_log_likelihoods,
)

LINEAR = {name: value for name, value in TRUTH.items() if name != "supply.half_wage_sq"} | {
    "supply.wage": 8.0
}
SKEWED = TRUTH | {"random.shape": 1.0, "random.scale": 200.0, "errors.sigma_hours": 12.0}
CASES = {"quadratic": (TRUTH, {}), "linear": (LINEAR, {"supply": "linear"}), "skewed": (SKEWED, {})}
SHAPE = {"fixed": {"random.shape": 3.0}}


def with_every_kind_of_row(values, rows=40):
    """Some workers lack a wage, and some non-workers have one."""
    frame = simulated(rows, 1, values)
    swapped = frame.index % 8 == 0
    frame["wage"] = frame["gross"].where((frame["hours"] > 0) != swapped)
    assert frame.groupby([frame["hours"] > 0, frame["wage"].isna()]).ngroups == 4
    return frame


@pytest.mark.parametrize("case", CASES)
def test_values_match_plain_numpy(case):
    values, options = CASES[case]
    frame = with_every_kind_of_row(values)
    reference, seen = plain.log_likelihoods(values, frame, 300, 24), frame["wage"].notna()
    own = row_log_likelihoods(model_of(study(**options), frame), values)
    np.testing.assert_allclose(own[seen], reference[seen], atol=1e-6)
    np.testing.assert_allclose(own, reference, atol=2e-3)
    # What a fit reports has more nodes.
    assert fit(study(**options) | {"fixed": values}, frame).log_likelihood == pytest.approx(
        reference.sum(), abs=1e-3
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("wages", ["joint", "predicted"])
def test_derivatives_match_differences(case, wages):
    values, options = CASES[case]
    model = model_of(study(nodes=24, wages=wages, **options), with_every_kind_of_row(values))
    assert_derivatives_match_differences(model, values, step=1e-6)


def test_the_chances_of_all_hours_sum_to_one():
    places, weights = np.polynomial.legendre.leggauss(120)
    person = simulated(1, 0).assign(income=150.0, wage=9.0)
    frame = person.loc[[0] * 121].assign(hours=np.append(0, 65 * (places + 1)))
    model = model_of(study(), frame)
    held = Objective(model.likelihood(TRUTH), model.sample.weights, TRUTH, Monitor())
    chances = np.exp(held.by_row(np.zeros(0))[0])
    centre = plain.indices(TRUTH, person)[1]
    wage_density = stats.norm.pdf(np.log(9 / 31), centre, 0.6) * 40 / (9 * 31)
    assert chances[0] + 65 * weights @ chances[1:] == pytest.approx(wage_density[0], rel=1e-7)


def test_fixed_tastes_match_plain_numpy_and_differences():
    frame = simulated(200, 2)
    model = model_of(study() | {"estimator": "fixed-tastes"}, frame)
    values = TRUTH | {"taste.Intercept": 18.0, "errors.sigma_hours": 12.0}
    taste, centre = plain.indices(values, frame)
    wage = frame["wage"].fillna(pd.Series(40 / (1 + np.exp(-centre)))).to_numpy()
    preferences, budgets = (
        plain.Preferences.at(values, taste[:, None, None]),
        plain.Budgets(wage, frame["income"].to_numpy()),
    )
    best = budgets.best_hours(preferences, np.zeros((200, 1)))[:, 0]
    first = (budgets.high > 0).argmax(axis=1)[:, 0]
    latent = np.where(
        best > 0, best, preferences.desired(0, budgets.wage, budgets.income)[np.arange(200), first, 0]
    )
    worker = stats.norm.logpdf(frame["hours"], latent, 12) + stats.norm.logpdf(
        np.log(wage / (40 - wage)), centre, 0.6
    )
    reference = np.where(
        frame["hours"] > 0, worker + np.log(40 / (wage * (40 - wage))), stats.norm.logcdf(-latent / 12)
    )
    np.testing.assert_allclose(row_log_likelihoods(model, values), reference, atol=1e-9)

    model.likelihood = lambda values: Contributions(model.specification, 16, blur=3.0).likelihood()
    assert_derivatives_match_differences(model, values, step=1e-6)


def test_the_first_stage_has_exact_derivatives():
    model = model_of(study(wages="predicted"), simulated(200, 2))
    likelihood = model.specification.wage_equation.problem.likelihood
    model.likelihood = lambda values: likelihood
    values = {p.name: 0.001 for p in likelihood.parameters} | TRUTH | {"errors.rho": 0.4}
    assert_derivatives_match_differences(model, values)


@pytest.mark.parametrize("simulator", ["smooth", "frequency"])
def test_simulated_scores_have_mean_zero_at_the_truth(simulator):
    model = model_of(study(draws=2) | {"estimator": "mss"}, simulated(4000, 3))
    smooth = SmoothScores(Contributions(model.specification, 16))
    counts = FrequencyScores(smooth, TRUTH)
    parts = (
        smooth.parts(smooth.simulated)
        if simulator == "smooth"
        else smooth.parts(counts.response, counts.workers)
    )
    equations = second_method(parts, parts.instruments_at(TRUTH, model.sample, Monitor()))
    objective = Objective(equations, model.sample.weights, {}, Monitor())

    def p_value(values):
        rows = objective.by_row(objective.position(values))[1]
        return stats.chi2.sf(
            rows.sum(axis=0) @ np.linalg.solve(rows.T @ rows, rows.sum(axis=0)), rows.shape[1]
        )

    assert p_value(TRUTH) > 0.01
    assert p_value(TRUTH | {"errors.sigma_hours": 7.0}) < 1e-4


@pytest.mark.parametrize(
    ("estimator", "case", "options", "rows"),
    [
        ("ml", "quadratic", {}, 1200),
        ("ml", "linear", {}, 800),
        ("mss", "quadratic", {"draws": 4}, 500),
        ("mss", "linear", {"simulator": "frequency"}, 400),
    ],
)
def test_recovers_known_parameters(estimator, case, options, rows):
    values, own = CASES[case]
    result = fit(study(**own, **options) | SHAPE | {"estimator": estimator}, simulated(rows, 4, values))
    assert_recovers(result, {name: value for name, value in values.items() if name != "random.shape"})


@pytest.mark.slow
def test_recovers_the_shape_from_a_large_sample():
    assert_recovers(fit(study(), simulated(12_000, 5)), TRUTH)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        ("ml", {}),
        ("mss", {}),
        ("mss", {"simulator": "frequency"}),
        ("ml", {"wages": "predicted"}),
        ("fixed-tastes", {}),
        ("iv", {}),
    ],
)
def test_standard_errors_match_the_spread(estimator, options):
    own = study(supply="linear", **options) | SHAPE | {"estimator": estimator}
    results = [fit(own, simulated(849, seed, LINEAR)) for seed in range(40)]
    assert_errors_match_spread(
        results, [name for name in LINEAR if name != "random.shape" and name in results[0].parameters.index]
    )

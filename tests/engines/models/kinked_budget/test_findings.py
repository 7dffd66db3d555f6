"""Preferences that no choice can come from, bounds that set a figure, and searches on real budgets."""

import numpy as np
import pytest

from benchmarks.plain.kinked_budget import TRUTH, simulated, study
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.models.kinked_budget.checks.interpretation import label
from engines.models.kinked_budget.likelihood.coherency import coherency_margins
from engines.models.kinked_budget.likelihood.contributions import Contributions
from tests.support import changed, fit, model_of, sample_frame, severities

SHAPE = {"fixed": {"random.shape": 3.0}}
FRAME = simulated(400, 3)
WIVES = {
    "model": "kinked-budget",
    "estimator": "fixed-tastes",
    "tax": "us-1991",
    "data": {"sample": "cps91", "subset": "age < 45 and husage < 60 and educ >= 13"},
    "columns": {"hours": "hours", "wage": "hrwage", "income": "1000 * nwifeinc / 52"},
    "equations": {"taste": "age + kidlt6 + kidge6", "wage": "educ + exper + expersq + black"},
}


def hours_falling_with_the_wage():
    rng = np.random.default_rng(0)
    wage = rng.uniform(5, 30, len(FRAME))
    hours = np.maximum(45 - 1.2 * wage - 0.004 * FRAME["income"] + rng.normal(0, 12, len(FRAME)), 0)
    return FRAME.assign(hours=hours, wage=wage)


@pytest.mark.parametrize("curvature", [0.01, 0.0, -0.01])
def test_a_supply_function_on_the_wrong_root_is_incoherent(curvature):
    held = {
        "taste.Intercept": 70.0,
        "supply.wage": -1.0,
        "supply.income": -0.001,
        "supply.half_wage_sq": curvature,
    }
    result = fit(study() | {"estimator": "iv", "fixed": TRUTH | held}, FRAME)
    assert result.derived.loc["coherency.share_incoherent", "estimate"] == 1
    assert severities(result)["slutsky-violated"] == "grave"


def test_iv_gives_its_elasticities_without_the_incoherent_too():
    held = study() | {"estimator": "iv", "fixed": TRUTH | {"supply.half_wage_sq": -0.8}}
    result, model = fit(held, FRAME), model_of(held, FRAME)
    values, specification = result.parameters["estimate"].to_dict(), model.specification
    margins = coherency_margins(specification, values, specification.budgets, specification.all_wages(values))
    coherent, figures = (margins >= 0).all(axis=1), result.checks()["figures"]
    assert 0.05 < coherent.mean() < 0.95
    by_group = fit(held, FRAME.assign(coherent=1 * coherent)).elasticities(step=0.05, draws=0, by="coherent")
    for outcome in ("hours", "participation"):
        own = by_group.query("outcome == @outcome and with_respect_to == 'wage'")["estimate"].tolist()
        assert figures[label(outcome, "everyone")] == pytest.approx(own[0])
        assert figures[label(outcome, "without the incoherent")] == pytest.approx(own[-1])


@pytest.mark.parametrize("supply", ["quadratic", "linear"])
@pytest.mark.parametrize("estimator", ["iv", "fixed-tastes", "ml"])
def test_hours_that_fall_with_the_wage_are_grave_under_every_estimator(estimator, supply):
    own = {key: value for key, value in study(supply=supply, nodes=8).items() if key != "tax"}
    result = fit(own | SHAPE | {"estimator": estimator}, hours_falling_with_the_wage())
    assert severities(result)["slutsky-violated"] == "grave"


def test_a_bound_that_the_data_reject_is_a_doubt_and_one_they_accept_a_note():
    rejected, accepted = fit(WIVES), fit("kinked85-ml")
    assert severities(rejected)["constraint-binds"] == "doubt"
    assert severities(accepted)["constraint-binds"] == "note" and accepted.verdict == "sound"


def test_nobody_is_predicted_to_work_more_hours_than_a_week_has():
    held = {name: value for name, value in TRUTH.items() if "half" not in name} | {"supply.wage": 60.0}
    results = [
        fit(study(supply="linear", max_hours=most) | {"fixed": held}, FRAME[:100]) for most in (168, 5000)
    ]
    assert results[0].elasticities(draws=0).equals(results[1].elasticities(draws=0))
    assert severities(results[1])["impossible-hours"] == "grave"


def test_the_criterion_of_fixed_tastes_has_no_jumps():
    model = model_of(changed(WIVES, data={"subset": "age == 35"}, equations={"wage": "educ", "taste": "1"}))
    values = {"taste.Intercept": 22.0, "supply.income": -0.014, "supply.half_wage_sq": -0.005}
    values |= {"errors.sigma_hours": 24.0, "wage.Intercept": 1.0, "wage.educ": 0.1, "errors.sigma_wage": 0.5}
    likelihood = Contributions(model.specification, 16, blur=6.0).likelihood()
    objective = Objective(likelihood, model.sample.weights, values, Monitor())
    rows = [
        objective.by_row(objective.position(values | {"supply.wage": a}))[0]
        for a in np.linspace(0.5, 1.5, 1001)
    ]
    # The steps of a continuous function shrink with the grid.
    assert np.abs(np.diff(rows, axis=0)).max() < 0.5 * np.abs(np.diff(rows[::4], axis=0)).max()


def test_fixed_tastes_converge_on_a_real_budget_with_many_kinks():
    assert fit(WIVES).converged


def test_a_default_term_that_tells_who_works_is_held_at_zero():
    frame = sample_frame("mroz").assign(rare=lambda f: 1 * (f.index < 3))
    result = fit(changed("mroz-kinked", estimator="iv", equations={"wage": "educ + rare"}), frame)
    assert result.parameters.loc["works.rare", "estimate"] == 0
    assert "works.rare is held at 0" in result.summary()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "supply"),
    [("ml", "quadratic"), ("ml", "linear"), ("mss", "quadratic"), ("fixed-tastes", "quadratic")],
)
def test_a_true_model_is_seldom_unsound(estimator, supply):
    truth = {name: value for name, value in TRUTH.items() if supply == "quadratic" or "half" not in name}
    own = study(supply=supply) | SHAPE | {"estimator": estimator}
    verdicts = [fit(own, simulated(500, seed, truth)).verdict for seed in range(40)]
    assert verdicts.count("unsound") <= 2

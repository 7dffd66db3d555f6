import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.plain.kinked_budget import Preferences
from engines.economics.budget import Work
from engines.economics.segments import budget_segments
from engines.models.kinked_budget.likelihood import choice
from engines.models.kinked_budget.likelihood.coherency import encompassing_income, least_curvature
from tests.engines.economics.test_segments import ROWS, random_rules

CAP, MOST = 40.0, 80.0


def random_case(seed):
    """Random budgets, and preferences that are coherent on them: a third linear, and a third at the bound."""
    rng = np.random.default_rng(seed)
    rules, income = random_rules(rng), rng.uniform(0, 600, ROWS)
    budgets = budget_segments(rules, income, np.zeros(ROWS), np.arange(ROWS))
    values = {"supply.income": -rng.uniform(0.01, 0.08), "supply.wage": rng.uniform(2, 12)}
    taste = rng.uniform(-30, 40, ROWS)
    least = least_curvature(values, taste.min(), CAP, encompassing_income(budgets, CAP * MOST))
    values["supply.half_wage_sq"] = min(float(least), 0.0) * rng.choice([0, rng.uniform(0.1, 1), 0.999])
    people = np.column_stack(np.broadcast_arrays(taste, *values.values(), 1.0, 3.0, 1.0, MOST))
    return rules, income, budgets, values, people, CAP * rng.uniform(0.02, 1, ROWS) ** 2


def best_hours(people, budgets, wages, added):
    wages, added = (np.ascontiguousarray(part) for part in np.broadcast_arrays(wages, added))
    latent = np.empty(wages.shape)
    choice.fill_latent_hours(people, np.arange(ROWS), budgets, wages.copy(), added.copy(), latent)
    return np.maximum(latent, 0)


@given(st.integers(0, 2**32))
def test_chosen_hours_are_as_good_as_any_point_of_a_fine_grid(seed):
    rules, income, budgets, values, people, wages = random_case(seed)
    chosen = best_hours(people, budgets, wages[:, None], 0.0)
    hours = np.hstack([chosen, np.tile(np.linspace(0, MOST, 2001), (ROWS, 1))])
    work = Work([hours[:, :, None]], [wages[:, None, None]], income[:, None, None], np.zeros((ROWS, 1, 1)))
    utility = Preferences.at(values, people[:, :1]).utility(0.0, hours, rules.net_income(work)[:, :, 0])
    assert np.isfinite(utility).all()
    assert (utility[:, 0] >= utility.max(axis=1) - 1e-10 * np.abs(utility[:, 0])).all()


@given(st.integers(0, 2**32))
def test_work_begins_at_the_threshold_in_tastes_and_at_the_reservation_wage(seed):
    _, _, budgets, _, people, wages = random_case(seed)
    thresholds = np.empty(ROWS)
    choice.fill_thresholds(people, np.arange(ROWS), budgets, wages, thresholds)
    below, above = best_hours(people, budgets, wages[:, None], thresholds[:, None] + [-1e-5, 1e-5]).T
    assert (above > 0).all() and not below[thresholds > 0].any()

    reservation, slopes = np.empty((ROWS, 1)), np.zeros((7, ROWS, 1))
    choice.fill_reservation_wages(
        people, np.arange(ROWS), budgets, people[:, :1].copy(), CAP, reservation, slopes
    )
    inner = (reservation[:, 0] > 0) & (reservation[:, 0] < CAP)
    below, above = best_hours(people, budgets, np.maximum(reservation, 1e-9) * [1 - 1e-5, 1 + 1e-5], 0.0).T
    assert above[inner].all() and not below[inner].any()


@given(st.integers(0, 2**32))
def test_the_path_gives_the_best_hours_at_every_taste(seed):
    _, _, budgets, _, people, wages = random_case(seed)
    added = np.linspace(0.01, 150, 300)
    direct = best_hours(people, budgets, wages[:, None], added)
    for person, budget, wage, hours in zip(people, budgets, wages, direct, strict=True):
        path = np.empty((2 * len(budget) + 1, 8))
        count = choice.trace(choice.Person(*person), budget, wage, person[0], path)
        pieces = path[np.searchsorted(path[:count, choice.FROM], person[0] + added) - 1]
        np.testing.assert_allclose(
            pieces[:, choice.LEVEL] + pieces[:, choice.RISE] * (person[0] + added), hours, atol=1e-7
        )

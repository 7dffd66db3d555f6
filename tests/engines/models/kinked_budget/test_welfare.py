"""Welfare, the distribution and compensated responses against people whose tastes are drawn."""

import numpy as np
import pytest

from benchmarks.plain import kinked_budget as plain
from benchmarks.plain.kinked_budget import TAX, TRUTH, simulated, study
from tests.engines.models.discrete_choice.test_welfare import assert_near, gini, root
from tests.support import fit, severities

PEOPLE = simulated(20_000, 7)
# For these incomes it is the same as 40 more income, which the plain model can follow.
REFORM = TAX | {"benefit": [{"amount": 330 - 0.9 * 40, "taper": 0.9}, {"amount": 40}]}


def best(frame, more=0.0, lump_sum=0.0, factor=1.0):
    """The utility and the hours of the best choice. A lump sum enters preferences as the taste v does."""
    preferences = plain.Preferences.at(TRUTH, plain.indices(TRUTH, frame)[0][:, None, None])
    wage, income = factor * frame["gross"].to_numpy(), frame["income"].to_numpy() + more
    v = (frame["v"].to_numpy() + lump_sum)[:, None]
    hours = plain.Budgets(wage, income).best_hours(preferences, v)
    net = plain.net_income(wage[:, None] * hours, income[:, None])
    return preferences.utility(v[:, None], hours[:, None], net[:, None])[:, 0, 0], hours[:, 0]


def observed(frame, hours):
    return np.where(hours > 0, np.maximum(hours + frame["noise"], 0), 0.0)


def test_welfare_and_the_gini_match_people_whose_tastes_are_drawn():
    frame = PEOPLE[:2500].assign(wage=PEOPLE["wage"].where(PEOPLE.index % 10 > 0))
    reform = fit(study(nodes=8) | {"fixed": TRUTH}, frame).reform(REFORM, draws=0)
    (old, _), (new, hours), own = best(frame), best(frame, 40), reform.households
    equivalent = root(lambda m: best(frame, 0, m)[0] - new, len(frame), 60)
    compensating = -root(lambda m: best(frame, 40, m)[0] - old, len(frame), 60)
    assert reform.welfare_covers == 1
    for measure, values in (("equivalent_variation", equivalent), ("compensating_variation", compensating)):
        for group in (frame["hours"] > 0, frame["hours"] == 0):
            assert_near(0, (own[measure] - values)[group])
    assert_near(0, own["equivalent_variation"] - own["compensating_variation"] - equivalent + compensating)
    assert reform.effects.loc["worse_off", "estimate"] == 0

    wage, income = frame["gross"].to_numpy(), frame["income"].to_numpy()
    mechanical, after = (
        plain.net_income(wage * h, income + 40) for h in (frame["hours"].to_numpy(), observed(frame, hours))
    )
    found, parts = (
        reform.distribution["estimate"],
        [gini(after[k::25]) - gini(mechanical[k::25]) for k in range(25)],
    )
    assert found["gini", "after"] - found["gini", "mechanical"] == pytest.approx(
        gini(after) - gini(mechanical), abs=4 * np.std(parts) / 5
    )
    assert found["gini", "mechanical"] == pytest.approx(gini(mechanical), abs=0.002)
    assert found["mean", "change"] == pytest.approx(reform.effects.loc["gain", "estimate"], abs=0.02)


@pytest.mark.parametrize("estimator", ["ml", "fixed-tastes"])
def test_a_lump_sum_is_worth_itself_and_employers_pay_what_they_should(estimator):
    frame = PEOPLE[:200]
    result = fit(study(supply="linear") | {"estimator": estimator, "fixed": {"random.shape": 3}}, frame)
    effects = result.reform(TAX | {"benefit": [*TAX["benefit"], {"amount": 10}]}, draws=10).effects
    found = effects.loc[["equivalent_variation", "compensating_variation"], ["estimate", "lower", "upper"]]
    np.testing.assert_allclose(found, 10, rtol=1e-7)
    levy = {"rate": 0.2, "ceiling": 400, "employer": True}
    effects = result.reform(TAX | {"contribution": [*TAX["contribution"], levy]}, draws=0).effects["estimate"]
    assert effects["revenue"] == pytest.approx(0.2 * np.minimum(frame["hours"] * frame["gross"], 400).mean())
    assert effects["gain"] == effects["hours"] == effects["equivalent_variation"] == 0


def test_preferences_without_a_utility_have_no_welfare():
    values = {name: value for name, value in TRUTH.items() if not name.startswith("random.")}
    result = fit(
        study()
        | {"estimator": "fixed-tastes", "fixed": values | {"supply.wage": 1.0, "supply.half_wage_sq": -2.0}},
        PEOPLE[:200],
    )
    reform = result.reform(REFORM, draws=0)
    assert severities(reform)["no-welfare-measure"] == "doubt"
    assert np.isnan(reform.effects.loc["equivalent_variation", "estimate"])


def test_bands_are_those_of_the_figures_at_each_draw():
    frame, held = PEOPLE[:500], {name: value for name, value in TRUTH.items() if name != "supply.wage"}
    result = fit(study(nodes=8) | {"fixed": held}, frame)
    value, error = result.parameters.loc["supply.wage", ["estimate", "std_error"]]
    flatter = TAX | {"benefit": [{"amount": 330, "taper": 0.5}]}

    def figures(reform):
        rows = [reform.effects.loc[name] for name in ("equivalent_variation", "compensating_variation")]
        return np.array(
            [
                row[["estimate", "lower", "upper"]]
                for row in (*rows, reform.distribution.loc[("gini", "after")])
            ]
        )

    ends = [
        figures(
            fit(study(nodes=8) | {"fixed": held | {"supply.wage": value + z * error}}, frame).reform(
                flatter, draws=0
            )
        )[:, 0]
        for z in (-1.645, 1.645)
    ]
    bands = figures(result.reform(flatter, draws=64))
    np.testing.assert_allclose(bands[:, 2] - bands[:, 1], np.abs(ends[1] - ends[0]), rtol=0.2)


def test_compensated_elasticities_match_people_whose_utility_is_held():
    step, (old, hours) = 0.05, best(PEOPLE)
    sums = root(lambda m: best(PEOPLE, 0, m, 1 + step)[0] - old, len(PEOPLE), 150)
    before, after = observed(PEOPLE, hours), observed(PEOPLE, best(PEOPLE, 0, sums, 1 + step)[1])
    found = fit(study(nodes=8) | {"fixed": TRUTH}, PEOPLE[:2000]).elasticities(
        step=step, draws=0, compensated=True
    )
    found = found.set_index("outcome")["estimate"]
    assert_near(found["hours"], (after - before) / before.mean() / step, least=15)
    assert_near(
        found["participation"], (1.0 * (after > 0) - (before > 0)) / np.mean(before > 0) / step, least=12
    )

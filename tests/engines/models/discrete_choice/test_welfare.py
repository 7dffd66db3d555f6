"""Welfare, the distribution and compensated responses against households that draw their shocks."""

import copy

import numpy as np
import pytest
from scipy import integrate

from engines.models.discrete_choice.behaviour.compensated import compensated
from tests.engines.models.discrete_choice import reference
from tests.engines.models.discrete_choice.reference import TAX, VARIANTS, simulated
from tests.support import fit, severities

RATE, GRANT = 0.55, 45.0


def rules(rate=0.3, grant=0.0):
    changed = copy.deepcopy(TAX)
    changed["income_tax"]["brackets"][1][1] = rate
    changed["benefit"].append({"amount": grant})
    return changed


def at_truth(name, frame, values=None, **options):
    return fit(VARIANTS[name].study(**options) | {"fixed": VARIANTS[name].values | (values or {})}, frame)


def root(excess, size, reach=450.0):
    """Of a function that rises; it is NaN where nothing is left to live on."""
    low, high = np.full(size, -reach), np.full(size, reach)
    for _ in range(32):
        middle = (low + high) / 2
        is_above = excess(middle) > 0
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return low


class Drawn:
    """Households with their wages, tastes and shocks."""

    def __init__(self, variant, frame, tastes, shocks):
        self.variant, self.frame, self.tastes, self.shocks = variant, frame, tastes, shocks
        is_instrumented = "instrumented" in variant.options
        self.wage2 = np.exp(reference.mean_log_wage(frame, 2)) if is_instrumented else frame["w2"].to_numpy()

    def utilities(self, rate=0.3, lump_sum=0.0, factor=1.0):
        with np.errstate(all="ignore"):
            own = reference.utilities(
                self.variant, self.frame, factor * self.wage2, self.tastes, rate, lump_sum
            )
        # Translog utility turns up again as income nears nothing, where no household is.
        return np.where(
            (self.incomes(rate, factor) + np.reshape(lump_sum, (-1, 1)) > 50) & np.isfinite(own),
            own + self.shocks,
            -np.inf,
        )

    def incomes(self, rate=0.3, factor=1.0):
        earnings = [
            (h1 * self.frame["w1"].to_numpy(), h2 * factor * self.wage2)
            for h1, h2 in reference.points(self.variant)
        ]
        return np.column_stack([reference.net_income(self.frame, pair, rate) for pair in earnings])

    def variations(self):
        old, new, size = (
            self.utilities().max(axis=1),
            self.utilities(RATE, GRANT).max(axis=1),
            len(self.frame),
        )
        equivalent = root(lambda m: self.utilities(0.3, m).max(axis=1) - new, size)
        return equivalent, -root(lambda m: self.utilities(RATE, GRANT + m).max(axis=1) - old, size)


def gini(incomes):
    return 2 * (np.arange(len(incomes)) + 0.5) @ np.sort(incomes) / len(incomes) / incomes.sum() - 1


def assert_near(found, draws, least=0.0):
    """Within four standard errors, on a mean that is at least `least` of them from zero."""
    error = np.std(draws) / np.sqrt(len(draws))
    assert abs(np.mean(draws)) >= least * error
    assert found == pytest.approx(np.mean(draws), abs=4 * error + 1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "correlated",
        "unknown hours",
        "wage errors in tastes",
        "everything",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("singles", "quadratic", "box-cox", "costs in money", "missing wages", "instrumented")
        ),
    ],
)
def test_welfare_and_the_gini_match_households_that_draw_their_shocks(name):
    variant, rows = VARIANTS[name], 8000
    drawn, frame = Drawn(variant, *reference.population(variant, rows, 3)), simulated(variant, rows, 3)
    reform = at_truth(name, frame, draws=32).reform(rules(RATE, GRANT), draws=0)
    each, old, new = (
        np.arange(rows),
        drawn.utilities().argmax(axis=1),
        drawn.utilities(RATE, GRANT).argmax(axis=1),
    )
    before, incomes = drawn.incomes()[each, old], drawn.incomes(RATE) + GRANT
    mechanical, own = incomes[each, old] - before, reform.households
    assert reform.welfare_covers > 0.999
    equivalent, compensating = drawn.variations()
    for measure, values in (("equivalent_variation", equivalent), ("compensating_variation", compensating)):
        # What choosing afresh adds is a small part, so it is tested alone, and given the observed choice.
        added, expected = values - mechanical, (own[measure] - own["mechanical_gain"]).fillna(0)
        assert_near(expected.mean(), added, least=6)
        for group in (frame["h1"] == 0, frame["h1"] > 20, frame["works2"] == 0):
            assert_near(expected[group].mean(), added[group])
        assert_near(0, own[measure].fillna(0) - values)
    assert_near(0, own["better_off"].fillna(0) - (equivalent > 1e-6))
    assert_near(0, own["worse_off"].fillna(0) - (equivalent < -1e-6))

    found, after = reform.distribution["estimate"], incomes[each, new]
    if not (variant.hides_hours or variant.hides_wages):
        assert found["gini", "before"] == pytest.approx(gini(before), abs=1e-12)
        assert found["gini", "mechanical"] == pytest.approx(gini(before + mechanical), abs=1e-12)
    # The spread over fortieths of the sample gives the error of the whole.
    parts = [gini(after[part::40]) - gini((before + mechanical)[part::40]) for part in range(40)]
    behavioural = gini(after) - gini(before + mechanical)
    assert found["gini", "after"] - found["gini", "mechanical"] == pytest.approx(
        behavioural, abs=4 * np.std(parts) / 40**0.5
    )
    assert found["mean", "change"] == pytest.approx(reform.effects.loc["gain", "estimate"], abs=0.02)


def test_one_households_variations_are_exact():
    variant, count = VARIANTS["translog"], 60_000
    one = simulated(variant, 1).assign(kids=1, mu=60.0, w1=16.0, w2=11.0)
    drawn = Drawn(variant, one.loc[[0] * count], {}, np.random.default_rng(0).gumbel(size=(count, 9)))
    chosen, (equivalent, compensating) = drawn.utilities().argmax(axis=1), drawn.variations()
    hours = reference.points(variant).T
    own = (
        at_truth("translog", one.loc[[0] * 9].assign(h1=hours[0], h2=hours[1]))
        .reform(rules(RATE, GRANT), draws=0)
        .households
    )
    alone = Drawn(variant, one, {}, 0.0)
    odds, gains = np.exp(alone.utilities()[0]), (alone.incomes(RATE) + GRANT - alone.incomes())[0]
    for point in range(9):
        assert_near(own["equivalent_variation"][point], equivalent[chosen == point])
        assert_near(own["compensating_variation"][point], compensating[chosen == point])
        moves = integrate.quad(
            lambda g: 1 - odds.sum() / np.maximum(odds, np.exp(alone.utilities(RATE, GRANT - g)[0])).sum(),
            gains[point],
            gains.max(),
            points=gains,
        )
        assert own["compensating_variation"][point] == pytest.approx(gains[point] + moves[0], abs=1e-4)


@pytest.mark.parametrize("name", ["penalties", "unknown hours", "everything", "random consumption"])
def test_a_lump_sum_is_worth_itself_and_better_budgets_harm_nobody(name):
    variant = VARIANTS[name]
    study = variant.study(draws=16) | {"fixed": {k: v for k, v in variant.values.items() if k != "l2.kids"}}
    result = fit(study, simulated(variant, 400))
    reform = result.reform(rules(grant=10), draws=10)
    for table in (reform.effects, reform.groups.droplevel([0, 1])):
        found = table.loc[["equivalent_variation", "compensating_variation"], ["estimate", "lower", "upper"]]
        np.testing.assert_allclose(found, 10, rtol=1e-9)
    assert reform.effects.loc["better_off", "estimate"] == 1
    lower = result.reform(rules(0.1), draws=10)
    assert (lower.groups.xs("worse_off", level="measure")[["estimate", "upper"]] == 0).all(axis=None)
    assert lower.households[["equivalent_variation", "compensating_variation"]].min(axis=None) >= 0
    assert (
        lower.effects.loc["better_off", "estimate"]
        > lower.effects.loc["gains", "estimate"] * lower.welfare_covers
    )


def test_welfare_covers_only_those_whose_utility_rises_with_income():
    frame = simulated(VARIANTS["translog"], 600)
    turn = {"c.Intercept": 9.0, "c_c.Intercept": -0.56, "c_l1.Intercept": 0.0, "c_l2.Intercept": 0.0}
    frame.loc[:17, "mu"] = 4000.0  # beyond the income, about 3,090, at which utility turns down
    frame["w1"], frame["w2"] = frame["w1"].clip(upper=25), frame["w2"].clip(upper=25)
    reform = at_truth("translog", frame, turn).reform(rules(RATE), draws=0)
    others = at_truth("translog", frame[18:], turn).reform(rules(RATE), draws=0)
    assert (reform.welfare_covers, others.welfare_covers) == (pytest.approx(0.97), 1)
    assert reform.households["equivalent_variation"].isna().tolist() == [True] * 18 + [False] * 582
    for name in ("equivalent_variation", "excess_burden", "mvpf"):
        assert reform.totals.loc[name, "estimate"] == pytest.approx(others.totals.loc[name, "estimate"])
    (finding,) = (found for found in reform.findings if found["code"] == "no-welfare-measure")
    assert "3.0%" in finding["message"] and "options.monotone" in finding["remedy"]

    most = at_truth("translog", frame.assign(mu=np.where(frame.index % 2, 4000, 50)), turn).reform(
        rules(RATE), draws=0
    )
    assert severities(most)["no-welfare-measure"] == "doubt"
    assert (
        most.effects.loc[["equivalent_variation", "compensating_variation", "excess_burden"], "estimate"]
        .isna()
        .all()
    )
    assert (
        np.isnan(most.totals.loc["mvpf", "estimate"])
        and np.isfinite(most.distribution.loc["gini", "estimate"]).all()
    )


def test_no_sum_is_given_for_an_income_below_the_floor():
    frame = simulated(VARIANTS["translog"], 300)
    own = at_truth("translog", frame, income_floor=250).reform(rules(grant=10), draws=0).households
    assert (own["net_income"] < 250).any()
    assert own.loc[own["net_income"] < 250, "equivalent_variation"].isna().all()


@pytest.mark.parametrize("name", ["penalties", pytest.param("joint wages", marks=pytest.mark.slow)])
def test_bands_are_those_of_the_figures_at_each_draw(name):
    """With one free parameter, a band is the range of the figure over that parameter's interval."""
    variant, frame = VARIANTS[name], simulated(VARIANTS[name], 2500)
    study, held = variant.study(draws=64), {k: v for k, v in variant.values.items() if k != "c.Intercept"}
    result = fit(study | {"fixed": held}, frame)
    value, error = result.parameters.loc["c.Intercept", ["estimate", "std_error"]]

    def figures(reform):
        rows = [
            reform.effects.loc[name]
            for name in ("equivalent_variation", "compensating_variation", "excess_burden")
        ]
        rows += [reform.distribution.loc[(name, "after")] for name in ("gini", "atkinson", "poverty_gap")]
        return np.array([row[["estimate", "lower", "upper"]] for row in (*rows, reform.totals.loc["mvpf"])])

    ends = [
        figures(
            fit(study | {"fixed": held | {"c.Intercept": value + z * error}}, frame).reform(
                rules(RATE, 20), draws=0
            )
        )[:, 0]
        for z in (-1.645, -0.6, 0.6, 1.645)
    ]
    bands = figures(result.reform(rules(RATE, 20), draws=128))
    np.testing.assert_allclose(bands[:, 2] - bands[:, 1], np.ptp(ends, axis=0), rtol=0.2)


@pytest.mark.parametrize("name", ["penalties", pytest.param("everything", marks=pytest.mark.slow)])
def test_compensated_elasticities_match_households_whose_utility_is_held(name):
    variant, rows, step = VARIANTS[name], 40_000, 0.05
    drawn = Drawn(variant, *reference.population(variant, rows, 5))
    old, hours = drawn.utilities(), reference.points(variant)[:, 1]
    sums = root(lambda m: drawn.utilities(0.3, m, 1 + step).max(axis=1) - old.max(axis=1), rows)
    before, after = hours[old.argmax(axis=1)], hours[drawn.utilities(0.3, sums, 1 + step).argmax(axis=1)]
    result = at_truth(name, simulated(variant, rows, 5)[:5000], draws=32)
    found, plain = (
        result.elasticities(step=step, draws=0, compensated=flag).set_index(["outcome", "with_respect_to"])[
            "estimate"
        ]
        for flag in (True, False)
    )
    assert_near(found["hours2", "wage2"], (after - before) / before.mean() / step, least=12)
    assert found["hours2", "wage2"] > plain["hours2", "wage2"]


def test_a_vector_has_the_same_compensated_response_wherever_it_stands_among_many():
    result = at_truth("everything", simulated(VARIANTS["everything"], 200, 5), draws=32)
    model, values = result._fitted.model, result._fitted.estimate.by_name()
    vectors = {name: np.full(61, value) for name, value in values.items()}
    forecast = compensated(model.specification, vectors, ["wage2"], 0.01)
    expected = forecast.expected(forecast.blocks[0])
    np.testing.assert_allclose(expected, np.broadcast_to(expected[..., :1], expected.shape), rtol=1e-9)

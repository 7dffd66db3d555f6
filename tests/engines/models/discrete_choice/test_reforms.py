import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.engines.models.discrete_choice import reference
from tests.engines.models.discrete_choice.reference import TAX, VARIANTS, simulated
from tests.support import fit
from workbench import InputError
from workbench.cli.main import run
from workbench.study.study import load_study, write_study

HIGHER = copy.deepcopy(TAX)
HIGHER["income_tax"]["brackets"][1][1] = 0.55


def at_truth(name, frame, **options):
    return fit(VARIANTS[name].study(**options) | {"fixed": VARIANTS[name].values}, frame)


@pytest.mark.parametrize("name", ["penalties", "correlated", "everything", "unknown hours"])
def test_a_reform_equal_to_the_baseline_changes_nothing(name):
    variant = VARIANTS[name]
    study = variant.study(draws=16) | {"fixed": {k: v for k, v in variant.values.items() if k != "l2.kids"}}
    reform = fit(study, simulated(variant, 300)).reform(TAX, draws=10, by="kids")
    for table in (
        reform.effects.drop(columns="baseline"),
        reform.totals,
        reform.groups.drop(columns="baseline"),
    ):
        assert (table == 0).all(axis=None)
    moves = reform.moves["estimate"]
    assert all(share == (before == after) for (_, before, after), share in moves.items())


@pytest.mark.parametrize("name", ["penalties", "correlated", "joint wages", "costs in money", "box-cox"])
def test_reform_matches_households_that_keep_their_shocks(name):
    variant, rows = VARIANTS[name], 30_000
    frame, tastes, shocks = reference.population(variant, rows, 3)
    before, after = (reference.choices(variant, frame, tastes, shocks, rate) for rate in (0.3, 0.55))
    reform = at_truth(name, simulated(variant, rows, 3), draws=32).reform(HIGHER, draws=0)

    def revenue(hours, rate):
        earnings = [hours[0] * frame["w1"].to_numpy(), hours[1] * frame["w2"].to_numpy()]
        return sum(earnings) - reference.net_income(frame, earnings, rate)

    for measure, change in {
        "hours1": after[0] - before[0],
        "hours2": after[1] - before[1],
        "participation2": 1.0 * (after[1] > 0) - (before[1] > 0),
        "revenue_behavioural": revenue(after, 0.55) - revenue(before, 0.55),
    }.items():
        error = change.std() / np.sqrt(rows)
        assert abs(change.mean()) > 8 * error
        assert reform.effects.loc[measure, "estimate"] == pytest.approx(change.mean(), abs=4 * error), measure
    mechanical = np.mean(revenue(before, 0.55) - revenue(before, 0.3))
    assert reform.effects.loc["revenue_mechanical", "estimate"] == pytest.approx(mechanical)
    for (origin, destination), share in reform.moves.loc["hours2", "estimate"].items():
        moved = after[1][before[1] == float(origin)] == float(destination)
        assert share == pytest.approx(moved.mean(), abs=4 * np.sqrt(share * (1 - share) / len(moved)) + 1e-4)


@pytest.mark.parametrize("name", ["penalties", "random consumption", "joint wages"])
def test_histogram_and_elasticity_match_simulated_behaviour(name):
    variant, rows = VARIANTS[name], 30_000
    frame, tastes, shocks = reference.population(variant, rows, 5)
    hours = reference.choices(variant, frame, tastes, shocks)[1]
    change = reference.choices(variant, frame.assign(w2=1.3 * frame["w2"]), tastes, shocks)[1] - hours
    result = at_truth(name, simulated(variant, rows, 5), draws=32)
    np.testing.assert_allclose(*result.predict().to_numpy().T, atol=4 * 0.5 / np.sqrt(rows))
    found = result.elasticities(step=0.3, draws=0).set_index(["outcome", "with_respect_to"])["estimate"]
    scale = 1 / hours.mean() / 0.3
    assert found["hours2", "wage2"] == pytest.approx(
        change.mean() * scale, abs=4 * change.std() * scale / rows**0.5
    )
    growth = 1 + 0.3 * found.xs("wage2", level=1)
    assert growth["hours2"] == pytest.approx(growth["participation2"] * growth["hours_in_work2"])


@pytest.mark.parametrize("name", ["random leisure", "joint wages"])
def test_bands_from_resampled_draws_are_as_wide_as_those_from_all(name, monkeypatch):
    variant = VARIANTS[name]
    free = ("c.Intercept", "l2.Intercept", "random.sd_l2")
    held = {key: value for key, value in variant.values.items() if key not in free}
    result = fit(variant.study(draws=64) | {"fixed": held}, simulated(variant, 3000))
    few = result.reform(HIGHER, draws=20).effects
    monkeypatch.setattr("engines.models.discrete_choice.behaviour.reform._FEWEST_KEPT", 64)
    every = result.reform(HIGHER, draws=20).effects
    np.testing.assert_allclose(
        few["upper"] - few["lower"], every["upper"] - every["lower"], rtol=0.1, atol=1e-9
    )


def test_weights_apply_throughout_a_reform():
    frame = simulated(VARIANTS["penalties"], 400).assign(times=lambda rows: 1 + rows["kids"])
    study = VARIANTS["penalties"].study() | {"fixed": VARIANTS["penalties"].values}
    weighted = fit(study | {"data": {"weights": "times"}}, frame).reform(HIGHER, by="kids > 1")
    repeated = fit(study, frame.loc[frame.index.repeat(frame["times"])]).reform(HIGHER, by="kids > 1")
    for table in ("effects", "totals", "moves", "groups"):
        pd.testing.assert_frame_equal(getattr(weighted, table), getattr(repeated, table))


@pytest.fixture
def exported(tmp_path):
    """A study on a file, and the budget tables that its tax rules and the reform give."""
    simulated(VARIANTS["penalties"], 500).to_csv("couples.csv", index=False)
    study = VARIANTS["penalties"].study() | {"data": {"file": "couples.csv"}}
    write_study(load_study(study), tmp_path / "study.toml", tmp_path / "tax.toml")
    write_study(load_study(study | {"tax": HIGHER}), tmp_path / "other.toml", tmp_path / "higher.toml")
    assert run(["budget", "study.toml", "--export", "net.csv", "--filled", "--step", "0.01"]) == 0
    assert run(["budget", "study.toml", "--export", "after.csv", "--filled", "--tax", "higher.toml"]) == 0
    return study


def test_a_budget_file_or_function_gives_the_same_results_as_its_tax_file(exported):
    def function(choices):
        earnings = [choices[f"hours{s}"].to_numpy() * choices[f"wage{s}"].to_numpy() for s in (1, 2)]
        return reference.net_income(choices, earnings)

    pd.read_csv("net.csv").sample(frac=1, random_state=0).to_csv("shuffled.csv", index=False)
    taxed = fit(exported)
    for budget in ("net.csv", "shuffled.csv", function):
        other = fit(exported | {"tax": None, "budget": budget})
        pd.testing.assert_frame_equal(other.parameters, taxed.parameters, rtol=1e-7)
        pd.testing.assert_frame_equal(other.elasticities(draws=20), taxed.elasticities(draws=20), rtol=1e-6)
        effects = other.reform(budget="after.csv", draws=20).effects
        pd.testing.assert_frame_equal(effects, taxed.reform(HIGHER, draws=20).effects, rtol=1e-6)


def test_choice_sets_may_differ_between_households(exported):
    frame, table = pd.read_csv("couples.csv"), pd.read_csv("net.csv")
    is_barred = (frame.index % 2 == 0) & (frame["h2"].to_numpy() != 40)
    table[~(is_barred[table["row"] - 1] & (table["hours2"] == 40))].to_csv("fewer.csv", index=False)
    variant = VARIANTS["penalties"]
    result = fit(exported | {"tax": None, "budget": "fewer.csv", "fixed": variant.values})
    h1, h2 = reference.points(variant).T
    odds = np.exp(reference.utilities(variant, frame, frame["w2"].to_numpy(), {}))
    odds *= ~(is_barred[:, None] & (h2 == 40))
    chosen = (frame[["h1"]].to_numpy() == h1) & (frame[["h2"]].to_numpy() == h2)
    assert result.log_likelihood == pytest.approx(np.log(odds[chosen] / odds.sum(axis=1)).sum())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table[table["row"] != 7], "7"),
        (lambda table: pd.concat([table, table.head(1).assign(net_income=1.0)]), "appear again in row 24001"),
        (lambda table: table.drop(columns="net_income"), "net_income"),
        (lambda table: table.assign(net_income=np.nan), "net_income"),
        (lambda table: table[table["hours1"] != 20], "hours"),
    ],
)
def test_a_bad_budget_file_is_refused(exported, spoil, message):
    spoil(pd.read_csv("net.csv")).to_csv("bad.csv", index=False)
    with pytest.raises(InputError, match=message):
        fit(exported | {"tax": None, "budget": "bad.csv"})


def test_a_budget_file_says_what_it_cannot_support(exported):
    result = fit(exported | {"tax": None, "budget": "net.csv"})
    with pytest.raises(InputError, match="no average household"):
        result.elasticities(at="average")
    with pytest.raises(InputError, match=r"step of 0\.01"):
        result.elasticities(step=0.1)
    with pytest.raises(InputError, match="one wage only"):
        at_truth("missing wages", simulated(VARIANTS["missing wages"], 500)).reform(budget="after.csv")


def test_budget_line_shows_marginal_rates():
    frame = simulated(VARIANTS["singles"], 50).assign(w1=20.0, mu=500.0)
    line = at_truth("singles", frame).budget_line(1, tax=HIGHER)["marginal_rate"]
    assert line.iloc[[10, 100, 230]].to_numpy().tolist() == [[0, 0], [0.3, 0.55], [0.5, 0.5]]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["penalties", "joint wages"])
def test_bands_cover_the_true_elasticity_at_their_level(name):
    variant, replications, covered = VARIANTS[name], 200, []
    whole = replace(
        variant,
        values={k: v for k, v in variant.values.items() if k not in reference.WAGES},
        options={k: v for k, v in variant.options.items() if k != "wages"},
    )
    for seed in range(replications):
        frame = simulated(variant, 2000, seed)
        truth = fit(whole.study() | {"fixed": whole.values}, simulated(whole, 2000, seed)).elasticities(
            draws=0
        )
        bands = fit(variant.study(draws=32), frame).elasticities(draws=200)
        covered.append((bands["lower"] <= truth["estimate"]) & (truth["estimate"] <= bands["upper"]))
    coverage = np.mean(covered, axis=0)
    print(name, "coverage", coverage.mean(), coverage.min(), coverage.max())
    assert np.abs(coverage - 0.9).max() < 4 * np.sqrt(0.09 / replications), coverage

"""A calculator does what the tax file with the same law does."""

import pickle
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import workbench
from engines.estimation.settings import Settings
from tests.lab_support import command, refusal
from tests.support import changed, fit, model_of, sample_frame, severities
from tests.workbench.calculators.toy import CALLS, Toy, law, rules
from tests.workbench.tui.screens import SMALL, fill, until, until_shown
from workbench.files import write_toml
from workbench.tui.app import Workbench
from workbench.tui.opening import find_opening

pytestmark = pytest.mark.usefixtures("toy")
HIGHER = {"rates": [0.1, 0.4]}


def study(tax, estimator="ml", **tables):
    return changed("mroz-couples", tax=tax, estimator=estimator, **tables)


def line_of(model, budget=None):
    return model.budget_line(
        model.first_stage(Settings()), 0, 1, [budget or model.sample.budget]
    ).net_incomes[0]


def assert_same(one, other, tolerance=1e-6):
    pd.testing.assert_frame_equal(one, other, rtol=tolerance, atol=1e-8)


def test_at_known_wages_every_result_is_that_of_the_tax_file():
    priced, taxed = fit(study(law())), fit(study(rules()))
    assert_same(priced.parameters, taxed.parameters, 1e-5)
    for at in ("sample", "average"):
        assert_same(priced.elasticities(at, draws=10), taxed.elasticities(at, draws=10), 1e-5)
    assert_same(priced.supply_curve(draws=0), taxed.supply_curve(draws=0))
    one, other = priced.reform(law(**HIGHER), draws=10), taxed.reform(rules(0.4), draws=10)
    for table in ("effects", "totals", "distribution", "incentives"):
        assert_same(getattr(one, table), getattr(other, table), 1e-5)
    assert_same(priced.budget_line(3, 2, law(**HIGHER)), taxed.budget_line(3, 2, rules(0.4)))


def test_a_fit_and_a_reform_take_few_calls_and_price_no_line_twice():
    result = fit(study(law(), "sml"))
    for _ in range(2):
        result.reform({"calculator": "toy", "year": 1975, "changes": HIGHER}, draws=10)
    for changes in ({}, HIGHER):
        calls = [lines for own, lines in CALLS if own == changes]
        priced = pd.concat([lines for lines in calls if not lines.duplicated(keep=False).all()])  # but probes
        assert len(calls) <= 6
        assert not priced.duplicated().any()
        assert sum(map(len, calls)) <= 300 * result.n
    asked = len(CALLS)
    assert not result.reform(law(), draws=0).effects.loc[["hours2", "revenue", "gains"], "estimate"].any()
    assert len(CALLS) == asked


def test_a_balanced_change_raises_nothing():
    priced, taxed = fit(study(law())), fit(study(rules()))
    reform = law(rates=[0.1, 0.3], benefit={"child": 1500})
    found = priced.reform(reform, draws=0, balance="changes.rates.1")
    wanted = taxed.reform(rules(child=1500), draws=0, balance="income_tax.brackets.1.1")
    assert found.balanced["value"] == pytest.approx(wanted.balanced["value"], abs=1e-6)
    assert found.effects.loc["revenue", "estimate"] == pytest.approx(0, abs=1e-5)
    assert len({repr(changes) for changes, _ in CALLS}) <= 8
    back = priced.reform(law(benefit={"child": 0}), draws=0, balance="changes.benefit.child")
    assert back.balanced["value"] == pytest.approx(520, abs=0.01)
    with pytest.raises(workbench.InputError, match=r"under \[changes\]"):
        priced.reform(law(), draws=0, balance="changes.rates.1")


def test_labour_demand_and_fixed_hours_work_in_few_calls():
    subset = {"subset": "age < 55"}
    priced, taxed = fit(study(law(), data=subset)), fit(study(rules(), data=subset))
    fixed = {"columns": {"earnings1": "huswage * hushrs / 52", "income": "10"}}
    options = {"draws": 10, "demand_elasticity": "-0.5", "market": "educ > 12", "fixed_hours": fixed}
    one, other = priced.reform(law(**HIGHER), **options), taxed.reform(rules(0.4), **options)
    np.testing.assert_allclose(one.effects["estimate"], other.effects["estimate"], rtol=2e-3, atol=1e-5)
    # A band's response of wages is taken to first order.
    widths = (found.effects["upper"] - found.effects["lower"] for found in (one, other))
    np.testing.assert_allclose(*widths, rtol=0.1, atol=1e-5)
    assert sum(changes == HIGHER for changes, _ in CALLS) <= 8


def test_annual_data_needs_its_period_and_is_converted():
    weekly = model_of(study(law()))
    yearly = {role: f"52 * ({text})" for role, text in study(law())["columns"].items() if "wage" not in role}
    grids = {f"grid{s}": [52 * h for h in weekly.options[f"grid{s}"]] for s in (1, 2)}
    annual = study(
        law(), columns=yearly, options=grids | {"time": 52 * 80, "penalties1": [], "penalties2": []}
    )
    with pytest.raises(workbench.InputError, match='period = "year"'):
        model_of(annual)
    lines = [line_of(model) for model in (weekly, model_of(annual | {"units": {"period": "year"}}))]
    np.testing.assert_allclose(lines[1], 52 * lines[0])


def test_a_run_is_saved_and_says_when_its_calculator_has_changed_or_gone(toy, capsys):
    write_toml(Path("law.toml"), law())
    write_toml(Path("reform.toml"), law(**HIGHER))
    record = command(
        capsys, "fit", "mroz-couples", "--set", "tax=law.toml", "--estimator", "ml", "--out", "run"
    )
    assert record["calculator"] == {"name": "toy", "year": 1975, "versions": {"toy-calculator": "1.0"}}
    assert "It leaves out nearly everything." in str(record["findings"])
    assert "calculator-changed" not in severities(workbench.open_run("run"))
    toy.write_text(toy.read_text().replace("1.0", "2.0"))
    found = command(capsys, "reform", "run", "--tax", "reform.toml", "--draws", 0)
    assert any("pip install toy-calculator==1.0" in warning for warning in found["warnings"])
    assert "toy-calculator 2.0 is installed" in command(
        capsys, "report", "run", "--format", "html", as_json=False
    )
    toy.with_name("entry_points.txt").unlink()
    assert workbench.open_run("run").converged
    assert "No calculator 'toy' is installed" in refusal(capsys, "elasticities", "run")


def test_a_missing_calculator_gets_its_install_command(monkeypatch, capsys):
    def version(name, real=metadata.version):
        return real("no-such-package" if name == "taxcalc" else name)

    monkeypatch.setattr(metadata, "version", version)
    assert "pip install 'labour-workbench[us]'" in refusal(capsys, "fit", "cps91-couples-2022")


def test_a_reform_that_differs_in_more_than_its_changes_is_doubted():
    result = fit(study(law()))
    assert "other-calculator" not in severities(result.reform(law(**HIGHER), draws=0))
    for reform in (rules(), law() | {"year": 1980}, law() | {"inputs": {"children": 0}}):
        assert severities(result.reform(reform, draws=0))["other-calculator"] == "doubt"


def test_prices_travel_to_other_processes():
    model = model_of(study(law()))
    line = line_of(model)
    copy, asked = pickle.loads(pickle.dumps(model.sample.budget)), len(CALLS)
    np.testing.assert_array_equal(line_of(model, copy), line)
    assert len(CALLS) == asked


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"calculator": "os:system"}, "No calculator 'os:system' is installed"),
        ({"calculator": "taxcalk"}, "Did you mean 'taxcalc'"),
        ({"year": None}, "needs the year"),
        ({"year": "1975"}, "needs the year"),
        ({"income_tax": {}}, "no key 'income_tax'"),
        ({"calculator": None}, "names no calculator"),
        ({"inputs": {}}, "needs children"),
        ({"inputs": {"childs": 1}}, "Did you mean 'children'"),
        ({"inputs": {"children": [1]}}, "must be a number"),
        ({"inputs": {"children": "kidslt6 / 2"}}, "no whole number in"),
        ({"inputs": {"children": "kidslt6 - 1"}}, "below 0"),
        ({"inputs": {"children": "hours > 0"}}, "which the household chooses"),
        ({"changes": {"other": 1}}, "no such law"),
    ],
)
def test_a_bad_file_is_refused(change, message):
    with pytest.raises(workbench.InputError, match=message):
        model_of(study(law() | change))


def test_hours_and_wages_reach_a_calculator_that_reads_them(monkeypatch):
    monkeypatch.setattr(Toy, "reads_hours", True)
    fit(study(law()))
    lines = CALLS[-1][1]
    np.testing.assert_allclose(lines["earnings2"], 52 * lines["hours2"] * lines["wage2"])


def test_an_export_carries_columns_of_the_data(capsys):
    frame = sample_frame("mroz").assign(income=7, town=lambda f: np.where(f["city"] == 1, "big", "small"))
    frame.to_csv("own.csv", index=False)
    export = ["budget", "mroz-couples", "--data", "own.csv", "--export"]
    command(capsys, *export, "a.csv", "--columns", "age,town", "--columns", "income")
    table = pd.read_csv("a.csv")
    assert table["age"].dtype == int
    own = frame.iloc[table["row"] - 1].reset_index()
    assert table[["age", "town"]].equals(own[["age", "town"]])
    assert (table["data_income"] == 7).all()
    command(capsys, *export, "b.csv", "--columns", "all")
    assert set(frame) <= set(pd.read_csv("b.csv"))
    assert "Did you mean 'age'" in refusal(capsys, *export, "c.csv", "--columns", "agee")
    assert not Path("c.csv").exists()


async def test_the_screen_edits_a_calculators_changes(capsys):
    run = fit(study(law())).save()
    async with Workbench(find_opening(run)).run_test(size=SMALL) as pilot:
        page = pilot.app.simulate_page
        await until(pilot, lambda: pilot.app.step == "Results" and not pilot.app.is_busy)
        await pilot.press("f5", "right")
        await until_shown(pilot, "Press Enter to start")
        await pilot.press("enter")
        await until(pilot, lambda: "supply_curve" in page.answers)
        await pilot.press("right")
        await until(pilot, lambda: page.rules.rows)
        await pilot.press("e")
        fill(page.rules, {"changes.0.name": "rates", "changes.0.value": "0.1, 4", "draws": "0"})
        await pilot.press("enter")
        await until_shown(pilot, "no such law")
        fill(page.rules, {"changes.0.value": "0.1, 0.4"})
        await pilot.press("enter")
        await until(pilot, lambda: "reform" in page.answers)
        await pilot.press("ctrl+s", "enter")
        effects = page.answers["reform"]["effects"]
    assert command(capsys, "reform", run, "--tax", "reform.toml", "--draws", 0)["effects"] == effects
    assert effects["revenue_mechanical"]["estimate"] > 0

"""The path from data to elasticities, by keyboard."""

import shlex
from pathlib import Path

import pytest

import workbench
from tests.lab_support import command
from tests.support import changed, fit, sample_frame
from tests.workbench.tui.screens import LARGE, SMALL, fill, screen_text, until, until_shown
from workbench.runs.store import saved_runs
from workbench.tui.app import Workbench
from workbench.tui.opening import find_opening


def opened(reference):
    return Workbench(find_opening(reference))


async def on_page(pilot, step):
    await until(
        pilot, lambda: pilot.app.step == step and pilot.app.model_page.form.rows and not pilot.app.is_busy
    )


@pytest.mark.parametrize("size", [SMALL, LARGE])
async def test_enter_alone_leads_to_elasticities_that_match_python(size):
    async with Workbench().run_test(size=size) as pilot:
        app = pilot.app
        await pilot.press("down")
        await until_shown(pilot, "753 rows, 22 columns")
        for step in ("Model", "Results", "Simulate"):
            await pilot.press("enter")
            await on_page(pilot, step)
        await until_shown(pilot, "90% from")
        record, found = app.results_page.record, app.simulate_page.answers["elasticities"]["elasticities"]
    same = fit("mroz-heckman")
    assert [value["estimate"] for value in record["parameters"].values()] == same.parameters[
        "estimate"
    ].tolist()
    assert [row["upper"] for row in found] == same.elasticities()["upper"].tolist()


async def test_a_raw_file_gets_roles_proofreading_and_a_study_that_repeats_it(capsys):
    frame = sample_frame("mroz")[["age", "educ", "inlf"]].rename(columns={"educ": "[red]educ"})
    frame.to_csv("own.csv", sep=";", index=False)
    async with opened("own.csv").run_test(size=SMALL) as pilot:
        form = pilot.app.model_page.form
        await until_shown(pilot, "[red]educ")
        await pilot.press("enter")
        await until_shown(pilot, "Suggested from the names and labels: works")
        assert form.values["columns.works"] == "inlf"
        form.enter("equations.participation")
        await pilot.press("a", "g")
        await until_shown(pilot, "There is no column 'ag'. Did you mean 'age'?")
        await pilot.press("right")
        await until(pilot, lambda: "no column" not in screen_text(pilot.app))
        assert form.values["equations.participation"] == "age"
        fill(form, {"equations.participation": "age + `[red]educ`", "options.seed": "-1"})
        form.enter("options.seed")
        await until_shown(pilot, "must be a whole number")
        fill(form, {"options.seed": ""})
        await pilot.press("ctrl+s", "enter")
        assert pilot.app.clipboard.endswith("study.toml")
        await pilot.press("enter")
        await on_page(pilot, "Results")
        assert "[red]educ" in screen_text(pilot.app)
        shown = pilot.app.results_page.record["parameters"]
    assert command(capsys, "fit", "study.toml")["parameters"] == shown


async def test_a_refused_fit_returns_to_the_form_with_nothing_lost():
    async with opened("mroz-probit").run_test(size=SMALL) as pilot:
        await on_page(pilot, "Model")
        fill(pilot.app.model_page.form, {"equations.participation": "educ + I(2 * educ)"})
        await pilot.press("enter")
        await until_shown(pilot, "is collinear with participation.educ")
        assert pilot.app.model_page.form.values["equations.participation"] == "educ + I(2 * educ)"
    assert not saved_runs()


async def test_holding_a_parameter_and_starting_from_a_run_give_a_command(capsys):
    earlier = fit("mroz-tobit")
    earlier.save()
    async with opened("mroz-tobit").run_test(size=SMALL) as pilot:
        await on_page(pilot, "Model")
        await pilot.press("ctrl+t")
        await until_shown(pilot, "default values")
        await pilot.press("right")
        await until_shown(pilot, "estimated, from 80.646")
        await pilot.press("down", "down", "0", "enter")
        await pilot.press("ctrl+r")
        typed = shlex.split(pilot.app.clipboard)
    record = command(capsys, *typed[1:])
    assert typed[:3] == ["workbench", "fit", "mroz-tobit"]
    assert any(word.startswith("start.hours.educ=80.6") for word in typed)
    assert record["parameters"]["hours.nwifeinc"] == {"estimate": 0, "std_error": None}


async def test_cancelling_asks_first_and_the_run_shows_as_cancelled():
    async with opened("mroz-tobit").run_test(size=SMALL) as pilot:
        await on_page(pilot, "Model")
        fill(pilot.app.model_page.form, {"options.covariance": "bootstrap", "options.replications": "100000"})
        await pilot.press("enter")
        await until_shown(pilot, "of 100,000 done")
        assert "log-likelihood by step" in screen_text(pilot.app)
        await pilot.press("c", "n")
        assert saved_runs()[0].status() == "running"
        await pilot.press("c", "y")
        await on_page(pilot, "Model")
        await pilot.press("f7")
        await until_shown(pilot, "tobit cancelled")
    with pytest.raises(workbench.InputError, match="It was cancelled; go on with"):
        saved_runs()[0].result()


async def test_all_estimators_are_queued_and_compared():
    async with opened("mroz-heckman").run_test(size=LARGE) as pilot:
        await on_page(pilot, "Model")
        await pilot.press("ctrl+f")
        await on_page(pilot, "Compare")
        assert all(text in screen_text(pilot.app) for text in ("0.10835", "0.10907", "0.10749"))
        await pilot.press("left")
        await until_shown(pilot, "Least squares does not model who works")
        await pilot.press("x", "enter")
        await until(pilot, Path("compare.html").exists)
    assert [run.status() for run in saved_runs()] == ["converged"] * 3


async def test_runs_are_compared_renamed_changed_and_deleted():
    fit("mroz-probit").save()
    study = workbench.open_run(saved_runs()[0].folder)._fitted.study.as_dict()
    fit(study | {"fixed": {"participation.educ": 0}}).save()
    async with Workbench().run_test(size=SMALL) as pilot:
        await pilot.press("f7", "space", "space", "c", "right")
        await until_shown(pilot, "Likelihood ratio")
        await pilot.press("escape", "home", "up", "n", *"held", "enter")
        assert saved_runs()[0].folder.name == "held"
        await pilot.press("up", "e")
        await on_page(pilot, "Model")
        assert pilot.app.model_page.form.values["fixed"] == "participation.educ = 0"
        await pilot.press("f7", "d", "n")
        assert len(saved_runs()) == 2
        await pilot.press("d", "y")
        assert [run.folder.name == "held" for run in saved_runs()] == [False]
        await pilot.press("enter")
        await until_shown(pilot, "-401.302")


async def test_profile_curve_copy_and_export():
    async with opened(fit("mroz-tobit").save()).run_test(size=SMALL) as pilot:
        await on_page(pilot, "Results")
        await pilot.press("y")
        assert "log-likelihood -3,819.095" in pilot.app.clipboard
        await pilot.press("x", *"t.tex", "enter", "p", "end", "enter")
        await until_shown(pilot, "Likelihood-ratio 95% interval: 1,045 to 1,209")
        await pilot.press("f5", "right")
        await until_shown(pilot, "mean Wife's hours a year by Other income")
        await pilot.press("n")
        await until_shown(pilot, "mean Wife's hours a year by Wife's schooling")
    assert r"\toprule" in Path("t.tex").read_text()


async def test_a_journal_table_and_the_names_are_a_few_keys_away():
    async with opened(fit("mroz-heckman").save()).run_test(size=SMALL) as pilot:
        await until_shown(pilot, "Wife's schooling")
        await pilot.press("w")
        await until_shown(pilot, "participation.educ")
        await pilot.press(
            "w", "x", *"t.tex", "down", "right", "down", "right", *["down"] * 3, "right", "enter"
        )
        await until(pilot, Path("t.tex").exists)
        await pilot.press("x", *"t.tex", "enter")
        await until_shown(pilot, "will not be overwritten")
    text = Path("t.tex").read_text()
    assert r"Wife's schooling & 0.109" in text and "^{***}" in text
    assert "Not shown: Participation." in text and "observed" not in text


async def test_an_edited_rate_gives_the_reform_of_its_saved_file(capsys):
    run = fit("mroz-couples").save()
    async with opened(run).run_test(size=SMALL) as pilot:
        page = pilot.app.simulate_page
        await on_page(pilot, "Results")
        await pilot.press("f5", "right", "right")
        await until(pilot, lambda: page.rules.rows)
        await pilot.press("e")
        fill(page.rules, {"income_tax.0.brackets.1.1": "30", "draws": "10"})
        await pilot.press("enter")
        await until_shown(pilot, "For 30%, write 0.3")
        fill(page.rules, {"income_tax.0.brackets.1.1": "0.3"})
        await pilot.press("enter")
        await until(pilot, lambda: "reform" in page.answers)
        await pilot.press("x", *".md", "enter")
        await until(pilot, Path("simulate.md").exists)
        whole = " ".join(Path("simulate.md").read_text(encoding="utf-8").split())
        assert all(
            text in whole for text in ("Wife's log leisure", "Raising Wife's wage", "Wife's full-time jobs")
        )
        assert whole.count("of bracket") == 1 and "| 30% |" in whole
        await pilot.press("ctrl+s", "enter", "left", "left", "left")
        await until(pilot, lambda: "budget_line" in page.answers)
        assert set(page.answers["budget_line"]["lines"]) == {"before", "after"}
        effects = page.answers["reform"]["effects"]
    repeated = command(capsys, "reform", run, "--tax", "reform.toml", "--draws", 10)["effects"]
    assert repeated == effects


async def test_a_population_is_balanced_and_set_beside_the_last_reform():
    young, _ = (
        fit(changed("mroz-couples", data={"subset": subset})).save(name)
        for name, subset in (("young", "age < 43"), ("old", "age >= 43"))
    )
    async with opened(young).run_test(size=SMALL) as pilot:
        page = pilot.app.simulate_page
        await on_page(pilot, "Results")
        await pilot.press("f5", "right", "right")
        await until(pilot, lambda: page.rules.rows)
        for fields in ({"income_tax.0.brackets.1.1": "0.3"}, {"balance": "income_tax.brackets.0.1"}):
            await pilot.press("e")
            fill(page.rules, {"others": "old", "draws": "10", **fields})
            await pilot.press("enter")
            await until(pilot, lambda: "reform" in page.answers)
        assert len(page.answers["reform"]["population"]["parts"]) == 2
        await pilot.press("left", "left", "left", "left")
        await until_shown(pilot, "(2) the edited rules")
        assert "‹" in screen_text(pilot.app)


async def test_help_and_the_palette_know_the_pages_keys():
    async with Workbench().run_test(size=SMALL) as pilot:
        await pilot.press("question_mark")
        await until_shown(pilot, "o Open a data file, a study or a run")
        await pilot.press("escape", "ctrl+p", *"go to runs")
        await until_shown(pilot, "Go to Runs")
        await pilot.press("enter")
        await until_shown(pilot, "No runs yet")

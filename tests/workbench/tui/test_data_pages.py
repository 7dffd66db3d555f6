"""Joining, pairing and marking codes as missing, by keyboard."""

from pathlib import Path

import pytest

from tests.support import sample_frame
from tests.workbench.data.survey import write_survey
from tests.workbench.tui.screens import LARGE, SMALL, fill, screen_text, until, until_shown
from workbench.tui.app import Workbench
from workbench.tui.opening import find_opening


def write_spoilt():
    frame = sample_frame("mroz")[["inlf", "educ"]]
    frame.assign(educ=frame["educ"].mask(frame.index % 50 == 0, 99)).to_csv("own.csv", index=False)


async def fitted(pilot):
    await pilot.press("enter")
    await until(pilot, lambda: pilot.app.step == "Results" and not pilot.app.is_busy)
    return pilot.app.results_page


@pytest.mark.parametrize("size", [SMALL, pytest.param(LARGE, marks=pytest.mark.slow)])
async def test_two_files_become_couples(size):
    write_survey()
    async with Workbench(find_opening("persons.csv")).run_test(size=size) as pilot:
        app = pilot.app
        await until_shown(pilot, "1,546 rows")
        await pilot.press("j")
        await until_shown(pilot, "a file to join")
        fill(app.screen.form, {"join.0.file": "households.csv", "data.join.0.on": "household"})
        await until_shown(pilot, "rows found a match")
        couples = {"person": "person", "partner": "partner", "first": "sex == 1"}
        fill(app.screen.form, {f"data.couples.{key}": text for key, text in couples.items()})
        fill(app.screen.form, {"data.variable.0": "age = 1975 - born"})
        await pilot.press("enter")
        await until_shown(pilot, "differs between partners")
        fill(app.screen.form, {"data.variable.0": "age = 1975 - born_2"})
        await pilot.pause()
        await pilot.press("enter")
        await until(pilot, lambda: len(app.screen_stack) == 1)
        await until_shown(pilot, "753 couples and 40 single")

        await pilot.press("enter")
        await until(pilot, lambda: "age" in app.model_page.form.columns.names)
        await pilot.press("ctrl+l")
        await until_shown(pilot, "753 couples")
        fill(app.screen.form, {"data.variable.1": "works = hours_2 > 0"})
        await pilot.pause()
        await pilot.press("enter")
        await until(pilot, lambda: "works" in app.model_page.form.columns.names)
        fields = {
            "columns.works": "works",
            "equations.participation": "age + kids",
            "data.subset": "is_couple",
        }
        fill(app.model_page.form, fields)
        results = await fitted(pilot)
        assert results.record["n"] == 753 and list(results.entries["variables"]) == ["age", "works"]
        assert results.entries["data"]["join"] == [
            {"file": str(Path("households.csv").absolute()), "on": "household"}
        ]


@pytest.mark.parametrize("opens_first", [False, True])
async def test_one_key_marks_codes_as_missing_in_the_preview(opens_first):
    write_spoilt()
    async with Workbench(find_opening("own.csv")).run_test(size=SMALL) as pilot:
        form = pilot.app.model_page.form
        await until_shown(pilot, "Press m")
        if opens_first:
            await pilot.press("enter")
            await until(pilot, lambda: form.columns.names)
            await pilot.press("f1")
        await until_shown(pilot, "holds 99 in 16 rows")
        await pilot.press("m")
        await until_shown(pilot, "Marked as missing: { educ = [99] }")
        assert "Press m" not in screen_text(pilot.app)
        await pilot.press("f2" if opens_first else "enter")
        await until(pilot, lambda: form.values.get("data.missing") == "{ educ = [99] }")


async def test_one_key_accepts_a_fits_remedy():
    write_spoilt()
    Path("study.toml").write_text(
        'model = "participation"\ndata = { file = "own.csv", missing = [-9] }\n'
        'columns.works = "inlf"\nequations.participation = "educ"\n'
    )
    async with Workbench(find_opening("study.toml")).run_test(size=SMALL) as pilot:
        await until(pilot, lambda: pilot.app.model_page.form.columns.names)
        assert (await fitted(pilot)).record["verdict"] == "unsound"
        await until_shown(pilot, "The key m sets ‘missing’")
        await pilot.press("m")
        await until_shown(pilot, "‘missing’ is now")
        results = await fitted(pilot)
        assert results.entries["data"]["missing"] == {"*": [-9], "educ": [99]} and results.record["n"] == 737

import pytest

from tests.lab_support import command
from tests.workbench.tui.screens import LARGE, SMALL, fill, screen_text, until, until_shown
from workbench.study.study import load_study
from workbench.tui.app import Workbench
from workbench.tui.opening import find_opening


async def enter_vary(pilot):
    await until(pilot, lambda: pilot.app.step == "Model" and pilot.app.model_page.form.rows)
    await pilot.press("ctrl+o")
    await until_shown(pilot, "Every combination of")
    return pilot.app.vary_page


@pytest.mark.parametrize("size", [pytest.param(SMALL, marks=pytest.mark.slow), LARGE])
async def test_the_curve_is_the_commands_and_a_line_opens_as_a_run(size, capsys):
    app = Workbench(find_opening("mroz-vary"))
    async with app.run_test(size=size) as pilot:
        page = await enter_vary(pilot)
        assert app.model_page.study().vary == load_study("mroz-vary").vary
        fill(page.form, {"vary.constants": "", "vary.wages": "integrated, predicted", "draws": "10"})
        await until_shown(pilot, "4 combinations. Enter fits")
        await pilot.press("enter")
        await until(pilot, lambda: page.record and not page.bar.job)
        text, record = screen_text(app), page.record
        assert all(part in text for part in ("8 Vary", "4 of 4 combinations", "wages: predicted"))
        assert ("Which choices move" in text) == (size == LARGE)
        await pilot.press("f", "down", "enter")
        await until_shown(pilot, "participation")
        await pilot.press("o", "enter")
        await until(pilot, lambda: app.step == "Results")
        assert app.results_page.record["log_likelihood"] in [
            line["log_likelihood"] for line in record["specifications"]
        ]
        await pilot.press("8")
        await until_shown(pilot, "4 of 4 combinations")
        await pilot.press("e", "ctrl+s", "enter")
    saved = command(capsys, "vary", "study.toml", "--draws", 10, "--out", "own")
    assert saved["summary"] == record["summary"]


async def test_mistakes_are_shown_and_the_curve_fills_in_and_resumes():
    app = Workbench(find_opening("mroz-probit"))
    async with app.run_test(size=SMALL) as pilot:
        page = await enter_vary(pilot)
        for text, message in (
            ("", "nothing to vary"),
            ("[red]x", "as a key"),
            ("options.link = ['x']", "must be"),
        ):
            fill(page.form, {"also": text})
            await pilot.press("enter")
            await until_shown(pilot, message)
        fill(page.form, {"also": f"options.seed = {list(range(400))}"})
        await pilot.press("enter")
        await until(pilot, lambda: page.record)
        await pilot.press("c")
        assert 0 < (done := page.record["done"]) < 400
        assert "Elasticity of" in screen_text(app)
        await pilot.press("enter")
        await until(pilot, lambda: page.record)
        assert page.record["resumed"] >= done

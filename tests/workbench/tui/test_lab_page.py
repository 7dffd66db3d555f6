from pathlib import Path

import pytest

from tests.lab_support import command, without_timing
from tests.support import fit
from tests.workbench.tui.screens import screen_text, until
from workbench.tui.app import Workbench
from workbench.tui.opening import find_opening


async def enter_lab(pilot, **fields):
    await until(pilot, lambda: pilot.app.step == "Results")
    await pilot.press("f6")
    fill(pilot.app.lab_page, fields)
    return pilot.app.lab_page


def fill(page, fields):
    for key, text in fields.items():
        page.form.rows[key].editor.value = text


@pytest.fixture
def run():
    return str(fit("mroz-heckman").save())


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
async def test_an_experiment_shows_the_numbers_of_its_command(run, size, capsys):
    app = Workbench(find_opening(run))
    async with app.run_test(size=size) as pilot:
        page = await enter_lab(
            pilot, estimators="two-step, ols", replications="12", **{"true:errors.rho": "0.8"}
        )
        assert "6 Lab" in screen_text(app)
        await pilot.press("enter")
        await until(pilot, lambda: page.record and not page.bar.job)
        text = screen_text(app)
        assert all(part in text for part in ("12 of 12 replications", "0 failed fits", "RMSE", "covers"))
        assert ("share of fits" in text) == (size[0] == 160)
        await pilot.press("n")
        assert "share of fits" in screen_text(app)
        record = page.record
    arguments = ["--estimators", "two-step,ols", "--replications", 12, "--set", "start.errors.rho=0.8"]
    assert without_timing(record) == without_timing(
        command(capsys, "montecarlo", run, *arguments, "--out", "own")
    )


async def test_mistakes_are_shown_and_a_stopped_experiment_resumes(run):
    app = Workbench(find_opening(run))
    async with app.run_test(size=(80, 24)) as pilot:
        page = await enter_lab(pilot, rows="many")
        await pilot.press("enter")
        assert "'many' is not a whole number" in screen_text(app)
        fill(page, {"rows": "", "estimators": "[red]x"})
        await pilot.press("enter")
        await until(pilot, lambda: "no estimator '[red]x'" in screen_text(app))

        fill(page, {"estimators": "ols, ml:max_iterations=0", "replications": "100000"})
        await pilot.press("enter")
        await until(pilot, lambda: page.record.get("done", 0) > 2)
        assert "ml:max_iterations=0 failed in" in screen_text(app)
        await pilot.press("c")
        done = page.record["done"]
        assert page.bar.job is None
        await pilot.press("enter")
        await until(pilot, lambda: page.record)
        assert page.record["resumed"] >= done
        await pilot.press("c", "right", "right", "right")
        assert "limit of 0" in screen_text(app)

        await pilot.press("e", "ctrl+s", "enter")
        await until(pilot, lambda: Path("simulated.csv").exists() and not page.bar.job)

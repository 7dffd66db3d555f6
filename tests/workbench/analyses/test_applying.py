"""A fit carried to other data."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import workbench
from engines.models.registry import MODELS
from tests.lab_support import command
from tests.support import changed, codes, fit, sample_frame
from tests.workbench.tui.screens import SMALL, until_shown
from workbench.tui.app import Workbench

OLD_RUNS = sorted((Path(__file__).parents[2] / "fixtures" / "format-1").glob("*/run.json"))
PROBIT = {
    "model": "participation",
    "data": {"sample": "mroz"},
    "columns": {"works": "inlf"},
    "equations": {"participation": "educ + C(min(kidslt6, 2))"},
}


@pytest.mark.parametrize("folder", [path.parent for path in OLD_RUNS], ids=lambda path: path.name)
def test_on_its_own_data_a_run_of_any_model_stays_as_it_was(folder):
    result = workbench.open_run(folder)
    again = result.apply()
    pd.testing.assert_frame_equal(again.parameters, result.parameters)
    pd.testing.assert_frame_equal(again.covariance, result.covariance)
    assert again.log_likelihood == pytest.approx(result.log_likelihood, abs=0.05)
    np.testing.assert_allclose(again.predict(), result.predict(), atol=1e-3)
    assert len(OLD_RUNS) == len(MODELS)


def test_categories_keep_their_coding_where_the_reference_is_absent():
    result, mothers = fit(PROBIT), sample_frame("mroz").query("kidslt6 == 1")
    b = result.parameters["estimate"].to_numpy()
    index = b[0] + b[1] * mothers["educ"] + b[2]
    carried = result.apply(mothers)
    assert carried.log_likelihood == pytest.approx(norm.logcdf((2 * mothers["inlf"] - 1) * index).sum())
    reopened = workbench.open_run(carried.save(), data=mothers)
    assert reopened.elasticities(draws=20).equals(carried.elasticities(draws=20))
    assert reopened.checks()["verdict"] == "sound"


def test_a_category_that_the_fit_never_saw_is_refused():
    frame = sample_frame("mroz")
    with pytest.raises(workbench.InputError, match=r"has 0, which the fit never saw"):
        fit(PROBIT, frame.query("kidslt6 > 0")).apply(frame)


def test_a_hold_out_sample_gets_every_analysis_with_bands(capsys):
    frame = sample_frame("mroz")
    frame[::2].to_csv("even.csv", index=False)
    frame[1::2].to_csv("odd.csv", index=False)
    first = command(capsys, "fit", "mroz-couples", "--data", "even.csv", "--out", "first")
    Path("even.csv").unlink()
    held_out = command(capsys, "apply", "first", "--data", "odd.csv", "--out", "second")
    assert (held_out["n"], held_out["data"], held_out["applied_from"]["data"]) == (376, "odd.csv", "even.csv")
    assert (held_out["parameters"], held_out["covariance"]) == (first["parameters"], first["covariance"])
    fixed = {name: value["estimate"] for name, value in first["parameters"].items()}
    by_hand = fit(changed("mroz-couples", fixed=fixed), frame[1::2])
    assert held_out["log_likelihood"] == pytest.approx(by_hand.log_likelihood)

    row = command(capsys, "elasticities", "second", "--draws", 20)["elasticities"][0]
    assert row["estimate"] == pytest.approx(by_hand.elasticities(draws=0)["estimate"][0])
    hours = command(capsys, "reform", "second", "--tax", "us-1975-flat", "--draws", 20)["effects"]["hours2"]
    assert row["lower"] < row["upper"] and hours["lower"] < hours["upper"]
    for name in ("check", "predict", "report"):
        assert command(capsys, name, "second")["verdict"]
    with pytest.raises(workbench.InputError, match="fitted to other data"):
        workbench.open_run("second").profile("l2.age")


def test_other_prices_and_an_unsound_origin_are_named():
    frame = sample_frame("mroz")
    dearer = frame.assign(**{name: 2 * frame[name] for name in ("huswage", "repwage", "nwifeinc")})
    carried = fit("mroz-couples-division-bias").apply(dearer)
    assert "other-prices" in codes(carried, "doubt")
    assert any(text.startswith("In the original fit: Utility falls") for text in carried.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('options.utility="quadratic"', "makes another model"),
        ('equations.l2="age"', "no longer has the terms"),
        ('equations.l1="husage + huseduc + city"', "need l1.city"),
    ],
)
def test_a_change_of_model_is_refused(change, message):
    with pytest.raises(workbench.InputError, match=message):
        fit("mroz-couples").apply(changes=[change])


async def test_the_screen_applies_a_fit_to_a_file():
    sample_frame("mroz")[:300].to_csv("part.csv", index=False)
    async with Workbench().run_test(size=SMALL) as pilot:
        await pilot.app.open_reference(str(shutil.copytree(fit(PROBIT).save(), "run")))
        await until_shown(pilot, "753 rows")
        await pilot.press("o", *"part.csv", "enter")
        await until_shown(pilot, "300 rows")

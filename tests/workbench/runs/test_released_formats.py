"""Runs and experiments saved by a release. They are never rewritten: a later format gets a folder of its own."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import workbench
from engines.estimation.progress import Monitor
from engines.models.registry import MODELS
from tests.lab_support import command
from tests.support import fit
from workbench.analyses.fitted import Fitted
from workbench.runs.store import FORMAT, Run

FIXTURES = Path(__file__).parents[2] / "fixtures"
RUNS = sorted(path.parent for path in FIXTURES.glob("format-*/*/run.json"))
EXPERIMENTS = sorted(path.parent for path in FIXTURES.glob("format-*/*/experiment.json"))


def named(path):
    return f"{path.parent.name}/{path.name}"


def saved(folder, name="result.json"):
    return json.loads((folder / name).read_text(encoding="utf-8"))


def test_the_present_format_has_a_run_of_every_model():
    present = [folder for folder in RUNS if folder.parent.name == f"format-{FORMAT}"]
    assert {saved(folder)["model"] for folder in present} == set(MODELS) and EXPERIMENTS


@pytest.mark.parametrize("folder", RUNS, ids=named)
def test_a_run_opens_whole_and_its_estimates_keep_their_meaning(folder):
    record, result = saved(folder), workbench.open_run(folder)
    # A saved sentence may have gained a remedy, but every word of it is still shown.
    assert all(any(old in new for new in result.warnings) for old in record["warnings"])
    assert result.verdict in ("sound", "doubtful", "unsound")
    assert result.parameters["estimate"].to_dict() == {
        n: v["estimate"] for n, v in record["parameters"].items()
    }
    named = result.summary(names=True)
    assert all(name in named for name in record["parameters"])
    fitted = Fitted.open(Run(folder))
    del fitted.record["histograms"]
    for name, histogram in fitted.histograms(Monitor()).items():
        np.testing.assert_allclose(histogram["predicted"], record["histograms"][name]["predicted"], atol=1e-3)


@pytest.mark.parametrize(
    "folder", [run for run in RUNS if "mroz" in run.name and "applied" not in run.name], ids=named
)
def test_a_runs_study_refits_the_same(folder):
    result = workbench.open_run(folder)
    assert result.elasticities(draws=10)["upper"].notna().all()
    again = fit(folder / "study.toml").parameters
    assert again["estimate"].tolist() == pytest.approx(result.parameters["estimate"].tolist(), rel=1e-4)


@pytest.mark.parametrize("folder", EXPERIMENTS, ids=named)
def test_an_experiment_can_be_reported(folder, capsys):
    shutil.copytree(folder, "experiment")
    assert "bias" in command(capsys, "report", "experiment", as_json=False)

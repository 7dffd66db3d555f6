"""The lab and the reports on every shipped study. They know a model only through the shared interface."""

from pathlib import Path

import numpy as np
import pytest

from engines.analysis.monte_carlo_data import simulated_sample
from engines.estimation.progress import Monitor
from tests.lab_support import command
from tests.support import model_of
from workbench.lab.truth import Truth
from workbench.study.catalogue import shipped
from workbench.study.study import load_study


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped("studies"))
def test_a_shipped_study_can_be_simulated_refitted_and_reported(name, capsys):
    run = command(capsys, "fit", name)["run"]
    truth = Truth.find(run, (), None, Monitor())
    rows = truth.binding.model.sample.size + 50

    written = command(capsys, "simulate", run, "--out", "a.csv", "--rows", rows, "--seed", 1)
    read = model_of(written["study"] or load_study(name, data_file=Path("a.csv")).as_dict()).sample
    meant = simulated_sample(truth.binding.model, truth.values, rows, np.random.default_rng(1))[0]
    for role, values in read.columns.items():
        np.testing.assert_allclose(values, meant.columns[role], rtol=1e-11, atol=1e-11, err_msg=role)
    for equation, design in read.designs.items():
        np.testing.assert_allclose(
            design.matrix, meant.designs[equation].matrix, rtol=1e-11, err_msg=equation
        )

    (found,) = command(capsys, "montecarlo", run, "--replications", 2, "--rows", rows)["estimators"].values()
    assert not any("fault" in failure["reason"] for failure in found["reasons"])
    assert any(values["bias"] is not None for values in found["parameters"].values())
    assert "<svg" in command(capsys, "report", run, run, "--format", "html", as_json=False)

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomlkit

import workbench
from engines.analysis import replications
from engines.estimation.progress import Monitor
from tests.lab_support import command, refusal, without_timing
from tests.support import assert_recovers, changed, fit, sample_frame
from workbench.lab.truth import Truth, split_list

TOBIT = {
    "model": "tobit",
    "data": {"sample": "mroz"},
    "columns": {"hours": "hours"},
    "equations": {"hours": "educ"},
}
VALUES = {"hours.Intercept": -5.0, "hours.educ": 1.5, "errors.sigma": 10.0}


def saved(study, name="study.toml"):
    Path(name).write_text(tomlkit.dumps(study))
    return name


def truth_of(source, *changes):
    return Truth.find(source, changes, None, Monitor())


def test_which_values_are_true_and_which_stay_held(capsys):
    whole = truth_of(saved(TOBIT | {"fixed": VALUES}))
    assert (whole.values, whole.held) == (VALUES, [])
    assert whole.holding(["errors"]).held == ["errors.sigma"]

    part = truth_of(saved(TOBIT | {"fixed": {"errors.sigma": 900.0}, "start": {"hours.educ": 50.0}}))
    filled = fit(TOBIT | {"fixed": {"errors.sigma": 900.0, "hours.educ": 50.0}}).parameters["estimate"]
    assert (part.values, part.held) == (pytest.approx(filled.to_dict()), ["errors.sigma"])
    assert part.holding(["none"]).held == []
    assert "Held at their true values in every fit: errors.sigma." in part.described()

    run = command(capsys, "fit", saved(TOBIT | {"start": {"hours.educ": 50.0}}))
    estimates = {name: value["estimate"] for name, value in run["parameters"].items()}
    assert truth_of(run["run"]).values == estimates
    other = truth_of(run["run"], "start.hours.educ=7", "fixed.errors.sigma=8")
    assert (other.values, other.held) == (estimates | {"hours.educ": 7, "errors.sigma": 8}, ["errors.sigma"])


def test_published_values_beside_a_fitted_first_stage_are_estimated_afresh(capsys):
    estimates = fit("mroz-wives").parameters["estimate"]
    published = {
        name: value for name, value in estimates.items() if not name.startswith(("wage", "works", "errors"))
    }
    Path("tax.toml").write_text(tomlkit.dumps(changed("mroz-wives").get("tax", {})))
    study = saved(changed("mroz-wives", fixed=published, tax="tax.toml"))
    record = command(capsys, "montecarlo", study, "--replications", 2)
    found = next(iter(record["estimators"].values()))["parameters"]
    assert record["held"] == []
    assert all(
        found[name]["status"] == "estimated" and found[name]["true"] == published[name] for name in published
    )
    assert found["works1.Intercept"]["true"] is None  # who works follows from utility, not from this probit


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.parquet"])
def test_the_same_study_recovers_the_truth_from_a_simulated_file(capsys, name):
    record = command(capsys, "simulate", "mroz-heckman", "--out", name, "--rows", 20_000)
    assert (record["study"], record["simulated_columns"]) == (None, ["inlf", "wage"])
    again = command(capsys, "fit", "mroz-heckman", "--data", name)
    assert (again["n"], again["data"]) == (20_000, f"{name} (simulated)")
    assert_recovers(workbench.open_run(again["run"]), record["truth"])
    assert Path(name).stat().st_mode & 0o077 == 0


def test_a_file_holds_no_real_outcome_and_follows_its_seed(capsys):
    for name, seed in (("a.csv", 1), ("b.csv", 1), ("c.csv", 2)):
        command(capsys, "simulate", "mroz-heckman", "--out", name, "--seed", seed)
    first, same, other = (pd.read_csv(f"{name}.csv") for name in "abc")
    assert first.equals(same) and not first.equals(other)
    assert not {"hours", "lwage"} & set(first)
    assert list(first["educ"]) == list(sample_frame("mroz")["educ"])
    assert (first["wage"].isna() == (first["inlf"] == 0)).all()


@pytest.mark.parametrize(
    "changes",
    [
        {"columns": {"hours": "hours * inlf"}},
        {"columns": {"hours": "sqrt(hours)"}},
        {"data": {"sample": "mroz", "subset": "hours < 3000"}},
        {"equations": {"hours": "educ + I(hours > 2000)"}},
        {"data": {"sample": "mroz", "cluster": "educ"}},
        {"data": {"sample": "mroz", "missing": [0.0]}},
    ],
)
def test_a_study_is_written_where_the_original_would_misread_the_file(capsys, changes):
    study = saved(TOBIT | {"start": VALUES} | changes)
    record = command(capsys, "simulate", study, "--out", "a.csv", "--rows", 5000)
    assert not record["suits_study"]
    result = fit(record["study"])
    assert result.n == 5000
    assert_recovers(result, record["truth"])


def test_a_simulated_file_keeps_the_dialect_weights_and_units_of_its_study(capsys):
    sample_frame("mroz").assign(kind=lambda f: np.where(f["city"], "é;=1", "b")).to_csv(
        "real.csv", sep=";", decimal=",", index=False, encoding="latin-1"
    )
    data = {"file": "real.csv", "delimiter": ";", "decimal": ",", "encoding": "latin-1", "weights": "age"}
    study = saved(
        TOBIT | {"data": data, "columns": {"hours": "hours / 52"}, "equations": {"hours": "educ + kind"}}
    )
    record = command(capsys, "simulate", study, "--out", "a.csv", "--rows", 5000)
    assert record["study"] is None
    assert_recovers(
        workbench.open_run(command(capsys, "fit", study, "--data", "a.csv")["run"]), record["truth"]
    )
    command(capsys, "simulate", study, "--out", "a.csv")
    assert "will not be touched" in refusal(capsys, "simulate", study, "--out", "real.csv")


def test_a_killed_experiment_resumes_to_the_same_result(capsys):
    arguments = ["montecarlo", saved(TOBIT | {"fixed": VALUES}), "--rows", "200", "--out", "cut"]
    log, environment = Path("cut/replications.jsonl"), os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    words = [sys.executable, "-m", "workbench", *arguments, "--replications", "100000"]
    with subprocess.Popen(words, env=environment, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (log.exists() and log.read_bytes().count(b"\n") > 5):
            time.sleep(0.01)
        process.send_signal(signal.SIGKILL)
    lines = log.read_bytes().splitlines(keepends=True)[:5]
    log.write_bytes(b"".join(lines)[:-20])
    resumed = command(capsys, *arguments, "--replications", 30)
    whole = command(capsys, *arguments[:-1], "whole", "--replications", 30)
    assert (resumed["resumed"], resumed["done"], whole["resumed"]) == (4, 30, 0)
    assert without_timing(resumed) == without_timing(whole)
    assert command(capsys, *arguments, "--replications", 30)["resumed"] == 30
    assert "differs in its seed" in refusal(capsys, *arguments, "--seed", 5)


def test_the_default_folder_resumes_and_holds_no_microdata(capsys):
    pd.DataFrame({"educ": 11.123456 + np.arange(200) % 7, "hours": 777.654321}).to_csv(
        "real.csv", index=False
    )
    arguments = ["montecarlo", saved(TOBIT | {"data": {"file": "real.csv"}, "fixed": VALUES})]
    first, second = (command(capsys, *arguments, "--replications", count) for count in (3, 5))
    assert (second["folder"], second["resumed"]) == (first["folder"], 3)
    assert command(capsys, *arguments, "--replications", 3, "--set", "fixed.errors.sigma=9")["resumed"] == 0
    text = "".join(path.read_text() for path in Path(first["folder"]).iterdir())
    assert ".123456" not in text and "777.654" not in text
    assert json.loads(Path(first["folder"], "summary.json").read_text())["done"] == 5


def test_helper_processes_give_the_results_of_threads(monkeypatch):
    monkeypatch.setenv("WORKBENCH_THREADS", "2")
    monkeypatch.setattr(replications, "WORTH_PROCESSES", 0.0)

    def work(number, monitor):
        time.sleep(0.01)
        if number == 20 and os.getpid() != parent:
            os._exit(1)
        return os.getpid(), np.random.default_rng(number).random()

    parent = os.getpid()
    found = dict(replications.replicate(work, range(40), Monitor()))
    assert [found[k][1] for k in range(40)] == [np.random.default_rng(k).random() for k in range(40)]
    assert found[20][0] == parent
    helpers = {pid for pid, _ in found.values()} - {parent}
    assert helpers
    for pid in helpers:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_failures_are_shown_and_decide_the_exit_status(capsys):
    arguments = ["montecarlo", "mroz-tobit", "--estimators", "ml,ml:max_iterations=0", "--replications", 3]
    text = command(capsys, *arguments, status=3, as_json=False)
    assert "ml:max_iterations=0 failed in 3 of 3 replications" in text
    assert "limit of 0 iterations" in text
    assert "share of fits" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--estimators", "mle"], "Did you mean 'ml'"),
        (["--estimators", "ml:10"], "such as sml:draws=10"),
        (["--replications", 0], "replications: give 1"),
        (["--draws", 0], "options.draws is 0"),
        (["--rows", -4], "rows, not -4"),
        (["--seed", -1], "negative"),
        (["--hold", "hours,errors"], "nothing to estimate"),
        (["--hold", "errors.sigm"], "Did you mean 'errors.sigma'"),
        (["--set", "start.errors.sigma=-1"], "must be above 0"),
        (["--out", "."], "will not be touched"),
    ],
)
def test_bad_experiments_are_refused(capsys, arguments, message):
    assert message in refusal(capsys, "montecarlo", saved(TOBIT), *arguments)


def test_python_gives_the_numbers_of_the_command(capsys):
    result = fit("mroz-heckman")
    found = result.montecarlo(["ml", "ols"], replications=3, rows=500, seed=4)
    assert not Path("runs").exists()
    arguments = ["--estimators", "ml,ols", "--replications", 3, "--rows", 500, "--seed", 4]
    record = command(capsys, "montecarlo", "mroz-heckman", *arguments)
    expected = record["estimators"]["ols"]["parameters"]["outcome.educ"]["rmse"]
    assert found.statistics.loc[("ols", "outcome.educ"), "rmse"] == expected
    assert found.failures == {"ml": 0, "ols": 0}
    assert "mean s.e." in found.summary()
    frame = result.simulate(rows=900)
    assert fit(frame.attrs["study"], frame).n == 900


def test_a_list_is_not_split_inside_a_term():
    assert split_list(["a.max(x, y), b", "c[T.1,2],", "d("]) == ["a.max(x, y)", "b", "c[T.1,2]", "d("]


def test_what_a_model_holds_by_default_is_held_at_its_true_value(capsys):
    assert command(capsys, "simulate", "search85-published", "--out", "spells.csv")["held"] == [
        "discount.rate"
    ]

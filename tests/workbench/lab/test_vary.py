"""Many specifications: each line is its own fit, however the work was shared, stopped or sent away."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import workbench
from engines.errors import Cancelled
from engines.estimation.progress import Monitor
from tests.lab_support import command, refusal
from tests.support import changed, fit, sample_frame
from workbench.files import write_toml
from workbench.lab.vary.lines import Lines, Request
from workbench.lab.vary.running import run_vary
from workbench.report.formats import BINARY, FORMATS
from workbench.study.catalogue import shipped, shipped_sample
from workbench.study.choices import combinations, with_choices
from workbench.study.study import load_study, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WIVES = changed("mroz-wives", options={"draws": 8}, data={"subset": "age > 0"})
LINKS = changed("mroz-probit", vary={"options.link": ["probit", "logit"], "data.subset": ["", "age < 45"]})


def lines_of(study, **request):
    found = combinations(load_study(study))
    return Lines({line.number: line.study for line in found if line.study}, None, Request(**request))


def assert_equals_own_fit(line, study, tax=None):
    own = fit(study)
    assert line["log_likelihood"] == own.log_likelihood
    assert (line["verdict"], line["findings"]) == (own.verdict, own.findings)
    assert line["parameters"] == own._fitted.record["parameters"]
    assert line["elasticities"] == own._fitted.elasticities(Monitor(), draws=10)["elasticities"]
    if tax:
        assert line["reform"]["effects"] == own._fitted.reform(Monitor(), tax, draws=10)["effects"]


def test_sharing_changes_no_result():
    sample_frame("mroz").assign(wage=lambda frame: frame["wage"] * 1.1).to_csv("raised.csv", index=False)
    changes = [
        {},
        {"data.file": "raised.csv"},
        {"data.missing": {"exper": [0]}},
        {"variables.school": "educ", "equations.wage1": "school + exper"},
        {"variables.school": "min(educ, 12)", "equations.wage1": "school + exper"},
        {"data.subset": "age > 32"},
        {"data.weights": "age"},
        {"data.cluster": "age"},
        {"columns.wage1": "1.2 * wage"},
        {"tax": "us-1975-wife"},
        {"options.grid1": [0, 20, 40]},
        {"equations.wage1": "educ + exper"},
        {"equations.works1": "educ + exper + kidslt6"},
        {"fixed.errors.rho1": 0.3},
        {"options.covariance": "opg"},
        {"options.draws": 16},
        {"options.seed": 5},
        {"options.wages": "joint"},
    ]
    work = lines_of(WIVES | {"vary": {"change": {str(k): each for k, each in enumerate(changes)}}}, draws=10)
    lines = {number: work(number, Monitor()) for number in work.studies}
    for number, line in lines.items():
        assert_equals_own_fit(line, work.studies[number].as_dict())
    assert len({json.dumps(line["parameters"]) for line in lines.values()}) == len(changes)
    assert work.store.made["first stage"] < len(changes) - 3


def test_the_data_and_the_first_stage_are_worked_out_once():
    work = lines_of("mroz-vary", draws=0)
    assert all(work(number, Monitor())["converged"] for number in work.studies)
    assert work.store.made == {"tables": 1, "first stage": 1, "influence": 1}


def test_packed_work_needs_no_files():
    sample_frame("mroz").assign(simulated=1).to_csv("own.csv", index=False)
    study = WIVES | {"data": {"file": "own.csv"}, "vary": {"equations.l1": ["age", "age + city"]}}
    work = lines_of(study, tax=load_study("mroz-couples").tax, draws=0)
    here = work(2, Monitor())
    work = lines_of(study, tax=load_study("mroz-couples").tax, draws=0)
    work.pack_data(Monitor())
    packed = pickle.dumps(work)
    Path("own.csv").unlink()
    there = pickle.loads(packed)(2, Monitor())
    assert there | {"seconds": 0} == here | {"seconds": 0}
    assert there["reform"]["effects"]


def test_the_command_skips_counts_reforms_and_opens_a_line(capsys):
    vary = {
        "estimator": ["ml", "sml"],
        "options": {"random": [[], ["l1"]], "income_unit": [100, 1000]},
        "search": {"whole": {}, "cut short": {"options": {"max_iterations": 1}}},
    }
    write_toml(Path("study.toml"), WIVES | {"vary": vary})
    record = command(capsys, "vary", "study.toml", "--tax", "us-1975-wife", "--draws", 10, "--out", "saved")
    lines = {line["number"]: line for line in record["specifications"]}
    assert list(lines) == [1, 2, 9, 10, 13, 14]
    assert lines[9]["settings"] == {"estimator": "sml", "options.random": [], "options.income_unit": 100}
    reasons = {line["number"]: line["reason"] for line in record["skipped"]}
    assert all("Random tastes must be integrated" in reasons[number] for number in (5, 6, 7, 8))
    assert reasons[11] == "It is the same model as line 9."
    assert record["counts"]["skipped"] == 10
    assert record["counts"]["failed"] == sum(not line["converged"] for line in lines.values()) >= 3
    assert "search = cut short (0 of 3 left)" in record["warnings"][0]
    assert record["summary"]["reform:hours1"]["lines"] == 6 - record["counts"]["failed"]
    assert_equals_own_fit(lines[9], changed(WIVES, options={"income_unit": 1000}), "us-1975-wife")

    opened = command(capsys, "vary", "saved", "--open", 11, "--out", "run")
    assert opened["parameters"] == lines[9]["parameters"]
    assert command(capsys, "elasticities", "run", "--draws", 10)["elasticities"] == lines[9]["elasticities"]
    assert "no line 17" in refusal(capsys, "vary", "saved", "--open", 17)
    assert "Random tastes" in refusal(capsys, "vary", "saved", "--open", 5)
    assert command(capsys, "fit", "study.toml")["parameters"] == lines[9]["parameters"]

    for kind, (ending, *_) in FORMATS.items():
        command(capsys, "report", "saved", "--chart", "hours1:wage1", "--out", f"curve{ending}")
        if kind not in BINARY:
            text = Path(f"curve{ending}").read_text(encoding="utf-8")
            assert "cut short" in text.partition("Which choices move")[0], kind
    assert "Did you mean" in refusal(capsys, "report", "saved", "--chart", "hours1:wage")


def test_it_resumes_and_keeps_no_data(capsys):
    shutil.copy(shipped_sample("mroz").path, "own.csv")
    study = load_study(LINKS | {"data": {"file": "own.csv"}})

    def stop(event):
        if event.get("done") == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        run_vary(study, Request(draws=10), Monitor(stop), out=Path("saved"))
    with Path("saved/replications.jsonl").open("a") as file:
        file.write('{"number": 3, "conv')
    resumed = run_vary(study, Request(draws=10), Monitor(), out=Path("saved"))
    whole = run_vary(study, Request(draws=10), Monitor(), saves=False)
    assert (resumed["resumed"], resumed["summary"]) == (2, whole["summary"])
    assert any(found["code"] == "samples-differ" for found in whole["findings"])
    files = {path.name for path in Path("saved").iterdir() if not path.name.startswith(".lock")}
    assert files == {"experiment.json", "study.toml", "replications.jsonl", "summary.json"}
    with pytest.raises(workbench.InputError, match="differs in its analyses"):
        run_vary(study, Request(draws=20), Monitor(), out=Path("saved"))
    sample_frame("mroz").head(700).to_csv("own.csv", index=False)
    assert "The data has changed" in refusal(capsys, "vary", "saved", "--open", 1)


def test_python_takes_a_frame_and_counts_equal_results_once():
    frame = sample_frame("mroz").head(700)
    found = workbench.vary(
        "mroz-heckman", frame, {"estimator": ["ols", "ml"], "options.draws": [5, 9]}, draws=10
    )
    assert found.lines["same_as"].fillna(0).tolist() == [0, 1, 0, 3]
    assert found.open(3).log_likelihood == found.specifications[2]["log_likelihood"]
    assert found.open(3).n == 700
    slopes = found.curve("outcome.educ")["estimate"]
    effects = found.effects("outcome.educ")
    assert effects.loc[("estimator", "ml"), "change"] == slopes[3] - slopes[1]
    assert effects.loc[("estimator", "ml"), "pairs"] == 1
    assert effects.loc[("options.draws", "9"), "moves"] == 0
    assert "figure-missing" in found.warnings[0]


def test_a_model_without_elasticities_charts_a_parameter():
    found = workbench.vary("us2000-markets", choices={"options.max_iterations": [100, 200]})
    assert found.curve()["estimate"].notna().all()
    assert "Which choices move" in found.summary()


def test_paths_are_the_studys_own_and_survive_saving():
    Path("there").mkdir()
    shutil.copy(shipped("taxes")["us-1975-wife"], "there/own.toml")
    write_toml(Path("there/study.toml"), WIVES | {"vary": {"tax": ["own.toml", "us-1975-flat", ""]}})
    study = load_study("there/study.toml")
    found = combinations(study)
    assert [line.settings["tax"] for line in found] == ["own.toml", "us-1975-flat", ""]
    write_study(study, Path("moved.toml"), Path("tax.toml"))
    assert load_study("moved.toml") == study
    assert [line.study for line in combinations(load_study("moved.toml"))] == [line.study for line in found]
    assert found[0].study.tax != found[1].study.tax != found[2].study.tax is None


@pytest.mark.parametrize("name", ["mroz-wives", "mroz-couples", "dutch87-model3"])
def test_the_ready_set_holds_the_study_itself(name):
    study = load_study(name)
    found = combinations(with_choices(study))
    assert list(found[0].choices) == ["options.utility", "grid", "constants", "tastes", "wages"]
    assert all(line.study for line in found)
    own = study.declaration.complete_options(study.options)
    kept = ("utility", "grid1", "random", "instrumented")
    assert any(
        all(line.study.declaration.complete_options(line.study.options)[k] == own[k] for k in kept)
        for line in found
    )


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "no ready set"),
        ({"estimator": "ml"}, "a list of values"),
        ({"estimator": []}, "a list of values"),
        ({"estimator": ["ml", "ml"]}, "twice"),
        ({"options.link": ["probit", "logti"]}, "options.link = logti: .*must be one of"),
        ({"options.lnik": ["probit"]}, "Did you mean 'link'"),
        ({"options.link": ["logit"], "a": {"b": {"options.link": "probit"}}}, "both options.link and a"),
        ({"options.seed": list(range(100)), "options.draws": list(range(1, 50))}, "4,900 .* limit is 4,096"),
        ({"vary.a": [[1]]}, "cannot vary itself"),
        ({"options.seed": [float("nan")]}, "finite numbers"),
        ({"options.seed": [1, 2], "data.subset": ["aeg > 3"]}, "no column 'aeg'"),
    ],
)
def test_a_bad_table_is_refused_and_a_fit_ignores_it(vary, message):
    study = changed("mroz-probit", vary=vary)
    with pytest.raises(workbench.InputError, match=message):
        workbench.vary(study)
    assert fit(study).converged

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import workbench
from tests.lab_support import command, refusal
from tests.support import sample_frame
from workbench.runs.store import saved_runs

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_json_has_the_documented_shape(capsys):
    record = command(capsys, "fit", "mroz-wives", "--set", "options.draws=20", "--estimator", "sml")
    keys = "format model estimator n converged log_likelihood parameters derived warnings seconds run"
    assert set(keys.split()) <= record.keys()
    assert (record["format"], record["n"], set(record["seconds"])) == (2, 753, {"prepare", "estimate"})
    assert set(record["parameters"]["l1.age"]) == {"estimate", "std_error"}
    assert set(command(capsys, "predict", record["run"])["histograms"]["hours1"]) == {
        "labels",
        "observed",
        "predicted",
    }
    row = command(capsys, "elasticities", record["run"], "--at", "average", "--draws", 20)["elasticities"][0]
    assert list(row) == ["outcome", "with_respect_to", "estimate", "lower", "median", "upper"]
    assert command(capsys, "list", "runs")["runs"][0]["status"] == "converged"


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("predict", "observed"),
        ("elasticities --draws 10 --by city", "city = 1"),
        ("reform --tax us-1975-flat --draws 10 --by city", "mechanical"),
        ("budget --household 3 --partner 2 --tax us-1975-flat", "arginal rate"),
        ("check", "Andrews"),
        ("noise --repeats 2", "noise/error"),
        ("profile l2.age", "Likelihood-ratio"),
        ("curve --input wage2 --draws 10", "mean person 2's hours"),
    ],
)
def test_each_analysis_of_a_saved_run_prints_its_report(words, text, capsys):
    name, *rest = words.split()
    assert text in command(capsys, name, FIXTURES / "format-1" / "mroz-couples", *rest, as_json=False)


def test_a_fit_that_does_not_converge_is_saved_and_says_so(capsys):
    record = command(capsys, "fit", "mroz-tobit", "--set", "options.max_iterations=1", status=3)
    assert not workbench.open_run(record["run"]).converged
    assert "Not converged" in record["warnings"][0]


def test_bad_input_leaves_no_run(capsys):
    assert "Did you mean 'educ'" in refusal(capsys, "fit", "mroz-tobit", "--set", "equations.hours=edcu")
    assert "Did you mean 'mroz-tobit'" in refusal(capsys, "fit", "mroz-tobbit")
    assert "Did you mean 'elasticities'" in refusal(capsys, "elasticity")
    assert "is not a run" in refusal(capsys, "predict", "nowhere")
    assert not saved_runs()


def test_out_never_overwrites_other_files(capsys):
    Path("thesis").mkdir()
    Path("thesis/study.toml").write_text("mine")
    for target in ("thesis", "thesis/study.toml"):
        assert "will not be touched" in refusal(capsys, "fit", "mroz-probit", "--out", target)
    assert [path.read_text() for path in Path("thesis").iterdir()] == ["mine"]


def test_a_run_holds_no_microdata_and_notices_when_its_data_changes(capsys):
    frame = sample_frame("mroz").assign(
        nwifeinc=lambda rows: rows["nwifeinc"].mask(rows.index == 0, 31.415926)
    )
    frame.to_csv("own.csv", index=False)
    run = Path(command(capsys, "fit", "mroz-probit", "--data", "own.csv")["run"])
    assert not any("31.415926" in path.read_text() for path in run.iterdir())
    shutil.move("own.csv", "moved.csv")
    assert "no longer be read" in refusal(capsys, "elasticities", run)
    assert command(capsys, "elasticities", run, "--data", "moved.csv")["elasticities"]
    frame.head(700).to_csv("own.csv", index=False)
    assert "has changed" in refusal(capsys, "elasticities", run)
    assert "has changed" in command(capsys, "predict", run)["warnings"][0]


@pytest.mark.parametrize(
    ("script", "unwanted"),
    [
        ("import workbench; workbench.fit('mroz-probit').summary()", ["textual"]),
        (
            "import io, workbench.cli.main as m; out, sys.stdout = sys.stdout, io.StringIO(); "
            "m.prepare_process(); assert m.run(['fit', 'mroz-probit']) == 0; sys.stdout = out",
            ["pydantic", "scipy.linalg", "scipy.optimize", "scipy.special", "engines.analysis.reforms"],
        ),
        ("import workbench.cli.screen, workbench.tui.app as t; t.Workbench()", ["numba", "pandas", "numpy"]),
    ],
)
def test_each_entry_imports_only_what_it_needs(script, unwanted):
    check = (
        f"import sys; sys.path[:0] = {sys.path}; {script}; print([m for m in {unwanted} if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "[]"

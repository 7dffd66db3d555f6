import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench
from engines.errors import InputError
from engines.models.registry import MODELS
from tests.lab_support import command
from tests.support import changed, fit, model_of, sample_frame
from workbench.report.blocks import Table, number
from workbench.report.fit_tables import fit_report
from workbench.report.rendering import as_text
from workbench.report.words import Words
from workbench.runs.store import Run
from workbench.study.binding import Binding
from workbench.study.labels import label_record
from workbench.study.study import load_study

EVERY_OPTION = {
    "mroz-probit": {"columns": {"wage": "huswage", "income": "faminc"}},
    "mroz-heckman": {},
    "mroz-tobit": {},
    "mroz-couples": {
        "options": {"utility": "box-cox", "random": ["l1", "c_l2", "penalty1_40"], "correlated": True}
    },
    "dutch87-model3": {"options": {"wages": "joint", "wage_taste_correlation": True}},
    "wives85-scores": {},
    "kinked85-ml": {},
    "offers85-basic": {"options": {"hours_in_wage": True}},
    "search85-offered": {"options": {"offer_heterogeneity": True}},
    "search87-decision": {},
    "search87-intensity": {},
    "us2000-markets": {},
}


def words_of(study, frame=None):
    binding = Binding(load_study(study), frame)
    return Words({"labels": label_record(binding)}), binding.model


@pytest.fixture
def survey():
    frame = sample_frame("mroz")[["inlf", "educ", "age", "kidslt6"]].copy()
    frame["ethn"], frame["region"] = np.arange(len(frame)) % 3, np.arange(len(frame)) % 2 + 1
    frame.to_stata(
        "survey.dta",
        write_index=False,
        variable_labels={"educ": "Schooling", "ethn": "Origin", "age": "Age", "region": "Region"},
        value_labels={"ethn": {0: "White", 1: "Hispanic", 2: "Other"}, "region": {1: "North", 2: "South"}},
    )
    return {
        "model": "participation",
        "data": {"file": str(Path("survey.dta").absolute())},
        "columns": {"works": "inlf"},
        "equations": {"participation": "educ + C(ethn) + C(ethn):age + I(age**2) + kidslt6"},
        "labels": {"educ": "Years at school"},
    }


@pytest.mark.parametrize("study", EVERY_OPTION)
def test_every_name_of_a_model_has_words_of_its_own(study):
    words, model = words_of(changed(study, **EVERY_OPTION[study]))
    found = [words.parameter(parameter.name) for parameter in model.parameters]
    assert len(set(found)) == len(found)
    found += map(words.quantity, [*model.inputs, *model.observed_outcomes()])
    assert not [text for text in found if re.search(r"_|Intercept|\[|\*|\{|[a-z]\d", text)]
    assert all(words.parameter(p.name).exact == p.name for p in model.parameters)


def test_those_studies_cover_every_model():
    assert {load_study(study).model for study in EVERY_OPTION} == set(MODELS)


def test_a_saved_run_shows_the_files_labels_without_its_data(survey, capsys):
    run = fit(survey).save("run")
    by_region = command(capsys, "elasticities", run, "--by", "region", "--draws", 0, as_json=False)
    assert "Region: South" in by_region and "Raising Years at school" in by_region
    assert list(command(capsys, "elasticities", run, "--by", "region", "--draws", 0)["groups"]) == ["1", "2"]
    Path("survey.dta").unlink()
    text = command(capsys, "report", run, as_json=False)
    for label in (
        "Years at school",
        "Origin: Hispanic",
        "Origin: Other × Age",
        "Age²",
        "kidslt6",
        "Constant",
    ):
        assert f"  {label}  " in text
    assert "ethn" not in text
    assert "participation.C(ethn)[T.1]" in command(capsys, "report", run, "--names", as_json=False)


def test_labels_change_nothing_in_a_csv_file(capsys):
    study = changed("mroz-wives", labels={"age": "Years lived", "person1": "Mother", "c": "Consumption"})
    runs = fit(study).save("a/run"), fit(changed(study) | {"labels": {}}).save("b/run")
    reform = ["reform", "--tax", "us-1975-flat", "--draws", 0]
    keys = {
        "report": {"l1.age", "hours1"},
        "check": {"Wald: the slopes of l1 are 0"},
        "reform": {"participation1, %", "revenue", "net income", "full-time jobs, person 1"},
    }
    for words in (["report", "--elasticities", "--draws", 0], ["check", "--by", "city"], reform):
        labelled, bare = (
            command(capsys, words[0], run, *words[1:], "--format", "csv", as_json=False) for run in runs
        )
        assert labelled == bare
        rows = {line["row"] for line in csv.DictReader(io.StringIO(labelled))}
        assert rows >= keys[words[0]]
    text = command(capsys, "report", runs[0], as_json=False)
    assert all(label in text for label in ("Years lived", "Mother's hours a week", "Consumption"))


def test_a_role_takes_the_label_of_its_column_only_where_it_is_that_column():
    weekly = words_of(changed("mroz-wives") | {"labels": {"hours": "Annual hours"}})[0]
    assert weekly.axis("hours1") == "Hours a week"
    annual = words_of(changed("mroz-tobit") | {"labels": {"hours": "Time at work"}})[0]
    assert annual.axis("hours") == "Time at work, a year"
    couple = words_of(changed("dutch87-basic") | {"labels": {}, "units": {"currency": "€"}})[0]
    assert [couple.axis(name) for name in ("hours2", "wage1", "net income")] == [
        "Person 2's hours a week",
        "Person 1's wage, € an hour",
        "Net income, € a week",
    ]


def test_partners_share_the_label_of_their_column():
    people = sample_frame("mroz")[:200].assign(id=lambda f: f.index + 1, mate=lambda f: (f.index ^ 1) + 1)
    study = {
        "model": "participation",
        "data": {"couples": {"person": "id", "partner": "mate"}},
        "variables": {"gap": "age_1 - age_2"},
        "columns": {"works": "inlf_2"},
        "equations": {"participation": "educ_1 + educ_2 + gap"},
        "labels": {"educ": "Schooling", "person2": "Wife"},
    }
    words = words_of(study, people)[0]
    assert [words.term(name) for name in ("educ_1", "educ_2", "gap")] == [
        "Person 1: Schooling",
        "Wife: Schooling",
        "gap",
    ]


def test_two_columns_with_one_label_are_told_apart_and_a_stray_label_is_named(survey):
    result = fit(survey | {"labels": {"educ": "Age", "edcu": "Schooling"}})
    assert "Age (educ)" in result.summary() and "Age (age)²" in result.summary()
    assert re.search("labels.edcu names no .* 'educ'", " ".join(result.summary().split()))
    with pytest.raises(InputError, match=r"labels\.educ"):
        model_of(survey | {"labels": {"educ": ["a"]}})


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(log(age) ** 2 / 100)", "log(Age)² / 100"),
        ("I(ethn == 1):age:age", "Origin: Hispanic × Age²"),
        ("C(ethn)[7]", "Origin = 7"),
        ("town[T.a: [b]]:age", "town: a: [b] × Age"),
        ("I(town == 'age')", "town: age"),
        ("I(age * (ethn >= 2))", "Age × (Origin ≥ 2)"),
        ("I(age ** 20)", "Age ^ 20"),
        ("a:b", "Odd {0}"),
    ],
)
def test_terms(term, expected):
    columns = {"age": "Age", "ethn": "Origin", "a:b": "Odd {0}", "log": "Timber"}
    assert (
        Words({"labels": {"columns": columns, "values": {"ethn": {"1": "Hispanic"}}}}).term(term) == expected
    )


@given(st.text(min_size=1, max_size=10))
def test_a_label_is_kept_as_typed(text):
    about = {"model": "discrete-choice", "names": {"person2": text}, "columns": {"age": text}}
    assert Words({"labels": about}).parameter("l2.age") == f"{text}'s leisure: {text}"


def test_an_old_run_has_its_models_words_without_data_and_the_samples_with_it():
    folder = next(
        path.parent
        for path in sorted((Path(__file__).parents[2] / "fixtures" / "format-1").rglob("result.json"))
        if Run.find(path.parent).result()["model"] == "discrete-choice"
    )
    assert "leisure" in as_text(fit_report(Run.find(folder).result()))
    assert "log leisure" in workbench.open_run(folder).summary()


@given(st.lists(st.floats(1e-4, 1e9), min_size=1, max_size=6))
def test_a_column_has_one_number_of_decimals_and_loses_no_figure(values):
    cells = [row[1] for row in Table("", ("", "x"), [("a", number(value, 4)) for value in values]).rows]
    assert len({len(cell.partition(".")[2]) for cell in cells}) == 1
    assert [float(cell.replace(",", "")) for cell in cells] == pytest.approx(values, rel=0.05)
    assert not any(re.match(r"\d{4}", cell) for cell in cells)


@given(st.integers(30, 160), st.text("ab 中", min_size=1, max_size=90), st.integers(1, 9))
def test_a_table_fits_any_width_with_every_number_whole(width, label, count):
    cells = [number(1234.5 + k) for k in range(count)]
    text = as_text([Table("", ("", *["A long heading"] * count), [(label, *cells)])], width)
    assert all(cell in text for cell in cells)
    assert text.count("中") >= label.count("中")
    rules = [line for line in text.splitlines() if "─" in line]
    assert sum(bool(re.search(r"\d", line)) for line in text.splitlines()) == len(rules)

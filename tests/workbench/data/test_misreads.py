"""Data that once gave a converged, wrong fit, or a needless refusal."""

import json
import unicodedata
from dataclasses import replace
from pathlib import Path

import formulaic
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest
import statsmodels.formula.api as smf

import workbench
from engines.estimation.progress import Monitor
from tests.support import fit, sample_frame
from workbench import InputError
from workbench.analyses.fitted import Fitted
from workbench.data.expressions import Expression
from workbench.data.formulas import Formula
from workbench.data.readers import read_table
from workbench.data.source import Reading
from workbench.data.table import Table
from workbench.runs import provenance
from workbench.runs.store import Run
from workbench.study.binding import Binding
from workbench.study.preview import preview
from workbench.study.study import load_study

MROZ = sample_frame("mroz")[["inlf", "wage", "educ", "age", "city", "kidslt6", "kidsge6"]]


def probit(terms, works="inlf", **data):
    return {
        "model": "participation",
        "data": data,
        "columns": {"works": works},
        "equations": {"participation": terms},
    }


def bound(study, frame=None):
    return Binding(load_study(study), frame)


def found(study, frame=None):
    return [(finding.code, finding.severity) for finding in bound(study, frame).findings]


def cycled(*values):
    return np.resize(np.array(values, dtype=object), len(MROZ))


def count(text, path):
    return np.nansum(Expression(text).numbers(read_table(Path(path), Reading())))


def test_single_precision_means_what_was_typed():
    single = MROZ.assign(r=cycled(0.075, 37.7, 999.99, 0.01).astype("float32"), big=np.float32(99999998))
    single.to_stata("a.dta", write_index=False)
    single.to_parquet("a.parquet")
    single.astype(float).to_parquet("doubled.parquet")
    single.to_csv("a.csv", float_format="%.9g", index=False)
    for name in ("a.dta", "a.parquet", "doubled.parquet", "a.csv"):
        tests = ("r == 37.7", "r <= 0.075", "0.075 < r", "r >= 999.99", "r < 0.01")
        assert [count(text, name) for text in tests] == [188, 377, 376, 188, 0], name
        assert len(bound(probit("r", file=name, missing=[999.99])).rows) == 753 - 188
    assert count("100 * r <= 7.5", "a.dta") == 377
    assert np.isnan(read_table(Path("a.dta"), Reading(missing={"*": [99999998]})).column("big")).all()


@pytest.mark.parametrize("terms", ["age*age", "age + age:age", "(age + city)*age - city - city:age"])
def test_a_variable_times_itself_is_its_square(terms):
    own, square = fit(probit(terms), MROZ), fit(probit("age + I(age**2)"), MROZ)
    np.testing.assert_allclose(own.parameters["estimate"], square.parameters["estimate"], rtol=1e-9)
    slopes = Formula(terms).design(Table(MROZ), np.arange(753), with_slopes=True).slopes
    np.testing.assert_array_equal(slopes["age"]["age:age"], 2 * MROZ["age"])


def test_a_dummy_or_category_times_itself_is_itself():
    names = Formula("city*(age + city) + C(kidslt6):C(kidslt6)").design(Table(MROZ), np.arange(753)).terms
    assert names == ("Intercept", "city", "age", *(f"C(kidslt6)[T.{k}]" for k in (1, 2, 3)), "city:age")


@pytest.mark.parametrize(
    "text", ["C(a):C(b)", "x:C(a):g", "C(a):C(b) + g:C(a)", "0 + C(a):g + x*C(b)", "g*C(a)*x"]
)
def test_categories_are_coded_at_full_rank(text):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.integers(3, size=200), "b": rng.integers(2, size=200)})
    frame = frame.assign(g=rng.choice(["p", "q"], 200), x=rng.normal(size=200))
    ours, peer = Formula(text).design(Table(frame), np.arange(200)), formulaic.model_matrix(text, frame)
    assert np.linalg.matrix_rank(ours.matrix) == len(ours.terms) == peer.shape[1]
    np.testing.assert_allclose(ours.matrix, peer[list(ours.terms)])


def test_cells_of_two_categories_fit_as_in_statsmodels():
    terms = "C(city):C(kidslt6 > 0)"
    peer = smf.probit(f"inlf ~ {terms}", MROZ).fit(disp=0)
    assert fit(probit(terms), MROZ).log_likelihood == pytest.approx(peer.llf, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "severity"),
    [("male", "grave"), ("M", "grave"), ("Femal", "grave"), ("NA", "grave"), ("Other", "doubt")],
)
def test_text_that_no_row_holds(text, severity):
    frame = MROZ.assign(sex=cycled("Male", "Female"))
    assert found(probit("age", subset=f"sex != '{text}'"), frame) == [("text-never-matches", severity)]
    through = probit("age + x") | {"variables": {"x": f"educ * (sex != '{text}')"}}
    assert found(through, frame) == [("text-never-matches", severity)]


def test_a_refusal_or_an_analysis_names_the_misspelt_text():
    frame = MROZ.assign(sex=cycled("Male", "Female"), members=cycled(2, 3, 4, 99))
    with pytest.raises(InputError, match=r"No rows are left.*The data spell it 'Male'"):
        fit(probit("age", subset="sex == 'male'"), frame)
    binding = bound(probit("age"), frame)
    with pytest.raises(InputError, match="by: No row of 'sex' holds 'male'"):
        binding.values("sex == 'male'", "by")
    with pytest.raises(InputError, match="'members' holds 99"):
        binding.values("sqrt(members)", "equivalence")


def test_codes_stored_as_text_stay_apart():
    frame = MROZ.assign(job=cycled("0110", "110", "0220"))
    frame.to_stata("a.dta", write_index=False)
    frame.to_parquet("a.parquet")
    frame.to_excel("a.xlsx", index=False)
    frame.to_csv("a.csv", index=False)
    for data in (
        {"file": "a.dta"},
        {"file": "a.parquet"},
        {"file": "a.xlsx"},
        {"file": "a.csv", "text": ["job"]},
    ):
        sample = bound(probit("job", cluster="job", **data)).model.sample
        assert sample.designs["participation"].terms == ("Intercept", "job[T.0220]", "job[T.110]")
        assert sample.clusters.max() == 2 and count("job == '110'", data["file"]) == 251
    assert found(probit("C(job)", file="a.csv")) == [("categories-alike", "doubt")]
    assert found(probit("job"), MROZ.assign(job=cycled("01", "02", "10"))) == [("text-as-number", "doubt")]


def test_long_ids_beside_a_null_stay_apart():
    ids = [None, *(2**60 + k % 50 for k in range(752))]
    columns = {"inlf": MROZ["inlf"], "age": MROZ["age"], "id": pa.array(ids, pa.int64())}
    pyarrow.parquet.write_table(pa.table(columns), "a.parquet")
    frame = MROZ.assign(id=pd.array(ids, "Int64"))
    frame.to_csv("a.csv", index=False)
    for name, given in (("a.parquet", None), ("a.csv", None), ("a.csv", frame)):
        sample = bound(probit("age", file=name, cluster="id"), given).model.sample
        assert (sample.size, sample.clusters.max()) == (752, 49)
        assert count(f"id == {2**60 + 1}", name) == 16


def test_the_category_na_can_be_kept():
    frame = MROZ.assign(region=cycled("NA", "EU", "AS"))
    frame.to_csv("a.csv", index=False)
    assert 'not_missing = { region = ["NA"] }' in bound(probit("region", file="a.csv")).findings[0].remedy
    for binding in (
        bound(probit("region", file="a.csv", not_missing={"region": ["NA"]})),
        bound(probit("region"), frame),
    ):
        assert (
            len(binding.rows) == 753 and "region[T.NA]" in binding.model.sample.designs["participation"].terms
        )
    assert len(bound(probit("region", missing={"region": ["NA"]}), frame).rows) == 502


@pytest.mark.parametrize(("layout", "per_year"), [("%tm", 12), ("%tqCCYY!qq", 4)])
def test_statas_monthly_and_quarterly_dates(layout, per_year):
    periods = pd.DataFrame({"date": 41.0 * per_year + np.arange(8)})
    pyreadstat.write_dta(periods, "a.dta", variable_format={"date": layout})
    years = read_table(Path("a.dta"), Reading()).entry("date").stored.years()
    np.testing.assert_allclose(years, 2001 + np.arange(8) / per_year)
    assert count("date >= '2001-07'", "a.dta") == 8 - per_year // 2


def test_a_series_with_statas_dates_fits_as_with_written_ones():
    frame, study = sample_frame("us2000"), load_study("us2000-rationing").as_dict()
    name = study["columns"]["date"]
    months = pd.to_datetime(frame[name]).dt
    frame[name] = 12.0 * (months.year - 1960) + months.month - 1
    pyreadstat.write_dta(frame, "a.dta", variable_format={name: "%tm"})
    dates = Binding(load_study(study, data_file=Path("a.dta"))).model.sample.columns["date"]
    np.testing.assert_allclose(dates, bound(study).model.sample.columns["date"])


def test_excels_error_cells_and_numbered_headers():
    MROZ.rename(columns={"educ": 1990}).to_excel("a.xlsx", index=False, startrow=1)
    book = openpyxl.load_workbook("a.xlsx")
    book.active["C5"], book.active["C9"], book.active["C10"] = "#DIV/0!", "#REF!", "#N/A"
    book.save("a.xlsx")
    binding = bound(probit("`1990`", file="a.xlsx"))
    error = next(finding for finding in binding.findings if finding.code == "error-cells")
    assert "C5 (#DIV/0!), C9 (#REF!)." in error.message and len(binding.rows) == 750
    accepted = Binding(load_study(probit("`1990.0`", file="a.xlsx"), error.settings))
    assert [finding.code for finding in accepted.findings] == ["rows-left-out"]


def test_one_text_in_two_unicode_forms_is_one_category():
    composed, decomposed = (unicodedata.normalize(form, "Zürich") for form in ("NFC", "NFD"))
    frame = MROZ.assign(town=cycled(composed, decomposed, "Bern"))
    binding = bound(probit("town"), frame)
    assert binding.model.sample.designs["participation"].terms == ("Intercept", f"town[T.{composed}]")
    assert not binding.findings and binding.values(f"town == '{decomposed}'", "by").sum() == 502


@pytest.mark.parametrize("twin", ["new york", "New  York", "New\u00a0York"])
def test_categories_that_differ_in_case_or_spaces_draw_a_finding(twin):
    frame = MROZ.assign(town=cycled("New York", twin, "Bern"))
    for terms in ("town", "I(town == 'New York')"):
        assert found(probit(terms), frame) == [("categories-alike", "doubt")]
    assert not found(probit(f"I(town == 'New York' or town == '{twin}')"), frame)


def test_yes_and_value_labels_stand_for_their_codes():
    expected = fit(probit("age"), MROZ).parameters
    answers = MROZ.assign(inlf=MROZ["inlf"].map({1: "Yes", 0: "No"}))
    pd.testing.assert_frame_equal(fit(probit("age", "inlf == 'yes'"), answers).parameters, expected)
    labels = {"status": {1: "At home", 2: "Employed", 3: "Employed"}}
    coded = MROZ.assign(status=1 + MROZ["inlf"] * (1 + MROZ["city"]))
    pyreadstat.write_dta(coded, "a.dta", variable_value_labels=labels)
    pyreadstat.write_sav(coded, "a.sav", variable_value_labels=labels)
    for name, works in (("a.dta", "status == 'Employed'"), ("a.sav", "'At home' != status")):
        pd.testing.assert_frame_equal(fit(probit("age", works, file=name)).parameters, expected)
    with pytest.raises(InputError, match=r"no value labelled 'Employd'\. Did you mean 'Employed'"):
        fit(probit("age", "status == 'Employd'", file="a.dta"))


def test_simulated_data_keeps_the_labels_that_its_study_uses():
    pyreadstat.write_dta(MROZ, "a.dta", variable_value_labels={"city": {0: "Rural", 1: "Urban"}})
    result = fit(probit("age + I(city == 'Urban')", file="a.dta"))
    frame = result.simulate(seed=0)
    assert list(fit(frame.attrs["study"], frame).parameters.index) == list(result.parameters.index)


@pytest.mark.parametrize("encoding", [None, "latin-1", "cp1252", "utf8"])
@pytest.mark.parametrize("name", ["a.dta", "a.xpt"])
def test_a_bad_byte_in_a_label(name, encoding):
    write = pyreadstat.write_dta if name == "a.dta" else pyreadstat.write_xport
    write(MROZ.assign(town="Zürich"), name, column_labels={"educ": "schoolXing"})
    Path(name).write_bytes(Path(name).read_bytes().replace(b"schoolXing", b"school\xb5ing"))
    table = read_table(Path(name), Reading(encoding))
    np.testing.assert_array_equal(table.column("educ"), MROZ["educ"])
    assert table.entry("educ").stored.metadata.label == (
        "school\ufffding" if encoding == "utf8" else "schoolµing"
    )
    assert encoding in ("latin-1", "cp1252") or table.column("town")[0] == "Zürich"


def test_an_absurd_date_stops_nothing():
    dates = MROZ.assign(absurd=1e9, day=15000.0)
    pyreadstat.write_dta(dates, "a.dta", variable_format={"absurd": "%td", "day": "%td"})
    pyreadstat.write_sav(dates.assign(absurd=1e15), "a.sav", variable_format={"absurd": "DATE11"})
    far = {
        "absurd": pa.array([10**9] * 753, pa.date32()),
        "time": pa.array([10**17] * 753, pa.timestamp("ms")),
    }
    pyarrow.parquet.write_table(pa.table({"inlf": MROZ["inlf"], "age": MROZ["age"], **far}), "a.parquet")
    for name in ("a.dta", "a.sav", "a.parquet"):
        assert preview({"file": name}, {})[0]["rows"] == len(bound(probit("age", file=name)).rows) == 753
    assert read_table(Path("a.dta"), Reading()).column("day")[0] == "2001-01-25"


def test_blank_wages_say_which_rows_went_and_what_to_write():
    with pytest.raises(InputError, match=r'Left out 325 rows \(429, .*works = "not missing\(wage\)"'):
        fit(probit("age", "wage > 0"), MROZ)
    some_zeros = MROZ.assign(wage=MROZ["wage"].mask(MROZ.index > 700, 0))
    assert 'works = "fill(wage > 0, 0)"' in bound(probit("age", "wage > 0"), some_zeros).findings[0].remedy


def test_an_old_run_opens_as_it_was_read_and_says_what_was_wrong():
    towns = cycled("NA", "Bern", *(unicodedata.normalize(form, "Zürich") for form in ("NFC", "NFD")), "Chur")
    MROZ.assign(town=towns, r=cycled(0.1, 0.2).astype("float32")).to_parquet("a.parquet")
    for terms, codes in (("age*age + town + C(r)", ["rows-left-out", "data-was-misread"]), ("age + r", [])):
        study = load_study(probit(terms, file="a.parquet"))
        run, inputs = Run.create(study), provenance.inputs_of(study)
        del inputs["data"]["reading_rules"]
        Fitted.fit(replace(study, first_rules=True), None, Monitor()).save(run, inputs, Monitor())
        assert workbench.open_run(run.folder).elasticities(draws=10)["estimate"].notna().all()
        assert [f.code for f in Fitted.open(run).binding.findings if f.code != "categories-alike"] == codes
        names = json.loads((run.folder / "result.json").read_text(encoding="utf-8"))["parameters"]
        assert ("participation.C(r)[T.0.200000002980232]" in names) == bool(codes)


@pytest.mark.parametrize(
    "written", [r'"data\new.dta"', r'"data\\new.dta"', r"'data\new.dta'", r'".\data\new.dta"  # mine']
)
def test_a_windows_path_in_a_study(written):
    Path("data").mkdir()
    MROZ.to_stata("data/new.dta")
    Path("data/tax.toml").write_text("[income_tax]\nbrackets = [[0, 0.1]]\n")
    Path("study.toml").write_text(
        f'model = "discrete-choice"\ntax = "data\\tax.toml"\n[data]\nfile = {written}\n'
        f'join = [{{ file = "data\\units.csv", on = "id" }}]\n[columns]\nhours1 = "age"\nwage1 = "wage"\n'
        'income = "20"'
    )
    study = load_study("study.toml")
    assert study.data_path.samefile("data/new.dta") and study.tax["income_tax"]
    assert study.joined_paths == [Path("data/units.csv").absolute()]
    assert load_study("mroz-probit", [f"data.file={written}"]).data_path.samefile("data/new.dta")


def test_a_path_that_cannot_work_gets_advice():
    with pytest.raises(InputError, match="control character"):
        fit(probit("age", file="data\new.dta"))
    elsewhere = load_study(probit("age", file="C:\\Users\\me\\new.dta"))  # a run from there must still open
    with pytest.raises(InputError, match=r"C:/Users/me/new\.dta is a path on a Windows machine"):
        Binding(elsewhere)
    Path("study.toml").write_text('model = "tobit"\ntitle = "wages\\hours"\n')
    with pytest.raises(InputError, match="single quotes"):
        load_study("study.toml")

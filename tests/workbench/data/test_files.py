"""A file as people really save it gives the same fit as the clean one."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.support import changed, fit, sample_frame
from workbench import InputError
from workbench.data.dates import as_years
from workbench.data.readers import read_table
from workbench.data.source import Reading
from workbench.data.summary import summarise

CLEAN = sample_frame("mroz")[["inlf", "wage", "educ", "faminc", "city"]].assign(
    place=lambda rows: np.where(rows["city"] == 1, "Zürich, Süd", "Genève")
)
STUDY = {
    "model": "selection",
    "estimator": "two-step",
    "columns": {"works": "inlf", "outcome": "log(wage)"},
    "equations": {"participation": "educ + faminc + place", "outcome": "educ"},
}


def text(frame=CLEAN, **keywords):
    return frame.to_csv(index=False, **keywords)


def grouped(mark):
    return CLEAN.assign(faminc=[f"{value:,.0f}".replace(",", mark) for value in CLEAN["faminc"]])


TEXTS = {
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text(sep="\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "code page": text().encode("cp1252"),
    "a stray byte": text().encode().replace("è".encode(), b"\xe8", 1),
    "decimal commas": text(sep=";", decimal=","),
    "decimal commas, quoted": text(decimal=","),
    "thousands": text(grouped(",")),
    "continental thousands": text(grouped("."), sep=";", decimal=","),
    "spaced thousands": text(grouped("\u00a0"), sep=";", decimal=","),
    "windows": text(lineterminator="\r\n"),
    "old mac": text(lineterminator="\r"),
    "aligned by spaces": text(sep=" ", na_rep=".").replace(" 12 ", "   12 "),
    "pipes": text(sep="|"),
    "title": "Survey of wives, 1975\nSource: PSID,,,,,\n\n" + text(),
    "empty rows": text().replace("\n1,", "\n,,,,,\n\n1,", 5) + "\n\n,,,,,\n",
    "spaced names": text(CLEAN.rename(columns=" {} ".format)),
    "upper-case names": text(CLEAN.rename(columns=str.upper)),
    "row names": CLEAN.to_csv(),
    "row names without a header cell": CLEAN.to_csv(index_label=False),
    "excel hint": "sep=;\n" + text(sep=";"),
    "trailing delimiters": text().replace("\n", ",\n"),
    "trailing delimiters on rows only": text().replace("\n", ",\n").replace(",\n", "\n", 1),
    **{f"missing as {mark}": text(na_rep=mark) for mark in (".", "NA", ".a", " ", "#N/A")},
    "yes and no": text(CLEAN.assign(inlf=CLEAN["inlf"].map({1: "Yes", 0: "no"}))),
    "true and false": text(CLEAN.assign(inlf=CLEAN["inlf"] == 1)),
    "zero wages": text(na_rep="0"),
    "gzip": gzip.compress(text().encode()),
}
LABELS = {
    "variable_value_labels": {"inlf": {1: "works"}, "educ": {12: "school", 13: "college", 14: "college"}}
}
WRITERS = {
    "a.dta": lambda path: pyreadstat.write_dta(CLEAN, path, **LABELS),
    "b.DTA": lambda path: CLEAN.to_stata(path, write_index=False, version=114),
    "c.dta": lambda path: pyreadstat.write_dta(
        CLEAN.assign(wage=CLEAN["wage"].astype(object).fillna("b")), path, missing_user_values={"wage": ["b"]}
    ),
    "a.sav": lambda path: pyreadstat.write_sav(CLEAN, path, **LABELS),
    "b.sav": lambda path: pyreadstat.write_sav(CLEAN.fillna(-9), path, missing_ranges={"wage": [-9]}),
    "a.xpt": lambda path: pyreadstat.write_xport(CLEAN.rename(columns=str.upper), path),
    "a.parquet": lambda path: CLEAN.convert_dtypes().astype({"place": "category"}).to_parquet(path),
    "a.xlsx": lambda path: CLEAN.to_excel(path, index=False),
    "b.xlsx": lambda path: CLEAN.to_excel(path, index=False, startrow=2, startcol=1, na_rep="."),
}


def assert_same_fit(name, **data):
    found = fit(changed(STUDY, data={"file": name, **data}))
    assert found.n == len(CLEAN)
    pd.testing.assert_frame_equal(found.parameters, fit(STUDY, CLEAN).parameters, rtol=1e-9)


def saved(contents, name="survey.csv"):
    Path(name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return name


@pytest.mark.parametrize("variant", TEXTS)
def test_delimited_text(variant):
    assert_same_fit(saved(TEXTS[variant]))


@pytest.mark.parametrize("name", WRITERS)
def test_other_formats(name):
    WRITERS[name](name)
    assert_same_fit(name)


def test_variable_labels_reach_the_preview():
    pyreadstat.write_dta(CLEAN, "a.dta", column_labels={"educ": "Years of schooling"})
    columns = summarise(read_table(Path("a.dta"), Reading()), {})["columns"]
    assert {column["name"]: column["label"] for column in columns}["educ"] == "Years of schooling"


@pytest.mark.parametrize("name", ["a.dta", "a.parquet", "survey.csv"])
def test_only_the_columns_in_use_are_read(name):
    WRITERS.get(name, lambda _: saved(text()))(name)
    assert read_table(Path(name), Reading(), ["EDUC", "wage"]).usable_names == ["wage", "educ"]


def test_an_ambiguous_separator_names_the_key_that_settles_it():
    path = Path(saved("a;b\n1,234;2\n5,678;3\n"))
    with pytest.raises(InputError, match=r'decimal = ","'):
        read_table(path, Reading()).numbers("a")
    assert read_table(path, Reading(decimal=",")).numbers("a").tolist() == [1.234, 5.678]


def test_several_sheets_need_a_name():
    with pd.ExcelWriter("a.xlsx") as book:
        CLEAN.head().to_excel(book, sheet_name="pilot", index=False)
        CLEAN.to_excel(book, sheet_name="main", index=False)
    with pytest.raises(InputError, match=r"pilot, main.*data\.sheet"):
        assert_same_fit("a.xlsx")
    assert_same_fit("a.xlsx", sheet="main")


def test_codes_for_missing_are_suspected_and_can_be_declared():
    name = saved(text(na_rep="99999"))
    assert any("holds 99999" in warning for warning in fit(changed(STUDY, data={"file": name})).warnings)
    assert_same_fit(name, missing={"wage": [99999]})
    coded = CLEAN.assign(educ=CLEAN["educ"].mask(CLEAN.index == 3, -9))
    assert any("holds -9 in row 4" in warning for warning in fit(STUDY, coded).warnings)
    assert fit(changed(STUDY, data={"missing": [-9]}), coded).n == len(CLEAN) - 1


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.csv", "", "empty"),
        ("a.csv", "inlf,wage\n", "no rows"),
        ("a.csv", text(header=False), "no row of column names"),
        ("a.csv", text() + "1,2,3\n", "row 754 has 3 cells"),
        ("a.csv", text().replace(",12,", ",twelve,", 1), "'twelve', in row 1"),
        ("a.csv", text().replace("city", "educ", 1), "2 columns called 'educ'"),
        ("a.csv", bytes(range(256)) * 9, "not a text file"),
        ("a.gz", TEXTS["gzip"][:-50], "damaged"),
        *(
            (f"a.{suffix}", text(), "cannot be read")
            for suffix in ("dta", "sav", "sas7bdat", "parquet", "xlsx")
        ),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_broken_file_is_refused_with_its_cause(name, contents, message):
    with pytest.raises(InputError, match=message):
        assert_same_fit(saved(contents, name))


@pytest.mark.parametrize(
    "layout",
    ["%Y-%m-%d", "%Y-%m", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%b %Y", "%B %Y", "%b-%y", "%d%b%Y",
     "%Ym%m", "%YM%m", "%Y:%m", "%m/%Y", "%Y%m", "%Y%m%d", "%Y-%m-%d 00:00:00", "%B %d, %Y", "%Y-%m-%dT00:00:00Z"],
)  # fmt: skip
def test_the_usual_spellings_of_dates(layout):
    cells = pd.date_range("2000-11-01", periods=15, freq="MS").strftime(layout)
    values = cells.to_numpy(float if re.fullmatch(r"\d+", cells[0]) else object)
    np.testing.assert_allclose(as_years(values), 2000 + np.arange(10, 25) / 12)


def test_quarters_and_a_stray_date():
    assert as_years(np.array(["2001Q1", "2001-q2", "Q3 2001"], object)).tolist() == [2001, 2001.25, 2001.5]
    with pytest.raises(InputError, match="'soon' is not a date"):
        as_years(np.array(["2001-01", "soon"], object))

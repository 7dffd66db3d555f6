"""Files with a row per person: joins, pairing and variables."""

import contextlib
import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench
from tests.lab_support import command
from tests.support import changed, fit
from tests.workbench.data.survey import STUDY, WIDE, WIDE_STUDY, households, persons, write_survey
from workbench import InputError
from workbench.study.assembly import assembled
from workbench.study.command_line import fit_command
from workbench.study.data_keys import COLUMN_KEYS
from workbench.study.study import load_study, write_study

COUPLES = {"person": "id", "partner": "mate", "first": "sex == 1"}
PEOPLE = pd.DataFrame(
    {
        "home": [1, 1, 2, 3, 3, 3],
        "id": [11, 12, 21, 32, 31, 33],
        "mate": [12, 11, 0, 31, 32, None],
        "sex": [2, 1, 2, 2, 2, 1],
        "age": [30, 35, 50, 41, 40, 18],
    }
)


def table_of(frame=PEOPLE, variables=None, **data):
    study = load_study(changed("mroz-probit", data=data, variables=variables or {}))
    return assembled(study.data, study.variables, None, frame)


def joining(frame, on="home", name="homes.csv", **keys):
    frame.to_parquet(name) if name.endswith("parquet") else frame.to_csv(name, index=False)
    return [{"file": name, "on": on, **keys}]


def assert_columns(table, **expected):
    for name, values in expected.items():
        np.testing.assert_array_equal(table.column(name), np.array(values, dtype=float), name)


def test_pairing_gives_a_row_for_each_couple_and_single_adult():
    table = table_of(couples=COUPLES)
    assert_columns(
        table, id_1=[12, 21, 31, 33], age_2=[30, None, 41, None], home=[1, 2, 3, 3], is_couple=[1, 0, 1, 0]
    )
    assert table.row_numbers.tolist() == [2, 3, 5, 6]
    assert "2 couples and 2 single" in table.notes[0] and "In 1 couple," in table.notes[1]
    with pytest.raises(InputError, match="Write age_1 or age_2"):
        table.column("age")


@settings(max_examples=40)
@given(st.lists(st.integers(1, 4), min_size=1, max_size=8), st.sampled_from([0, 2**62, "p"]), st.randoms())
def test_pairing_agrees_with_a_loop_whatever_the_order_and_kind_of_ids(sizes, kind, random):
    def written(number):
        return f"p{number}" if kind == "p" else kind + number

    rows, expected = [], set()
    for home, size in enumerate(sizes):
        mates = {1: 2, 2: 1} if size > 1 else {}
        sexes, start = [random.randint(1, 2) for _ in range(size)], len(rows)
        for line, sex in enumerate(sexes, 1):
            rows.append(
                (home, written(line), written(mates[line]) if line in mates else None, sex, len(rows))
            )
        if mates:
            expected.add((start + 1, start) if sexes[:2] == [2, 1] else (start, start + 1))
        expected |= {(start + k, -1) for k in range(len(mates), size)}
    random.shuffle(rows)
    frame = pd.DataFrame(rows, columns=["home", "id", "mate", "sex", "who"], dtype=object)
    table = table_of(frame, couples=COUPLES | {"household": "home"})
    assert (
        set(zip(table.column("who_1"), np.nan_to_num(table.column("who_2"), nan=-1), strict=True)) == expected
    )
    assert len(table) == len(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mate": [12, 0, 0, 31, 32, 0]}, "row 1 do not point back. Row 1 has id = 11, mate = 12, but row 2"),
        ({"mate": [12, 11, 11, 31, 32, 0]}, "row 3 do not point back"),
        ({"mate": [12, 11, 21, 31, 32, 0]}, "own id in row 3"),
        ({"id": [11, 12, 11, 32, 31, 33]}, r"2 rows \(1, 3\) have id = 11.*household ="),
        ({"id": [11, 12, None, 32, 31, 33]}, "id is missing in row 3"),
    ],
)
def test_faulty_pointers_are_refused_with_their_rows(change, message):
    with pytest.raises(InputError, match=message):
        table_of(PEOPLE.assign(**change), couples=COUPLES)


def test_someone_whose_partner_has_no_row_is_not_made_single():
    table = table_of(PEOPLE.iloc[1:], couples=COUPLES)
    assert_columns(table, id_1=[21, 31, 33])
    assert "Left out row 1: mate names a partner who has no row" in table.findings[0].message
    coded = PEOPLE.assign(mate=[12, 11, -2, 31, 32, -2])
    assert "missing = { mate = [-2] }" in table_of(coded, couples=COUPLES).findings[0].remedy
    # A general code for missing takes nobody's id away.
    assert_columns(table_of(coded, couples=COUPLES, missing=[-2, 11]), age_2=[30, None, 41, None])


def test_a_misspelt_choice_of_person_1_is_grave():
    table = table_of(PEOPLE.assign(sex=list("FMFFFM")), couples=COUPLES | {"first": "sex == 'm'"})
    assert (table.findings[0].code, table.findings[0].severity) == ("text-never-matches", "grave")


def test_a_joined_sheet_may_mix_numbers_and_text_in_its_keys():
    with pd.ExcelWriter("homes.xlsx") as book:
        for name in ("draft", "final"):
            pd.DataFrame({"home": [3, "x", 1], "rent": [30, 0, 10]}).to_excel(
                book, sheet_name=name, index=False
            )
    join = {"file": "homes.xlsx", "on": "home"}
    with pytest.raises(InputError, match=r"Name one in data\.join\.0\.sheet"):
        table_of(join=join)
    assert_columns(table_of(join=join | {"sheet": "final"}), rent=[10, 10, None, 30, 30, 30])


def test_a_join_reports_what_was_matched():
    table = table_of(join=joining(pd.DataFrame({"HOME": [3, 9, 1], "rent": [30, 90, 10]})))
    assert_columns(table, rent=[10, 10, None, 30, 30, 30])
    assert "5 of 6 rows found a match, and 1 of its 3 rows went unused" in table.notes[0]
    assert "no match for row 3; the first has home = 2" in table.findings[0].message


def test_a_join_on_several_keys_with_other_names_and_its_own_dialect():
    Path("pay.csv").write_text("hh;gender;pay\n1;1;1,500\n1;2;2,500\n3;2;3,500\n;;9,000\n;;9,000\n")
    join = {"file": "pay.csv", "on": {"home": "hh", "sex": "gender"}, "decimal": ","}
    assert_columns(table_of(join=join), pay=[2.5, 1.5, None, 3.5, 3.5, None])


@pytest.mark.parametrize("name", ["homes.csv", "homes.parquet"])
@pytest.mark.parametrize("keys", [["0110", "110", "7"], [2**60, 2**60 + 1, 5], ["a", "110", "7"]], ids=str)
def test_keys_keep_every_digit(keys, name):
    join = joining(pd.DataFrame({"home": keys, "rent": [1, 2, 3]}), name=name)
    frame = pd.DataFrame({"home": pd.array([keys[1], None, keys[0], keys[2]])})
    assert_columns(table_of(frame, join=join), rent=[2, None, 1, 3])


@pytest.mark.parametrize(
    ("homes", "message"),
    [
        (
            {"home": [1, 2, 1, 3]},
            r"homes.csv must have one row for each key, but has home = 1 in 2 rows \(1, 3\)",
        ),
        ({"home": [7, 8]}, "no row has a match.*home = 1.*home = 7"),
        ({"house": [1, 2]}, "homes.csv: The data has no column 'home'"),
        ({"home": [1, 2], "age": [5, 6]}, "both have a column 'age', and they differ.*suffix"),
        ({"home": [1, 2], "rent": [5, "lots"]}, "'lots', in row 2 of homes.csv"),
    ],
)
def test_a_faulty_join_is_refused(homes, message):
    with pytest.raises(InputError, match=message):
        table_of(variables={"x": "age + rent"}, join=joining(pd.DataFrame({"rent": 1, **homes})))


def test_a_suffix_tells_columns_apart():
    table = table_of(join=joining(pd.DataFrame({"home": [1, 2, 3], "age": [5, 6, 7]}), suffix="_h"))
    assert_columns(table, age=PEOPLE["age"], age_h=[5, 5, 6, 7, 7, 7])


@settings(max_examples=120)
@given(
    st.sampled_from(
        ["data.join", "data.join.0", "data.join.0.on", "data.join.0.suffix", "data.couples", "variables.x"]
        + [f"data.couples.{key}" for key in ("person", "partner", "first", "household")]
        + [f"data.{key}{end}" for key in COLUMN_KEYS for end in ("", ".age")]
    ),
    st.sampled_from(["", "0", "true", "nan", "[]", "{}", "[[1]]", "age", "home", '["id", 1]', "{ age = 1 }",
                     '{ id = "home" }', "{ age = { a = [] } }", "'a'", "1/0", "`", "1e308", '["age", "age"]']),
)  # fmt: skip
def test_any_value_of_a_new_key_gives_a_table_or_a_message(key, value):
    join = joining(pd.DataFrame({"home": [1, 2], "rent": [5, 6]}))
    with contextlib.suppress(InputError):
        study = load_study(
            changed("mroz-probit", data={"join": join, "couples": COUPLES}), [f"{key}={value}"]
        )
        table = assembled(study.data, study.variables, None, PEOPLE)
        assert all(len(table.identities(name)) == len(table) for name in table.usable_names)


def test_variables_are_made_in_order_and_replace_nothing():
    made = {"gap": "age_1 - age_2", "age": "max(age_1, fill(age_2, 0))", "wide": "gap > 2"}
    assert_columns(table_of(variables=made, couples=COUPLES), age=[35, 50, 41, 18], wide=[1, None, 0, None])
    with pytest.raises(InputError, match=r"variables\.a: it uses b, which must be defined above"):
        table_of(variables={"a": "b + 1", "b": "age"})
    with pytest.raises(InputError, match="already has a column 'age'"):
        table_of(variables={"age": "age + 1"})


def test_a_variable_that_cannot_be_computed_is_refused_and_not_dropped():
    study = changed("mroz-probit", variables={"x": "log(exper - 1)"}, equations={"participation": "x"})
    with pytest.raises(InputError, match="'x' is infinite or undefined"):
        fit(study)


def test_a_tax_file_cannot_reach_the_chosen_hours_through_a_variable():
    write_survey()
    study = changed(STUDY, variables={"long": "hours_2 > 30"}, tax={"benefit": [{"amount": "9 * long"}]})
    with pytest.raises(InputError, match="which the household chooses"):
        fit(study)


def test_the_published_files_give_the_fit_of_the_wide_table():
    write_survey()
    wide, found = fit(WIDE_STUDY, WIDE), fit(STUDY)
    assert found.converged and found.n == len(WIDE)
    for same in (found, fit(STUDY, persons())):
        np.testing.assert_allclose(same.parameters["estimate"], wide.parameters["estimate"], rtol=1e-5)
    by_variable = found.elasticities(draws=10, by="town")
    np.testing.assert_allclose(
        by_variable["estimate"], wide.elasticities(draws=10, by="city")["estimate"], 1e-4
    )


def test_messages_lead_to_the_rows_of_the_users_files():
    people, homes = persons(), households()
    wife = people.index[people["sex"] == 2][5]
    husband = people.index[people["person"] == people.loc[wife, "partner"]][0]
    people.loc[wife, "school"], homes.loc[7, "kids"] = np.nan, 99
    write_survey(people, homes)
    warnings = " ".join(fit(STUDY).warnings)
    assert f"Left out row {husband + 1}: school_2 is missing" in warnings
    assert f"See school in row {wife + 1}." in warnings
    assert "holds 99 in row 8 of households.csv" in warnings


def test_a_run_records_and_checks_every_file(capsys):
    write_survey()
    write_study(load_study(STUDY), Path("study.toml"), Path("tax.toml"))
    command(capsys, "fit", "study.toml", "--out", "run")
    assert json.loads(Path("run/run.json").read_text())["data.join.0"]["path"].endswith("households.csv")
    assert load_study("run/study.toml") == load_study(STUDY)
    Path("moved").mkdir()
    for name in ("persons.csv", "households.csv"):
        shutil.move(name, "moved")
    assert command(capsys, "elasticities", "run", "--draws", "10", "--data", "moved/persons.csv")[
        "elasticities"
    ]
    write_survey(homes=households().assign(kids=0))
    with pytest.warns(UserWarning, match=r"joined file has changed.*households\.csv"):
        result = workbench.open_run("run")
    with pytest.raises(InputError, match="has changed"):
        result.elasticities()


def test_set_reaches_every_new_key():
    changes = [
        *("data.join.0.file=a.csv", "data.join.0.on=id", 'data.join.1={file="b.csv", on=["x", "y"]}'),
        *("data.couples.person=p", "data.couples.partner=q", "variables.old=age > 50"),
        *("data.missing=[-9]", "data.missing.educ=[98, 99]", 'data.missing."a=b"=1'),
    ]
    study = load_study("mroz-probit", changes)
    assert study.joined_paths == [Path("a.csv").absolute(), Path("b.csv").absolute()]
    assert study.data["couples"] == {"person": "p", "partner": "q"} and study.variables == {"old": "age > 50"}
    assert study.data["missing"] == {"*": [-9], "educ": [98, 99], "a=b": [1]}
    assert load_study(study.as_dict(), ["data.join.0="]).joined_paths == study.joined_paths[1:]
    assert "data.couples.person" in fit_command(load_study("mroz-probit", changes[3:]), "mroz-probit")
    with pytest.raises(InputError, match="from 0 to 2"):
        load_study(study.as_dict(), ["data.join.5.on=x"])


def test_simulated_couples_keep_their_own_covariates_and_can_be_fitted(capsys):
    write_survey()
    result = fit(STUDY)
    frame = result.simulate(seed=1)
    assert sorted(zip(frame["age_2"], frame["school_2"], strict=True)) == sorted(
        zip(WIDE["age"], WIDE["educ"], strict=True)
    )
    assert not {"born_1", "born_2", "person_1"} & set(frame)
    record = command(capsys, "simulate", str(result.save()), "--out", "made.csv", "--seed", "1")
    assert not record["suits_study"]
    again = fit(record["study"]).parameters["estimate"]
    np.testing.assert_allclose(again, fit(frame.attrs["study"], frame).parameters["estimate"], rtol=1e-6)


def test_a_budget_file_names_a_couple_by_the_row_of_person_1(capsys):
    write_survey()
    write_study(load_study(STUDY), Path("study.toml"), Path("tax.toml"))
    command(capsys, "budget", "study.toml", "--export", "net.csv", "--filled")
    assert (persons()["sex"].to_numpy()[pd.read_csv("net.csv")["row"] - 1] == 1).all()
    from_file = fit(load_study("study.toml", ["budget=net.csv"]).as_dict())
    np.testing.assert_allclose(from_file.parameters["estimate"], fit(STUDY).parameters["estimate"], rtol=1e-5)


def test_the_manuals_example():
    write_survey()
    page = (Path(__file__).parents[3] / "docs" / "data.md").read_text(encoding="utf-8")
    tables = next(text for text in re.findall(r"(?ms)^```toml\n(.*?)^```", page) if "[data.couples]" in text)
    result = fit({"model": "discrete-choice", "tax": "us-1975", **tomllib.loads(tables)})
    assert result.converged and result.n == (WIDE["husage"] <= 59).sum()

import contextlib
import copy
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import changed, fit, sample_frame
from workbench import InputError
from workbench.study.binding import Binding
from workbench.study.catalogue import shipped
from workbench.study.study import load_study, load_tax, write_study

COUPLES = sample_frame("mroz").iloc[::40]
junk = st.recursive(
    st.booleans()
    | st.sampled_from([0, -1, 2, 30, 0.5, 10**400, 1e308, float("nan"), float("inf")])
    | st.sampled_from(["", " ", "age", "1/0", "9**9**9", "~", "\0", "joint", "x" * 5000, "log(", "us-1991"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "rate", "age"]), inner, max_size=2)
    ),
    max_leaves=4,
)


def places(entries, path=()):
    for key, value in entries.items() if isinstance(entries, dict) else enumerate(entries):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


WHOLE = changed("mroz-couples", start={"l1.husage": 0}, fixed={"l2.age": 0})
DECLARED = [("options", option.name) for option in load_study(WHOLE).declaration.options]
DATA_KEYS = [
    ("data", key)
    for key in ["subset", "weights", "cluster", "id", "missing", "decimal", "header_row", "encoding"]
]


@settings(max_examples=1200)
@given(st.sampled_from([*places(WHOLE), *DECLARED, *DATA_KEYS, ("budget",), ("estimator",)]), junk)
def test_any_value_anywhere_in_a_study_or_tax_file_gives_a_model_or_a_message(place, value):
    table = entries = copy.deepcopy(WHOLE)
    for key in place[:-1]:
        table = table[key]
    table[place[-1]] = value
    with contextlib.suppress(InputError):
        assert Binding(load_study(entries), COUPLES).model.parameters


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_file_gives_a_study_or_a_message(tmp_path_factory, data):
    raw, path = (
        shipped("studies")["mroz-heckman"].read_bytes(),
        tmp_path_factory.getbasetemp() / "damaged.toml",
    )
    cut = data.draw(st.integers(0, len(raw)))
    path.write_bytes(
        raw[:cut] + data.draw(st.binary(max_size=4)) + raw[cut + data.draw(st.integers(0, 30)) :]
    )
    with contextlib.suppress(InputError):
        assert load_study(path).model == "selection"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_editors(encoding):
    for kind, name in (("studies", "mroz-couples"), ("taxes", "us-1975")):
        Path(f"{name}.toml").write_text(shipped(kind)[name].read_text(), encoding, newline="\r\n")
    assert load_study("mroz-couples.toml", ["tax=us-1975.toml"]) == load_study("mroz-couples")


@pytest.mark.parametrize("name", shipped("studies"))
def test_a_saved_study_reads_back_the_same(name, tmp_path):
    write_study(load_study(name), tmp_path / "study.toml", tmp_path / "tax.toml")
    assert load_study("study.toml") == load_study(name)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("modle=tobit", "Did you mean 'model'"),
        ("model=heckman", "Choose from"),
        ("estimator=twostep", "Did you mean 'two-step'"),
        ("data.weight=educ", "Did you mean 'weights'"),
        ("columns.work=inlf", "Did you mean 'works'"),
        ("equations.outcomes=educ", "Did you mean 'outcome'"),
        ("options.covarience=opg", "Did you mean 'covariance'"),
        ("options.draws=1000000000", "up to 20,000"),
        ("tax=us-1975", "has no budget"),
    ],
)
def test_a_mistake_gets_a_suggestion(change, message):
    with pytest.raises(InputError, match=message):
        load_study("mroz-heckman", [change])


def test_a_parameter_name_may_hold_an_equals_sign():
    assert load_study("mroz-probit", ["fixed.a.I(x == 3)=0.5"]).fixed == {"a.I(x == 3)": 0.5}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"income_tax": {"brackets": [[500, 0.1], [100, 0.3]]}}, "bracket 2 starts at 100, after one at 500"),
        ({"income_tax": {"brackets": [[0, 30]]}}, r"rate of bracket 1 is 30.*write 0\.3"),
        ({"income_tax": {"brackets": [[0, "age"]]}}, "rate of bracket 1"),
        (
            {"benefit": [{"name": "aid", "amount": 5, "tapir": 1}]},
            "benefit 'aid' has no key 'tapir'.*'taper'",
        ),
        ({"benefit": [{"name": "aid", "amount": "9 * kidz"}]}, "benefit 'aid'.*no column 'kidz'"),
        (
            {"benefit": [{"name": "aid", "amount": "9 * (hours < 16)"}]},
            "benefit 'aid'.*the household chooses",
        ),
        ({"benefit": {"amount": 5}}, r"\[\[benefit\]\]"),
    ],
)
def test_a_bad_tax_file_names_the_entry(rules, message):
    with pytest.raises(InputError, match=message):
        fit(changed("mroz-couples", tax=rules))


@pytest.mark.parametrize("name", shipped("taxes"))
def test_shipped_tax_files_are_called_stylised_or_name_their_calculator(name):
    rules = load_tax(name, Path.cwd())
    assert rules.get("calculator", "stylised") in rules["title"]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (
            changed("cps91-wages", equations={"participation": "C(age):C(educ)"}),
            "terms on 5,634 rows would need",
        ),
        (
            changed("mroz-couples", options={"draws": 20_000, "grid2": list(range(60))}),
            "This fit .* would need",
        ),
    ],
)
def test_what_cannot_fit_in_memory_is_refused_at_once(study, message, monkeypatch):
    monkeypatch.setenv("WORKBENCH_MEMORY_GB", "0.05")
    with pytest.raises(InputError, match=message):
        fit(study)


def test_a_file_that_unpacks_beyond_memory_is_refused(monkeypatch):
    import gzip

    monkeypatch.setenv("WORKBENCH_MEMORY_GB", "0.05")
    Path("big.csv.gz").write_bytes(gzip.compress(b"a,b\n" + b"0,0\n" * 10_000_000, 1))
    with pytest.raises(InputError, match=r"Reading big\.csv\.gz would need"):
        fit(load_study("mroz-probit", data_file=Path("big.csv.gz")).as_dict())

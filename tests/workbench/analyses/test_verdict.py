"""A fit's verdict reaches everything that rests on the fit."""

import ast
import json
import re
import shutil
from pathlib import Path

import pytest

import workbench
from tests.lab_support import command
from tests.support import fit
from tests.workbench.tui.screens import SMALL, screen_text, until, until_shown
from workbench.tui.app import Workbench

ROOT = Path(__file__).parents[3]
OLD_RUN = ROOT / "tests" / "fixtures" / "format-1" / "mroz-couples"
FAULT = "Utility falls with income"
COMMANDS = [
    "predict",
    "predict --by city",
    "elasticities --draws 0",
    "reform --tax us-1975-flat --draws 0",
    "curve --draws 0",
    "check",
    "noise --repeats 2",
    "profile l2.age",
    "report --elasticities --draws 0",
    "montecarlo --replications 1",
    "simulate --out simulated.csv",
]


@pytest.fixture(scope="module")
def unsound(tmp_path_factory):
    return fit("mroz-couples-division-bias").save(tmp_path_factory.mktemp("runs") / "unsound")


def numbers_in(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from numbers_in(item)
    elif isinstance(value, float):
        yield value


@pytest.mark.parametrize("words", COMMANDS)
def test_every_command_leads_with_the_grave_finding(words, unsound, capsys):
    name, *rest = words.split()
    record = command(capsys, name, unsound, *rest)
    first = record["findings"][0]
    assert (record["verdict"], first["code"], first["severity"]) == (
        "unsound",
        "utility-falls-with-income",
        "grave",
    )
    assert "instrumented" in first["remedy"]
    assert record["warnings"] == [
        f"{f['message']} {f['remedy']}" for f in record["findings"] if f["severity"] != "note"
    ]
    text = command(capsys, name, unsound, *rest, as_json=False)
    assert text.index("Unsound:") < (text + "─").index("─")


@pytest.mark.parametrize("ending", ["txt", "md", "tex", "csv", "html"])
def test_exports_put_it_above_the_numbers(ending, unsound):
    result = workbench.open_run(unsound)
    result.export(f"fit.{ending}")
    result.reform("us-1975-flat", draws=0).export(f"reform.{ending}")
    for name, number in (
        ("fit", "kidslt6" if ending == "csv" else "Children under 6"),
        ("reform", "mechanical"),
    ):
        text = Path(f"{name}.{ending}").read_text(encoding="utf-8")
        assert text.index(FAULT) < text.index(number)


def test_python_tables_carry_it(unsound):
    result = workbench.open_run(unsound)
    with pytest.warns(UserWarning, match=FAULT):
        table = result.elasticities(draws=0)
    assert result.verdict == table.attrs["verdict"] == result.predict().attrs["verdict"] == "unsound"


@pytest.mark.parametrize("run", ["new", pytest.param("old", marks=pytest.mark.slow)])
async def test_it_stands_on_every_tab_of_the_screen(run, unsound):
    async with Workbench().run_test(size=SMALL) as pilot:
        await pilot.app.open_reference(str(unsound if run == "new" else shutil.copytree(OLD_RUN, "old")))
        await until_shown(pilot, f"Unsound: {FAULT}")
        for page, tabs in (
            ("results_page", ("Checks", "Groups")),
            ("simulate_page", ("Elasticities", "Budget line")),
        ):
            page = getattr(pilot.app, page)
            pilot.app.action_go(page.id)
            for tab in tabs:
                page.tabs.choose(tab)
                await pilot.pause()
                await until(pilot, lambda page=page: page.view.blocks and not page.bar.job)
                assert screen_text(pilot.app).count(f"Unsound: {FAULT}") == 1, tab


def test_an_old_run_is_judged_on_its_data_and_left_as_it_was(capsys):
    run = Path(shutil.copytree(OLD_RUN, "old"))
    assert workbench.open_run(run).verdict == command(capsys, "predict", run)["verdict"] == "unsound"
    assert (run / "result.json").read_bytes() == (OLD_RUN / "result.json").read_bytes()

    about = json.loads((run / "run.json").read_text())
    about["data"]["sha256"] = "0" * 64
    (run / "run.json").write_text(json.dumps(about))
    result = workbench.open_run(run)
    assert result.verdict is None and "no verdict" in result.summary()
    assert command(capsys, "report", run)["verdict"] is None


def test_no_rounding_error_passes_for_a_figure(unsound, capsys):
    for words in (
        ["reform", "--tax", "us-1975", "--draws", 10],
        ["reform", "--tax", "us-1975-flat", "--draws", 10],
        ["check"],
    ):
        record = command(capsys, words[0], unsound, *words[1:])
        parts = {key: value for key, value in record.items() if key not in ("tests", "curves")}
        assert not [x for x in numbers_in(parts) if 0 < abs(x) < 1e-12 or 1 < x < 1 + 1e-12]
        assert all(
            0 <= x <= 1 for moves in record.get("moves", {}).values() for x in numbers_in(moves["shares"])
        )


def raised_codes(path):
    """The first argument of each finding that a module makes, and of each way in which a search can fail."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and re.search(
            r"(?<![.\w])(grave|doubt|note|severity)\b", ast.unparse(node.func)
        ):
            parts = node.args
        elif isinstance(node, ast.Dict) and "Ending." in ast.unparse(node)[:9]:
            parts = [value.elts[0] for value in node.values if isinstance(value, ast.Tuple)]
        else:
            continue
        texts = (
            part.value for part in parts if isinstance(part, ast.Constant) and isinstance(part.value, str)
        )
        yield from (text for text in texts if re.fullmatch(r"[a-z]+(-[a-z]+)*", text))


def test_the_manual_explains_every_code():
    sources = [*(ROOT / "engines").rglob("*.py"), *(ROOT / "workbench").rglob("*.py")]
    page = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    assert {code for path in sources for code in raised_codes(path)} == set(
        re.findall(r"(?m)^\| `([a-z-]+)` \|", page.partition("\n## ")[2])
    )

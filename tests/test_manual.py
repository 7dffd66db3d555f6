"""The manual's commands, studies and programs run as they are printed. A `text` block is only shown."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support import changed, fit, sample_frame
from workbench import open_run
from workbench.cli.main import run
from workbench.tutorials.lesson import load_lesson

ROOT = Path(__file__).parents[1]
GUIDE = ROOT / "docs" / "adding-a-model.md"
ADAPTER_GUIDE = ROOT / "docs" / "adding-a-calculator.md"
PAGES = sorted({ROOT / "README.md", *(ROOT / "docs").rglob("*.md")} - {GUIDE, ADAPTER_GUIDE})
LONG = ("calculators", "job-search", "lab", "search-intensity")
# The manual's experiments are sized for conclusions; a test needs only to see them run.
SMALLER = {
    "montecarlo": "--replications 2",
    **dict.fromkeys(("elasticities", "reform", "curve"), "--draws 10"),
}


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"))


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line.partition(" > ")[0], comments=True)
        if words[:1] == ["workbench"] and len(words) > 1 and "--scheduler" not in words:
            assert run([*words[1:], *SMALLER.get(words[1], "").split()]) == 0, line


def check_file(text):
    entries = tomllib.loads(text)
    if "model" in entries:
        assert fit(entries).converged
    elif "income_tax" in entries:
        assert fit(changed("mroz-couples", tax=entries)).converged
    elif "calculator" in entries:
        assert fit(changed("cps91-couples-2022", tax=entries, estimator="ml")).converged
    elif "step" in entries:
        Path("lesson.toml").write_text(text)
        assert load_lesson("lesson.toml").steps


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * (page.stem in LONG)) for page in PAGES],
)
def test_page(page):
    names = {}
    for kind, text in blocks(page):
        if kind == "sh":
            run_commands(text)
        elif kind == "toml" and (name := re.match(r"# (\w+\.toml)\n", text)):
            Path(name[1]).write_text(text, encoding="utf-8")  # the commands that follow read it
        elif kind == "toml":
            check_file(text)
        elif kind == "python":
            exec(text, names)
    if page.stem == "guide":
        assert [open_run(run).verdict for run in ("first", "second")] == ["unsound", "sound"]
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_guide_adds_a_working_model(tmp_path):
    for package in ("engines", "workbench", "sample_data"):
        shutil.copytree(ROOT / package, package)
    for _, text in blocks(GUIDE):
        path = Path(text.partition("\n")[0].removeprefix("# "))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    shutil.copy(ROOT / "tests" / "support.py", "tests")
    variables = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    script = "from tests.engines.models.spells.test_spells import test_spells; test_spells()"
    subprocess.run([sys.executable, "-c", script], env=variables, check=True)


@pytest.mark.slow
def test_the_guide_adds_a_working_calculator():
    """In an environment of its own, as GETTSIM is no dependency."""
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    commands = [[sys.executable, "-m", "venv", "new"], ["new/bin/pip", "install", "--quiet", str(ROOT)]]
    for kind, text in blocks(ADAPTER_GUIDE):
        if kind == "sh":
            commands += [shlex.split(f"new/bin/{line}") for line in text.splitlines()]
        else:
            path = Path(text.partition("\n")[0].removeprefix("# "))
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
    commands[-1].append("--json")
    for words in commands:
        printed = subprocess.run(words, env=variables, check=True, stdout=subprocess.PIPE).stdout
    # 50 euros a month more for each child. Where the allowance for children is worth more, tax takes some back.
    frame = sample_frame("mroz")
    cost = 50 * 12 / 52 * (frame["kidslt6"] + frame["kidsge6"]).mean()
    assert json.loads(printed)["effects"]["mechanical_gain"]["estimate"] == pytest.approx(cost, rel=0.01)

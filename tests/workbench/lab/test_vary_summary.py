"""Which choices move the answer, in designs whose effects are known."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.lab.vary.summary import points_of, summarise
from workbench.report.blocks import SpecificationCurve
from workbench.report.drawing import WIDTH, Box, draw
from workbench.report.specification_chart import curve_text

EFFECTS = {"a": {"x": 0.0, "y": 1.0, "z": -0.5}, "b": {"x": 0.0, "y": 0.1}, "c": {"x": 0.0, "y": 0.0}}
CELLS = [dict(zip(EFFECTS, labels, strict=True)) for labels in product(*EFFECTS.values())]


def record_of(fates, cells=CELLS):
    lines = []
    for number, (choices, fate) in enumerate(zip(cells, fates, strict=True), 1):
        value = 1e6 if fate == "unsound" else sum(EFFECTS[name][label] for name, label in choices.items())
        line = {"number": number, "choices": choices, "same_as": None, "converged": fate != "failed"}
        line |= {"verdict": "unsound" if fate == "failed" else fate, "analyses": {}, "elasticities": []}
        lines += [line | {"parameters": {"p": {"estimate": value, "std_error": 0.1}}}] * (fate != "skipped")
    choices = {name: list(labels) for name, labels in EFFECTS.items()}
    return {"specifications": lines, "skipped": [], "choices": choices, "level": 0.9}


@given(
    st.lists(st.sampled_from(["sound", "doubtful", "unsound", "failed", "skipped"]), min_size=12, max_size=12)
)
def test_lost_lines_never_pass_one_choices_effect_to_another(fates):
    summary = summarise(record_of(fates), "p")
    assert summary["lines"] == fates.count("sound") + fates.count("doubtful")
    assert summary["kept_apart"] == fates.count("unsound") + fates.count("failed")
    assert (summary["most"] or 0) < 2
    for name, effect in summary["choices"].items():
        for label, found in effect["alternatives"].items():
            true = EFFECTS[name][label] - EFFECTS[name][effect["reference"]]
            assert found["change"] == (pytest.approx(true) if found["pairs"] else None)


def test_a_whole_design_ranks_its_choices():
    effects = summarise(record_of(["sound"] * 12), "p")["choices"]
    assert {name: effect["moves"] for name, effect in effects.items()} == pytest.approx(
        {"a": 1.5, "b": 0.1, "c": 0}
    )
    assert (list(effects), effects["a"]["alternatives"]["y"]["pairs"]) == (["a", "b", "c"], 4)


def test_choices_that_only_move_together_get_no_figure():
    fates = ["sound" if cell["a"] == cell["b"] else "unsound" for cell in CELLS]
    effects = summarise(record_of(fates), "p")["choices"]
    assert (effects["a"]["moves"], effects["b"]["moves"]) == (None, None)


@pytest.mark.parametrize("copies", [1, 7, 300])
@pytest.mark.parametrize("width", [30, 78, 160])
def test_the_curve_fits_its_width_and_keeps_its_scale(copies, width):
    record = record_of((["sound"] * 10 + ["unsound", "failed"]) * copies, CELLS * copies)
    curve = SpecificationCurve("p", points_of(record, "p"), record["choices"], 0.9)
    rows = curve_text(curve, width).plain.splitlines()
    assert max(len(row.rstrip()) for row in rows[1:17]) <= width
    assert curve.extent[1] < 2
    assert "↑" in rows[1]
    assert all(shape.opposite[0] <= WIDTH for shape in draw(curve).shapes if isinstance(shape, Box))

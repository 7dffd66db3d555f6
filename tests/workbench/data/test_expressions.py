import contextlib

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from workbench import InputError
from workbench.data.expressions import Expression
from workbench.data.formulas import Formula
from workbench.data.table import Table

FRAME = pd.DataFrame({"x": [1.0, 2, 3, 5], "y": [0.0, np.nan, -1, 4], "g": list("abac"), "a b": [1, 1, 2, 2]})
TOKENS = [
    *"xyg9+-*/%(),<:~`'\"[]{}.=\\#\n\0é ",
    *("0.5", "1e999", "**", "//", "==", "and", "or", "not", "log(", "where(", "I(", "C(", "lambda"),
    *("`a b`", "'a'", "9**9**9", "__import__"),
]
soup = st.lists(st.sampled_from(TOKENS), max_size=12).map("".join)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 * x**2 - `a b`", [1, 7, 16, 48]),
        ("1 < X <= 3", [0, 1, 1, 0]),
        ("y > 0", [0, np.nan, 0, 1]),
        ("y > 0 or x == 2", [0, 1, 0, 1]),
        ("not y and x", [1, np.nan, 0, 0]),
        ("fill(y, 7) + missing(y)", [0, 8, -1, 4]),
        ("where(g == 'a', x, 0)", [1, 0, 3, 0]),
        ("9**9**9", [np.inf] * 4),
    ],
)
def test_expressions(text, expected):
    np.testing.assert_array_equal(Expression(text).numbers(Table(FRAME)), expected)


@pytest.mark.parametrize(
    "text", ["x * g", "0 + g + x", "C(`a b`):x + log(x)", "x + x:g - 1", "(x + g):`a b` + I(x**2)"]
)
def test_designs_span_what_formulaic_builds(text):
    frame = pd.concat([FRAME] * 4, ignore_index=True).assign(x=np.arange(1.0, 17) ** 1.5)
    ours, peer = Formula(text).design(Table(frame), np.arange(16)), formulaic.model_matrix(text, frame)
    rank = np.linalg.matrix_rank
    assert rank(ours.matrix) == rank(peer) == rank(np.hstack([ours.matrix, peer]))


@pytest.mark.parametrize(
    "code",
    [
        "__import__('pathlib').Path('ran').touch()",
        "open('ran', 'w')",
        "[open('ran', 'w') for _ in (1,)]",
        "(lambda: open('ran', 'w'))()",
        'f\'{open("ran", "w")}\'',
        "x.tofile('ran')",
        "C(x, open('ran', 'w'))",
        "(z := 1)",
    ],
)
def test_no_code_is_run(code, tmp_path):
    with pytest.raises(InputError):
        Expression(code).values(Table(FRAME))
    for formula in (code, f"I({code})", f"{{{code}}}"):
        with pytest.raises(InputError):
            Formula(formula).design(Table(FRAME), np.arange(4))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        "(" * 3000 + "x" + ")" * 3000,
        "-" * 3000 + "x",
        "+".join("x" * 9000),
        "*".join(f"v{n}" for n in range(40)),
    ],
    ids=["brackets", "signs", "length", "products"],
)
def test_input_past_a_limit_is_refused(text):
    with pytest.raises(InputError):
        Formula(text if "*" in text else f"I({text})")


@settings(max_examples=1500)
@given(soup)
@example("g == g == x")
@example("missing('a')")
def test_any_text_gives_a_value_for_each_row_or_a_message(text):
    with contextlib.suppress(InputError):
        assert len(Expression(text).values(Table(FRAME))) == len(FRAME)
    with contextlib.suppress(InputError), np.errstate(all="ignore"):
        assert len(Formula(text).design(Table(FRAME), np.arange(4)).matrix) == len(FRAME)

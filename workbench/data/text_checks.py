"""Text that is not quite what a study takes it for."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from engines.errors import listing
from engines.findings import Finding, doubt, grave, note
from engines.numerics.arrays import Bools
from workbench.data.cells import as_text, marked_missing
from workbench.data.expressions import Expression
from workbench.data.stored import StoredColumn
from workbench.data.table import Column, Table
from workbench.data.uses import Use
from workbench.data.values import is_numeric


def text_findings(use: Use, kept: Bools) -> Iterator[Finding]:
    yield from _unmatched_text(use.expression, use.table)
    compared = {test.column: test.constant for test in use.expression.tests if isinstance(test.constant, str)}
    for name, column in use.columns.items():
        is_category = use.is_category and use.expression.is_column
        if not is_numeric(column.values) and is_category:
            yield from _alike_categories(column.stored, _distinct(column.values[kept & use.rows]))
        elif not is_numeric(column.values) and name in compared:
            words = {_plain(str(test.constant)) for test in use.expression.tests if test.column == name}
            alike = [word for word in _distinct(column.values) if _plain(word) in words]
            named = {test.constant for test in use.expression.tests}
            yield from _alike_categories(column.stored, [] if named.issuperset(alike) else alike)
        elif use.expression.is_column:
            yield from _digits_as_numbers(column, use)


def _unmatched_text(expression: Expression, table: Table) -> Iterator[Finding]:
    """Grave where the text is all but one that the column holds. Other text may just be absent from this file."""
    for test in expression.tests:
        if not isinstance(text := test.constant, str):
            continue
        stored = table.entry(test.column).stored
        values = stored.compared(text)[0]
        if is_numeric(values) or text in (held := _distinct(values)):
            continue
        message = f"No row of '{stored.name}' holds '{text:.60}', so the comparison with it is the same in every row."
        if marked_missing(pd.Series([text], dtype="string"))[0]:
            remedy = f"Such a cell is read as missing: write missing({test.column})"
            keep = f', or keep it with not_missing = {{ {stored.name} = ["{text}"] }} under [data]' * bool(
                text
            )
            yield grave("text-never-matches", message, f"{remedy}{keep}.")
        elif near := _nearest(text, held):
            yield grave("text-never-matches", message, f"The data spell it '{near:.60}'.")
        else:
            choices = listing([f"'{word:.40}'" for word in sorted(held)])
            yield doubt("text-never-matches", message, f"Correct or remove it. The column holds {choices}.")


def _distinct(values: np.ndarray) -> list[str]:
    return [word for word in pd.unique(values) if word is not None]


def _plain(text: str) -> str:
    return re.sub(r"[\s\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text).casefold()).rstrip(".")


def _nearest(text: str, held: Sequence[str]) -> str | None:
    wanted, plain = _plain(text), {_plain(word): word for word in held}
    if wanted in plain:
        return plain[wanted]
    begun = [word for word in plain if word and (word.startswith(wanted) or wanted.startswith(word))]
    # Codes such as ES21 and ES22 are near each other, and neither is a slip for the other.
    close = (
        [] if re.search(r"\d", wanted) else get_close_matches(wanted, list(plain)[:5000], 1, 0.75) or begun
    )
    padded = [word for word in plain if word.lstrip("0") == wanted.lstrip("0")]
    return next((plain[word] for word in (*padded, *close)), None)


def _alike_categories(stored: StoredColumn, words: Sequence[str]) -> Iterator[Finding]:
    groups: dict[str, list[str]] = {}
    for word in words:
        groups.setdefault(_plain(word), []).append(word)
    if alike := [" and ".join(f"'{word:.40}'" for word in sorted(g)) for g in groups.values() if len(g) > 1]:
        yield doubt(
            "categories-alike",
            f"Column '{stored.name}' has categories that differ only in case, spaces or a full stop: "
            f"{listing(alike, 3)}. They count as different.",
            "If they are the same, give them one spelling in the file, or compare with each of them.",
        )


def _digits_as_numbers(column: Column, use: Use) -> Iterator[Finding]:
    stored = column.stored
    if stored.is_digit_text:
        return
    if use.is_category and (merged := stored.merged_spellings):
        yield doubt(
            "categories-alike",
            f"Column '{stored.name}' holds both {merged[0]} and {merged[1]}, which are read as one number.",
            f'If they differ, write text = ["{stored.name}"] under [data].',
        )
    elif not use.is_category and use.where.startswith("equations.") and stored.is_stored_as_text:
        text = as_text(stored.cells)
        message = f"Column '{stored.name}' is stored as text, and enters an equation as a number."
        remedy = f"For categories, write C({stored.name}); for a number, I({stored.name})."
        if text.str.fullmatch(r"0\d+").any():
            yield doubt("text-as-number", message, remedy)
        elif text.str.fullmatch(r"\d+").any() and len(pd.unique(column.values)) > 2:
            yield note("text-as-number", message, remedy)

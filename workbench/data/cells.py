"""Cells of text to numbers: missing-value marks, yes and no, decimal commas and thousands separators."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from engines.errors import InputError

# In a group, since the fullmatch of pandas 2.2 anchors only the first and last alternatives.
_MISSING = r"(?:|\.[a-z]?|na|n/a|#n/a|nan|null|<na>)"
_YES_NO = {"yes": "1", "true": "1", "no": "0", "false": "0"}
_SPACING = " \u00a0\u202f\u2009'\u2019"


def number_pattern(decimal: str) -> str:
    point, grouping = re.escape(decimal), re.escape({".": ",", ",": "."}[decimal])
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}{_SPACING}][0-9]{{3}})+)"
    return rf"[+-]?(?:(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity)"


def looks_numeric(cell: str) -> bool:
    return any(re.fullmatch(number_pattern(mark), cell.strip().lower()) for mark in ".,")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells show to be the decimal one; None if they do not tell."""
    patterns = {mark: re.compile(number_pattern(mark)) for mark in ".,"}
    votes = dict.fromkeys(patterns, 0)
    for cell in set(cells):
        if "." in cell or "," in cell:
            fits = [
                mark
                for mark, pattern in patterns.items()
                if pattern.fullmatch(cell.strip().lower().replace("−", "-"))
            ]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def column_values(cells: pd.Series, name: str, decimal: str | None) -> np.ndarray:
    """Floats with NaN for missing; or, where any cell is no number, strings with None."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object)
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells):
        return cells.to_numpy() if cells.dtype == float else cells.to_numpy(dtype=float, na_value=np.nan)
    text = cells.astype("string[pyarrow]").str.strip()
    plain = text.str.lower().str.replace("−", "-")
    missing = plain.str.fullmatch(_MISSING).fillna(True).to_numpy(dtype=bool)
    plain = plain[~missing]
    if len(plain) and plain.isin(list(_YES_NO)).any():
        plain = plain.replace(_YES_NO)
    mark = decimal or _own_mark(plain, name)
    if not plain.str.fullmatch(number_pattern(mark)).all():
        return text.mask(missing).to_numpy(dtype=object, na_value=None)
    plain = plain.str.replace(f"[{_SPACING}{'.' if mark == ',' else ','}]", "", regex=True).str.replace(
        ",", "."
    )
    values = np.full(len(cells), np.nan)
    values[~missing] = plain.astype("float64[pyarrow]").to_numpy(dtype=float)
    return values


def _own_mark(cells: pd.Series, name: str) -> str:
    marked = cells[cells.str.contains("[.,]")]
    mark = decimal_mark(marked.head(100_000))
    if mark is None and len(marked) and looks_numeric(marked.iloc[0]):
        raise InputError(
            f"Column '{name}' holds {marked.iloc[0]}, and nothing in the file shows whether that mark is the "
            'decimal or the thousands separator. Set decimal = "." or decimal = "," under [data].'
        )
    return mark or "."

"""Cells of text to numbers: missing-value marks, yes and no, decimal commas and thousands separators."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engines.errors import InputError
from engines.numerics.arrays import Bools, Floats

_MISSING = r"|\.[a-z]?|na|n/a|#n/a|nan|null|<na>"
YES_NO = {"yes": 1, "true": 1, "no": 0, "false": 0}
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


def holds_numbers(cells: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells))


def as_text(cells: pd.Series) -> pd.Series:
    return cells.astype("string[pyarrow]").str.strip()


def text_values(text: pd.Series, missing: Bools, composed: bool = True) -> np.ndarray:
    """Strings with None. `composed` gives an accented letter one form, however it was typed."""
    positions, distinct = pd.factorize(text.mask(missing))
    words = [unicodedata.normalize("NFC", word) for word in distinct.tolist()] if composed else distinct
    return np.array([*words, None], dtype=object)[positions]


def marked_missing(text: pd.Series) -> Bools:
    return _matches(text, _MISSING)


def _matches(text: pd.Series, pattern: str) -> Bools:
    """True, too, where there is no text. Arrow is asked directly, since pandas would first parse the pattern."""
    found = pc.match_substring_regex(pa.array(text), f"^(?:{pattern})$", ignore_case=True)
    return np.asarray(found.fill_null(True))


def parsed_numbers(
    text: pd.Series, missing: Bools, name: str, decimal: str | None, section: str
) -> Floats | None:
    """None where any cell is no number."""
    plain, values = text[~missing], np.full(len(text), np.nan)
    if not _matches(plain, r"-?[0-9]+(?:\.[0-9]+)?" if decimal == "." else "-?[0-9]+").all():
        plain = plain.str.lower().str.replace("−", "-")
        if plain.isin(list(YES_NO)).any():
            plain = plain.replace({word: str(code) for word, code in YES_NO.items()})
        mark = decimal or _own_mark(plain, name, section)
        if not _matches(plain, number_pattern(mark)).all():
            return None
        plain = plain.str.replace(f"[{_SPACING}{'.' if mark == ',' else ','}]", "", regex=True)
        plain = plain.str.replace(",", ".")
    values[~missing] = pa.array(plain).cast(pa.float64())
    return values


def as_typed(values: Floats) -> Floats:
    """Single-precision numbers as the decimals that were typed: 37.7, and not 37.70000076."""
    decimals = pa.array(values.astype(np.float32)).cast(pa.string()).cast(pa.float64()).to_numpy()
    return np.where(np.floor(values) == values, values, decimals)


def single_forms(number: float) -> list[float]:
    """What a fraction such as 37.7 has become if it was once held in single precision, and then saved."""
    if not abs(number) < 2**24 or number % 1 == 0 or float(str(np.float32(number))) != number:
        return []
    single = float(np.float32(number))
    return [single, *(float(f"{single:.{digits}g}") for digits in (15, 9, 8))]


def _own_mark(cells: pd.Series, name: str, section: str) -> str:
    marked = cells[cells.str.contains("[.,]")]
    mark = decimal_mark(marked.head(100_000))
    if mark is None and len(marked) and looks_numeric(marked.iloc[0]):
        raise InputError(
            f"Column '{name}' holds {marked.iloc[0]}, and nothing in the file shows whether that mark is the "
            f'decimal or the thousands separator. Set decimal = "." or decimal = "," under {section}.'
        )
    return mark or "."

"""One column as its file stores it, and what its cells mean."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from engines.errors import InputError, name_rows, suggestion
from engines.numerics.arrays import Bools, Floats
from workbench.data import cells as text_cells
from workbench.data.cells import YES_NO, holds_numbers, looks_numeric, single_forms
from workbench.data.dates import as_years
from workbench.data.source import Reading, folded, spelled
from workbench.data.values import is_missing, is_numeric

Code = float | str
EXACT_BELOW = 2**53  # a float holds every whole number up to here


@dataclass(frozen=True)
class Origin:
    """A file. In "text" no cell has a type, in a "sheet" each has its own, and otherwise each column has."""

    name: str = ""
    kind: Literal["text", "sheet", "typed"] = "typed"
    reading: Reading = field(default_factory=Reading)
    decimal: str | None = "."  # None where the file does not show it

    @classmethod
    def typed(cls, name: str, reading: Reading) -> "Origin":
        return cls(name, "typed", reading, reading.decimal or ".")

    @property
    def section(self) -> str:
        return "its [[data.join]]" if self.reading.is_joined else "[data]"

    def name_rows(self, chosen: Bools) -> str:
        return name_rows((np.flatnonzero(chosen) + 1).tolist()) + f" of {self.name}" * self.reading.is_joined


@dataclass(frozen=True)
class Metadata:
    """What a file says about a column, beside its cells."""

    label: str = ""
    value_labels: Mapping[float, str] = field(default_factory=dict)
    calendar: tuple[int, int] | None = (
        None  # for a count of periods: the year of period 0, and periods a year
    )
    errors: Mapping[int, tuple[str, str]] = field(default_factory=dict)  # by position: a cell and its error


@dataclass(eq=False)
class StoredColumn:
    name: str
    cells: pd.Series
    origin: Origin
    metadata: Metadata = field(default_factory=Metadata)

    def listed(self, codes: Mapping[str, Sequence[Code]], with_general: bool = True) -> list[Code]:
        """This column's entries in data.missing or data.not_missing."""
        names = {folded(self.name), *("*" * with_general)}
        return [code for name, listed in codes.items() if folded(name) in names for code in listed]

    @property
    def listed_missing(self) -> list[str]:
        return [spelled(code) for code in self.listed(self.origin.reading.missing)]

    @cached_property
    def values(self) -> np.ndarray:
        """Floats with NaN for missing; or, where any cell is no number, strings with None."""
        return self._without(self._read, self.listed(self.origin.reading.missing))

    @cached_property
    def value_labels(self) -> dict[float, str]:
        labels = dict(self.metadata.value_labels)
        for name, codes in self.origin.reading.value_labels.items():
            if folded(name) == folded(self.name):
                labels |= {float(code): label for label, code in codes.items()}
        return {code: unicodedata.normalize("NFC", label).strip() for code, label in labels.items()}

    @cached_property
    def is_stored_as_text(self) -> bool:
        return self.origin.kind != "text" and pd.api.types.infer_dtype(self._cells) == "string"

    @cached_property
    def spellings(self) -> np.ndarray:
        """Each cell as text, with every digit and leading zero that it has."""
        if not is_numeric(self._read) and self.origin.kind != "sheet":
            return self._read
        if pd.api.types.is_float_dtype(self._cells):
            positions, distinct = pd.factorize(self._read)
            return np.array([*map(spelled, distinct.tolist()), None], dtype=object)[positions]
        text = text_cells.as_text(self._cells).str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
        return text_cells.text_values(text, is_missing(self._read))

    @cached_property
    def merged_spellings(self) -> list[str]:
        """Two codes that are one number, such as 0110 and 110, if it holds any."""
        if holds_numbers(self._cells) or not is_numeric(self._read):
            return []
        text = text_cells.as_text(self._cells)
        if not text.str.fullmatch(r"0\d+").any():
            return []
        codes = text[text.str.fullmatch(r"\d+").fillna(False)].drop_duplicates()
        bare = codes.str.lstrip("0")
        repeated = bare[bare.duplicated()]
        return sorted(codes[bare == repeated.iloc[0]])[:2] if len(repeated) else []

    @cached_property
    def is_digit_text(self) -> bool:
        """Whether it is said to be text, or is stored as text whose codes would merge as numbers."""
        if folded(self.name) in map(folded, self.origin.reading.text):
            return True
        return not self._is_first and self.is_stored_as_text and bool(self.merged_spellings)

    @cached_property
    def identities(self) -> np.ndarray:
        """The values as names of things: text, where a float would not tell them all apart."""
        return (
            np.where(is_missing(self.values), np.array(None), self.spellings)
            if self._needs_text
            else self.values
        )

    @cached_property
    def keys(self) -> np.ndarray:
        """The identities by which rows are linked. A code for missing in all columns may well be someone's id."""
        values = self._without(self._read, self.listed(self.origin.reading.missing, with_general=False))
        return np.where(is_missing(values), np.array(None), self.spellings) if self._needs_text else values

    def numbers(self) -> Floats:
        if is_numeric(self.values):
            return self.values
        cells = pd.Series(self.values, dtype=object).dropna()
        other_mark = {".": ",", ",": "."}[self.origin.decimal or "."]
        stray = cells[~cells.map(looks_numeric).astype(bool)]
        stray = stray if len(stray) else cells[cells.map(lambda cell: other_mark in cell).astype(bool)]
        stray = stray if len(stray) else cells
        if not len(stray):
            return np.full(len(self.values), np.nan)
        rows, cell = self.origin.name_rows(np.isin(np.arange(len(self.values)), stray.index)), stray.iloc[0]
        if looks_numeric(cell) and other_mark in cell:
            raise InputError(
                f"Column '{self.name}' holds text such as '{cell:.40}', in {rows}. If that mark is the decimal one, "
                f'set decimal = "{other_mark}" under {self.origin.section}; otherwise correct those cells.'
            )
        raise InputError(
            f"Column '{self.name}' holds text such as '{cell:.40}', in {rows}, where a number is needed. Correct "
            f"those cells, or list the text in data.missing; or, for a category, write C({self.name}) or "
            f"{self.name} == '{cell:.40}'."
        )

    def years(self) -> Floats:
        if self.metadata.calendar and not self._is_first:
            first, per_year = self.metadata.calendar
            return first + self.values / per_year
        return as_years(self.values)

    def compared(self, constant: Code) -> tuple[np.ndarray, list[Code]]:
        """The values to set against a constant, and what it stands for among them."""
        if not isinstance(constant, str):
            if abs(constant) >= EXACT_BELOW and isinstance(constant, int) and self._needs_text:
                return self.identities, [str(constant)]
            return self.numbers(), [*self._forms(constant)]
        if not is_numeric(self.values):
            return self.values, [constant]
        if codes := self._labelled(constant):
            return self.values, [*codes]
        if constant.lower() in YES_NO and not self.value_labels and self._is_binary:
            return self.values, [float(YES_NO[constant.lower()])]
        if self.metadata.calendar:
            first, per_year = self.metadata.calendar
            years = as_years(np.array([constant], dtype=object))[0]
            return self.values, [float(np.floor((years - first) * per_year + 1e-6))]
        if looks_numeric(constant) and not holds_numbers(self._cells):
            return np.where(np.isnan(self.values), np.array(None), self.spellings), [constant]
        if np.isnan(self.values).all():
            return self.values, [np.nan]
        if self.value_labels:
            advice = suggestion(constant, self.value_labels.values())
            raise InputError(f"Column '{self.name}' has no value labelled '{constant:.40}'. {advice}")
        raise InputError(
            f"Column '{self.name}' holds numbers without labels, and cannot be compared with the text "
            f"'{constant:.40}'. Write the number, with no quotes; or name the codes in data.value_labels."
        )

    def holding(self, codes: Sequence[Code], values: np.ndarray | None = None) -> Bools:
        """The rows that hold any of these numbers, words or value labels."""
        values = self.values if values is None else values
        if not is_numeric(values):
            words = [spelled(code) for code in codes if isinstance(code, str) or not self._is_first]
            return np.asarray(pd.Series(values, dtype=object).isin(words))
        forms = (self._labelled(code) if isinstance(code, str) else self._forms(code) for code in codes)
        return np.isin(values, [form for listed in forms for form in listed])

    @property
    def _is_first(self) -> bool:
        return self.origin.reading.first_rules

    @property
    def _is_single(self) -> bool:
        return str(self.cells.dtype).lower() in ("float32", "float[pyarrow]") and not self._is_first

    @property
    def _is_binary(self) -> bool:
        return bool(np.isin(self.values[~np.isnan(self.values)], (0, 1)).all())

    @cached_property
    def _needs_text(self) -> bool:
        if not is_numeric(self._read) or pd.api.types.is_float_dtype(self._cells):
            return False
        return bool((np.abs(self._read) >= EXACT_BELOW).any()) or self.is_digit_text

    @cached_property
    def _cells(self) -> pd.Series:
        is_categorical = isinstance(self.cells.dtype, pd.CategoricalDtype)
        return self.cells.astype(object) if is_categorical else self.cells

    @cached_property
    def _read(self) -> np.ndarray:
        """The values, with the numeric codes for missing still among them."""
        cells, reading = self._cells, self.origin.reading
        if holds_numbers(cells):
            values = cells.to_numpy() if cells.dtype == float else cells.to_numpy(float, na_value=np.nan)
            return text_cells.as_typed(values) if self._is_single else values
        text = text_cells.as_text(cells)
        missing = text_cells.marked_missing(text)
        if words := [code for code in self.listed(reading.missing) if isinstance(code, str)]:
            missing = missing | text.isin(words).to_numpy(dtype=bool)
        own = [code for code in self.listed(reading.not_missing, with_general=False) if isinstance(code, str)]
        if not (own and (missing & text.isin(own).to_numpy(dtype=bool)).any()):
            numbers = text_cells.parsed_numbers(
                text, missing, self.name, self.origin.decimal, self.origin.section
            )
            if numbers is not None:
                return numbers
        real = [code for code in self.listed(reading.not_missing) if isinstance(code, str)]
        if self.origin.kind == "typed" and not self._is_first:
            real += ["NA", "N/A"]  # such a file has a missing value of its own
        missing = missing & ~text.isin([word for word in real if word not in words]).to_numpy(dtype=bool)
        return text_cells.text_values(text, missing, composed=not self._is_first)

    def _without(self, values: np.ndarray, codes: Sequence[Code]) -> np.ndarray:
        if not codes:
            return values
        real = self.listed(self.origin.reading.not_missing, with_general=False)
        gone = self.holding(codes, values) & ~self.holding(real, values)
        return np.where(gone, np.nan if is_numeric(values) else np.array(None), values)

    def _labelled(self, text: str) -> list[float]:
        exact = [code for code, label in self.value_labels.items() if label == text]
        return exact or [code for code, label in self.value_labels.items() if folded(label) == folded(text)]

    def _forms(self, number: float) -> list[float]:
        """A number, and the same number as single precision has left it in this column."""
        if self._is_single and abs(number) < 1e38:
            return [float(text_cells.as_typed(np.array([np.float32(number)], dtype=float))[0])]
        return [float(number), *(() if self._is_first else single_forms(float(number)))]

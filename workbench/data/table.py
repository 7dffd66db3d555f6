"""A user's table: columns by name, as numbers or text."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from engines.errors import InputError, name_rows, suggestion
from engines.memory import require_memory
from engines.numerics.arrays import Floats
from workbench.data.cells import column_values, looks_numeric
from workbench.data.values import is_numeric

MOST_ROWS = 50_000_000
_LOW_CODES = (-1, -7, -8, -9, -77, -88, -98, -99, -999, -9999, -99999)
_HIGH_CODES = (99, *(10**digits - less for digits in range(3, 10) for less in (1, 2)))


def tidy_names(names: Sequence[object]) -> list[str]:
    return [str(name).strip() or f"column_{number}" for number, name in enumerate(names, 1)]


def wanted_positions(names: Sequence[str], wanted: Collection[str] | None) -> list[int]:
    """The columns to read. At least one is, so that the rows can be counted."""
    folded = None if wanted is None else {name.casefold() for name in wanted}
    return [k for k, name in enumerate(names) if folded is None or name.casefold() in folded] or [0]


def require_room(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"The data has {rows:,} rows, and the limit is {MOST_ROWS:,}. Draw a sample from it."
        )
    require_memory(
        24.0 * rows * columns, f"{columns:,} columns of {rows:,} rows", "Draw a sample from the data."
    )


class Table:
    """`frame` may hold only some of the file's `names`."""

    def __init__(
        self,
        frame: pd.DataFrame,
        names: Sequence[str] | None = None,
        labels: Mapping[str, str] | None = None,
        decimal: str | None = ".",
        notes: Sequence[str] = (),
    ) -> None:
        require_room(len(frame), 0)
        self.frame = frame.set_axis(tidy_names(frame.columns), axis=1)
        self.names = list(self.frame.columns if names is None else names)
        self.labels, self.notes = dict(labels or {}), list(notes)
        self.missing_codes: Mapping[str, Sequence[float]] = {}
        self._decimal = decimal
        self._values: dict[str, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self.frame)

    def resolve(self, name: str) -> str:
        """The table's own spelling of a name; letter case matters only where it tells columns apart."""
        matches = [n for n in self.names if n == name] or [
            n for n in self.names if n.casefold() == name.casefold()
        ]
        if not matches:
            raise InputError(f"The data has no column '{name}'. {suggestion(name, self.names)}")
        if len(matches) > 1:
            raise InputError(f"The data has {len(matches)} columns called '{name}'. Rename all but one.")
        return matches[0]

    def column(self, name: str) -> np.ndarray:
        """Floats with NaN for missing, or strings with None."""
        name = self.resolve(name)
        if name not in self._values:
            values = column_values(self.frame[name], name, self._decimal)
            if is_numeric(values):
                for column, codes in self.missing_codes.items():
                    if column == "*" or column.casefold() == name.casefold():
                        values = np.where(np.isin(values, codes), np.nan, values)
            self._values[name] = values
        return self._values[name]

    def numbers(self, name: str) -> Floats:
        values = self.column(name)
        if not is_numeric(values):
            cells = [(row, cell) for row, cell in enumerate(values, 1) if cell is not None]
            stray = [(row, cell) for row, cell in cells if not looks_numeric(cell)]
            stray = (
                stray
                or [(row, cell) for row, cell in cells if {".": ",", ",": "."}[self._decimal or "."] in cell]
                or cells
            )
            raise InputError(
                f"Column '{name}' holds text such as '{stray[0][1]:.40}', in {name_rows([row for row, _ in stray])}, "
                f"where a number is needed. Correct those cells; or, for a category, write C({name}) or "
                f"{name} == '{stray[0][1]:.40}'."
            )
        return values

    def identities(self, name: str) -> np.ndarray:
        """A column of labels. Numbers too long for a float keep all their digits, as text."""
        values = self.column(name)
        if is_numeric(values) and (np.abs(values) >= 2**53).any():
            return self.frame[self.resolve(name)].astype(str).str.strip().to_numpy(dtype=object)
        return values

    def suspected_codes(self) -> list[str]:
        """A warning for each column read so far whose extreme value looks like a code for missing."""
        warnings = []
        for name, values in self._values.items():
            if not is_numeric(values):
                continue
            low, high = np.fmin.reduce(values), np.fmax.reduce(values)
            for code, is_code in ((low, low in _LOW_CODES), (high, high in _HIGH_CODES)):
                rest = values[(values != code) & ~np.isnan(values)] if is_code else ()
                apart = len(rest) and (np.min(rest) >= 0 if code < 0 else np.max(rest) < code / 3)
                if apart and (code != -1 or np.max(rest) > 1):
                    rows = name_rows((np.flatnonzero(values == code) + 1).tolist())
                    warnings.append(
                        f"Column '{name}' holds {code:.0f} in {rows}, apart from its other values. "
                        f"If that means missing, add missing = {{ {name} = [{code:.0f}] }} "
                        "under [data]."
                    )
        return warnings

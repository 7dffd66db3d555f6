"""A user's table: columns by name, as numbers or text."""

import copy
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engines.errors import InputError, name_rows, suggestion
from engines.findings import Finding
from engines.memory import require_memory
from engines.numerics.arrays import Bools, Floats, Ints
from workbench.data.expressions import Expression
from workbench.data.source import folded
from workbench.data.stored import Code, Metadata, Origin, StoredColumn
from workbench.data.values import is_numeric

MOST_ROWS = 50_000_000


def tidy_names(names: Sequence[object]) -> list[str]:
    return [str(name).strip() or f"column_{number}" for number, name in enumerate(names, 1)]


def wanted_positions(names: Sequence[str], wanted: Collection[str] | None) -> list[int]:
    """The columns to read. At least one is, so that the rows can be counted."""
    chosen = None if wanted is None else set(map(folded, wanted))
    return [k for k, name in enumerate(names) if chosen is None or folded(name) in chosen] or [0]


def require_room(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"The data has {rows:,} rows, and the limit is {MOST_ROWS:,}. Draw a sample from it."
        )
    require_memory(
        24.0 * rows * columns, f"{columns:,} columns of {rows:,} rows", "Draw a sample from the data."
    )


@dataclass(eq=False)
class Column:
    """A stored column on the rows of a table. Row k holds the stored row `rows[k]`, or nothing for −1."""

    stored: StoredColumn
    rows: Ints | None = None
    definition: "tuple[Expression, Table] | None" = None  # of a variable, with the table that it read

    @cached_property
    def values(self) -> np.ndarray:
        return self.placed(self.stored.values)

    def placed(self, values: np.ndarray) -> np.ndarray:
        if self.rows is None:
            return values
        nothing = np.array([np.nan]) if is_numeric(values) else np.array([None])
        return np.concatenate([values, nothing])[self.rows]

    def on(self, rows: Ints) -> "Column":
        return Column(self.stored, rows if self.rows is None else np.append(self.rows, -1)[rows])

    def stored_rows(self, chosen: Bools) -> Bools:
        """The rows of its file that lie behind these rows of the table."""
        if self.rows is None:
            return chosen
        behind = np.zeros(len(self.stored.cells) + 1, bool)
        behind[self.rows[chosen]] = True
        return behind[:-1]

    def equals(self, other: "Column", where: Bools) -> bool:
        first, second = (pd.Series(c.placed(c.stored.identities)[where], dtype=None) for c in (self, other))
        return bool(first.equals(second))


@dataclass(frozen=True)
class Unusable:
    """A name that cannot be used, and why."""

    reason: str


Entry = Column | Unusable | None  # None for a column that was not read


class Table:
    """`frame` may hold only some of the file's `names`."""

    def __init__(
        self,
        frame: pd.DataFrame,
        origin: Origin | None = None,
        names: Sequence[str] | None = None,
        metadata: Mapping[str, Metadata] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        require_room(len(frame), 0)
        self.origin, self.notes = origin or Origin(), list(notes)
        self.findings: list[Finding] = []
        self.row_numbers: Ints = np.arange(1, len(frame) + 1)  # in the first file
        held = tidy_names(frame.columns)
        self.entries: dict[str, Entry] = dict.fromkeys(held if names is None else names)
        for position, name in enumerate(held):
            about = (metadata or {}).get(name, Metadata())
            cells = frame.iloc[:, position].reset_index(drop=True)
            self.entries[name] = Column(StoredColumn(name, cells, self.origin, about))
        for name, count in pd.Series(held if names is None else names, dtype=object).value_counts().items():
            if count > 1:
                self.entries[name] = Unusable(
                    f"The data has {count} columns called '{name}'. Rename all but one."
                )

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def names(self) -> list[str]:
        return list(self.entries)

    @property
    def usable_names(self) -> list[str]:
        return [name for name, entry in self.entries.items() if isinstance(entry, Column)]

    def changed(
        self,
        entries: Mapping[str, Entry],
        rows: Ints | None = None,
        notes: Sequence[str] = (),
        findings: Sequence[Finding] = (),
    ) -> "Table":
        """A table of these columns. Its rows go by the numbers of this table's `rows`."""
        table = copy.copy(self)
        table.entries, table.notes, table.findings = (
            dict(entries),
            [*self.notes, *notes],
            [*self.findings, *findings],
        )
        table.row_numbers = self.row_numbers if rows is None else self.row_numbers[rows]
        return table

    def matches(self, name: str) -> list[str]:
        """Letter case matters only where it tells columns apart."""
        if name not in self.entries and re.fullmatch(r"\d+\.0", name):
            name = name[:-2]  # older studies call a sheet's header 1990 so
        wanted = folded(name)
        return [name] if name in self.entries else [own for own in self.entries if folded(own) == wanted]

    def resolve(self, name: str) -> str:
        """The table's own spelling of a name."""
        matches = self.matches(name)
        if not matches and (partners := self.matches(f"{name}_1")) and self.matches(f"{name}_2"):
            stem = partners[0][:-2]
            raise InputError(f"'{name}' differs between partners. Write {stem}_1 or {stem}_2.")
        if not matches:
            raise InputError(f"The data has no column '{name}'. {suggestion(name, self.names)}")
        if len(matches) > 1:
            raise InputError(f"The data has {len(matches)} columns called '{name}'. Rename all but one.")
        return matches[0]

    def holds(self, name: str) -> bool:
        matches = self.matches(name)
        return bool(matches) and all(self.entries[match] is not None for match in matches)

    def entry(self, name: str) -> Column:
        entry = self.entries[self.resolve(name)]
        if isinstance(entry, Unusable):
            raise InputError(entry.reason)
        if entry is None:  # Python spells a name such as µ in another way than the file does
            raise InputError(f"Column '{name}' was not read. Write its name in `backticks`.")
        return entry

    def column(self, name: str) -> np.ndarray:
        """Floats with NaN for missing, or strings with None."""
        return self.entry(name).values

    def numbers(self, name: str) -> Floats:
        entry = self.entry(name)
        return entry.values if is_numeric(entry.values) else entry.placed(entry.stored.numbers())

    def identities(self, name: str) -> np.ndarray:
        """A column of labels. Codes that a float would not tell apart keep all their digits, as text."""
        entry = self.entry(name)
        return entry.placed(entry.stored.identities)

    def compared(self, name: str, constant: Code) -> tuple[np.ndarray, list[Code]]:
        entry = self.entry(name)
        values, meanings = entry.stored.compared(constant)
        return entry.values if values is entry.stored.values else entry.placed(values), meanings

    def labels_of(self, expression: Expression) -> np.ndarray:
        """An expression's values, where they name clusters, households or groups."""
        return self.identities(expression.columns[0]) if expression.is_column else expression.values(self)

    def parse(self, text: str) -> Expression:
        """The whole text may be a column's name, whatever characters it holds."""
        is_name = self.matches(text.strip()) and not text.strip().isdigit()
        return Expression(f"`{text.strip()}`" if is_name else text)

    def sources(self, expression: Expression) -> Iterator[Column]:
        """The columns of files that an expression reads, directly or through variables."""
        pending, seen = [(expression, self)], set()
        while pending:
            reader, table = pending.pop()
            for column in (table.entry(name) for name in reader.columns):
                if column not in seen:
                    seen.add(column)
                    if column.definition:
                        pending.append(column.definition)
                    else:
                        yield column

    def name_rows(self, chosen: Bools | Ints) -> str:
        return name_rows(self.row_numbers[chosen].tolist())

"""Right-hand sides of equations.

The factors are evaluated here, because formulaic would run them as Python, and because marginal effects need
each term's derivative in each variable.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from engines.errors import InputError, listing
from engines.memory import require_memory
from engines.numerics.arrays import Bools, Floats, Ints, as_slice
from engines.sample import INTERCEPT, Design
from workbench.data.cells import looks_numeric
from workbench.data.expressions import Expression
from workbench.data.table import Table
from workbench.data.terms import MOST_TERMS, coded, expanded
from workbench.data.values import is_missing, is_numeric


@dataclass(frozen=True)
class Factor:
    label: str
    expression: Expression
    marked_categorical: bool

    def is_categorical(self, table: Table) -> bool:
        if self.marked_categorical or not self.expression.is_column:
            return self.marked_categorical
        column = table.entry(self.expression.columns[0])
        if is_numeric(column.values):
            return column.stored.is_digit_text
        cells = [cell for cell in column.values[:1000] if cell is not None]
        # Numbers with a stray word are a mistake, not a category.
        return sum(map(looks_numeric, cells)) <= len(cells) / 2

    def values(self, table: Table, replaced: Mapping[str, Floats] | None = None) -> np.ndarray:
        if not self.is_categorical(table):
            return self.expression.numbers(table, replaced)
        if self.expression.is_column and not table.origin.reading.first_rules:
            return table.labels_of(self.expression)
        return self.expression.values(table, replaced)


@dataclass(frozen=True)
class _Piece:
    """A factor's part in one column of a design."""

    label: str
    values: Floats
    factor: Factor
    is_level: bool = False


class Formula:
    def __init__(self, text: str, levels: Mapping[str, list[Any]] | None = None) -> None:
        """`levels` are the categories of each factor, if they are not to be those that the data hold."""
        self._text, self._given = text.strip(), levels or {}
        self.levels: dict[str, list[Any]] = {}  # as last coded
        terms = expanded(self._text)
        tokens = {source: kind for term in terms for kind, source in term}
        self.factors = [_factor(kind, source) for source, kind in tokens.items()]
        self._repeated = {token[1] for term in terms for token in term if term.count(token) > 1}

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in factor.expression.columns))

    def smooth_columns(self, table: Table) -> list[str]:
        """The columns that enter only as numbers, and never through a step."""
        stepped = {
            name
            for factor in self.factors
            if factor.is_categorical(table) or not factor.expression.is_smooth
            for name in factor.expression.columns
        }
        return [name for name in self.columns if name not in stepped and is_numeric(table.column(name))]

    def design(
        self,
        table: Table,
        rows: Ints,
        used: Bools | None = None,
        with_slopes: bool = False,
        replaced: Mapping[str, Floats] | None = None,
    ) -> Design:
        """The terms on `rows`. Categories are those found where `used`, and the lowest is the reference."""
        columns = list(self._columns(table, rows, used, replaced))
        _require_room(len(columns), len(rows))
        matrix = np.empty((len(columns), len(rows))).T
        for position, pieces in enumerate(columns):
            matrix[:, position] = pieces[0].values if pieces else 1.0
            for piece in pieces[1:]:
                matrix[:, position] *= piece.values
        names = [":".join(piece.label for piece in pieces) or INTERCEPT for pieces in columns]
        if len(set(names)) < len(names):
            raise InputError(
                f"Two terms are both called {max(names, key=names.count)}. Rename the column behind one."
            )
        return Design(tuple(names), matrix, _slopes(names, columns, table, rows) if with_slopes else {})

    def _columns(
        self, table: Table, rows: Ints, used: Bools | None, replaced: Mapping[str, Floats] | None
    ) -> Iterator[tuple[_Piece, ...]]:
        factors = {factor.label: factor for factor in self.factors}
        categorical = frozenset(label for label, factor in factors.items() if factor.is_categorical(table))
        terms = expanded(self._text, self._squared(table) if self._repeated else None)
        if unknown := {source for term in terms for _, source in term} - factors.keys():
            raise InputError(f"The formula both adds and removes {min(unknown)}. Write out its terms.")
        pieces: dict[tuple[str, bool], list[_Piece]] = {}
        count = 0
        for term in coded(tuple(tuple(source for _, source in term) for term in terms), categorical):
            for label, omits_lowest in (part for part in term if part not in pieces):
                values = factors[label].values(table, replaced)[as_slice(rows)]
                if label in categorical:
                    self.levels[label] = _categories(label, values, used, self._given.get(label))
                pieces[label, omits_lowest] = (
                    _levels(factors[label], values, self.levels[label], omits_lowest)
                    if label in categorical
                    else [_Piece(label, values, factors[label])]
                )
            choices = [pieces[part] for part in term]
            count += int(np.prod([float(len(choice)) for choice in choices]))
            if count > MOST_TERMS:
                raise InputError(f"The formula has more than {MOST_TERMS:,} terms, which is the limit.")
            yield from product(*choices)

    def _squared(self, table: Table) -> frozenset[str]:
        """The factors whose product with themselves is something new, as that of a category or a dummy is not."""
        return frozenset(
            factor.label
            for factor in self.factors
            if factor.label in self._repeated
            and not (table.origin.reading.first_rules or factor.is_categorical(table))
            and not np.isin(np.nan_to_num(factor.values(table)), (0, 1)).all()
        )


def _require_room(terms: int, rows: int) -> None:
    """A fit holds a design about four times over."""
    require_memory(32.0 * terms * rows, f"{terms:,} terms on {rows:,} rows", "Use fewer terms or rows.")


def _categories(label: str, values: np.ndarray, used: Bools | None, given: list[Any] | None) -> list[Any]:
    known = ~is_missing(values)
    found = sorted(pd.unique(values[known if used is None else known & used]).tolist())
    if given is not None and (new := [level for level in found if level not in given]):
        new, old = (
            [level if isinstance(level, str) else f"{level:.15g}" for level in each] for each in (new, given)
        )
        raise InputError(
            f"{label} has {listing(new)}, which the fit never saw; it had {listing(old)}. Recode those rows "
            "under [variables], or leave them out with data.subset."
        )
    return found if given is None else given


def _levels(factor: Factor, values: np.ndarray, levels: list[Any], with_reference: bool) -> list[_Piece]:
    if len(levels) > MOST_TERMS:
        raise InputError(
            f"{factor.label} has {len(levels):,} categories, and the limit is {MOST_TERMS:,} terms."
        )
    _require_room(len(levels), len(values))
    if with_reference and len(levels) < 2:
        raise InputError(
            f"{factor.label} is constant: it has one category in the rows that are used. Remove it."
        )
    position = pd.Index(levels, dtype=values.dtype).get_indexer(pd.Index(values, dtype=values.dtype))
    unknown = np.where(position >= 0, 0.0, np.nan)
    prefix = "T." if with_reference else ""
    return [
        _Piece(
            f"{factor.label}[{prefix}{level if isinstance(level, str) else f'{level:.15g}'}]",
            (position == number) + unknown,
            factor,
            True,
        )
        for number, level in list(enumerate(levels))[with_reference:]
    ]


def _slopes(
    names: list[str], columns: list[tuple[_Piece, ...]], table: Table, rows: Ints
) -> dict[str, dict[str, Floats]]:
    """Each term's derivative in each variable. A category or a step counts as a variable of its own."""
    slopes: dict[str, dict[str, Floats]] = {}
    for name, pieces in zip(names, columns, strict=True):
        for place, piece in enumerate(pieces):
            for variable, slope in _piece_slopes(piece, table, rows):
                for other in pieces[:place] + pieces[place + 1 :]:
                    slope = slope * other.values
                by_term = slopes.setdefault(variable, {})
                by_term[name] = by_term[name] + slope if name in by_term else slope
    return slopes


def _piece_slopes(piece: _Piece, table: Table, rows: Ints) -> Iterator[tuple[str, Floats]]:
    expression = piece.factor.expression
    if piece.is_level or expression.is_column or not expression.is_smooth:
        yield piece.label, np.broadcast_to(1.0, len(rows))
        return
    for variable in expression.columns:
        level = table.numbers(variable)
        step = 1e-5 * np.where(level != 0, np.abs(level), 1e-3 * np.nanmax(np.abs(level)) or 1.0)
        above, below = (expression.numbers(table, {variable: level + move}) for move in (step, -step))
        with np.errstate(all="ignore"):
            yield variable, ((above - below) / (2 * step))[rows]


def _factor(kind: str, source: str) -> Factor:
    if kind == "lookup":
        return Factor(source, Expression(f"`{source}`"), False)
    inside = re.fullmatch(r"C\((.*)\)", source)
    return Factor(source, Expression(inside[1] if inside else source), bool(inside))

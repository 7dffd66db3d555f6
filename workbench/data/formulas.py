"""Right-hand sides of equations.

formulaic expands the formula into terms. The factors are then evaluated here, because formulaic would run
them as Python, and because marginal effects need each term's derivative in each variable.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from engines.errors import InputError
from engines.memory import require_memory
from engines.numerics.arrays import Bools, Floats, Ints, as_slice
from engines.sample import INTERCEPT, Design
from workbench.data.cells import looks_numeric
from workbench.data.expressions import MOST_CHARACTERS, Expression
from workbench.data.table import Table
from workbench.data.values import is_missing, is_numeric

MOST_TERMS = 1000
_BRACED = re.compile(r"`[^`]*`|\{[^{}]*\}")


@dataclass(frozen=True)
class Factor:
    label: str
    expression: Expression
    marked_categorical: bool

    def values(self, table: Table) -> np.ndarray:
        values = self.expression.values(table)
        if not (is_numeric(values) or self.marked_categorical):
            cells = [cell for cell in values[:1000] if cell is not None]
            if not self.expression.is_column or sum(map(looks_numeric, cells)) > len(cells) / 2:
                return self.expression.numbers(
                    table
                )  # numbers with a stray word are a mistake, not a category
        return values


@dataclass(frozen=True)
class _Piece:
    """A factor's part in one column of a design."""

    label: str
    values: Floats
    factor: Factor
    is_level: bool = False


class Formula:
    def __init__(self, text: str) -> None:
        self.terms = _parse(text.strip())
        self.factors = list({factor.label: factor for term in self.terms for factor in term}.values())

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in factor.expression.columns))

    def smooth_columns(self, table: Table) -> list[str]:
        """The columns that enter only as numbers, and never through a step."""
        stepped = {
            name
            for factor in self.factors
            if factor.marked_categorical or not factor.expression.is_smooth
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
        spanned: set[frozenset[str]] = set()
        count = 0
        for term in self.terms:
            labels = frozenset(factor.label for factor in term)
            choices = []
            for factor in term:
                values = factor.expression.values(table, replaced) if replaced else factor.values(table)
                values = values[as_slice(rows)]
                if is_numeric(values) and not factor.marked_categorical:
                    choices.append([_Piece(factor.label, values, factor)])
                    continue
                # A reference level is left out where the term without this factor is already in the model.
                rest = labels - {factor.label}
                choices.append(_levels(factor, values, used, with_reference=rest in spanned))
                spanned.add(rest)
            spanned.add(labels)
            count += int(np.prod([float(len(pieces)) for pieces in choices]))
            if count > MOST_TERMS:
                raise InputError(f"The formula has more than {MOST_TERMS:,} terms, which is the limit.")
            yield from product(*choices)


def _require_room(terms: int, rows: int) -> None:
    """A fit holds a design about four times over."""
    require_memory(32.0 * terms * rows, f"{terms:,} terms on {rows:,} rows", "Use fewer terms or rows.")


def _levels(factor: Factor, values: np.ndarray, used: Bools | None, with_reference: bool) -> list[_Piece]:
    known = ~is_missing(values)
    levels = np.unique(values[known if used is None else known & used]).tolist()
    if len(levels) > MOST_TERMS:
        raise InputError(
            f"{factor.label} has {len(levels):,} categories, and the limit is {MOST_TERMS:,} terms."
        )
    _require_room(len(levels), len(values))
    if with_reference and len(levels) < 2:
        raise InputError(
            f"{factor.label} is constant: it has one category in the rows that are used. Remove it."
        )
    unknown = np.where(
        np.isin(values, levels) if is_numeric(values) else [value in levels for value in values], 0.0, np.nan
    )
    prefix = "T." if with_reference else ""
    return [
        _Piece(
            f"{factor.label}[{prefix}{level if isinstance(level, str) else f'{level:.15g}'}]",
            (values == level) + unknown,
            factor,
            True,
        )
        for level in levels[with_reference:]
    ]


def _slopes(
    names: list[str], columns: list[tuple[_Piece, ...]], table: Table, rows: Ints
) -> dict[str, dict[str, Floats]]:
    """Each term's derivative in each variable. A category or a step counts as a variable of its own."""
    slopes: dict[str, dict[str, Floats]] = {}
    for name, pieces in zip(names, columns, strict=True):
        for piece in pieces:
            for variable, slope in _piece_slopes(piece, table, rows):
                for other in pieces:
                    slope = slope if other is piece else slope * other.values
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


@lru_cache(256)
def _parse(text: str) -> tuple[tuple[Factor, ...], ...]:
    if text in ("", "1", "0"):
        return () if text == "0" else ((),)
    _refuse_explosion(text)
    from formulaic import Formula as Parsed  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = [
                [(f.eval_method.value, f.expr) for f in term.factors]
                for term in Parsed(text, _ordering="none")
            ]
    except Exception as error:  # formulaic raises many kinds, its own and Python's
        reason = "give the right-hand side only" if "~" in text else str(error).partition("\n")[0][:120]
        raise InputError(
            f"Cannot read the formula '{text:.80}' ({reason}). Write it like: educ + I(age**2)."
        ) from None
    terms = []
    for factors in parsed:
        if any(kind == "literal" for kind, _ in factors) and factors != [("literal", "1")]:
            raise InputError(
                f"The formula '{text:.80}' holds a bare number. Put arithmetic inside I(), as in I(2 * age)."
            )
        terms.append(tuple(_factor(kind, source) for kind, source in factors if kind != "literal"))
    return tuple(sorted(terms, key=len))


def _factor(kind: str, source: str) -> Factor:
    if kind == "lookup":
        return Factor(source, Expression(f"`{source}`"), False)
    inside = re.fullmatch(r"C\((.*)\)", source)
    return Factor(source, Expression(inside[1] if inside else source), bool(inside))


def _refuse_explosion(text: str) -> None:
    """Refuse what would expand into a vast number of terms, and operators that do not mean what they seem."""
    if len(text) > 5 * MOST_CHARACTERS:
        raise InputError(
            f"The formula has {len(text):,} characters, and the limit is {5 * MOST_CHARACTERS:,}."
        )
    outline, depth, call_depth = "", 0, None
    for character in _BRACED.sub("x", text):
        if character == "(" and call_depth is None and re.search(r"[\w.]$", outline[-1:]):
            call_depth = depth
        depth += {"(": 1, ")": -1}.get(character, 0)
        if call_depth is None:
            outline += character
        elif depth == call_depth:
            call_depth = None
    if re.search(r"\*\*|\^|/|%|\|", outline):
        # formulaic would quietly read age**2 as age, and a/b as a + a:b.
        raise InputError(
            f"The formula '{text:.80}' has a power or ratio outside I(). Write I(age**2) or I(a / b); "
            "a*b gives both variables and their product."
        )
    sums, products = [0], [1]
    for token in re.findall(r"[()+*:-]", outline):
        if token == "(":
            sums.append(0)
            products.append(1)
        elif token == ")" and len(sums) > 1:
            inner = sums.pop() + products.pop()
            products[-1] *= inner
        elif token == "*":
            products[-1] = 2 * products[-1] + 1
        elif token in "+-":
            sums[-1], products[-1] = sums[-1] + products[-1], 1
        if sums[-1] + products[-1] > 4 * MOST_TERMS:
            raise InputError(f"The formula has more than {MOST_TERMS:,} terms, which is the limit.")

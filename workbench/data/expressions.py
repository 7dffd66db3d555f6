"""Expressions of columns. They are parsed as Python but never run: a fixed list of nodes is interpreted."""

import ast
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from engines.errors import InputError, suggestion
from workbench.data.values import Columns, is_missing, is_numeric

MOST_CHARACTERS = 4000
_MOST_DEPTH = 150

# Name: the function, and its number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "log1p": (np.log1p, 1),
    "exp": (np.exp, 1),
    "sqrt": (np.sqrt, 1),
    "abs": (np.abs, 1),
    "floor": (np.floor, 1),
    "ceil": (np.ceil, 1),
    "round": (np.rint, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "minimum": (np.minimum, 2),
    "maximum": (np.maximum, 2),
    "clip": (np.clip, 3),
    "where": (lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)), 3),
    "missing": (lambda values: 1.0 * is_missing(values), 1),
    "fill": (lambda values, default: np.where(np.isnan(values), default, values), 2),
    "I": (lambda values: values, 1),
}
_ARITHMETIC = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_COMPARISONS = {
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_MIRRORED: dict[type, type[ast.cmpop]] = {ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE}
_HINTS: dict[type, str] = {
    ast.BitXor: "Write a power as x**2.",
    ast.BitAnd: "Write 'and'.",
    ast.BitOr: "Write 'or'.",
    ast.Invert: "Write 'not'.",
    ast.Attribute: "Write log(x), not np.log(x); and put a name that holds a full stop in `backticks`.",
}
_ALLOWED = (
    *(
        ast.Expression,
        ast.Name,
        ast.Load,
        ast.Constant,
        ast.Call,
        ast.Compare,
        ast.BinOp,
        ast.BoolOp,
        ast.UnaryOp,
    ),
    *(ast.And, ast.Or, ast.Not, ast.USub, ast.UAdd, *_ARITHMETIC, *_COMPARISONS),
)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put the entry at fault in front of any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


@dataclass(frozen=True)
class Test:
    """A column on the left of a comparison, and a constant on the right."""

    column: str
    kind: type[ast.cmpop]
    constant: float | str

    @property
    def is_equality(self) -> bool:
        return self.kind in (ast.Eq, ast.NotEq)


class Expression:
    """A missing value makes the result missing, unless `and`, `or`, `where` or `fill` can do without it."""

    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(
                f"The expression has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}."
            )
        self.text = text.strip()
        quoted = re.findall(r"`([^`]*)`", self.text)
        self._quoted = {f"_quoted_{number}": name for number, name in enumerate(quoted)}
        aliases = iter(self._quoted)
        source = " ".join(re.sub(r"`[^`]*`", lambda _: f" {next(aliases)} ", self.text).splitlines()).strip()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"Cannot read '{self.text:.80}'. Check its brackets and operators; equality is ==, and a column "
                "name with spaces goes in `backticks`."
            ) from None
        self.columns: list[str] = []
        self._check(self._tree, 0)

    @property
    def is_column(self) -> bool:
        return isinstance(self._tree, ast.Name)

    @property
    def is_smooth(self) -> bool:
        """Whether it has a derivative in its columns."""
        return not any(
            isinstance(node, ast.Compare | ast.BoolOp | ast.Not | ast.FloorDiv | ast.Mod)
            or (isinstance(node, ast.Name) and node.id in ("floor", "ceil", "round", "missing"))
            for node in ast.walk(self._tree)
        )

    @property
    def tests(self) -> list[Test]:
        """Its comparisons of a column with a constant."""
        pairs = (
            pair
            for node in ast.walk(self._tree)
            if isinstance(node, ast.Compare)
            for pair in zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        )
        return [test for pair in pairs if (test := self._test(*pair))]

    def values(self, table: Columns, replaced: Mapping[str, np.ndarray] | None = None) -> np.ndarray:
        """Numbers, or text if the expression is a text column. `replaced` stands in for some columns."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._evaluate(self._tree, table, replaced or {}), len(table))

    def numbers(self, table: Columns, replaced: Mapping[str, np.ndarray] | None = None) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._number(self._tree, table, replaced or {}), len(table))

    def _check(self, node: ast.AST, depth: int) -> None:
        if depth > _MOST_DEPTH:
            raise InputError(
                f"The expression nests more than {_MOST_DEPTH} operations. Compute part of it as a column."
            )
        if not isinstance(node, _ALLOWED) or (
            isinstance(node, ast.Constant) and not isinstance(node.value, int | float | str)
        ):
            raise InputError(
                f"'{self.text:.80}' is not allowed: an expression holds only columns, numbers, "
                "arithmetic, comparisons, "
                f"and, or, not, and functions such as log. {_HINTS.get(type(node), 'No code is run.')}"
            )
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            name, children = node.func.id, children[1:]
            if name not in FUNCTIONS:
                raise InputError(
                    f"The function '{name}' is not allowed, and no code is run. {suggestion(name, FUNCTIONS)}"
                )
            if len(node.args) != FUNCTIONS[name][1]:
                raise InputError(f"{name}() takes {FUNCTIONS[name][1]} argument(s), not {len(node.args)}.")
        elif isinstance(node, ast.Name) and (name := self._quoted.get(node.id, node.id)) not in self.columns:
            self.columns.append(name)
        for child in children:
            self._check(child, depth + 1)
        if isinstance(node, ast.Call) and not isinstance(node.func, ast.Name):
            raise InputError(
                f"'{self.text:.80}' is not allowed: only named functions can be called. Is a * missing?"
            )

    def _number(self, node: ast.expr, table: Columns, replaced: Mapping[str, np.ndarray]) -> Any:
        value = self._evaluate(node, table, replaced)
        if is_numeric(value):
            return value
        if isinstance(node, ast.Name):
            return table.numbers(self._quoted.get(node.id, node.id))
        raise self._needs_number()

    def _evaluate(self, node: ast.expr, table: Columns, replaced: Mapping[str, np.ndarray]) -> Any:
        def number(child: ast.expr) -> Any:
            return self._number(child, table, replaced)

        match node:
            case ast.Constant(value=str(text)):
                return np.array(text, dtype=object)
            case ast.Constant(value=int(value) | float(value)):
                return np.float64(value if abs(value) < 1e308 else np.inf)
            case ast.Name(id=name):
                name = self._quoted.get(name, name)
                return replaced[name] if name in replaced else table.column(name)
            case ast.BinOp():
                return _ARITHMETIC[type(node.op)](number(node.left), number(node.right))
            case ast.UnaryOp(op=ast.Not()):
                return 1 - np.abs(np.sign(number(node.operand)))
            case ast.UnaryOp():
                return -number(node.operand) if isinstance(node.op, ast.USub) else number(node.operand)
            case ast.BoolOp():
                return _logic(
                    [number(child) for child in node.values], decisive=float(isinstance(node.op, ast.Or))
                )
            case ast.Compare():
                sides = [node.left, *node.comparators]
                tests = [
                    self._compare(*part, table, replaced)
                    for part in zip(sides, node.ops, sides[1:], strict=False)
                ]
                return _logic(tests, decisive=0.0)
        assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        if node.func.id == "missing":
            return FUNCTIONS["missing"][0](self._evaluate(node.args[0], table, replaced))
        return FUNCTIONS[node.func.id][0](*map(number, node.args))

    def _compare(
        self,
        left: ast.expr,
        op: ast.cmpop,
        right: ast.expr,
        table: Columns,
        replaced: Mapping[str, np.ndarray],
    ) -> Any:
        if test := self._test(left, op, right):
            return self._against_constant(test, table, replaced)
        first, second = (self._evaluate(side, table, replaced) for side in (left, right))
        if is_numeric(first) or is_numeric(second) or not isinstance(op, ast.Eq | ast.NotEq):
            first, second = (self._number(side, table, replaced) for side in (left, right))
        return np.where(is_missing(first) | is_missing(second), np.nan, _COMPARISONS[type(op)](first, second))

    def _test(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Test | None:
        for name, other, kind in ((left, right, type(op)), (right, left, _MIRRORED.get(type(op), type(op)))):
            if isinstance(name, ast.Name) and (constant := _constant(other)) is not None:
                return Test(self._quoted.get(name.id, name.id), kind, constant)
        return None

    def _against_constant(self, test: Test, table: Columns, replaced: Mapping[str, np.ndarray]) -> Any:
        """The column says what the constant means: a value label, a date, or a number as it is stored."""
        values, meanings = table.compared(test.column, test.constant)
        if test.column in replaced:
            other = replaced[test.column]
            values = other if is_numeric(values) else np.where(is_missing(other), np.array(None), values)
        if test.is_equality:
            holds = np.any([values == meaning for meaning in meanings], axis=0) == (test.kind is ast.Eq)
        elif is_numeric(values):
            ends = max if test.kind in (ast.LtE, ast.Gt) else min
            holds = _COMPARISONS[test.kind](values, ends(meanings))
        elif isinstance(test.constant, str):
            raise self._needs_number()
        else:
            holds = _COMPARISONS[test.kind](table.numbers(test.column), float(test.constant))
        return np.where(is_missing(values), np.nan, holds)

    def _needs_number(self) -> InputError:
        return InputError(
            f"'{self.text:.80}' uses text where a number is needed. Text can only be compared, with == or !=."
        )


def _constant(node: ast.expr) -> float | str | None:
    """A whole number stays an int, so that a long id keeps its digits."""
    match node:
        case ast.Constant(value=str(text)):
            return unicodedata.normalize("NFC", text)
        case ast.Constant(value=int(value) | float(value)) if abs(value) < 1e308:
            return +value
        case ast.UnaryOp(op=ast.USub(), operand=operand) if isinstance(
            size := _constant(operand), int | float
        ):
            return -size
    return None


def _logic(operands: list[Any], decisive: float) -> Any:
    """`and` (one 0 decides) or `or` (one 1 decides); otherwise a missing operand leaves the answer missing."""
    truths = np.abs(np.sign(np.broadcast_arrays(*operands)))
    undecided = np.where(np.isnan(truths).any(axis=0), np.nan, 1 - decisive)
    return np.where((truths == decisive).any(axis=0), decisive, undecided)

"""What formulaic works out: a formula's terms, and which categories each leaves out.

It sees no data and evaluates no factor, because it would run them as Python.
"""

import ast
import re
import warnings
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import product
from typing import Any

import pandas as pd

from engines.errors import InputError
from workbench.data.expressions import MOST_CHARACTERS

MOST_TERMS = 1000
_BRACED = re.compile(r"`[^`]*`|\{[^{}]*\}")
_PLAIN = r"[A-Za-z_][A-Za-z0-9_]*(?:\([A-Za-z0-9_ +*/.,<>=!-]+\))?"
_MOST_CATEGORICAL = 10  # in one term, which has 2ⁿ cells at the least

Token = tuple[str, str]  # a factor's kind (lookup, python or literal) and its text
Term = tuple[Token, ...]
_ONE: Token = ("literal", "1")


@lru_cache(256)
def expanded(text: str, squared: frozenset[str] | None = None) -> tuple[Term, ...]:
    """Short terms first. A factor times itself is itself, unless it is among `squared`; None means all."""
    if text in ("", "1", "0"):
        return () if text == "0" else ((),)
    _refuse_explosion(text)
    return _plain_sum(text) or _parsed(text, squared)


def _plain_sum(text: str) -> tuple[Term, ...] | None:
    """The usual formula, names and calls joined by +, without the import of formulaic."""
    if not re.fullmatch(rf" *{_PLAIN}(?: *\+ *{_PLAIN})* *", text):
        return None
    terms: list[Term] = [()]
    for source in re.findall(_PLAIN, text):
        if source == "in":
            return None
        try:
            terms.append(
                (("python", ast.unparse(ast.parse(source))) if "(" in source else ("lookup", source),)
            )
        except (SyntaxError, RecursionError):
            return None
    return tuple(_distinct(terms))


def _parsed(text: str, squared: frozenset[str] | None) -> tuple[Term, ...]:
    from formulaic.parser import DefaultFormulaParser  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            terms = _terms(DefaultFormulaParser().get_ast(text), squared)
    except Exception as error:  # formulaic raises many kinds, its own and Python's
        reason = "give the right-hand side only" if "~" in text else str(error).partition("\n")[0][:120]
        raise InputError(
            f"Cannot read the formula '{text:.80}' ({reason}). Write it like: educ + I(age**2)."
        ) from None
    if any(kind == "literal" for term in terms if term != (_ONE,) for kind, _ in term):
        raise InputError(
            f"The formula '{text:.80}' holds a bare number. Put arithmetic inside I(), as in I(2 * age)."
        )
    return tuple(sorted((() if term == (_ONE,) else term for term in terms), key=len))


def _terms(node: Any, squared: Collection[str] | None) -> list[Term]:
    """formulaic's own expansion holds a term's factors as a set, and so would read x:x as x."""
    chain = []
    while hasattr(node, "operator") and len(node.args) == 2:  # a long sum is too deep for recursion
        chain.append(node)
        node = node.args[0]
    if not hasattr(node, "operator"):
        factor = node.to_factor()
        terms: list[Term] = [((factor.eval_method.value, factor.expr),)]
    elif node.operator.symbol in ("+", "-"):
        terms = _terms(node.args[0], squared) if node.operator.symbol == "+" else []
    else:
        raise ValueError(f"{node.operator.symbol} is not allowed")
    for link in reversed(chain):
        symbol, right = link.operator.symbol, _terms(link.args[1], squared)
        if symbol == "-":
            terms = [term for term in terms if sorted(term) not in map(sorted, right)]
        elif symbol == "+":
            terms = _distinct([*terms, *right])
        elif symbol in ("*", ":", "in"):
            if symbol == "in":  # b in a is a + a:b
                terms, right, kept = [sum(right, ())], terms, right
            else:
                kept = [*terms, *right] if symbol == "*" else []
            terms = _distinct([*kept, *(_product(a + b, squared) for a, b in product(terms, right))])
        else:
            raise ValueError(f"{symbol} is not allowed")
    return terms


def _product(factors: Term, squared: Collection[str] | None) -> Term:
    return tuple(
        factor
        for place, factor in enumerate(factors)
        if factor not in factors[:place] or (factor != _ONE and (squared is None or factor[1] in squared))
    )


def _distinct(terms: Iterable[Term]) -> list[Term]:
    first: dict[Term, Term] = {}
    for term in terms:
        first.setdefault(tuple(sorted(term)), term)
    return list(first.values())


@lru_cache(256)
def coded(
    terms: tuple[tuple[str, ...], ...], categorical: frozenset[str]
) -> tuple[tuple[tuple[str, bool], ...], ...]:
    """Products of factors that span the terms at full rank, each with whether it omits its lowest category."""
    if not categorical:
        return tuple(tuple((label, False) for label in term) for term in terms)
    if any(len(categorical.intersection(term)) > _MOST_CATEGORICAL for term in terms):
        raise InputError(f"The formula has more than {MOST_TERMS:,} terms, which is the limit.")
    from formulaic import Formula, model_matrix

    # Each factor, and each further power of it, has a stand-in with two values.
    powers = [[(label, term[:place].count(label)) for place, label in enumerate(term)] for term in terms]
    names = {power: f"f{k}" for k, power in enumerate(dict.fromkeys(p for term in powers for p in term))}
    labels = {name: label for (label, _), name in names.items()}
    frame = pd.DataFrame(
        {
            name: pd.Categorical([0, 1]) if label in categorical else [0.0, 1.0]
            for name, label in labels.items()
        }
    )
    formula = Formula([":".join(map(names.__getitem__, term)) or "1" for term in powers], _ordering="none")
    return tuple(
        tuple((labels[part.factor.expr], part.reduced) for part in scoped.factors)
        for term in model_matrix(formula, frame, context={}, output="numpy").model_spec.structure
        for scoped in term.scoped_terms
    )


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

"""The terms of a formula in words: "Ethnicity: Hispanic" for C(ethn)[T.1], and "Age²" for I(age ** 2)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

_LEVEL = re.compile(r"(?:C\((.+?)\)|(.+?))\[(?:T\.)?(.*)\]", re.DOTALL)
_EQUALITY = re.compile(r"""(\w+|`[^`]+`) *== *(-?[\d.]+|'[^']*'|"[^"]*")""")
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|\b[^\W\d]\w*\b(?!\()| ?\*\* ?[23](?![\d.])|\*\*|[=<>!]=|\*""")
_SIGNS = {"**2": "²", "**3": "³", "**": "^", "*": "×", "==": "=", "<=": "≤", ">=": "≥", "!=": "≠"}


@dataclass(frozen=True)
class TermWords:
    columns: Mapping[str, str]  # a column's label, or nothing
    values: Mapping[str, Mapping[str, str]]  # by column and code
    given: Mapping[str, str]  # by the whole term

    def term(self, name: str) -> str:
        if name in self.columns or name in self.given:
            return self._factor(name)
        if name == "Intercept":
            return "Constant"
        powers = [(self._factor(factor), len(list(same))) for factor, same in groupby(_factors(name))]
        return " × ".join(words + {1: "", 2: "²", 3: "³"}.get(power, f"^{power}") for words, power in powers)

    def value(self, column: str, code: str) -> str | None:
        return self.values.get(column.strip().strip("`"), {}).get(code)

    def _factor(self, text: str) -> str:
        if text in self.columns or text in self.given:
            return self.columns.get(text) or self.given.get(text, text)
        if found := _LEVEL.fullmatch(text):
            return self._category(found[1] or found[2], found[3])
        if text.startswith("I(") and _closes_at_end(text):
            text = text[2:-1]
        if found := _EQUALITY.fullmatch(text):
            return self._category(found[1], found[2].strip("'\""))
        return _TOKEN.sub(lambda token: self._token(token[0]), text)

    def _category(self, factor: str, code: str) -> str:
        words = self.value(factor, code)
        is_number = words is None and re.fullmatch(r"-?[\d.]+", code)
        return f"{self._factor(factor)}{' =' if is_number else ':'} {words or code}"

    def _token(self, token: str) -> str:
        name = token.strip("`")
        return _SIGNS.get(token.replace(" ", "")) or self.columns.get(name) or name


def _factors(term: str) -> list[str]:
    """A colon inside brackets belongs to an expression or a category."""
    factors, depth = [""], 0
    for character in term:
        depth += (character in "([") - (character in ")]")
        if character == ":" and depth == 0:
            factors.append("")
        else:
            factors[-1] += character
    return factors


def _closes_at_end(call: str) -> bool:
    depth = 0
    for place, character in enumerate(call):
        depth += (character == "(") - (character == ")")
        if character == ")" and depth == 0:
            return place == len(call) - 1
    return False

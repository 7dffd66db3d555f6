"""The words for a record's names: `Words(record).quantity("hours2")` is "Wife's hours".

Each label keeps its name, which CSV files and `--names` show. Join labels with `blocks.phrase`, so that it is kept.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TypeVar

from engines.models.registry import MODELS
from engines.wording import SHARED_WORDING, Wording
from workbench.report.blocks import Label, Record, label, phrase
from workbench.report.term_words import TermWords

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
# A name that is no English word, and no part of a parameter's name; or a column that a figure is about.
_CODED = re.compile(r"(?<![\w.])[a-z]+[\d_]\w*(?![\w.(])|(?<=through )\w+$")
_TESTED = re.compile(r"(?<=slopes of )\w+|(?<=^Score: )\w+(?= \+)")
_Entry = TypeVar("_Entry")


class Words:
    """A record without `labels`, such as an old run's, still gets the words of its model."""

    def __init__(self, record: Record) -> None:
        self._about = about = record.get("labels") or {}
        model = MODELS.get(about.get("model") or record.get("model", ""))
        self._wording = SHARED_WORDING | (
            model.wording.under(about.get("options", {})) if model else Wording()
        )
        self._given: Mapping[str, str] = about.get("names", {})
        self._terms = TermWords(about.get("columns", {}), about.get("values", {}), self._given)
        outcomes = record.get("histograms") or ["2"]
        self._is_couple = about.get("is_couple", any(name.endswith("2") for name in outcomes))

    def given(self, name: str) -> str | None:
        return self._given.get(name)

    def quantity(self, name: str) -> Label:
        """A role, an outcome or an input."""
        if name in self._given:
            return label(self._given[name], name)
        if name in self._about.get("roles", {}):
            return label(self.term(self._about["roles"][name]), name)
        for entry, parts in self._matches(self._wording.quantities, name):
            return self._filled(entry.words, parts, name)
        return self.term(name)

    def input(self, name: str) -> Label:
        """What an elasticity raises. For a reduced form that is a column, which may share a role's name."""
        model = MODELS.get(self._about.get("model", ""))
        is_column = model and model.reduced_form and name in self._about.get("columns", {})
        return self.term(name) if is_column else self.quantity(name)

    def unit(self, name: str) -> str:
        """Such as "€ a week"; empty where the study does not say."""
        kind = next((entry.unit for entry, _ in self._matches(self._wording.quantities, name)), "")
        currency, period = (self._about.get("units", {}).get(key) for key in ("currency", "period"))
        each = f"a {period}" if period else ""
        money = " ".join(filter(None, (currency, each)))
        return {"money": money, "hours": each, "wage": f"{currency} an hour" if currency else ""}.get(
            kind, ""
        )

    @property
    def money(self) -> str:
        return self.unit("net income")

    def axis(self, name: str) -> Label:
        """A quantity with its unit, as "Wife's hours a week" or "Net income, € a week"."""
        words = self.quantity(name) if self._is_quantity(name) else self.text(name)
        unit = self.unit(name)
        if not unit or unit in words:
            return words
        joint = " " if unit.startswith("a ") and words.lower().endswith(("hours", "income")) else ", "
        return phrase("{}" + joint + "{}", words, unit, named="{}")

    def term(self, name: str) -> Label:
        """A column, an expression or a term of a formula."""
        return label(self._terms.term(name), name)

    def group(self, by: str, value: str) -> Label:
        """One value of a column, by its value label."""
        return label(self._terms.value(by, value) or value, value)

    def grouping(self, by: str) -> Label:
        """The user's expression, or the workbench's own groups, such as "wage1 quintile"."""
        return self.text(by) if re.fullmatch(r"[\w ]+ (quintile|decile)", by) else self.term(by)

    def equation(self, name: str) -> Label:
        if name in self._given and not self._is_quantity(name):
            return label(self._given[name], name)
        for words, parts in self._matches(self._wording.equations, name):
            return self._filled(words, parts, name)
        return label(name, name)

    def within_equation(self, name: str) -> Label:
        """A parameter, as it stands under its equation's heading."""
        if name in self._given:
            return label(self._given[name], name)
        equation, _, term = name.partition(".")
        if term not in self._about.get("terms", {}).get(equation, ()):  # a column may be called log_wage, too
            for words, parts in self._matches(self._wording.parameters, name):
                return self._filled(words, parts, name)
        return label(self._terms.term(term), name)

    def parameter(self, name: str) -> Label:
        """A parameter or a derived value, by itself."""
        equation, _, term = name.partition(".")
        if name in self._given:
            return label(self._given[name], name)
        if not term:
            return self.equation(name)
        words = phrase("{}: {}", self.equation(equation), self.within_equation(name))
        return label(words, name, words.inline)

    def text(self, text: str) -> Label:
        """A title from a model, with the quantities in it put into words."""
        columns = self._about.get("columns", {})
        return _replaced(
            _CODED,
            text,
            lambda name: self.quantity(name) if self._is_quantity(name) or name in columns else None,
        )

    def test(self, text: str) -> Label:
        """A test's name. A restriction stays as the user typed it."""
        return text if isinstance(text, Label) else _replaced(_TESTED, text, self.equation)

    def whose(self, person: str | int) -> str:
        """Such as "Wife's ", with its space; empty for one person without a name."""
        name = self._given.get(f"person{person or 1}") or f"person {person}" * bool(
            person and self._is_couple
        )
        return name and f"{name}'s "

    def _is_quantity(self, name: str) -> bool:
        return any(True for _ in self._matches(self._wording.quantities, name))

    @cached_property
    def _patterns(self) -> dict[str, str]:
        basic = {"s": "[12]?", "n": r"\d+(?:[._]\d+)?"}
        equations = "|".join(
            _PLACEHOLDER.sub(lambda found: basic[found[1]], name) for name in self._wording.equations
        )
        quantities = "|".join(
            _PLACEHOLDER.sub(lambda found: basic.get(found[1], ".+"), name)
            for name in self._wording.quantities
        )
        columns = "|".join(map(re.escape, self._about.get("columns", {})))
        return (
            basic
            | dict.fromkeys("ab", equations)
            | dict.fromkeys("qr", quantities)
            | dict.fromkeys("xy", f"{columns}|.+" if columns else ".+")
        )

    def _matches(self, table: Mapping[str, _Entry], name: str) -> Iterator[tuple[_Entry, dict[str, str]]]:
        if name in table:
            yield table[name], {}
        for key in (key for key in table if "{" in key):
            pieces = _PLACEHOLDER.split(key)
            pattern = "".join(
                f"(?P<{piece}>{self._patterns[piece]})" if k % 2 else re.escape(piece)
                for k, piece in enumerate(pieces)
            )
            if found := re.fullmatch(pattern, name):
                yield table[key], found.groupdict()

    def _filled(self, words: str, parts: Mapping[str, str], name: str) -> Label:
        def filling(key: str) -> str:
            if key.startswith("whose"):
                whose = self.whose(key[5:] or parts.get("s", ""))
                return (
                    label(whose[:1].upper() + whose[1:], "", whose) if whose.startswith("person ") else whose
                )
            if key in ("a", "b"):
                return self.equation(parts[key])
            if key in ("q", "r"):
                return self.quantity(parts[key])
            if key in ("x", "y"):
                return self.term(parts[key])
            return parts[key].replace("_", ".") if key in parts else self.quantity(key)

        pieces = [filling(piece) if k % 2 else piece for k, piece in enumerate(_PLACEHOLDER.split(words))]
        first = next(k for k, piece in enumerate(pieces) if piece)
        inline = [getattr(piece, "inline", piece) for piece in pieces]
        # Only the model's own words get a capital; the user's stay as typed.
        opening = pieces[first] if first % 2 else pieces[first][0].upper() + pieces[first][1:]
        return label("".join([opening, *inline[first + 1 :]]), name, "".join(inline))


def _replaced(pattern: re.Pattern[str], text: str, words: Callable[[str], Label | None]) -> Label:
    return label(pattern.sub(lambda found: getattr(words(found[0]), "inline", found[0]), text), text)

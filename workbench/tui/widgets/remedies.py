"""Messages are written for files. On the screen they name fields instead, and one key acts on them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from engines.errors import InputError, listing
from workbench.report.catalogue_tables import option_text
from workbench.study.changes import apply_change, toml_value
from workbench.study.data_keys import codes_by_column, codes_text
from workbench.tui.widgets.field import Field

_TEXT = r'"(?:[^"\\]|\\.)*"'
_VALUE = rf"{_TEXT}|\[(?:{_TEXT}|[^\[\]\"])*\]|\{{(?:{_TEXT}|[^{{}}\"])*\}}|true|false|-?\d+(?:\.\d+)?(?!\w)"
_MENTION = (
    rf"(?<![\w.'`])(?P<set>\w+(?:\.\w+)?) = (?P<value>{_VALUE})(?: under \[data\])?"
    r"|(?<![\w.'`])(?P<key>(?:options|data|columns|equations|units|labels)(?:\.\w+)+)(?!\.?\w)"
    r"|(?<!\[)\[(?P<table>fixed|start)\]"
    r"|the equation (?P<equation>\w+)(?= (?:some|a) )"
)
_TELLS = re.compile(r"(?i)\b(write|set|use|try|add|impose|fit with|compare with|errors under) $|(^|\. )$")
_BARE = (
    "options.{}",
    "{}",
    "columns.{}",
    "data.{}",
    "equations.{}",
)  # where a name without a table is sought
_OPENINGS = {
    r"\[columns\]: .*? needs (\w+)\.": ("columns.{}",),
    r"([\w.]+)[:,] ": ("{}", "columns.{}", "true:{}"),
}
_FILE_WORDS = {
    r"^\[(columns|equations|data|options)\]: (\w)": lambda found: found[2].upper(),
    r"Under \[equations\], (\w)": lambda found: found[1].upper(),
    r"^data\.(couples|join)\b(?!\.)": lambda found: found[1].capitalize(),
    r"\[variables\]": lambda found: "Variables (Ctrl+L)",
    r"\[\[data\.join\]\]": lambda found: "join (Ctrl+L)",
}


@dataclass(frozen=True)
class Remedy:
    """Go to the field `key`, having given these fields these texts, if any."""

    key: str
    texts: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Mention:
    start: int
    end: int
    field: Field
    text: str | None = None  # the value that goes with it
    sequel: str = ""  # words that take the place of those that it covers


class Reader:
    """Reads messages against a form's fields, which hold their present values."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self._fields = {field.key: field for field in fields}

    def reworded(self, message: str) -> str:
        parts, place = [], 0
        for mention in self._mentions(message):
            before, name = message[place : mention.start], _name(mention.field)
            if mention.text is not None and (
                told := re.search(r"(?i)\b(write|set|add|impose|use) $", before)
            ):
                before = before[: told.start()] + ("Set " if told[1][0].isupper() else "set ")
                name = f"fill in {name}" if "…" in mention.text else f"{name} to {mention.text}"
                before = before[:-4] if "…" in mention.text else before
            elif mention.text is not None and (mention.start == 0 or before.endswith(". ")):
                name = f"Setting {name} to {mention.text}"
            elif mention.text is not None and before.endswith(("such as ", "as in ")):
                name = f"{mention.text} in {name}"
            elif mention.text is not None:
                name = f"{name} set to {mention.text}"
            parts += [before, name, mention.sequel]
            place = mention.end
        text = "".join([*parts, message[place:]])
        for pattern, words in _FILE_WORDS.items():
            text = re.sub(pattern, words, text)
        return text if text != message else message

    def remedy(self, message: str, settings: Sequence[str] = ()) -> Remedy | None:
        """The settings; or else the first change that the message asks for; or else the first field that it names."""
        if texts := self._texts_of(settings):
            return Remedy(next(iter(texts)), texts)
        mentions = list(self._mentions(message))
        for first, second in zip(mentions, [*mentions[1:], None], strict=False):
            before = message[: first.start]
            is_example = before.endswith("such as ") and re.fullmatch(r"[\d.]+", first.text or "")
            if (_TELLS.search(before) or is_example) and self._can_set(first):
                texts = {first.field.key: str(first.text)}
                if second and message[first.end : second.start] == " with " and self._can_set(second):
                    texts[second.field.key] = str(second.text)
                return Remedy(first.field.key, texts)
        if mentions and (number := re.search(r"%, write (-?[\d.]+)\.$", message)):
            return Remedy(mentions[0].field.key, {mentions[0].field.key: number[1]})
        return Remedy(mentions[0].field.key) if mentions else None

    def of_findings(self, findings: Sequence[Mapping[str, Any]]) -> list[tuple[Remedy, str]]:
        """Each remedy once, with its finding's message. The gravest codes for missing make one."""
        codes = code_settings(findings)
        found: list[tuple[Remedy, str]] = []
        for finding in findings:
            own = finding.get("settings", ())
            remedy = self.remedy(finding["remedy"], codes if set(own) & set(codes) else own)
            if finding["severity"] != "note":
                remedy = remedy or self.remedy(finding["message"].partition(". ")[0])
            if remedy and remedy not in [known for known, _ in found]:
                found.append((remedy, self.reworded(finding["message"])))
        return found

    def described(self, remedy: Remedy) -> str:
        """What its key does, as "sets ‘draws’ to 200"."""
        changes = [f"{_name(self._fields[key])} to {text}" for key, text in remedy.texts.items()]
        return f"sets {listing(changes)}" if changes else f"goes to {_name(self._fields[remedy.key])}"

    def _mentions(self, message: str) -> Iterator[_Mention]:
        begins = self._opening(message)
        yield from [begins] if begins else ()
        for found in re.compile(_MENTION).finditer(message, begins.end if begins else 0):
            name = found["set"] or found[found.lastgroup or 0]
            is_equation = "equation" in message[: found.end()].rpartition(". ")[2]
            keys = [name] if "." in name else [form.format(name) for form in _BARE[-1:] * is_equation + _BARE]
            if "[[" not in message[found.end() :].partition(". ")[0] and (named := self._first(keys)):
                yield _Mention(*found.span(), named, found["set"] and _field_text(named, found["value"]))

    def _opening(self, message: str) -> _Mention | None:
        """The field that a message begins with, or that it says is lacking."""
        for known, phrase in ((each, phrase) for each in self._fields.values() for phrase in each.called):
            if found := re.match(r"(?:[^,.]*, )?" + re.escape(phrase) + r"\b", message):
                return _Mention(0, found.end(), known, sequel=" is needed" * (" needs " in phrase))
        for pattern, forms in _OPENINGS.items():
            if (found := re.match(pattern, message)) and (
                named := self._first([f.format(found[1]) for f in forms])
            ):
                return _Mention(*found.span(1), named)
        of_parameter = re.match(r"(\w+)\.(?=\S)", message)
        if of_parameter and (named := self._first([f"equations.{of_parameter[1]}"])):
            return _Mention(0, 0, Field(named.key, "", ""))
        return None

    def _first(self, keys: Sequence[str]) -> Field | None:
        return next((self._fields[key] for key in keys if key in self._fields), None)

    def _can_set(self, mention: _Mention) -> bool:
        """Another model is a new form, which the user should see."""
        named, text = mention.field, mention.text
        if text is None or "…" in text or text == named.value or named.key == "model":
            return False
        return not named.choices or text in named.choices

    def _texts_of(self, settings: Sequence[str]) -> dict[str, str]:
        texts: dict[str, str] = {}
        for setting in settings:
            key, _, value = setting.partition("=")
            if key.startswith("data.missing.") and (named := self._fields.get("data.missing")):
                entries = {"data": {"missing": typed_codes(texts.get(named.key, named.value)) or {}}}
                with suppress(InputError):  # the field shows its own mistake
                    apply_change(entries, setting)
                    texts[named.key] = codes_text(entries["data"]["missing"])
            elif named := self._fields.get(key):
                texts[key] = _field_text(named, value)
        return {key: text for key, text in texts.items() if text != self._fields[key].value}


def code_settings(findings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The codes for missing of the grave findings, or else of the doubts."""
    offered = [f for f in findings if any(s.startswith("data.missing.") for s in f.get("settings", ()))]
    chosen = [finding for finding in offered if finding["severity"] == "grave"] or offered
    return list(dict.fromkeys(setting for finding in chosen for setting in finding["settings"]))


def typed_codes(text: str) -> Any:
    """A list of codes needs no brackets in a field."""
    return toml_value(text if text.strip().startswith(("[", "{")) else f"[{text}]")


def _name(named: Field) -> str:
    return named.label and f"‘{named.label.strip()}’"


def _field_text(named: Field, written: str) -> str:
    value = toml_value(written)
    if isinstance(value, Mapping) or named.key.endswith("missing"):
        with suppress(InputError):
            return codes_text(codes_by_column(value))
    return option_text(value)

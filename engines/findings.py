"""What is found wrong with a result, and the verdict that follows. docs/findings.md explains each code."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

Severity = Literal["grave", "doubt", "note"]
_VERDICTS = {"grave": "unsound", "doubt": "doubtful", "note": "sound"}  # gravest first


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    message: str
    remedy: str = ""
    parameters: tuple[str, ...] = ()  # those that it is about
    settings: tuple[str, ...] = ()  # the remedy as --set takes it, where it is one change to the study

    @property
    def text(self) -> str:
        return f"{self.message} {self.remedy}".strip()

    def about(self, subject: str) -> "Finding":
        """The same finding, of a part such as a first stage."""
        return replace(self, message=f"{subject}: {self.message}")


def grave(code: str, message: str, remedy: str, parameters: Iterable[str] = ()) -> Finding:
    """The figures are wrong, or make no economic sense. Do not publish them."""
    return Finding(code, "grave", message, remedy, tuple(parameters))


def doubt(code: str, message: str, remedy: str, parameters: Iterable[str] = ()) -> Finding:
    """The figures may mislead. Look into it before publishing them."""
    return Finding(code, "doubt", message, remedy, tuple(parameters))


def note(code: str, message: str, remedy: str = "", parameters: Iterable[str] = ()) -> Finding:
    """The figures stand, but a reader should know this."""
    return Finding(code, "note", message, remedy, tuple(parameters))


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Each finding once."""
    return sorted(dict.fromkeys(findings), key=lambda finding: list(_VERDICTS).index(finding.severity))


def as_one(findings: Iterable[Finding]) -> list[Finding]:
    """Several signs of one fault, as a single finding with the code and severity of the gravest."""
    if not (signs := gravest_first(findings)):
        return []
    message = " ".join(sign.message for sign in signs)
    return [replace(signs[0], message=message, remedy=" ".join(dict.fromkeys(sign.remedy for sign in signs)))]


def verdict_of(findings: Iterable[Finding]) -> str:
    return next((_VERDICTS[finding.severity] for finding in gravest_first(findings)), "sound")

"""The choices of a report: its parts, and how its estimates are set out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from engines.errors import InputError, suggestion
from workbench.report.blocks import Record
from workbench.report.words import Words

LAYOUTS = {
    "journal": "Standard errors beneath the estimates, as Stata's esttab sets them.",
    "wide": "A line for each estimate, with its standard error, z, p and interval.",
}
PARTS = ("estimates", "fit", "elasticities", "reform")
ESTTAB_STARS = (0.05, 0.01, 0.001)
_PAPERS = ("latex", "docx")


@dataclass(frozen=True)
class Layout:
    kind: str | None = None  # left out, it is "journal" for LaTeX and Word, and wherever stars are asked for
    stars: Sequence[float] = ()  # the p-values below which an estimate gets one more
    equations: Sequence[str] = ()
    only: Sequence[str] = ()
    caption: str = ""
    names: bool = False

    @classmethod
    def of(
        cls,
        kind: str | None = None,
        stars: bool | str | Sequence[float] = False,
        equations: str | Sequence[str] = (),
        only: str | Sequence[str] = (),
        caption: str = "",
        names: bool = False,
    ) -> "Layout":
        """From what a user gave. A list may be one text with commas."""
        if kind is not None and kind not in LAYOUTS:
            raise InputError(f"There is no layout '{kind}'. {suggestion(kind, LAYOUTS)}")
        for part in _listed(only):
            if part not in PARTS:
                raise InputError(f"A report has no part '{part}'. {suggestion(part, PARTS)}")
        if stars and kind == "wide":
            raise InputError("The wide layout gives p-values in place of stars. Leave out one of the two.")
        return cls(kind, _levels(stars), _listed(equations), _listed(only), caption, names)

    def is_journal(self, format_name: str) -> bool:
        return self.kind == "journal" or (self.kind is None and (bool(self.stars) or format_name in _PAPERS))

    def chosen(self, fits: Sequence[Record]) -> list[Record]:
        """The fits with only the chosen equations' estimates, in the order of the choice."""
        if not self.equations:
            return list(fits)
        known, order = equations_of(fits), dict[str, None]()
        for wanted in self.equations:
            found = [name for name in known if _matches(name, wanted)]
            found = found or [name for name, words in known.items() if words.casefold() == wanted.casefold()]
            if not found:
                raise InputError(
                    f"There is no equation '{wanted}' in this report. {suggestion(wanted, known)}"
                )
            order |= dict.fromkeys(found)

        def kept(values: Record) -> Record:
            return {name: v for each in order for name, v in values.items() if name.partition(".")[0] == each}

        return [
            {**fit, "parameters": kept(fit["parameters"]), "derived": kept(fit["derived"])} for fit in fits
        ]


def equations_of(fits: Iterable[Record]) -> dict[str, str]:
    """Each group of parameters or derived values, with its words."""
    known: dict[str, str] = {}
    for fit in fits:
        words = Words(fit)
        for equation in (name.partition(".")[0] for name in (*fit["parameters"], *fit["derived"])):
            known.setdefault(equation, words.equation(equation))
    return known


def _matches(equation: str, wanted: str) -> bool:
    """penalty1 stands for penalty1_10 and penalty1_20, too."""
    return fnmatchcase(equation, wanted) or re.sub(r"_[\d_]+$", "", equation) == wanted


def _listed(given: str | Sequence[str]) -> tuple[str, ...]:
    texts = [given] if isinstance(given, str) else given
    return tuple(part.strip() for text in texts for part in text.split(",") if part.strip())


def _levels(stars: Any) -> tuple[float, ...]:
    if isinstance(stars, bool) or stars is None:
        return ESTTAB_STARS if stars else ()
    try:
        levels = {float(level) for level in (_listed(stars) if isinstance(stars, str) else stars)}
    except (TypeError, ValueError):
        levels = {0.0}
    if len(levels) > 4 or not all(0 < level < 1 for level in levels):
        raise InputError(
            "The levels of the stars are up to four p-values between 0 and 1, as 0.1, 0.05, 0.01."
        )
    return tuple(sorted(levels, reverse=True))

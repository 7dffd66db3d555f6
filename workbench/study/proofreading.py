"""Mistakes in expressions and formulas that show without reading any data."""

from collections.abc import Mapping, Sequence

from engines.errors import InputError, suggestion
from workbench.data.expressions import Expression
from workbench.data.formulas import Formula


def mistakes(texts: Mapping[str, str], names: Sequence[str]) -> dict[str, str]:
    """By a study's key, such as "equations.wage". Without `names`, only the syntax is checked."""
    known, found = {name.casefold() for name in names}, {}
    for key, text in texts.items():
        if text.strip().casefold() in known:
            continue
        try:
            used = (Formula if key.startswith("equations.") else Expression)(text).columns
        except InputError as error:
            found[key] = str(error)
            continue
        if unknown := [name for name in used if known and name.casefold() not in known]:
            found[key] = f"There is no column '{unknown[0]}'. {suggestion(unknown[0], names)}"
    return found

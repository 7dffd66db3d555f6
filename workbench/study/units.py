"""[units]: the currency and the period of a study's amounts, and of a tax file's."""

from collections.abc import Mapping
from typing import Any

from engines.errors import InputError, suggestion
from workbench.study.toml_files import checked_table, checked_text

# A year has 52 weeks here, as in the "hours / 52" of a study.
IN_A_YEAR = {"day": 364, "week": 52, "fortnight": 26, "month": 12, "quarter": 4, "year": 1}
_KEYS = ("currency", "period")
UNIT_KEYS = (*_KEYS, "units")  # of a tax file


def checked_units(table: Any, where: str) -> dict[str, str]:
    given = checked_table(table, where, _KEYS)
    units = {key: " ".join(checked_text(text, f"{where} {key}").split()) for key, text in given.items()}
    if units.get("period", "week") not in IN_A_YEAR:
        period = units["period"]
        raise InputError(f"{where}: there is no period '{period:.40}'. {suggestion(period, IN_A_YEAR)}")
    return units


def stated_units(rules: Mapping[str, Any], source: str = "tax") -> dict[str, str]:
    """A tax file states them at its top, or under [units] as a study does."""
    at_top = checked_units({key: rules[key] for key in _KEYS if key in rules}, source)
    below = checked_units(rules.get("units", {}), f"{source}, [units]")
    if twice := [key for key in at_top if below.get(key, at_top[key]) != at_top[key]]:
        raise InputError(f"{source} has one {twice[0]} at its top and another under [units]. Keep one.")
    return at_top | below

"""The keys of a tax file, and the checks that need no data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from engines.errors import InputError
from workbench.study.calculator_file import change_paths, check_calculator_rules, names_calculator
from workbench.study.toml_files import checked_table, is_number
from workbench.study.units import UNIT_KEYS, stated_units

AMOUNT, RATE, FLAG, BRACKETS = "amount", "rate", "flag", "brackets"


@dataclass(frozen=True)
class Key:
    kind: str | tuple[str, ...]
    help: str
    required: bool = False


SECTIONS: dict[str, dict[str, Key]] = {
    "income_tax": {
        "unit": Key(
            ("individual", "joint", "split"),
            "Tax each person, the couple, or half the couple's earnings twice.",
        ),
        "brackets": Key(BRACKETS, "Each bracket's lower bound and marginal rate.", required=True),
        "allowance": Key(AMOUNT, "Earnings that are free of tax, per unit that is taxed."),
        "transferable": Key(FLAG, "Whether an unused allowance passes to the spouse."),
    },
    "contribution": {
        "rate": Key(RATE, "The share of each person's earnings that is paid.", required=True),
        "threshold": Key(AMOUNT, "Earnings below this pay nothing."),
        "ceiling": Key(AMOUNT, "Earnings above this pay nothing more."),
        "employer": Key(
            FLAG, "Whether the employer pays it on top of the wage, so that it counts in revenue only."
        ),
    },
    "benefit": {
        "amount": Key(AMOUNT, "What a household without means receives.", required=True),
        "taper": Key(RATE, "The benefit lost for each unit of means."),
        "disregard": Key(AMOUNT, "Means below this are not counted."),
    },
    "credit": {
        "unit": Key(
            ("joint", "individual"), "Whether the credit follows the couple's earnings or each person's."
        ),
        "phase_in": Key(RATE, "The credit for each unit of earnings.", required=True),
        "maximum": Key(AMOUNT, "The largest credit.", required=True),
        "threshold": Key(AMOUNT, "The credit is withdrawn from these earnings upward."),
        "phase_out": Key(RATE, "The credit lost for each unit of earnings above the threshold."),
    },
}
_MOST_ENTRIES = 200


def entries(rules: Mapping[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each table of the rules: its section, its name in messages, and its keys."""
    if "income_tax" in rules:
        yield "income_tax", "income_tax", rules["income_tax"]
    for section in list(SECTIONS)[1:]:
        for number, entry in enumerate(rules.get(section, ()), 1):
            name = entry.get("name") if isinstance(entry, Mapping) else None
            yield section, f"{section} '{name}'" if name else f"{section} {number}", entry


def quantities(rules: Mapping[str, Any]) -> Iterator[Any]:
    """Every amount, bound and rate: a number or an expression."""
    for section, _, entry in entries(rules):
        for key, value in entry.items():
            if key == "brackets":
                yield from (part for bracket in value for part in bracket)
            elif key != "name" and SECTIONS[section][key].kind in (AMOUNT, RATE):
                yield value


def movable_numbers(rules: Mapping[str, Any]) -> dict[str, tuple[float, str]]:
    """Each plain number of the rules and its kind, by its path, such as income_tax.brackets.1.1."""
    found = {path: (value, AMOUNT) for path, value in change_paths(rules).items()}
    for section, keys in SECTIONS.items():
        is_single = section == "income_tax"
        for number, entry in enumerate([rules.get(section, {})] if is_single else rules.get(section, ())):
            path = section if is_single else f"{section}.{number}"
            found |= {
                f"{path}.brackets.{place}.{part}": (bracket[part], kind)
                for place, bracket in enumerate(entry.get("brackets", ()))
                for part, kind in enumerate((AMOUNT, RATE))
            }
            found |= {f"{path}.{key}": (entry[key], str(keys[key].kind)) for key in keys if key in entry}
    return {path: (float(value), kind) for path, (value, kind) in found.items() if is_number(value)}


def check_tax_rules(rules: Mapping[str, Any], source: str) -> dict[str, Any]:
    if names_calculator(rules):
        return check_calculator_rules(rules, source)
    if stray := [key for key in ("year", "inputs", "changes") if key in rules]:
        raise InputError(
            f'{source} has {stray[0]}, but names no calculator. Begin it with calculator = "taxcalc".'
        )
    rules = checked_table(rules, source, ("title", *UNIT_KEYS, *SECTIONS))
    stated_units(rules, source)
    for section in list(SECTIONS)[1:]:
        if not isinstance(rules.get(section, []), list) or len(rules.get(section, [])) > _MOST_ENTRIES:
            raise InputError(
                f"{source}: write each {section} under [[{section}]], with double brackets; at most {_MOST_ENTRIES}."
            )
    for section, name, entry in entries(rules):
        where = f"{source}, {name}"
        checked_table(entry, where, (*SECTIONS[section], "name"))
        for key, about in SECTIONS[section].items():
            if key in entry:
                _check_value(entry[key], about.kind, f"{where}, {key}")
            elif about.required:
                raise InputError(f"{where} needs {key}. {about.help}")
        if entry.get("transferable") and (
            entry.get("unit", "individual") != "individual" or "allowance" not in entry
        ):
            raise InputError(f'{where}: transferable needs an allowance, and unit = "individual".')
        if "phase_out" in entry and "threshold" not in entry:
            raise InputError(
                f"{where}: phase_out needs a threshold, the earnings from which the credit is withdrawn."
            )
    return rules


def check_range(low: float, high: float, kind: str, where: str) -> None:
    """`low` and `high` are a quantity's extremes over households."""
    if kind == RATE and (low < -1 or high > 1):
        worst = high if high > 1 else low
        advice = (
            f"For {worst:g}%, write {worst / 100:g}."
            if abs(worst) <= 100
            else "Is this an amount? 0.3 is 30%."
        )
        raise InputError(
            f"{where} is {worst:g}, but a rate is a share {'of at most 1' if worst > 0 else 'from -1'}. {advice}"
        )
    # Only a bracket's rate may be negative, as a subsidy.
    if low < 0 and not (kind == RATE and "bracket" in where.rpartition(", ")[2]):
        raise InputError(f"{where} is {low:g}, but cannot be negative.")


def _check_value(value: Any, kind: str | tuple[str, ...], where: str) -> None:
    if isinstance(kind, tuple):
        if value not in kind:
            raise InputError(f"{where} is {value!r:.40}, but must be one of {', '.join(kind)}.")
    elif kind == FLAG:
        if not isinstance(value, bool):
            raise InputError(f"{where} is {value!r:.40}, but must be true or false.")
    elif kind == BRACKETS:
        _check_brackets(value, where)
    elif is_number(value):
        check_range(value, value, kind, where)
    elif value == "":
        raise InputError(f"{where} is blank, but must be a number or an expression.")
    elif not isinstance(value, str):
        raise InputError(
            f"{where} is {value!r:.40}, but must be a finite number, or an expression in quotes."
        )


def _check_brackets(brackets: Any, where: str) -> None:
    is_pairs = isinstance(brackets, list) and all(
        isinstance(pair, list) and len(pair) == 2 for pair in brackets
    )
    if not is_pairs or not 0 < len(brackets) <= _MOST_ENTRIES:
        raise InputError(
            f"{where} must list 1 to {_MOST_ENTRIES} pairs of a lower bound and a rate, as [[0, 0.0], [150, 0.3]]."
        )
    for number, (bound, rate) in enumerate(brackets, 1):
        _check_value(bound, AMOUNT, f"{where}: the bound of bracket {number}")
        _check_value(rate, RATE, f"{where}: the rate of bracket {number}")
    for number, ((below, _), (bound, _)) in enumerate(pairwise(brackets), 2):
        if is_number(below) and is_number(bound) and bound <= below:
            raise InputError(
                f"{where}: bracket {number} starts at {bound:g}, after one at {below:g}. List them in rising order."
            )

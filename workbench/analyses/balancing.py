"""A reform's tax file with one number moved until the reform raises nothing."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from engines.analysis.policy.balance import Balance, balancing_values, nearby_value
from engines.errors import InputError, listing, suggestion
from engines.findings import Finding, doubt
from workbench.runs.store import Record
from workbench.study.calculator_file import names_calculator, with_change
from workbench.study.tax_file import RATE, check_tax_rules, movable_numbers

Rules = Mapping[str, Any]
_RATES = (-1.0, 0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_AMOUNTS = (0.0, *(2.0 ** np.arange(-5, 6, 2)).tolist())  # times the mean net income
_ZERO, _COSTLY_ZERO = 1e-12, 1e-8  # of all net income; the second where each trial is a calculator's law


def with_number(rules: Rules, key: str, value: float) -> dict[str, Any]:
    if names_calculator(rules):
        return with_change(rules, key, value)
    changed = target = copy.deepcopy(dict(rules))
    *path, last = (int(step) if step.isdecimal() else step for step in key.split("."))
    for step in path:
        target = target[step]  # type: ignore[index]
    target[last] = float(value)  # type: ignore[index]
    return check_tax_rules(changed, "The reform")


def number_to_move(rules: Rules, key: str) -> tuple[float, str]:
    if key not in (numbers := movable_numbers(rules)) and names_calculator(rules):
        raise InputError(
            f"balance: the reform has no number at '{key:.80}'. List the parameter under [changes], at a value to "
            f"start from, and name it as changes.NAME, or changes.NAME.0 in a list. {suggestion(key, numbers)}"
        )
    if key not in numbers:
        raise InputError(
            f"balance: the reform has no plain number at '{key:.80}'. Entries count from 0, and an expression cannot "
            f"be moved. {suggestion(key, numbers)}"
        )
    return numbers[key]


def balanced(
    rules: Rules, key: str, revenue: Callable[[Rules], float], income: float, period: float, households: float
) -> Balance:
    """`income` is the mean size of net income, and `period` turns the file's amounts into the study's."""
    start, kind = number_to_move(rules, key)
    trials = _RATES if kind == RATE else [income / period * amount for amount in _AMOUNTS]
    zero = _ZERO * income * households

    def at(value: float) -> float:
        return revenue(with_number(rules, key, value))

    if names_calculator(rules):
        found = nearby_value(at, start, _COSTLY_ZERO * income * households)
    else:
        found = balancing_values(at, start, trials, zero)
    span = f"from {min(found.tried):.4g} to {max(found.tried):.4g}"
    if np.ptp(list(found.tried.values())) <= zero:
        raise InputError(
            f"balance: revenue is the same for every value of {key} {span}. Move another number."
        )
    if not found.values:
        nearest = min(found.tried, key=lambda value: abs(found.tried[value]))
        raise InputError(
            f"balance: no value of {key} {span} makes the reform revenue-neutral. The nearest is {nearest:.4g}, which "
            f"changes revenue by {found.tried[nearest] / households:+.4g} per household. Move another number."
        )
    return found


def balance_record(found: Balance, rules: Rules, key: str, revenue: Record) -> tuple[Record, list[Finding]]:
    """The value's band follows from that of revenue, by its slope."""
    value, *others = map(float, found.values)
    ends = [revenue[end] for end in ("lower", "median", "upper")]
    has_band = None not in ends and abs(found.slope) > 0
    ends = sorted(value - end / found.slope for end in ends) if has_band else [None] * 3
    record = {
        "key": key,
        "value": value,
        "was": number_to_move(rules, key)[0],
        "band": {"estimate": value, **dict(zip(("lower", "median", "upper"), ends, strict=True))},
        "other_values": others,
    }
    if not others:
        return record, []
    message = (
        f"More than one value of {key} balances the reform: {value:.6g}, which is shown, and "
        f"{listing([f'{other:.6g}' for other in others])}."
    )
    return record, [
        doubt("several-balances", message, "The one nearest to the tax file's own value is taken.")
    ]

"""The budget line of one household under rules that are still being written. It needs no model and no fit."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from engines.economics.budget import Work
from engines.errors import InputError
from engines.numerics.arrays import Floats
from workbench.data.table import Table
from workbench.study.calculator_file import names_calculator
from workbench.study.periods import in_period
from workbench.study.tax_binding import bind_tax, tax_expressions
from workbench.study.units import IN_A_YEAR

_POINTS, _LONG_WEEK, _STAND_IN_WAGE = 121, 60, 15.0


def sketch(
    table: Table,
    rules: Mapping[str, Any],
    study: Mapping[str, Any],
    row: int | None,
    wage: float | None,
) -> dict[str, Any]:
    """The last person's hours vary. A role that cannot be read yet counts as 0, and a wage as the median one."""
    if names_calculator(rules):
        raise InputError("A calculator's budget line is drawn after a fit, under Simulate (F5).")
    known, roles, period = {}, study["columns"], study["units"].get("period")
    for role, text in roles.items():
        with suppress(InputError):
            known[role] = table.parse(text).numbers(table)
    place = _place(table, rules, study["data"].get("subset", "1"), row)
    persons = [role[5:] for role in roles if role.rstrip("12") == "hours"] or [""]

    def value(role: str) -> float:
        return float(np.nan_to_num(known[role][place], posinf=0, neginf=0)) if role in known else 0.0

    def usual(role: str, share: float) -> float:
        values = known.get(role, np.zeros(0))
        positive = values[np.isfinite(values) & (values > 0)]
        return float(np.quantile(positive, share)) if len(positive) else 0.0

    wages = [max(value(f"wage{s}"), 0) or usual(f"wage{s}", 0.5) or _STAND_IN_WAGE for s in persons]
    wages[-1] = wage or wages[-1]
    longest = 1.2 * usual(f"hours{persons[-1]}", 0.95) or _LONG_WEEK * 52 / IN_A_YEAR[period or "week"]
    varied, held = np.linspace(0, longest, _POINTS), [value(f"hours{s}") for s in persons[:-1]]

    def cell(number: float) -> Floats:
        return np.full((1,) * (len(persons) + 2), number)

    work = Work(
        [*map(cell, held), varied.reshape(*[1] * len(persons), -1, 1)],
        [cell(each) for each in wages],
        cell(value("income")),
        cell(value("transfers")),
    )
    net = bind_tax(in_period(rules, period), table, np.array([place])).net_income(work).ravel()
    return {
        "row": int(table.row_numbers[place]),
        "wage": wages[-1],
        "partner_earns": held[0] * wages[0] if held else None,
        "hours": varied.tolist(),
        "gross": work.gross_income.ravel().tolist(),
        "net": net.tolist(),
    }


def _place(table: Table, rules: Mapping[str, Any], subset: str, row: int | None) -> int:
    """Of the row asked for, or else the first in the subset for which every amount is known."""
    if row is not None:
        if not len(places := np.flatnonzero(table.row_numbers == row)):
            raise InputError(f"row: the data has no household in row {row}.")
        return int(places[0])
    is_known = np.ones(len(table), bool)
    with suppress(InputError):  # the form shows its mistake
        is_known &= table.parse(subset).numbers(table) > 0
    for _, expression in tax_expressions(rules):
        with suppress(InputError):  # binding the rules says where
            is_known &= np.isfinite(expression.numbers(table))
    return int(is_known.argmax())

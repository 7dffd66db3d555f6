"""Tax rules with their expressions worked out for each household."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, cast

import numpy as np

from engines.economics.tax import Amount, Benefit, Contribution, Credit, IncomeTax, TaxSystem
from engines.errors import InputError, name_rows
from engines.numerics.arrays import Ints
from workbench.data.expressions import Expression, located
from workbench.data.table import Table
from workbench.study.calculator_file import input_texts
from workbench.study.tax_file import AMOUNT, RATE, SECTIONS, check_range, entries, quantities


def tax_expressions(rules: Mapping[str, Any]) -> list[tuple[str, Expression]]:
    """Each expression in the rules, with the entry that holds it."""
    found = []
    for name, text in input_texts(rules).items():
        with located(f"tax, inputs.{name}"):
            found.append((f"tax, inputs.{name}", Expression(text)))
    for section, name, entry in entries(rules):
        with located(f"tax, {name}"):
            alone = {section: entry if section == "income_tax" else [entry]}
            found += [
                (f"tax, {name}", Expression(value)) for value in quantities(alone) if isinstance(value, str)
            ]
    return found


def refuse_chosen_columns(rules: Mapping[str, Any], hours: Sequence[Expression], table: Table) -> None:
    """An amount is worked out once, from the data, so it cannot follow what the household chooses."""
    chosen = {column for expression in hours for column in table.sources(expression)}
    for where, expression in tax_expressions(rules):
        with located(where):
            used = [column.stored.name for column in table.sources(expression) if column in chosen]
        if used and where.startswith("tax, inputs."):
            raise InputError(
                f"{where}: '{expression.text:.60}' uses {used[0]}, which the household chooses. An input is the same "
                "at every choice; the calculator is given each choice's earnings."
            )
        if used:
            raise InputError(
                f"{where}: '{expression.text:.60}' uses {used[0]}, which the household chooses. A tax file cannot "
                "make net income jump with hours. Use a taper or a credit; or, for discrete-choice, a budget file."
            )


def bind_tax(rules: Mapping[str, Any], table: Table, rows: Ints) -> TaxSystem:
    def amount(value: Any, kind: str, where: str) -> Amount:
        if not isinstance(value, str):
            return float(value)
        with located(where):
            values = Expression(value).numbers(table)[rows]
        if (bad := ~np.isfinite(values)).any():
            raise InputError(
                f"{where}: '{value}' has no finite value in {table.name_rows(rows[bad])}. Try fill(x, 0)."
            )
        check_range(values.min(), values.max(), kind, where)
        return values

    numbers = table.row_numbers[rows]
    parts: dict[str, list[Any]] = {section: [] for section in (*SECTIONS, "employer")}
    for section, name, entry in entries(rules):
        where, kinds = f"tax, {name}", {key: about.kind for key, about in SECTIONS[section].items()}
        keys = {
            key: amount(value, str(kinds[key]), f"{where}, {key}") if kinds[key] in (AMOUNT, RATE) else value
            for key, value in entry.items()
            if key not in ("name", "brackets", "employer")
        }
        if section == "income_tax":
            numbered = list(enumerate(entry["brackets"], 1))
            keys["bounds"] = tuple(
                amount(bound, AMOUNT, f"{where}, the bound of bracket {n}") for n, (bound, _) in numbered
            )
            keys["rates"] = tuple(
                amount(rate, RATE, f"{where}, the rate of bracket {n}") for n, (_, rate) in numbered
            )
            for number, (below, bound) in enumerate(pairwise(cast(Any, keys["bounds"])), 2):
                _refuse_below(
                    bound, below, numbers, f"{where}: bracket {number} starts below the one before it"
                )
        elif section == "contribution" and "ceiling" in keys:
            _refuse_below(
                keys["ceiling"],
                keys.get("threshold", 0.0),
                numbers,
                f"{where}: the ceiling is below the threshold",
            )
        kind = {"income_tax": IncomeTax, "contribution": Contribution, "benefit": Benefit, "credit": Credit}[
            section
        ]
        parts["employer" if entry.get("employer") else section].append(kind(**keys))
    return TaxSystem(
        next(iter(parts["income_tax"]), IncomeTax()),
        *(tuple(parts[section]) for section in list(parts)[1:]),
    )


def _refuse_below(upper: Amount, lower: Amount, numbers: Ints, complaint: str) -> None:
    if (bad := np.broadcast_to(upper < lower, len(numbers))).any():
        raise InputError(f"{complaint}, in {name_rows(numbers[bad].tolist())}. Put them in rising order.")

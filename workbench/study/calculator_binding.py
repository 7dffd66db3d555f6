"""A calculator's law on the rows of a sample: its inputs worked out, and periods converted."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from engines.economics.priced_budget import Lines, PricedBudget, Prices
from engines.errors import InputError, listing, suggestion
from engines.findings import Finding, doubt, note
from engines.numerics.arrays import Floats, Ints
from engines.sharing import shared
from workbench.calculators import Calculator, Input, installed
from workbench.calculators.pricing import Pricer, kinds_of
from workbench.data.expressions import Expression, located
from workbench.data.table import Table
from workbench.study.calculator_file import flat_changes, input_texts, names_calculator
from workbench.study.units import IN_A_YEAR

_USUAL_BYTES = 12_000  # of a household's prices
_USUAL_WEEK = (9.0, 90.0)  # the median hours of workers


@dataclass
class Law:
    """An adapter's instance, made when it is first needed, and again in any other process."""

    rules: Mapping[str, Any]

    @cached_property
    def calculator(self) -> Calculator:
        name = self.rules["calculator"]
        installed.versions(name)
        adapter = installed.adapter(name)
        try:
            return adapter(self.rules["year"], flat_changes(self.rules.get("changes", {})))
        except ImportError as error:
            command = adapter.install or f"pip install {adapter.package}"
            raise InputError(
                f"The calculator {name} cannot be loaded ({error}). Install it: {command}"
            ) from error
        except Exception as error:
            said = " ".join(str(error).split())[:600]
            raise InputError(f"The calculator {name} refuses this year or these [changes]: {said}") from error

    def __call__(self, lines: pd.DataFrame) -> Any:
        return self.calculator.net_income(lines)

    def __getstate__(self) -> dict[str, Any]:
        return {"rules": self.rules}


def bind_calculator(
    rules: Mapping[str, Any], table: Table, rows: Ints, period: str, hours: Floats
) -> PricedBudget:
    """`period` is that of the data, and `hours` are the sample's, to check it by."""
    name, law = rules["calculator"], Law(rules)
    installed.versions(name)
    adapter, texts = installed.adapter(name), input_texts(rules)
    for key in texts.keys() - adapter.inputs.keys():
        raise InputError(f"tax, inputs: {name} has no input '{key}'. {suggestion(key, adapter.inputs)}")
    inputs = {key: _input(key, about, texts.get(key), table, rows) for key, about in adapter.inputs.items()}
    _check_period(period, hours)
    numbers = table.row_numbers[rows]

    def prices() -> Prices:
        pricer = Pricer(
            f"the calculator {name}",
            law,
            partial(_frame, inputs, IN_A_YEAR[period]),
            kinds_of(pd.DataFrame(inputs, index=rows)),
            numbers,
            law.calculator.bytes_per_line,
            adapter.reads_hours,
            adapter.thread_safe,
            IN_A_YEAR[period],
        )
        return Prices(pricer)

    # Specifications of the same households share what is priced.
    known = shared("prices", (rules, period, inputs, numbers), prices, lambda _: _USUAL_BYTES * len(rows))
    return PricedBudget(known, np.arange(len(rows)), can_average=True)


def calculator_findings(rules: Mapping[str, Any]) -> list[Finding]:
    name = rules["calculator"]
    adapter, packages = installed.adapter(name), installed.described(installed.versions(name))
    assumed = [
        f"{key} = {about.default:g}"
        for key, about in adapter.inputs.items()
        if key not in rules.get("inputs", {})
    ]
    message = f"Net incomes follow the law of {rules['year']} in {packages}. {adapter.scope}".strip()
    remedy = f"Inputs left at their defaults: {listing(assumed, most=6)}." if assumed else ""
    return [note("calculator-scope", message, remedy)]


def reform_findings(rules: Mapping[str, Any], baseline: Mapping[str, Any] | None) -> list[Finding]:
    """Whatever differs between the two budgets counts as the reform, meant or not."""
    baseline = baseline or {}
    if rules.get("calculator") != baseline.get("calculator"):
        names = [own.get("calculator", "rules of its own") for own in (baseline, rules)]
        message = (
            f"The fit's net incomes come from {names[0]}, and the reform's from {names[1]}. Whatever one covers and "
            "the other leaves out counts as part of the reform."
        )
        scope = calculator_findings(rules) if names_calculator(rules) else []
        return [doubt("other-calculator", message, "Fit under the same calculator as the reform."), *scope]
    if not names_calculator(rules):
        return []
    findings, own = [], input_texts(baseline)
    if rules["year"] != baseline["year"]:
        message = (
            f"The reform is the law of {rules['year']} on the incomes of the fit, which is under that of "
            f"{baseline['year']}. Amounts that merely follow prices count as part of the reform."
        )
        findings.append(
            doubt("other-calculator", message, "Keep the year, and list what differs under [changes].")
        )
    if others := [name for name, text in input_texts(rules).items() if own.get(name) != text]:
        message = f"The reform gives {listing(others)} otherwise than the fit does, which counts as part of the reform."
        findings.append(
            doubt("other-calculator", message, "Leave [inputs] out of the reform, to keep the fit's.")
        )
    return findings


def _frame(inputs: Mapping[str, np.ndarray], periods: float, households: Ints, lines: Lines) -> pd.DataFrame:
    scales = {"hours": periods / IN_A_YEAR["week"], "wage": 1.0}
    converted = {name: values * scales.get(name[:-1], periods) for name, values in lines.items()}
    return pd.DataFrame({name: values[households] for name, values in inputs.items()} | converted, copy=False)


def _input(name: str, about: Input, text: str | None, table: Table, rows: Ints) -> np.ndarray:
    where, kind = f"tax, inputs.{name}", int if about.whole else float
    if text is None:
        if about.default is None:
            raise InputError(f'The tax file needs {name} = "…" under [inputs]. {about.help}')
        return np.full(len(rows), about.default, dtype=kind)
    with located(where):
        values = Expression(text).numbers(table)[rows]
    for bad, complaint in (
        (~np.isfinite(values), "has no finite value in {rows}. Try fill(x, 0)."),
        (values < about.least, f"is below {about.least:g} in {{rows}}."),
        (values > about.most, f"is above {about.most:g} in {{rows}}."),
        (about.whole & (values != np.round(values)), "is no whole number in {rows}."),
    ):
        if bad.any():
            found = complaint.replace("{rows}", table.name_rows(rows[bad]))
            raise InputError(f"{where}: '{text:.60}' {found} {about.help}")
    return values.astype(kind)


def _check_period(period: str, hours: Floats) -> None:
    """A law's amounts are for a year, so a wrong period would put everyone in the wrong bracket."""
    if not (hours > 0).any():
        return
    usual = float(np.median(hours[hours > 0]))
    weekly = {name: usual * count / IN_A_YEAR["week"] for name, count in IN_A_YEAR.items()}
    if not _USUAL_WEEK[0] <= weekly[period] <= _USUAL_WEEK[1]:
        nearest = min(weekly, key=lambda name: abs(np.log(weekly[name] / 40)))
        remedy = f'If they are for a {nearest}, write period = "{nearest}" under [units] in the study.'
        raise InputError(
            f"The calculator takes the study's hours and income to be for a {period}, but workers have about "
            f"{usual:,.4g} hours. {remedy}"
        )

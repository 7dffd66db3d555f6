"""A simulated sample as a table, with the study that fits it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engines.analysis.monte_carlo_data import check_rows, date_roles, simulated_sample
from engines.errors import InputError
from engines.estimation.progress import Monitor
from engines.numerics.arrays import Floats
from workbench.analyses.working import working
from workbench.data.expressions import Expression
from workbench.data.table import Column, Table
from workbench.lab.truth import Truth
from workbench.study.binding import Binding
from workbench.study.data_keys import COLUMN_KEYS
from workbench.study.study import Study
from workbench.study.tax_binding import tax_expressions

MARK = "simulated"
TITLE = "Simulated data: "


@dataclass(frozen=True)
class SimulatedData:
    frame: pd.DataFrame
    study: Study  # names no data
    outcomes: list[str]  # the simulated columns
    suits_study: bool  # whether the original study reads the table rightly


def simulated_data(truth: Truth, rows: int | None, seed: int, monitor: Monitor) -> SimulatedData:
    """Only the columns that the study reads are kept, so that no real outcome sits beside a simulated one."""
    check_rows(rows)
    binding, study, model = truth.binding, truth.study, truth.binding.model
    with working(monitor):
        monitor.stage("Simulating")
        sample, roles = simulated_sample(model, truth.values, rows, np.random.default_rng(seed))
    source = np.searchsorted(binding.table.row_numbers, sample.row_numbers)
    is_redrawn = sample.size != model.sample.size
    is_renumbered = sample.size < len(binding.table) or "couples" in study.data
    if isinstance(study.budget, str) and (is_redrawn or (is_renumbered and "id" not in study.data)):
        raise InputError(
            "A budget file has lines for the data's own households, which the simulated rows would not match. "
            "Keep the number of rows and give data.id, or use a tax file."
        )
    roles += [role for role in date_roles(model) if sample.size > model.sample.size]
    texts = {role: text for role in roles if (text := _source(study, role))}
    fresh = {role: sample.columns[role] for role in texts}
    # A household that is drawn twice is two households, in two clusters.
    for key, numbers in (("id", np.arange(sample.size)), ("cluster", sample.clusters)):
        if is_redrawn and key in study.data and numbers is not None:
            texts[f"data.{key}"], fresh[f"data.{key}"] = study.data[key], numbers.astype(float) + 1

    table = binding.table_with(None) if callable(study.budget) else binding.table
    kept = _covariates(binding, texts) | set(table.usable_names if callable(study.budget) else ())
    subset = set(_columns(binding, study.data["subset"])) if "subset" in study.data else set()
    rewritten = _in_place(binding, texts, fresh, _covariates(binding, texts) | subset)
    if rewritten is None:
        names = {
            role: _unused(role.rpartition(".")[2] if role.startswith("data.") else role, kept)
            for role in texts
        }
        outcomes = {names[role]: values for role, values in fresh.items()}
        fitting = _reading_from(study, names)
    else:
        outcomes, kept, fitting = rewritten, kept | subset, study
    dates = {name for role in date_roles(model) for name in _columns(binding, study.columns[role])}
    columns = {
        name: outcomes[name] if name in outcomes else _written(table.entry(name), name in dates)[source]
        for name in dict.fromkeys([*table.names, *outcomes])
        if name in kept or name in outcomes
    }
    frame = pd.DataFrame({name: _whole_if_so(values) for name, values in columns.items()})
    meanings = _meanings(binding, table, [name for name in columns if name not in outcomes])
    fitting = replace(
        fitting,
        title=TITLE + (study.title or study.model).removeprefix(TITLE),
        data={key: text for key, text in fitting.data.items() if key in ("weights", "cluster", "id")}
        | meanings,
        variables={},
        start={
            name: truth.values[name] for name in truth.binding.model.held_by_default if name not in truth.held
        },
        fixed={name: truth.values[name] for name in truth.held},
    )
    codes = [
        code for listed in study.reading.missing.values() for code in listed if not isinstance(code, str)
    ]
    coded = {name for key in COLUMN_KEYS for name in study.data.get(key, {})}
    is_misread = (
        study.is_reshaped
        or any(np.isin(values, codes).any() for values in outcomes.values())
        or any(name != "*" and table.resolve(name) not in columns for name in coded)
        or any(study.data.get(key) != entry for key, entry in meanings.items())
        or any(table.entry(name).stored.metadata.calendar for name in columns if table.matches(name))
    )
    frame[_unused(MARK, set(columns))] = 1
    return SimulatedData(frame, fitting, list(outcomes), rewritten is not None and not is_misread)


def _written(column: Column, is_date: bool) -> np.ndarray:
    """A count of months says so only in its own file."""
    stored = column.stored
    return column.placed(stored.years() if is_date and stored.metadata.calendar else stored.identities)


def _meanings(binding: Binding, table: Table, names: Sequence[str]) -> dict[str, Any]:
    """The keys of [data] that say of the copied columns what only their own files said."""
    labels: dict[str, dict[str, float]] = {}
    for use in binding.uses:
        for test in use.expression.tests:
            if isinstance(test.constant, str) and (name := table.resolve(test.column)) in names:
                meant = table.compared(name, test.constant)[1][0]
                about = table.entry(name).stored
                if not isinstance(meant, str) and (about.value_labels or about.metadata.calendar):
                    labels.setdefault(name, {})[test.constant] = meant
    real = {}
    for name in names:
        stored = table.entry(name).stored
        kept = [*stored.listed(stored.origin.reading.not_missing), *("NA", "N/A")]
        if held := [code for code in dict.fromkeys(kept) if stored.holding([code]).any()]:
            real[name] = held
    text = [name for name in names if table.entry(name).stored.is_digit_text]
    entries = {"value_labels": labels, "not_missing": real, "text": text}
    return {key: entry for key, entry in entries.items() if entry}


def _source(study: Study, role: str) -> str | None:
    """A column that an option lists has the role "option.column"."""
    return study.columns.get(role) or role.partition(".")[2] or None


def _columns(binding: Binding, text: str) -> list[str]:
    return [binding.table.resolve(name) for name in binding.parse(text).columns]


def _covariates(binding: Binding, simulated: Mapping[str, str]) -> set[str]:
    """The columns that anything but a simulated role reads."""
    study = binding.study
    texts = [_source(study, role) for role in binding.model.sample.columns if role not in simulated]
    texts += [study.data.get(key) for key in ("weights", "cluster", "id") if f"data.{key}" not in simulated]
    names = [name for text in texts if text for name in _columns(binding, text)]
    names += [name for formula in binding.formulas.values() for name in formula.columns]
    names += [name for _, expression in tax_expressions(study.tax or {}) for name in expression.columns]
    return {binding.table.resolve(name) for name in names}


def _in_place(
    binding: Binding, texts: Mapping[str, str], fresh: Mapping[str, Floats], untouchable: set[str]
) -> dict[str, Floats] | None:
    """The original columns, filled so that the study's own expressions give the simulated values, if that can be."""
    expressions = {role: binding.parse(text) for role, text in texts.items()}
    columns: dict[str, Floats] = {}
    for role, expression in expressions.items():
        if len(expression.columns) == 1 and (values := _inverse(expression, fresh[role])) is not None:
            columns.setdefault(binding.table.resolve(expression.columns[0]), values)
    if not columns or columns.keys() & untouchable:
        return None
    table = Table(pd.DataFrame(columns))
    try:
        is_same = all(
            np.allclose(expression.numbers(table), fresh[role], rtol=1e-12, atol=1e-12, equal_nan=True)
            for role, expression in expressions.items()
        )
    except InputError:  # it reads a column that was not simulated
        return None
    return columns if is_same else None


def _inverse(expression: Expression, values: Floats) -> Floats | None:
    """The column behind an expression that is linear in it or in its log, such as hours / 52 or log(wage)."""
    if expression.is_column:
        return values
    with suppress(InputError), np.errstate(all="ignore"):
        for undo in (np.positive, np.exp):
            probe = Table(pd.DataFrame({expression.columns[0]: undo([0.0, 1.0, 3.0])}))
            at_0, at_1, at_3 = expression.numbers(probe)
            if at_1 != at_0 and np.isfinite(at_0) and np.isclose(at_3 - at_0, 3 * (at_1 - at_0), 1e-12, 0):
                return undo((values - at_0) / (at_1 - at_0))
    return None


def _reading_from(study: Study, names: Mapping[str, str]) -> Study:
    """The study with its simulated roles read from these columns."""
    options = dict(study.options)
    for option in study.declaration.options:
        if option.lists_columns and option.name in options:
            options[option.name] = [names.get(f"{option.name}.{text}", text) for text in options[option.name]]
    return replace(
        study,
        columns={role: names.get(role, text) for role, text in study.columns.items()},
        data={key: names.get(f"data.{key}", text) for key, text in study.data.items()},
        options=options,
    )


def _unused(name: str, taken: set[str]) -> str:
    name = name.replace(".", "_")
    while name.casefold() in {other.casefold() for other in taken}:
        name += "_sim"
    return name


def _whole_if_so(values: np.ndarray) -> pd.Series:
    series = pd.Series(values)
    is_whole = values.dtype != object and bool(
        ((series.dropna() % 1 == 0) & (series.dropna().abs() < 2**53)).all()
    )
    return series.astype("Int64") if is_whole else series

"""Budgets as users see them: a reform, one household's line, and the table for another calculator."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engines.analysis.elasticities import check_step
from engines.analysis.fitting import settings_for
from engines.analysis.reforms import with_budget
from engines.economics.budget import Budget
from engines.errors import InputError
from engines.estimation.progress import Monitor
from engines.models.base import Scenario, Values
from engines.numerics.pool import split
from workbench.analyses.records import finite
from workbench.analyses.working import working
from workbench.data.expressions import located
from workbench.files import write_whole
from workbench.runs.store import Record
from workbench.study.binding import Binding
from workbench.study.budget_file import BASELINE, long_form
from workbench.study.calculator_file import completed
from workbench.study.catalogue import absolute_path
from workbench.study.study import Study, StudyLike, load_tax


def bind_reform(binding: Binding, tax: StudyLike | None, budget: Any) -> tuple[str, Budget]:
    """A title for the reform, and its net incomes."""
    if (tax is None) == (budget is None):
        raise InputError(
            "A reform is either a tax file (--tax) or a budget file (--budget). Give one of the two."
        )
    if tax is not None:
        rules = load_tax(tax, Path.cwd())
        title = rules.get("title") or (Path(tax).name if isinstance(tax, str | Path) else "the edited rules")
        return str(title), binding.bind_budget(rules, None)
    if callable(budget):
        return "a budget function", binding.bind_budget(None, budget)
    return Path(budget).name, binding.bind_budget(None, absolute_path(budget, Path.cwd()))


def budget_line_record(
    binding: Binding, values: Values, household: str, partner: int, tax: StudyLike | None, budget: Any
) -> Record:
    model, (key, identifiers) = with_budget(binding.model), binding.identifiers()
    names = [_label(identifier) for identifier in identifiers]
    household = household.strip() or names[0]
    if household not in names:
        raise InputError(
            f"The sample has no household with {key} {household:.40}. "
            f"The first is {names[0]}, and the last {names[-1]}."
        )
    budgets = {"before": model.sample.budget}
    if tax is not None or budget is not None:
        budgets["after"] = bind_reform(binding, tax, budget)[1]
    line = model.budget_line(values, names.index(household), partner, list(budgets.values()))
    lines = {}
    for when, net in zip(budgets, line.net_incomes, strict=True):
        # The share of the next hours' pay that the household does not keep.
        rates = np.round(1 - np.diff(net) / (line.wage * np.diff(line.hours)), 10)
        lines[when] = {
            "net_income": [finite(value) for value in net],
            "marginal_rate": [*map(finite, rates), None],
        }
    about = {
        "household": f"{key} {household}",
        "partner": partner,
        "wage": line.wage,
        "wage_is_predicted": line.is_wage_predicted,
    }
    return about | {"held": dict(line.held), "hours": line.hours.tolist(), "lines": lines}


def chart_budget(
    study: Study, household: str, partner: int, tax: StudyLike | None, budget: Any, monitor: Monitor
) -> Record:
    with working(monitor):
        binding = Binding(study)
        return budget_line_record(binding, _first_stage(binding, monitor), household, partner, tax, budget)


def export_budgets(
    study: Study,
    path: Path,
    step: float | None,
    filled: bool,
    tax: StudyLike | None,
    monitor: Monitor,
    columns: Sequence[str] = (),
) -> int:
    """Write a line for each household, scenario and choice, with these columns of the data; return their number."""
    if path.exists():
        raise InputError(f"{path} exists, and will not be overwritten. Name another file.")
    if tax is not None and not filled:
        raise InputError("--tax gives the rules that fill net_income. Add --filled, or leave it out.")
    with working(monitor):
        rules = study.tax if tax is None else completed(load_tax(tax, Path.cwd()), study.tax)
        binding = Binding(replace(study, budget=None, tax=rules))
        counts = []

        def texts() -> Iterator[str]:
            for frame in budget_table(binding, step, filled, monitor, columns):
                counts.append(len(frame))
                yield frame.to_csv(index=False, header=len(counts) == 1, lineterminator="\n")

        write_whole(path, texts(), private=True)
    return sum(counts)


def budget_table(
    binding: Binding, step: float | None, filled: bool, monitor: Monitor, columns: Sequence[str] = ()
) -> Iterator[pd.DataFrame]:
    model, (key, identifiers) = with_budget(binding.model), binding.identifiers()
    if step is not None:
        check_step(step)
    carried, values = _carried(binding, columns), _first_stage(binding, monitor)
    raised = {name: Scenario({name: 1 + step}) for name in model.inputs} if step is not None else {}
    scenarios, blocks = {BASELINE: Scenario(), **raised}, split(np.arange(model.sample.size), 4096)
    if filled:
        model.sample.budget.prepare(
            (rows, model.choice_sets(values, rows, scenario))
            for scenario in scenarios.values()
            for rows in blocks
        )
    for name, scenario in scenarios.items():
        for rows in blocks:
            work = model.choice_sets(values, rows, scenario)
            net = (
                model.sample.budget.map_amounts(itemgetter(rows)).net_income(work).ravel()
                if filled
                else np.nan
            )
            households = np.repeat(
                [_label(identifier) for identifier in identifiers[rows]], np.prod(work.shape[1:])
            )
            about = {key: households, "scenario": name, "step": step if name in raised else 0.0}
            own = pd.DataFrame({**about, **long_form(work), "net_income": net})
            more = carried.iloc[np.repeat(rows, np.prod(work.shape[1:]))].reset_index(drop=True)
            yield own.join(more.rename(columns=_free_names(more.columns, own.columns)))


def _carried(binding: Binding, columns: Sequence[str]) -> pd.DataFrame:
    """Columns of the data for the sample's rows; "all" stands for every one. Whole numbers stay whole."""
    is_all = list(columns) == ["all"] and "all" not in binding.table.names
    with located("--columns"):
        table = binding.table_with(None if is_all else columns) if columns else binding.table
        names = table.usable_names if is_all else [table.resolve(name) for name in columns]
        found = {name: table.labels_of(table.parse(f"`{name}`"))[binding.rows] for name in names}
    return pd.DataFrame(found, index=range(len(binding.rows))).convert_dtypes()


def _free_names(names: Sequence[str], taken: Sequence[str]) -> dict[str, str]:
    """The export's own hours1, wage1 and income are those of the line, so the data's get another name."""
    own, renamed = {name.casefold() for name in taken}, {}
    for name in names:
        renamed[name] = name
        while renamed[name].casefold() in own or (renamed[name] != name and renamed[name] in names):
            renamed[name] = f"data_{renamed[name]}"
    return renamed


def _first_stage(binding: Binding, monitor: Monitor) -> dict[str, float]:
    settings = settings_for(binding.model, binding.study.start, binding.study.fixed, monitor)
    return with_budget(binding.model).first_stage(replace(settings, covariance="hessian"))


def _label(identifier: object) -> str:
    return f"{identifier:.17g}" if isinstance(identifier, float) else str(identifier)

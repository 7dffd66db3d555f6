"""Net incomes from the user's own calculator: a long table that it fills, or a Python function."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engines.economics.budget import IncomeTable, Work
from engines.economics.priced_budget import Lines, PricedBudget, Prices
from engines.errors import InputError, listing, name_rows
from engines.numerics.arrays import Floats, Ints
from workbench.calculators.pricing import Pricer, kinds_of
from workbench.data.expressions import located
from workbench.data.readers import read_table
from workbench.data.source import Reading
from workbench.data.table import Table
from workbench.data.values import is_missing, is_numeric

BASELINE = "baseline"
_FUNCTION_BYTES = 2000  # what a function may need for a line, beyond the line itself


def long_form(work: Work) -> dict[str, Floats]:
    """One entry per household, point and draw, in that order."""
    return {name: np.broadcast_to(values, work.shape).ravel() for name, values in work.columns().items()}


def function_budget(
    function: Callable[[pd.DataFrame], Any],
    frame: pd.DataFrame,
    row_numbers: Ints,
    sources: Mapping[str, str],
) -> PricedBudget:
    """`function` gets the columns of `frame` beside those of `long_form`, and returns a net income for each line."""
    pricer = Pricer(
        "the budget function",
        function,
        partial(_function_lines, frame, sources),
        kinds_of(frame),
        row_numbers,
        _FUNCTION_BYTES + 16 * frame.shape[1],
        thread_safe=getattr(function, "thread_safe", False) is True,
    )
    return PricedBudget(Prices(pricer), np.arange(len(frame)))


def _function_lines(
    frame: pd.DataFrame, sources: Mapping[str, str], households: Ints, lines: Lines
) -> pd.DataFrame:
    # A function that reads the table's own hours, wage or income must see this line's, too.
    own = {sources[role]: values for role, values in lines.items() if sources.get(role) in frame}
    return frame.iloc[households].reset_index(drop=True).assign(**own | lines)


def read_budget_file(path: str | Path, key: str, households: np.ndarray) -> IncomeTable:
    """A choice that has no line, or no net income, is not on offer to that household."""
    with located(f"The budget file {Path(path).name}"):
        table = read_table(Path(path), Reading(), (key, "scenario", "step", "hours1", "hours2", "net_income"))
        present = {name.casefold() for name in table.names}
        net = table.numbers("net_income")
        hours = np.column_stack(
            [table.numbers(name) for name in ("hours1", "hours2") if name == "hours1" or name in present]
        )
        _refuse(
            ~np.isfinite(hours).all(axis=1) | is_missing(table.column(key)), f"{key} or the hours are missing"
        )
        _refuse(np.isinf(net), "net_income is infinite")
        if np.isnan(net).all():
            raise InputError("net_income is empty. Fill it with your tax calculator first.")
        lines_of = table.column(key) if is_numeric(households) else table.entry(key).stored.spellings
        household = pd.Index(households).get_indexer(lines_of)
        scenarios = (
            table.column("scenario") if "scenario" in present else np.full(len(table), BASELINE, dtype=object)
        )
        if is_numeric(scenarios) or is_missing(scenarios).any() or BASELINE not in scenarios:
            raise InputError(f"every line needs a scenario: '{BASELINE}', or the input that is raised.")
        points, point = np.unique(hours, axis=0, return_inverse=True)
        tables = {}
        for scenario in dict.fromkeys(scenarios):
            lines = (scenarios == scenario) & (household >= 0)
            cell = np.where(lines, household * len(points) + point.ravel(), -1)
            _refuse(
                lines & pd.Series(cell).duplicated().to_numpy(), "the same household and hours appear again"
            )
            tables[scenario] = np.full((len(households), len(points)), np.nan)
            tables[scenario].ravel()[cell[lines]] = net[lines]
            if (absent := np.isnan(tables[scenario]).all(axis=1)).any():
                names = listing(
                    [f"{name:.15g}" if isinstance(name, float) else name for name in households[absent]],
                    most=5,
                )
                raise InputError(
                    f"scenario '{scenario}' has no net income for {key} {names}. Export the table again, and fill it."
                )
        baseline = tables.pop(BASELINE)
        return IncomeTable(points.T, baseline, _with_factors(tables, table, scenarios))


def _with_factors(
    tables: Mapping[str, Floats], table: Table, scenarios: np.ndarray
) -> dict[str, tuple[float, Floats]]:
    raised = {}
    for scenario, net in tables.items():
        steps = np.unique(table.numbers("step")[scenarios == scenario])
        if len(steps) != 1 or not abs(steps[0]) > 0:
            raise InputError(
                f"scenario '{scenario}' needs one step, the share by which that input was raised, on all its lines."
            )
        raised[scenario] = 1 + float(steps[0]), net
    return raised


def _refuse(bad: np.ndarray, complaint: str) -> None:
    if bad.any():
        raise InputError(
            f"{complaint} in {name_rows((np.flatnonzero(bad) + 1).tolist())}. Correct or remove them."
        )

"""What a reform and a Monte Carlo experiment return in Python."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

import pandas as pd

from workbench.report.export import export
from workbench.report.formats import choose_format
from workbench.report.lab_tables import experiment_report
from workbench.report.policy_tables import reform_comparison
from workbench.report.reform_tables import reform_report
from workbench.report.rendering import as_text
from workbench.report.summary import opened_with_answer
from workbench.runs.store import Record


class Outcome:
    """An analysis with its verdict. It prints as its summary."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.verdict: str | None = record["verdict"]
        self.findings: list[Record] = record["findings"]
        self.warnings: list[str] = record["warnings"]

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        raise NotImplementedError


class Reform(Outcome):
    """A reform's effects. Every table has the columns estimate, lower, median and upper."""

    def __init__(self, record: Record, households: Callable[[], pd.DataFrame]) -> None:
        super().__init__(record)
        self._households = households
        self.population: Record = record["population"]
        self.welfare_covers: float = record["welfare_covers"]["estimate"]
        self.balanced: Record | None = record.get("balanced")

    def summary(self) -> str:
        return as_text(reform_report(self._record))

    def export(self, path: str | Path) -> None:
        kind = choose_format(None, Path(path))
        export(opened_with_answer(reform_report(self._record), self._record, kind), Path(path))

    @property
    def effects(self) -> pd.DataFrame:
        """By measure: its level before, and its change per household."""
        return pd.DataFrame(self._record["effects"], dtype=float).T

    @property
    def totals(self) -> pd.DataFrame:
        """Full-time equivalents, revenue and welfare, summed with the weights; and the MVPF, if anything changes."""
        totals = pd.DataFrame(self._record["totals"], dtype=float).T
        return totals if totals["estimate"].any() else totals.drop("mvpf")

    @property
    def distribution(self) -> pd.DataFrame:
        """By index of inequality or poverty, and by state: before, mechanical, after and change."""
        return _bands(self._record["distribution"], ["index", "state"])

    @property
    def group_distribution(self) -> pd.DataFrame:
        """The same for each group of `by`, and for each run of a population."""
        groups = {
            name: {group["label"]: group.get("distribution", {}) for group in groups}
            for name, groups in self._record["groups"].items()
        }
        return _bands(groups, ["by", "group", "index", "state"])

    @property
    def incentives(self) -> pd.DataFrame:
        """By kind of tax rate, by its mean, percentiles and shares in classes, and by before, after and change."""
        rates = {
            kind: {name: own for name, own in found.items() if name != "shares"} | found["shares"]
            for kind, found in self._record["incentives"].items()
        }
        return _bands(rates, ["rate", "statistic", "state"])

    @property
    def markets(self) -> pd.DataFrame:
        """With labour demand: the relative change in each market's wage and hours."""
        markets = {
            m["label"]: {name: m[name] for name in ("wage", "hours")} for m in self._record.get("markets", ())
        }
        return _bands(markets, ["market", "measure"])

    @cached_property
    def households(self) -> pd.DataFrame:
        """A row for each household, with its results at the estimates."""
        return self._households()

    @property
    def moves(self) -> pd.DataFrame:
        """By outcome, point before and point after: the share of those at the first who end at the second."""
        cells = {
            (name, origin, destination): band
            for name, matrix in self._record["moves"].items()
            for origin, row in zip(matrix["labels"], matrix["shares"], strict=True)
            for destination, band in zip(matrix["labels"], row, strict=True)
        }
        return pd.DataFrame(cells, dtype=float).T.rename_axis(["outcome", "before", "after"])

    @property
    def groups(self) -> pd.DataFrame:
        """By grouping, group and measure: the changes per household."""
        cells = {
            (name, group["label"], measure): band
            for name, groups in self._record["groups"].items()
            for group in groups
            for measure, band in group["effects"].items()
        }
        return pd.DataFrame(cells, dtype=float).T.rename_axis(["by", "group", "measure"])


class Reforms(Outcome, list[Reform]):
    """Several reforms, as a list and side by side."""

    def __init__(self, record: Record, reforms: Iterable[Reform]) -> None:
        super().__init__(record)
        self.extend(reforms)

    def summary(self) -> str:
        return as_text(reform_comparison(self._record))

    def export(self, path: str | Path) -> None:
        export(reform_comparison(self._record), Path(path))

    @property
    def effects(self) -> pd.DataFrame:
        """By measure: each reform's estimate, in a column numbered from 1."""
        return pd.DataFrame({number: reform.effects["estimate"] for number, reform in enumerate(self, 1)})


def _bands(nested: Record, levels: list[str]) -> pd.DataFrame:
    cells: dict[tuple[str, ...], Record] = {(): nested}
    for _ in levels:
        cells = {(*path, key): inner for path, outer in cells.items() for key, inner in outer.items()}
    index = pd.MultiIndex.from_tuples(list(cells), names=levels)
    return pd.DataFrame(list(cells.values()), index, ["estimate", "lower", "median", "upper"], float)


class MonteCarlo(Outcome):
    """The outcome of an experiment."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.failures: dict[str, int] = {label: e["failures"] for label, e in record["estimators"].items()}

    def summary(self) -> str:
        return as_text(experiment_report(self._record))

    def export(self, path: str | Path) -> None:
        export(experiment_report(self._record), Path(path))

    @property
    def statistics(self) -> pd.DataFrame:
        """By estimator and name: true, mean, bias, spread, mean_std_error, rmse, coverage and more."""
        rows = [
            {"estimator": label, "name": name, **values}
            for label, found in self._record["estimators"].items()
            for name, values in (found["parameters"] | found["derived"]).items()
        ]
        frame = pd.DataFrame(rows, columns=None if rows else ["estimator", "name"]).set_index(
            ["estimator", "name"]
        )
        return frame.astype(
            {name: float for name in frame if name not in ("status", "count", "without_error")}
        )

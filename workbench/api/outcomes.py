"""What a reform and a Monte Carlo experiment return in Python."""

from pathlib import Path

import pandas as pd

from workbench.report.export import export
from workbench.report.lab_tables import experiment_report
from workbench.report.reform_tables import reform_report
from workbench.report.rendering import as_text
from workbench.runs.store import Record


class Reform:
    """A reform's effects. Every table has the columns estimate, lower, median and upper."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.verdict: str | None = record["verdict"]
        self.findings: list[Record] = record["findings"]
        self.warnings: list[str] = record["warnings"]

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        return as_text(reform_report(self._record))

    def export(self, path: str | Path) -> None:
        export(reform_report(self._record), Path(path))

    @property
    def effects(self) -> pd.DataFrame:
        """By measure: its level before, and its change per household."""
        return pd.DataFrame(self._record["effects"], dtype=float).T

    @property
    def totals(self) -> pd.DataFrame:
        """Full-time equivalents and revenue, summed over households with their weights."""
        return pd.DataFrame(self._record["totals"], dtype=float).T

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


class MonteCarlo:
    """The outcome of an experiment."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.verdict: str | None = record["verdict"]
        self.findings: list[Record] = record["findings"]
        self.warnings: list[str] = record["warnings"]
        self.failures: dict[str, int] = {label: e["failures"] for label, e in record["estimators"].items()}

    def __repr__(self) -> str:
        return self.summary()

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

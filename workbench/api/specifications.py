"""Many specifications from Python: `vary`, and what it returns."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from engines.errors import InputError
from engines.estimation.progress import Monitor
from workbench.api.outcomes import Outcome
from workbench.api.result import Result, fit, own_copy
from workbench.lab.vary.lines import Request
from workbench.lab.vary.report import known_figure, vary_report
from workbench.lab.vary.running import reform_rules, run_vary
from workbench.lab.vary.summary import figure_names, points_of, status_of, summarise
from workbench.report.export import export
from workbench.report.rendering import as_text
from workbench.runs.store import Record
from workbench.study.choices import combinations, line_study, with_choices
from workbench.study.study import Study, StudyLike, load_study


class Specifications(Outcome):
    """Every combination of a study's choices. A `figure` is one of `figures`; left out, the usual one."""

    def __init__(self, record: Record, study: Study, frame: pd.DataFrame | None) -> None:
        super().__init__(record)
        self._lines, self._frame = combinations(study), frame
        self.specifications: list[Record] = record["specifications"]
        self.skipped: list[Record] = record["skipped"]
        self.counts: dict[str, int] = record["counts"]
        self.figures = figure_names(record)

    def summary(self, figure: str | None = None) -> str:
        return as_text(vary_report(self._record, figure))

    def export(self, path: str | Path, figure: str | None = None) -> None:
        export(vary_report(self._record, figure), Path(path))

    @property
    def lines(self) -> pd.DataFrame:
        """By line: its choices, status, log-likelihood, and the line whose results it repeats, if any."""
        rows = {
            line["number"]: {
                **line["choices"],
                "status": status_of(line),
                **{key: line[key] for key in ("log_likelihood", "same_as")},
            }
            for line in self.specifications
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("line")

    def curve(self, figure: str | None = None) -> pd.DataFrame:
        """By line, in the order of the curve: its choices, status, estimate and band."""
        parts = ("estimate", "lower", "upper")
        rows = {
            point["number"]: {**point["choices"], **{key: point[key] for key in ("status", *parts)}}
            for point in points_of(self._record, self._figure(figure))
        }
        return (
            pd.DataFrame.from_dict(rows, orient="index")
            .rename_axis("line")
            .astype(dict.fromkeys(parts, float))
        )

    def effects(self, figure: str | None = None) -> pd.DataFrame:
        """By choice and alternative: the change from the choice's reference, over lines that differ in it alone."""
        rows = [
            {
                "choice": name,
                "alternative": label,
                "reference": effect["reference"],
                "moves": effect["moves"],
                **found,
            }
            for name, effect in summarise(self._record, self._figure(figure))["choices"].items()
            for label, found in effect["alternatives"].items()
        ]
        index = ["choice", "alternative"]
        return pd.DataFrame(rows, columns=None if rows else index).set_index(index)

    def open(self, line: int) -> Result:
        """One line, fitted again as an ordinary result."""
        return fit(line_study(self._lines, line).as_dict(), self._frame)

    def _figure(self, figure: str | None) -> str:
        if (found := known_figure(self._record, figure)) is None:
            raise InputError("No line gave any figure. See `specifications` and `skipped` for the reasons.")
        return found


def vary(
    study: StudyLike,
    data: pd.DataFrame | None = None,
    choices: Mapping[str, Any] | None = None,
    tax: StudyLike | None = None,
    at: str = "sample",
    step: float = 0.01,
    level: float = 0.9,
    draws: int = 200,
    out: str | Path | None = None,
    scheduler: str | None = None,
) -> Specifications:
    """Fit every combination of `choices`, or of the study's [vary], or of the model's ready set.

    `tax` is a reform. With `out` the work is saved in that folder, and can resume.
    """
    loaded, frame = load_study(study), own_copy(data)
    loaded = with_choices(loaded if choices is None else load_study(loaded.as_dict() | {"vary": choices}))
    record = run_vary(
        loaded,
        Request(reform_rules(tax), at, step, level, draws),
        Monitor(),
        frame=frame,
        out=Path(out) if out else None,
        saves=bool(out),
        scheduler=scheduler,
    )
    for warning in record["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return Specifications(record, loaded, frame)

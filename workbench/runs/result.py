"""The Python interface: `fit`, `open_run` and their result."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from engines.errors import InputError
from engines.estimation.progress import Monitor
from workbench.report.fit_tables import fit_report, inference
from workbench.report.rendering import as_text
from workbench.runs import provenance
from workbench.runs.fitted import Fitted
from workbench.runs.store import Record, Run
from workbench.study.study import StudyLike, load_study


class Result:
    """A fitted study. Analyses use the data as it was when the study was fitted."""

    def __init__(self, fitted: Fitted, inputs: Callable[[], Record]) -> None:
        self._fitted, self._inputs = fitted, inputs
        record = fitted.record
        self.model: str = record["model"]
        self.estimator: str = record["estimator"]
        self.n: int = record["n"]
        self.converged: bool = record["converged"]
        self.log_likelihood: float | None = record["log_likelihood"]
        self.warnings: list[str] = [*filter(None, [fitted.change]), *record["warnings"]]

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        """The parameter tables and warnings, as `workbench fit` prints them."""
        return as_text(fit_report(self._fitted.record | {"warnings": self.warnings}))

    @property
    def parameters(self) -> pd.DataFrame:
        """By name: estimate, std_error, z, p_value, and the lower and upper ends of a 95% interval."""
        return _value_frame(self._fitted.record["parameters"], self._fitted.record["transforms"])

    @property
    def derived(self) -> pd.DataFrame:
        """Marginal effects and structural values, with the columns of `parameters`."""
        return _value_frame(self._fitted.record["derived"], {})

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the parameters; NaN for those without a standard error."""
        known = self.parameters["std_error"].notna()
        frame = pd.DataFrame(self._fitted.record["covariance"], index=known.index, columns=known.index)
        return frame.where(known.to_numpy()[:, None] & known.to_numpy())

    def predict(self) -> pd.DataFrame:
        """Observed and predicted shares, indexed by outcome and label."""
        histograms = self._fitted.histograms(Monitor())
        frames = {name: pd.DataFrame(histogram).set_index("labels") for name, histogram in histograms.items()}
        return pd.concat(frames, names=["outcome", "label"])

    def elasticities(
        self, at: str = "sample", step: float = 0.01, level: float = 0.9, draws: int = 200, by: str | None = None
    ) -> pd.DataFrame:
        """A row per outcome and input, with its band. `by` adds rows for each group of a column."""
        record = _warned(self._fitted.elasticities(Monitor(), at, step, level, draws, by))
        groups = {"all": record["elasticities"], **record.get("groups", {})}
        frame = pd.DataFrame([{"group": group, **row} for group, rows in groups.items() for row in rows])
        frame = frame.astype(dict.fromkeys(("estimate", "lower", "median", "upper"), float))
        return frame if by else frame.drop(columns="group")

    def save(self, folder: str | Path | None = None) -> Path:
        """Save a run, by default among the other runs, and return its folder."""
        run = Run.create(self._fitted.study, Path(folder) if folder else None)
        with run.discarded_on_error():
            self._fitted.save(run, self._inputs(), Monitor())
        return run.folder


def fit(study: StudyLike, data: pd.DataFrame | None = None) -> Result:
    """Fit a study: a path, a shipped study's name or a dict. `data` replaces the data that it names."""
    loaded, frame = load_study(study), _own_copy(data)
    inputs = provenance.inputs_of(loaded) if frame is None else None
    result = Result(Fitted.fit(loaded, frame, Monitor()), lambda: inputs or provenance.inputs_of(loaded, frame))
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


def open_run(run: str | Path, data: pd.DataFrame | None = None) -> Result:
    """Reopen a saved run without refitting. One that was fitted on a DataFrame needs it again for analyses."""
    found = Run.find(run)
    fitted = Fitted.open(found, _own_copy(data))
    if fitted.change:
        warnings.warn(fitted.change, stacklevel=2)
    return Result(fitted, lambda: {key: value for key, value in found.about().items() if key in ("data", "budget")})


def _own_copy(data: Any) -> pd.DataFrame | None:
    if data is not None and not isinstance(data, pd.DataFrame):
        raise InputError(f"data must be a pandas DataFrame, not {type(data).__name__}. Name a file under [data] instead.")
    return None if data is None else data.copy()


def _warned(record: Record) -> Record:
    for warning in record["warnings"]:
        warnings.warn(warning, stacklevel=3)
    return record


def _value_frame(values: Record, transforms: Record) -> pd.DataFrame:
    rows = [inference(value, transforms.get(name)) for name, value in values.items()]
    columns = ["estimate", "std_error", "z", "p_value", "lower", "upper"]
    return pd.DataFrame(rows, index=pd.Index(list(values), name="name"), columns=columns, dtype=float)

"""The Python interface: `fit`, `open_run` and their result."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from engines.errors import InputError, suggestion
from engines.estimation.progress import Monitor
from workbench.analyses.applying import applied
from workbench.analyses.comparison import likelihood_ratio, with_ratio
from workbench.analyses.fitted import Fitted
from workbench.analyses.policy import Report, Request, reform_reports
from workbench.analyses.reports import Document
from workbench.analyses.verdict import side_by_side
from workbench.api.outcomes import MonteCarlo, Reform, Reforms
from workbench.cluster import for_bootstrap
from workbench.lab.experiment import Plan, run_experiment, seed_of
from workbench.lab.simulated_data import simulated_data
from workbench.lab.truth import Truth
from workbench.report.blocks import with_names
from workbench.report.export import export
from workbench.report.fit_tables import fit_report, inference
from workbench.report.formats import choose_format
from workbench.report.layout import Layout
from workbench.report.rendering import as_text
from workbench.runs import provenance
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
        self.verdict: str | None = record["verdict"]
        self.findings: list[Record] = record["findings"]
        self.warnings: list[str] = [*filter(None, [fitted.change]), *record["warnings"]]

    def __repr__(self) -> str:
        return self.summary()

    def summary(self, names: bool = False) -> str:
        """The verdict and the parameter tables, as `workbench fit` prints them; or with names in place of labels."""
        blocks = fit_report(self._fitted.record | {"warnings": self.warnings})
        return as_text(with_names(blocks) if names else blocks)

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
        return _judged(pd.concat(frames, names=["outcome", "label"]), self._fitted.record)

    def predict_by(self, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """Observed and predicted means by wage quintile, and in each group of these columns."""
        record = _warned(self._fitted.group_fit(Monitor(), _listed(by)))
        cells = {}
        for name, groups in record["groups"].items():
            for group in groups:
                for outcome, mean in group["means"].items():
                    cells[name, group["label"], outcome] = {"rows": group["rows"], **mean}
                for outcome, shares in group["histograms"].items():
                    for label, seen, expected in zip(
                        shares["labels"], shares["observed"], shares["predicted"], strict=True
                    ):
                        figures = {"rows": group["rows"], "observed": seen, "predicted": expected}
                        cells[name, group["label"], f"{outcome} {label}"] = figures
        if not cells:
            raise InputError("This fit has no wage to form quintiles by. Name a column in `by`.")
        return _judged(pd.DataFrame(cells, dtype=float).T.rename_axis(["by", "group", "outcome"]), record)

    def elasticities(
        self,
        at: str = "sample",
        step: float = 0.01,
        level: float = 0.9,
        draws: int = 200,
        by: str | None = None,
        compensated: bool = False,
    ) -> pd.DataFrame:
        """A row per outcome and input, with its band. `by` adds rows for each group of a column."""
        record = _warned(self._fitted.elasticities(Monitor(), at, step, level, draws, by, compensated))
        groups = {"all": record["elasticities"], **record.get("groups", {})}
        frame = pd.DataFrame([{"group": group, **row} for group, rows in groups.items() for row in rows])
        frame = frame.astype(dict.fromkeys(("estimate", "lower", "median", "upper"), float))
        return _judged(frame if by else frame.drop(columns="group"), record)

    def reform(
        self,
        tax: StudyLike | None = None,
        budget: str | Path | Callable[[pd.DataFrame], Any] | None = None,
        level: float = 0.9,
        draws: int = 200,
        by: str | Sequence[str] = (),
        full_time: float | None = None,
        equivalence: str | None = None,
        *,
        others: "Result | Sequence[Result]" = (),
        **options: Any,
    ) -> Reform:
        """The response to other tax rules (a path, a shipped name or a dict), or to a budget file or function.

        `others` are the rest of the population. `options` are those of the command: persons, aversion, fixed_hours,
        balance, demand_elasticity, market and households.
        """
        if callable(tax):
            tax, budget = None, tax
        options |= {
            "level": level,
            "draws": draws,
            "by": by,
            "full_time": full_time,
            "equivalence": equivalence,
        }
        record, households = self._reports([] if tax is None else [tax], budget, others, options)[0]
        return Reform(_warned(record), households)

    def reforms(
        self, taxes: Sequence[StudyLike], *, others: "Result | Sequence[Result]" = (), **options: Any
    ) -> Reforms:
        """Several reforms side by side, with the options of `reform`."""
        if isinstance(taxes, str | Path | Mapping) or not taxes:
            raise InputError('Give the reforms as a list, such as ["one.toml", "other.toml"].')
        reports = self._reports(taxes, None, others, options)
        record = _warned(side_by_side([report.record for report in reports]))
        return Reforms(record, [Reform(*report) for report in reports])

    def _reports(
        self,
        taxes: Sequence[StudyLike],
        budget: Any,
        others: "Result | Sequence[Result]",
        options: dict[str, Any],
    ) -> list[Report]:
        results = [self, *([others] if isinstance(others, Result) else others)]
        if not all(isinstance(result, Result) for result in results):
            raise InputError("others must be results, as workbench.fit and workbench.open_run give them.")
        for name in options.keys() - (known := [field.name for field in fields(Request)]):
            raise InputError(f"A reform has no option '{name}'. {suggestion(name, known)}")
        for name in options.keys() & {"by", "demand_elasticity", "market"}:
            given = () if options[name] is None else options[name]
            options[name] = [str(given)] if isinstance(given, str | int | float) else [*map(str, given)]
        return reform_reports(
            [result._fitted for result in results], taxes, budget, Request(**options), Monitor()
        )

    def budget_line(
        self, household: int | str, partner: int = 1, tax: StudyLike | None = None, budget: Any = None
    ) -> pd.DataFrame:
        """A household's net income and marginal rate by one partner's hours; also after a reform, if given."""
        record = _warned(self._fitted.budget_line(Monitor(), str(household), partner, tax, budget))
        columns = {
            (name, when): line[name]
            for name in ("net_income", "marginal_rate")
            for when, line in record["lines"].items()
        }
        return _judged(
            pd.DataFrame(columns, index=pd.Index(record["hours"], name="hours"), dtype=float), record
        )

    def checks(
        self,
        wald: str | Sequence[str] = (),
        score: str | Sequence[str] = (),
        against: "Result | None" = None,
        by: str | Sequence[str] = (),
    ) -> Record:
        """The record that `workbench check --json` prints. `against` adds a likelihood-ratio test."""
        if against is None:
            return _warned(self._fitted.checks(Monitor(), _listed(wald), _listed(score), _listed(by)))
        ratio = likelihood_ratio(
            *((fit._fitted.study, fit._fitted.record, fit._inputs()) for fit in (self, against))
        )
        return _warned(
            with_ratio(self._fitted.checks(Monitor(), _listed(wald), _listed(score), _listed(by)), ratio)
        )

    def profile(self, parameter: str, between: tuple[float, float] | None = None) -> pd.Series:
        """The change in the log-likelihood, by the value at which a parameter is held."""
        record = _warned(self._fitted.profile(Monitor(), parameter, between))
        return _judged(
            pd.Series(record["log_likelihood_change"], record["values"], float, record["parameter"]), record
        )

    def supply_curve(self, of: str | None = None, level: float = 0.9, draws: int = 200) -> pd.DataFrame:
        """Mean outcomes with their bands, by outcome and by the factor that multiplies a wage or another input."""
        record = _warned(self._fitted.supply_curve(Monitor(), of, level, draws))
        frames = {
            name: pd.DataFrame(bands, record["factors"], dtype=float)
            for name, bands in record["curves"].items()
        }
        return _judged(pd.concat(frames, names=["outcome", record["input"]]), record)

    def simulation_noise(self, repeats: int = 5) -> pd.DataFrame:
        """Each estimate's standard deviation over refits with other draws, and its ratio to the standard error."""
        record = _warned(self._fitted.noise(Monitor(), repeats))
        return _judged(pd.DataFrame(record["parameters"], dtype=float).T, record)

    def apply(
        self, data: pd.DataFrame | str | Path | None = None, changes: str | Sequence[str] = ()
    ) -> "Result":
        """These estimates, their covariance and their categories on other data. `changes` are as for --set."""
        source = Path(data) if isinstance(data, str | Path) else own_copy(data)
        fitted = applied(self._fitted, source, _listed(changes), Monitor())
        _warned(fitted.record)
        return Result(fitted, lambda: provenance.inputs_of(fitted.study, fitted.frame))

    def simulate(self, rows: int | None = None, seed: int | None = None) -> pd.DataFrame:
        """A simulated sample at these estimates. `frame.attrs["study"]` is the study that fits it."""
        truth = self._truth()
        data = simulated_data(truth, rows, seed_of(truth, seed), Monitor())
        data.frame.attrs["study"] = data.study.as_dict()
        return data.frame

    def montecarlo(
        self,
        estimators: str | Sequence[str] = (),
        replications: int = 100,
        rows: int | None = None,
        draws: int | None = None,
        seed: int | None = None,
        hold: str | Sequence[str] = (),
        out: str | Path | None = None,
        scheduler: str | None = None,
        hours_error: float = 0.0,
        elasticities: bool = False,
    ) -> MonteCarlo:
        """Estimators compared on samples simulated at these estimates. With `out` it is saved, and can resume."""
        record = run_experiment(
            self._truth().holding(_listed(hold)),
            Plan(_listed(estimators), replications, rows, draws, seed, hours_error, elasticities),
            Monitor(),
            out=Path(out) if out else None,
            saves=bool(out),
            scheduler=scheduler,
        )
        return MonteCarlo(_warned(record))

    def export(
        self,
        path: str | Path,
        *,
        beside: "Sequence[Result]" = (),
        elasticities: bool = False,
        reform: Reform | None = None,
        layout: str | None = None,
        stars: bool | Sequence[float] = False,
        equations: str | Sequence[str] = (),
        only: str | Sequence[str] = (),
        caption: str = "",
        names: bool = False,
    ) -> None:
        """The report, in the format of the file's ending: .html, .tex, .docx, .xlsx, .md, .csv, .txt, .png…

        `beside` are further fits for the same tables, and `reform` is one of this fit. The rest is as in
        `workbench report`.
        """
        choices, results = Layout.of(layout, stars, equations, only, caption, names), [self, *beside]
        kind, fits = choose_format(None, Path(path)), [result._fitted for result in results]
        for fitted in fits:
            fitted.histograms(Monitor())
        document = Document(
            # Only a likelihood-ratio test needs the hashes of the data.
            [(r._fitted.study, r._fitted.record, r._inputs() if beside else {}) for r in results],
            [fitted.study.title for fitted in fits],
            [
                fitted.elasticities(Monitor())
                for fitted in fits
                if elasticities or "elasticities" in choices.only
            ],
            [reform._record, *[None] * len(beside)] if reform else (),
            [fitted.change for fitted in fits if fitted.change],
        )
        export(document.blocks(kind, choices), Path(path))

    def _truth(self) -> Truth:
        return Truth.of(self._fitted.binding, self._inputs(), Monitor(), self._fitted.record)

    def save(self, folder: str | Path | None = None) -> Path:
        """Save a run, by default among the other runs, and return its folder."""
        run = Run.create(self._fitted.study, Path(folder) if folder else None)
        with run.discarded_on_error():
            self._fitted.save(run, self._inputs(), Monitor())
        return run.folder


def fit(study: StudyLike, data: pd.DataFrame | None = None, scheduler: str | None = None) -> Result:
    """Fit a study: a path, a shipped study's name or a dict. `data` replaces the data that it names.

    `scheduler` is the address of a Dask cluster for the bootstrap's replications.
    """
    loaded, frame = load_study(study), own_copy(data)
    inputs = provenance.inputs_of(loaded) if frame is None else None
    with for_bootstrap(loaded, scheduler, Monitor()) as workers:
        fitted = Fitted.fit(loaded, frame, Monitor(), workers)
    result = Result(fitted, lambda: inputs or provenance.inputs_of(loaded, frame))
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


def open_run(run: str | Path, data: pd.DataFrame | None = None) -> Result:
    """Reopen a saved run without refitting. One that was fitted on a DataFrame needs it again for analyses."""
    found = Run.find(run)
    fitted = Fitted.open(found, own_copy(data))
    if fitted.change:
        warnings.warn(fitted.change, stacklevel=2)
    return Result(fitted, lambda: provenance.recorded_inputs(found.about()))


def own_copy(data: Any) -> pd.DataFrame | None:
    if data is not None and not isinstance(data, pd.DataFrame):
        raise InputError(
            f"data must be a pandas DataFrame, not {type(data).__name__}. Name a file under [data] instead."
        )
    # From pandas 3 a shallow copy is safe from the caller's later edits.
    return None if data is None else data.copy(deep=int(pd.__version__.partition(".")[0]) < 3)


def _listed(items: str | Sequence[str]) -> list[str]:
    return [items] if isinstance(items, str) else list(items)


def _warned(record: Record) -> Record:
    for warning in record["warnings"]:
        warnings.warn(warning, stacklevel=3)
    return record


def _judged(table: Any, record: Record) -> Any:
    table.attrs.update(verdict=record["verdict"], findings=record["findings"])
    return table


def _value_frame(values: Record, transforms: Record) -> pd.DataFrame:
    rows = [inference(value, transforms.get(name)) for name, value in values.items()]
    columns = ["estimate", "std_error", "z", "p_value", "lower", "upper"]
    return pd.DataFrame(rows, index=pd.Index(list(values), name="name"), columns=columns, dtype=float)

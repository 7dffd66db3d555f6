"""A fitted study and its analyses, as records. The screen, the command and Python all go through here."""

import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engines.analysis.bands import BandRequest
from engines.analysis.elasticities import check_step, elasticities
from engines.analysis.fitting import covariance_kind, fit_model, settings_for
from engines.analysis.groups import Grouping
from engines.analysis.noise import simulation_noise
from engines.analysis.replications import Workers
from engines.analysis.soundness import judge
from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.findings import Finding
from engines.memory import require_memory
from engines.models.base import Model
from workbench.analyses import records
from workbench.analyses.checks import check_records
from workbench.analyses.curves import profile_record, supply_record
from workbench.analyses.group_fit import group_fit_record
from workbench.analyses.groupings import grouping_of
from workbench.analyses.verdict import (
    as_of_today,
    findings_in,
    verdict_record,
    with_findings,
    without_verdict,
)
from workbench.analyses.working import working
from workbench.runs import provenance
from workbench.runs.store import FORMAT, Record, Run
from workbench.study.binding import Binding
from workbench.study.catalogue import shipped_sample
from workbench.study.labels import label_record, unmatched_labels
from workbench.study.study import Study, StudyLike, load_study

MOST_PARAMETERS = 2500


class Fitted:
    def __init__(
        self, study: Study, record: Record, frame: pd.DataFrame | None, change: str | None = None
    ) -> None:
        self.study, self.record, self.frame, self.change = study, record, frame, change

    @classmethod
    def fit(
        cls,
        study: Study,
        frame: pd.DataFrame | None,
        monitor: Monitor,
        workers: Workers | None = None,
        resumed: Mapping[str, float] | None = None,
    ) -> "Fitted":
        """`resumed` is the last iterate of an interrupted fit."""
        began = time.perf_counter()
        with working(monitor):
            monitor.stage("Reading the data")
            binding = Binding(study, frame)
            model, prepared = binding.model, time.perf_counter()
            if len(model.parameters) > MOST_PARAMETERS:
                raise InputError(
                    f"The model has {len(model.parameters):,} parameters, and the limit is {MOST_PARAMETERS:,}. "
                    "Use fewer terms."
                )
            require_memory(
                model.working_bytes(),
                f"This fit of {len(model.parameters):,} parameters on {model.sample.size:,} rows",
                "Use fewer rows, terms, grid points or draws.",
            )
            reached = {p.name: resumed[p.name] for p in model.parameters if resumed and p.name in resumed}
            with binding.explaining():
                estimate = fit_model(model, {**study.start, **reached}, study.fixed, monitor, workers)
            estimated = time.perf_counter()
            findings = [*estimate.findings, *judge(model, estimate, monitor), *binding.findings]
        if reached:
            estimate = estimate.note("The fit was interrupted, and resumed from its last iterate.")
        seconds = {"prepare": prepared - began, "estimate": estimated - prepared}
        record = fit_record(binding, frame, estimate, findings, seconds)
        fitted = cls(study, record, frame)
        fitted.binding = binding
        return fitted

    @classmethod
    def open(cls, run: Run, frame: pd.DataFrame | None = None, data_file: Path | None = None) -> "Fitted":
        """`data_file` is where the run's data has moved to."""
        record, study = as_of_today(run.result()), run.study()
        if data_file:
            study = load_study(study.as_dict(), data_file=data_file)
        study = provenance.as_fitted(study, run.about(), record)
        fitted = cls(study, record, frame, provenance.change_since(run.about(), study, frame))
        if "verdict" not in record:
            fitted._judge_saved()
        return fitted

    def _judge_saved(self) -> None:
        """A run of format 1 has no findings. They follow from its data, and the run stays as it was saved."""
        try:
            with working(Monitor()):
                found = [*judge(self.model, self.estimate, Monitor()), *self.binding.findings]
            self.record["labels"] = label_record(self.binding)
        except InputError as error:
            self.record = without_verdict(self.record, str(error))
            return
        # A saved warning that has since been reworded stays, so that the run opens whole.
        said = {text for finding in found for text in (finding.text, finding.message)}
        saved = [finding for finding in findings_in(self.record) if finding.text not in said]
        self.record |= verdict_record([*saved, *found])

    def verdict(self, monitor: Monitor) -> Record:
        """What a run of format 1 gains from its data."""
        return verdict_record(findings_in(self.record)) | {"labels": self.record.get("labels", {})}

    @cached_property
    def binding(self) -> Binding:
        if self.change:
            raise InputError(f"{self.change} Give the original with --data, or fit again.")
        return Binding(self.study, self.frame)

    @property
    def model(self) -> Model:
        return self.binding.model

    @cached_property
    def estimate(self) -> Estimate:
        return records.estimate_from(self.record, self.model.parameters)

    def histograms(self, monitor: Monitor) -> Record:
        if "histograms" not in self.record:
            with working(monitor):
                monitor.stage("Predicted distributions")
                self.record["histograms"] = records.histogram_records(
                    self.model.histograms(self.estimate.by_name())
                )
        return dict(self.record["histograms"])

    def save(self, run: Run, inputs: Record, monitor: Monitor) -> None:
        self.histograms(monitor)
        versions = provenance.versions() | self.record.get("calculator", {}).get("versions", {})
        run.finish(self.record, {**inputs, "seed": self.model.options["seed"], "versions": versions})
        self.record["run"] = str(run.folder)

    def elasticities(
        self,
        monitor: Monitor,
        at: str = "sample",
        step: float = 0.01,
        level: float = 0.9,
        draws: int = 200,
        by: str | None = None,
        compensated: bool = False,
    ) -> Record:
        if not self.study.declaration.has_elasticities:
            raise InputError(
                f"The {self.study.model} model has no elasticities. See `workbench check` for what it offers."
            )
        check_step(step)
        request = self.band_request(level, draws)
        with working(monitor):
            raised, grouping = self.binding.raised_covariates(step), self.grouping(by) if by else None
            found = elasticities(
                self.model, self.estimate, at, step, request, monitor, raised, grouping, compensated
            )
        record = records.elasticity_records(found, at, step, request, by)
        return self._resting_on_fit(record | {"compensated": compensated})

    def reform(
        self,
        monitor: Monitor,
        tax: StudyLike | None = None,
        budget: Any = None,
        level: float = 0.9,
        draws: int = 200,
        by: Sequence[str] = (),
        full_time: float | None = None,
        equivalence: str | None = None,
        others: Sequence[str] = (),
        **options: Any,
    ) -> Record:
        """`others` name the other runs of the population, and `options` are the rest of `Request`."""
        from workbench.analyses.policy import Request, reform_reports  # much code, of which a fit needs none

        fits = [self, *(Fitted.open(Run.find(run)) for run in others)]
        request = Request(level, draws, by, full_time, equivalence, **options)
        return reform_reports(fits, [] if tax is None else [tax], budget, request, monitor)[0].record

    def budget_line(
        self,
        monitor: Monitor,
        household: str,
        partner: int = 1,
        tax: StudyLike | None = None,
        budget: Any = None,
    ) -> Record:
        from workbench.analyses.budgets import budget_line_record

        with working(monitor):
            record = budget_line_record(
                self.binding, self.estimate.by_name(), household, partner, tax, budget
            )
        return self._resting_on_fit(record)

    def checks(
        self, monitor: Monitor, wald: Sequence[str] = (), score: Sequence[str] = (), by: Sequence[str] = ()
    ) -> Record:
        by_group = self.group_fit(monitor, by)
        with working(monitor):
            record = check_records(self.binding, self.estimate, wald, score, monitor)
        return with_findings(by_group | record, findings_in(by_group))

    def group_fit(self, monitor: Monitor, by: Sequence[str] = ()) -> Record:
        with working(monitor):
            groupings = [self.grouping(name) for name in by]
            record = group_fit_record(self.binding, self.estimate.by_name(), groupings, monitor)
        return self._resting_on_fit(record)

    def noise(self, monitor: Monitor, repeats: int = 5) -> Record:
        self._refuse_refit()
        with working(monitor):
            settings = settings_for(self.model, {}, self.study.fixed, monitor)
            noise = simulation_noise(self.model, self.estimate, settings, repeats)
        return self._resting_on_fit(
            records.noise_record(noise, self.record, repeats, self.model.options["draws"])
        )

    def profile(self, monitor: Monitor, parameter: str, between: Sequence[float] | None = None) -> Record:
        self._refuse_refit()
        with working(monitor):
            record = profile_record(self.binding, self.estimate, parameter, between, monitor)
        return self._resting_on_fit(record)

    def supply_curve(
        self, monitor: Monitor, of: str | None = None, level: float = 0.9, draws: int = 200
    ) -> Record:
        with working(monitor):
            record = supply_record(self.binding, self.estimate, of, self.band_request(level, draws), monitor)
        return self._resting_on_fit(record)

    def _refuse_refit(self) -> None:
        if origin := self.record.get("applied_from"):
            raise InputError(
                f"This refits the model, and these estimates were fitted to other data ({origin['data']}). "
                "Ask it of the original run."
            )

    def _resting_on_fit(self, analysis: Record) -> Record:
        by = [analysis["by"]] if "by" in analysis else analysis.get("groups", ())
        about = {"data": self.record["data"], "labels": label_record(self.binding, by)}
        return with_findings(analysis | about, findings_in(self.record))

    def band_request(self, level: float, draws: int) -> BandRequest:
        return BandRequest(level, draws, self.study.declaration.complete_options(self.study.options)["seed"])

    def grouping(self, expression: str) -> Grouping:
        return grouping_of(
            expression, self.binding.values(expression, "by", as_labels=True), self.model.sample.weights
        )


def fit_record(
    binding: Binding,
    frame: pd.DataFrame | None,
    estimate: Estimate,
    findings: Sequence[Finding],
    seconds: Record,
) -> Record:
    study, model = binding.study, binding.model
    return {
        "format": FORMAT,
        "model": study.model,
        "estimator": model.estimator,
        "title": study.title,
        "data": data_label(binding, frame),
        "n": model.sample.size,
        "rows_left_out": len(binding.table) - model.sample.size,
        "is_simulated": model.is_simulated,
        **provenance.calculator_of(study),
        "covariance_type": covariance_kind(model),
        **records.estimate_record(estimate),
        **verdict_record(findings),
        "notes": [*binding.notes, *estimate.notes, *unmatched_labels(binding, estimate)],
        "labels": label_record(binding),
        "seconds": seconds,
        "basis": records.basis_record(binding),
        "run": None,
    }


def data_label(binding: Binding, frame: pd.DataFrame | None) -> str:
    """`workbench simulate` marks its files with a column of ones."""
    study = binding.study
    if frame is None and "sample" in study.data:
        name, is_simulated = study.data["sample"], shipped_sample(study.data["sample"]).simulated
        name += ", before its correction" * ("edition" in study.data)
    else:
        name = study.data_path.name if frame is None else "a table from Python"
        is_simulated = "simulated" in binding.table.names and bool(
            np.all(binding.values("simulated", "data") == 1)
        )
    return f"{name} (simulated)" if is_simulated else str(name)

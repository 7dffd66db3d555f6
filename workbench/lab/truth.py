"""The true values of a simulation: from a run, from a study's [fixed] and [start], or from fitting it first."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from engines.analysis.fitting import settings_for
from engines.analysis.soundness import judge
from engines.errors import InputError, listing, suggestion
from engines.estimation.estimate import FIRST_STAGE, Estimate
from engines.estimation.parameters import match_values
from engines.estimation.progress import Monitor
from engines.findings import Finding
from engines.models.base import Model
from workbench.analyses.reports import saved_fit
from workbench.analyses.verdict import findings_in
from workbench.analyses.working import working
from workbench.runs import provenance
from workbench.runs.store import Record, Run
from workbench.study.binding import Binding
from workbench.study.catalogue import shipped_sample
from workbench.study.study import Study, load_study

_SOURCE = "The fit that gave the true values"


@dataclass(frozen=True)
class Truth:
    binding: Binding
    values: Mapping[str, float]  # of every parameter, and of those in [fixed] that only other estimators have
    held: Sequence[str]  # those that fits to the simulated data do not estimate
    freed: Sequence[str]  # those in [start], which are estimated even if the model would hold them
    origin: str
    inputs: Record  # the hashes of the data
    notes: Sequence[str] = ()
    findings: Sequence[Finding] = ()

    @classmethod
    def find(
        cls, source: str | Path, changes: Sequence[str], data_file: Path | None, monitor: Monitor
    ) -> "Truth":
        """From a run or a study. Changes to [fixed] and [start] go before a run's estimates."""
        run = Run.find(source) if Run.exists(source) else None
        study = load_study(run.study().as_dict() if run else source, changes, data_file)
        if run and not data_file and (change := provenance.change_since(run.about(), run.study())):
            raise InputError(f"{change} Name the covariates to use with --data, or fit again.")
        with working(monitor):
            monitor.stage("Reading the data")
            binding = Binding(provenance.as_fitted(study, run.about(), run.result()) if run else study)
        if run is None:
            return cls.of(binding, provenance.inputs_of(study), monitor)
        # A run's own [start] only says where its search began.
        emptied = load_study(run.study().as_dict() | {"start": {}}, changes, data_file)
        return cls.of(binding, provenance.inputs_of(study), monitor, saved_fit(run), emptied.start)

    @classmethod
    def of(
        cls,
        binding: Binding,
        inputs: Record,
        monitor: Monitor,
        fit: Record | None = None,
        start: Mapping[str, float] | None = None,
    ) -> "Truth":
        """`fit` is a result. Beside one, `start` holds the values that replace its estimates."""
        model, study = binding.model, binding.study
        names = [parameter.name for parameter in model.parameters]
        known = (*model.parameters, *model.spare_parameters)
        fixed = match_values("fixed", study.fixed, known)
        given = match_values("start", (start or {}) if fit else study.start, known) | fixed
        origins: list[str] = []
        findings: list[Finding] = []
        status: dict[str, str] = {}
        if fit:
            estimates = {n: v["estimate"] for n, v in fit["parameters"].items() if v["estimate"] is not None}
            changed = [name for name, value in given.items() if value != estimates.get(name)]
            given = {name: estimates[name] for name in names if name in estimates} | given
            origins.append(
                f"the {fit['estimator']} fit" + f", with {listing(changed, 3)} changed" * bool(changed)
            )
            status = fit["status"]
            # Changed values are no longer those that were judged.
            findings = [] if changed and fit["converged"] else findings_in(fit)
        elif given:
            origins.append(
                "the study's " + " and ".join(f"[{t}]" for t in ("fixed", "start") if getattr(study, t))
            )
        if lacking := [name for name in names if name not in given]:
            with working(monitor):
                estimate = _fill_in(model, given, fixed, monitor)
                findings += [*estimate.findings, *judge(model, estimate, monitor)]
            origins.append(f"a fit by {model.estimator}" + f" for {listing(lacking, 3)}" * bool(given))
            status = {
                **status,
                **{n: s for n, s in zip(estimate.names, estimate.status, strict=True) if n in lacking},
            }
            given = estimate.by_name() | given
        # A study that only evaluates would leave an experiment nothing to estimate.
        only_evaluates = all(name in fixed or status.get(name) in (FIRST_STAGE, "fixed") for name in names)
        notes = ["[fixed] holds the whole model, so its values are taken as the truth and estimated afresh."]
        freed = list(match_values("start", study.start, known))
        by_default = set(model.held_by_default) - set(freed)
        return cls(
            binding,
            {name: given[name] for name in names} | fixed,
            [p.name for p in known if (p.name in fixed and not only_evaluates) or p.name in by_default],
            freed,
            ", and ".join(origins),
            inputs,
            notes * only_evaluates,
            [
                *(f.about(_SOURCE) for f in findings if f.severity == "grave" and f not in binding.findings),
                *binding.findings,
            ],
        )

    @property
    def study(self) -> Study:
        return self.binding.study

    @property
    def covariates(self) -> str:
        """What the rows are taken from."""
        place = self.inputs["data"]
        if "sample" in place:
            return str(place["sample"]) + " (simulated)" * shipped_sample(place["sample"]).simulated
        return Path(place["path"]).name if place["path"] else "a table from Python"

    def holding(self, wanted: Sequence[str]) -> "Truth":
        """With these parameters or equations held, or "none", in place of those that [fixed] implies."""
        entries = [entry.replace(" ", "") for entry in split_list(wanted)]
        if not entries:
            return self
        held: set[str] = set()
        for entry in entries:
            found = {name for name in self.values if entry in (name.replace(" ", ""), name.partition(".")[0])}
            if not found and entry != "none":
                raise InputError(f"hold: there is no parameter '{entry}'. {suggestion(entry, self.values)}")
            held |= found
        if held >= {parameter.name for parameter in self.binding.model.parameters}:
            raise InputError("hold: that holds every parameter, and leaves nothing to estimate.")
        return replace(
            self,
            held=[name for name in self.values if name in held],
            freed=[*self.freed, *self.binding.model.held_by_default],
            notes=(),
        )

    def described(self) -> list[str]:
        holding = (
            f"Held at their true values in every fit: {listing(self.held)}."
            if self.held
            else "No parameter is held at its true value."
        )
        return [f"True values: {self.origin}.", *self.notes, holding]


def split_list(texts: Sequence[str]) -> list[str]:
    """At the commas outside brackets: a term such as max(a, b) has its own."""
    items = []
    for text in texts:
        depth, start = 0, 0
        for mark in re.finditer(r"[\[\](),]", text + ","):
            depth += (mark[0] in "([") - (mark[0] in ")]")
            if mark[0] == "," and (depth <= 0 or mark.start() == len(text)):
                items.append(text[start : mark.start()].strip())
                start = mark.end()
    return [item for item in items if item]


def _fill_in(
    model: Model, given: Mapping[str, float], fixed: Mapping[str, float], monitor: Monitor
) -> Estimate:
    """Fit the parameters that have no value, holding the others so that the result still suits the data."""
    settings = settings_for(model, {}, given, monitor)
    if settings.covariance == "bootstrap":
        settings = replace(settings, covariance="hessian", is_preliminary=True)
    try:
        return model.estimate(settings)
    except InputError:
        if given == fixed:
            raise
        # Not every estimator can hold every parameter.
        return model.estimate(replace(settings, fixed=fixed))

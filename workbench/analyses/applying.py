"""Carrying a fit to other data: another year, an uprated file or a hold-out sample."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from engines.analysis.fitting import settings_for
from engines.analysis.soundness import judge
from engines.errors import InputError, listing
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.findings import Finding, doubt
from workbench.analyses import records
from workbench.analyses.fitted import Fitted, fit_record
from workbench.analyses.verdict import findings_in
from workbench.analyses.working import working
from workbench.runs.store import Record
from workbench.study.binding import Binding
from workbench.study.study import Study, load_study

_SAME_PRICES = 1.15  # the ratio of median wages up to which two files pass for having the same prices
_SOURCE = "In the original fit"


def applied(
    source: Fitted, data: Path | pd.DataFrame | None, changes: Sequence[str], monitor: Monitor
) -> Fitted:
    """The same estimates and covariance on `data`, with the log-likelihood, derived values and findings there."""
    began, frame = time.perf_counter(), data if isinstance(data, pd.DataFrame) else None
    basis = source.record.get("basis") or _basis_of_old_run(source)
    entries: Record = source.study.as_dict() | {"estimator": source.record["estimator"], "start": {}}
    entries["options"] = basis["options"] | entries.get("options", {})
    before = load_study(entries)
    study = load_study(entries, changes, data if isinstance(data, Path) else None)
    _refuse_other_model(before, study)
    study = replace(study, codings=basis["codings"])
    frame = source.frame if data is None else frame
    with working(monitor):
        monitor.stage("Reading the data")
        binding = Binding(study, frame)
        model, prepared = binding.model, time.perf_counter()
        carried = _carried(source.record, binding)
        with binding.explaining():
            settings = settings_for(model, {}, {**study.fixed, **carried.by_name()}, monitor)
            evaluated = model.estimate(replace(settings, covariance="hessian", is_preliminary=True))
        estimate = model.interpret(replace(carried, log_likelihood=evaluated.log_likelihood))
        seconds = {"prepare": prepared - began, "estimate": time.perf_counter() - prepared}
        own = [*evaluated.findings, *estimate.findings, *judge(model, estimate, monitor), *binding.findings]
    own += _differences(before, binding, basis, is_other_file=data is not None)
    inherited = [
        found.about(_SOURCE)
        for found in findings_in(source.record)
        if found.severity != "note" and found.text not in {each.text for each in own}
    ]
    origin = source.record.get("applied_from") or {key: source.record[key] for key in ("data", "n", "run")}
    estimate = estimate.note(
        f"The estimates and their covariance are those fitted to {origin['n']:,} rows of {origin['data']}. "
        "Nothing was estimated on these data."
    )
    record = fit_record(binding, frame, estimate, [*own, *inherited], seconds)
    record |= {"covariance_type": source.record["covariance_type"], "basis": basis, "applied_from": origin}
    fitted = Fitted(study, record, frame)
    fitted.binding = binding
    return fitted


def _basis_of_old_run(source: Fitted) -> Record:
    if source.change:
        raise InputError(
            f"This run is of format 1, which did not keep its categories, so it needs its own data. {source.change}"
        )
    return records.basis_record(source.binding)


def _refuse_other_model(before: Study, study: Study) -> None:
    changed = [
        key for key in ("model", "estimator", "fixed", "start") if getattr(before, key) != getattr(study, key)
    ]
    forms = [option.name for option in before.declaration.own_options if option.kind in ("choice", "flag")]
    changed += [f"options.{name}" for name in _changed_options(before, study) if name in forms]
    if changed:
        raise InputError(
            f"Changing {listing(changed)} makes another model, to which these estimates do not belong. Fit that "
            "model instead; here, change only the data, the columns, the variables or the taxes."
        )


def _changed_options(before: Study, study: Study) -> list[str]:
    old, new = (each.declaration.complete_options(each.options) for each in (before, study))
    return [o.name for o in before.declaration.own_options if old[o.name] != new.get(o.name)]


def _carried(record: Record, binding: Binding) -> Estimate:
    """Only a wage equation may be left behind, as it is where no wage is missing."""
    parameters, known = binding.model.parameters, list(record["parameters"])
    if lacking := [parameter.name for parameter in parameters if parameter.name not in known]:
        raise InputError(
            f"These data need {listing(lacking, 4)}, which the run did not estimate. If wages are missing here and "
            "were not there, leave those rows out with data.subset; otherwise give the columns their old names "
            "under [variables]."
        )
    names = [parameter.name for parameter in parameters]
    equations = {name.partition(".")[0] for name in names}
    if lost := [n for n in known if n not in names and n.partition(".")[0] in equations - {"errors"}]:
        raise InputError(
            f"The study no longer has the terms {listing(lost, 4)}. Keep its equations as they were. An equation "
            "left to its default loses a covariate that does not vary in these data: write it out, and fit again."
        )
    places = [known.index(name) for name in names]
    part = {
        "parameters": {name: record["parameters"][name] for name in names},
        "status": {name: record["status"][name] for name in names},
        "covariance": np.array(record["covariance"])[np.ix_(places, places)],
    }
    return records.estimate_from(record | part, parameters)


def _differences(before: Study, binding: Binding, basis: Record, is_other_file: bool) -> Iterator[Finding]:
    study = binding.study
    for role, wage in records.basis_record(binding)["wages"].items():
        ratio = wage / basis["wages"].get(role, wage)
        if max(ratio, 1 / ratio) > _SAME_PRICES:
            yield doubt(
                "other-prices",
                f"The median {role} is {ratio:.2f} times that in the fit. Preferences, and the wages predicted "
                "for non-workers, are still in the fit's prices.",
                "If prices or general pay differ, divide wages, income and the tax file's amounts by their growth.",
            )
    if changed := _changed_options(before, study):
        yield doubt(
            "other-options",
            f"The estimates were found with other values of {listing([f'options.{name}' for name in changed])}.",
            "Keep them as they were, or fit again.",
        )
    if is_other_file and (kept := [path.name for path in study.joined_paths if path in before.joined_paths]):
        yield doubt(
            "same-joined-file",
            f"The new data are joined to the fit's own {listing(kept)}.",
            "If they have a file of their own, name it with --set data.join.0.file=FILE.",
        )

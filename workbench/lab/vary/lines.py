"""The work on one line: its fit and its analyses, wherever they run."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from engines.analysis.bands import BandRequest
from engines.analysis.elasticities import check_place, check_step
from engines.analysis.replications import attempt
from engines.errors import Incompatible, InputError
from engines.estimation.progress import Monitor
from engines.findings import doubt, grave
from engines.sharing import Store, digest
from workbench.analyses.budgets import bind_reform
from workbench.analyses.fitted import Fitted, data_label
from workbench.analyses.verdict import findings_in, verdict_record
from workbench.runs.store import Record
from workbench.study.assembly import TABLES
from workbench.study.binding import Binding
from workbench.study.study import Study

_OF_THE_FIT = (
    *("model", "estimator", "data", "n", "converged", "log_likelihood"),
    *("verdict", "findings", "warnings", "parameters", "derived", "labels"),
)


@dataclass(frozen=True)
class Request:
    """What is worked out for each line. `tax` is a reform's rules."""

    tax: Mapping[str, Any] | None = None
    at: str = "sample"
    step: float = 0.01
    level: float = 0.9
    draws: int = 200

    def __post_init__(self) -> None:
        check_place(self.at)
        check_step(self.step)
        BandRequest(self.level, self.draws)


@dataclass(frozen=True)
class Lines:
    """Called with a line's number, it gives that line's results; or {"skipped": why}."""

    studies: Mapping[int, Study]
    frame: pd.DataFrame | None
    request: Request
    store: Store = field(default_factory=Store)

    def __call__(self, number: int, monitor: Monitor) -> Record:
        began = time.perf_counter()
        with self.store.in_use():
            found = attempt(lambda: self._results(self.studies[number], monitor))
        return (_failed(found) if isinstance(found, str) else found) | {
            "seconds": time.perf_counter() - began
        }

    def pack_data(self, monitor: Monitor) -> None:
        """Read every table that the lines need, for workers that cannot reach the files."""
        seen = set()
        with self.store.in_use(packing=TABLES):
            for study in self.studies.values():
                listed = [study.options.get(o.name) for o in study.declaration.options if o.lists_columns]
                reads = (study.data, study.variables, study.columns, study.equations, study.tax, listed)
                if (key := digest((reads, str(study.budget)))) in seen:
                    continue
                monitor.check()
                with suppress(InputError):  # the line will say so itself
                    binding = Binding(study, self.frame)
                    seen.add(key)
                    data_label(binding, self.frame)
                    if self.request.tax is not None:
                        bind_reform(binding, self.request.tax, None)

    def _results(self, study: Study, monitor: Monitor) -> Record:
        try:
            fitted = Fitted.fit(study, self.frame, monitor)
        except Incompatible as error:
            return {"skipped": str(error)}
        request, line = self.request, {key: fitted.record[key] for key in _OF_THE_FIT}
        line |= {"failure": None, "elasticities": [], "analyses": {}}

        def analysed(name: str, work: Callable[[], Record]) -> Record:
            """Its findings are filed apart, so that the line's verdict stays that of its fit."""
            found = attempt(work)
            if isinstance(found, str):
                own = [doubt("figure-missing", f"No {name}. {found}", "")]
            else:
                own = [finding for finding in findings_in(found) if finding not in findings_in(fitted.record)]
            line["analyses"][name] = verdict_record(own)
            return {} if isinstance(found, str) else found

        if study.declaration.has_elasticities:
            line["elasticities"] = analysed(
                "elasticities",
                lambda: fitted.elasticities(monitor, request.at, request.step, request.level, request.draws),
            ).get("elasticities", [])
        if request.tax is not None:
            reform = analysed(
                "reform",
                lambda: fitted.reform(monitor, request.tax, level=request.level, draws=request.draws),
            )
            line["reform"] = {key: reform.get(key, {}) for key in ("effects", "totals")}
        return line


def _failed(reason: str) -> Record:
    return {
        "converged": False,
        "log_likelihood": None,
        **verdict_record([grave("fit-failed", reason, "")]),
        "parameters": {},
        "derived": {},
        "failure": reason,
        "elasticities": [],
        "analyses": {},
    }

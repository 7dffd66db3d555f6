"""Fitting a run: from its start, or from where an earlier process left it."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from engines.analysis.replications import Workers
from engines.errors import InputError
from engines.estimation.progress import Event, Monitor
from workbench.analyses.applying import applied
from workbench.analyses.fitted import Fitted
from workbench.files import CannotWrite
from workbench.runs import provenance
from workbench.runs.store import Run


def execute(
    run: Run, listen: Callable[[Event], None] | None = None, workers: Workers | None = None
) -> Fitted:
    """Log the progress in the run, and save the result there."""
    began = time.perf_counter()

    def log(event: Event) -> None:
        run.progress.append({**event, "seconds": round(time.perf_counter() - began, 3)})
        if listen:
            listen(event)

    if run.hold().has_result():
        run.release()
        raise InputError(f"The run {run.folder} has finished, so there is nothing to resume.")
    study, monitor = run.study(), Monitor(log, run.is_cancelled)
    inputs, resumed = provenance.inputs_of(study), run.progress.last_iterate()
    if resumed and (change := provenance.difference(run.about(), inputs)):
        raise InputError(f"{change} Fit it again from {run.folder / 'study.toml'}.")
    run.describe(inputs)
    log({"event": "resumed" if resumed else "started"})
    fitted = Fitted.fit(study, None, monitor, workers, resumed)
    try:
        fitted.save(run, inputs, monitor)
    except CannotWrite as error:
        error.unsaved = fitted.record
        raise
    log({"event": "finished"})
    return fitted


def apply_run(
    source: Run, data_file: Path | None, changes: Sequence[str], out: Path | None, monitor: Monitor
) -> tuple[Run, Fitted]:
    """A new run, which holds the source's estimates on other data."""
    origin = Fitted.open(source)
    if data_file is None and origin.change:
        raise InputError(f"{origin.change} Name the data to apply it to with --data.")
    fitted = applied(origin, data_file, changes, monitor)
    run = Run.create(fitted.study, out)
    with run.discarded_on_error():
        fitted.save(run, provenance.inputs_of(fitted.study), monitor)
    return run, fitted

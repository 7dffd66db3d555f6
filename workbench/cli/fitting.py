"""The commands that fit a study and examine the fit."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from engines.estimation.progress import Monitor
from workbench.analyses.comparison import likelihood_ratio, with_ratio
from workbench.analyses.reports import saved_fit
from workbench.analyses.verdict import findings_in, verdict_record
from workbench.cli.arguments import (
    ByColumns,
    Changes,
    MovedData,
    OtherData,
    RunName,
    Scheduler,
    StudyName,
    Threads,
    exit_unless_converged,
    opened,
    use_threads,
)
from workbench.cli.output import (
    NOT_CONVERGED,
    Format,
    Json,
    OutFile,
    Output,
    Progress,
    show,
    surviving_hangup,
    tell,
)
from workbench.cli.signatures import Option
from workbench.files import CannotWrite
from workbench.quoting import shown_command
from workbench.report.analysis_tables import check_report, noise_report
from workbench.report.blocks import Block, Paragraph, messages, notes
from workbench.report.fit_tables import fit_report, histogram_charts
from workbench.report.group_tables import group_fit_tables
from workbench.runs.provenance import change_since
from workbench.runs.store import Run
from workbench.study.study import Study, load_study

if TYPE_CHECKING:
    from workbench.analyses.fitted import Fitted


def fit(
    study: StudyName,
    data: OtherData = None,
    estimator: Annotated[str | None, Option(help="An estimator to use in place of the study's.")] = None,
    changes: Changes = None,
    out: Annotated[Path | None, Option(metavar="RUN", help="The folder to save the run in.")] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Estimate a study, and save the run."""
    use_threads(threads)
    fit_and_save(load_study(study, changes or (), data, estimator), out, scheduler, as_json)


def fit_and_save(study: Study, out: Path | None, scheduler: str | None, as_json: bool) -> None:
    run = Run.create(study, out)
    _carry_out(run, run.discarded_on_error(), scheduler, as_json)


def resume(run: RunName, threads: Threads = None, scheduler: Scheduler = None, as_json: Json = False) -> None:
    """Go on with a fit that was interrupted."""
    use_threads(threads)
    found = Run.find(run).hold()
    found.forget_cancellation()
    try:
        _carry_out(found, nullcontext(), scheduler, as_json)
    finally:
        found.release()


def apply(
    run: RunName,
    data: OtherData = None,
    changes: Changes = None,
    out: Annotated[Path | None, Option(metavar="RUN", help="The folder to save the new run in.")] = None,
    as_json: Json = False,
) -> None:
    """Carry a run's estimates to other data, as a new run."""
    source = Run.find(run)
    from workbench.jobs.execution import apply_run

    _announce(*apply_run(source, data, changes or (), out, Monitor(Progress())), as_json)


def _carry_out(run: Run, guard: AbstractContextManager[Any], scheduler: str | None, as_json: bool) -> None:
    progress = Progress()
    try:
        with surviving_hangup(), guard:
            from workbench.cluster import for_bootstrap
            from workbench.jobs.execution import execute

            with for_bootstrap(run.study(), scheduler, Monitor(progress)) as workers:
                fitted = execute(run, progress, workers)
    except CannotWrite as error:
        if error.unsaved:
            show(error.unsaved | {"run": None}, as_json, fit_report)
        raise
    except KeyboardInterrupt:
        if run.folder.exists() and not run.has_result():
            tell(f"Go on with: {shown_command('resume', run.folder)}")
        raise
    _announce(run, fitted, as_json)


def _announce(run: Run, fitted: "Fitted", as_json: bool) -> None:
    if run.displaced:
        tell(f"The run that was in {run.folder} is now in {run.displaced}.")
    names = f"The parameters' names: {shown_command('report', run.folder, '--names')}"
    show(fitted.record, as_json, fit_report, f"{names}\nSaved as {run.folder}")
    exit_unless_converged(fitted)


def predict(
    run: RunName,
    by: ByColumns = None,
    data: MovedData = None,
    kind: Format = None,
    out: OutFile = None,
    as_json: Json = False,
) -> None:
    """Observed against predicted distributions; with --by, also means by group and by wage quintile."""
    output, found = Output(as_json, kind, out), Run.find(run)
    record = saved_fit(found, data)
    answer = {"histograms": record["histograms"], "data": record["data"]}
    answer |= (
        opened(run, data).group_fit(Monitor(Progress()), by) if by else verdict_record(findings_in(record))
    )
    if change := change_since(found.about(), load_study(found.study().as_dict(), data_file=data)):
        answer["warnings"].append(f"{change} These are the distributions that were saved with the run.")
        if as_json:
            tell(f"Warning: {answer['warnings'][-1]}")
    blocks: list[Block] = [
        Paragraph(f"{record['model']} by {record['estimator']} on {record['data']}", "heading"),
        *messages(answer),
        *notes(answer),
        *histogram_charts(record),
        *group_fit_tables(answer),
    ]
    output.give(answer, lambda _: blocks)
    if not record["converged"]:
        raise SystemExit(NOT_CONVERGED)


def check(
    run: RunName,
    wald: Annotated[
        list[str] | None, Option(metavar="RESTRICTIONS", help='A Wald test, as "l2.kids; l2.young".')
    ] = None,
    score: Annotated[
        list[str] | None, Option(metavar="ADDITION", help='A score test, as "penalty2: age + kids".')
    ] = None,
    against: Annotated[
        str | None, Option(metavar="RUN", help="A nested run, for a likelihood-ratio test.")
    ] = None,
    by: ByColumns = None,
    data: MovedData = None,
    kind: Format = None,
    out: OutFile = None,
    as_json: Json = False,
) -> None:
    """Regularity, fit and specification tests."""
    output, fitted = Output(as_json, kind, out), opened(run, data)
    pair = (
        [(found.study(), found.result(), found.about()) for found in map(Run.find, (run, against))]
        if against
        else None
    )
    ratio = likelihood_ratio(*pair) if pair else None
    record = fitted.checks(Monitor(Progress()), wald or (), score or (), by or ())
    output.give(with_ratio(record, ratio) if ratio else record, check_report)
    exit_unless_converged(fitted)


def noise(
    run: RunName,
    repeats: Annotated[int, Option(help="The number of refits.")] = 5,
    data: MovedData = None,
    kind: Format = None,
    out: OutFile = None,
    as_json: Json = False,
) -> None:
    """Refit with other draws, to see the simulation noise."""
    output, fitted = Output(as_json, kind, out), opened(run, data)
    output.give(fitted.noise(Monitor(Progress()), repeats), noise_report)
    exit_unless_converged(fitted)

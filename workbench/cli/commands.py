"""The commands. Each imports the engine only when it runs, so that help and the screen start at once."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from engines.errors import InputError, suggestion
from engines.estimation.progress import Monitor
from engines.models.registry import MODELS
from workbench.cli.output import NOT_CONVERGED, Json, Progress, show, tell
from workbench.report.analysis_tables import elasticity_report
from workbench.report.blocks import Paragraph, messages
from workbench.report.catalogue_tables import catalogue_report, model_reference
from workbench.report.fit_tables import fit_report, histogram_charts
from workbench.runs.listing import LISTS, model_record
from workbench.runs.provenance import change_since
from workbench.runs.store import Run
from workbench.study.study import load_study

if TYPE_CHECKING:
    from workbench.runs.fitted import Fitted

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="Structural labour economics. With no command, or with a data file, study or run, it opens the screen.",
)

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or the name of a shipped study.")]
RunName = Annotated[str, typer.Argument(metavar="RUN", help="A run's folder, or its name in `workbench list runs`.")]
Changes = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as options.draws=500.")]
OtherData = Annotated[Path | None, typer.Option("--data", help="A data file to use in place of the study's.")]
MovedData = Annotated[Path | None, typer.Option("--data", help="Where the run's data is now, if it has moved.")]
Level = Annotated[float, typer.Option(help="The coverage of the bands.")]
BandDraws = Annotated[int, typer.Option(help="Parameter draws for the bands; 0 for no bands.")]


def opened(run: str, data: Path | None) -> "Fitted":
    found = Run.find(run)
    from workbench.runs.fitted import Fitted

    return Fitted.open(found, data_file=data)


def exit_unless_converged(fitted: "Fitted") -> None:
    if not fitted.record["converged"]:
        raise typer.Exit(NOT_CONVERGED)


@app.command()
def fit(
    study: StudyName,
    data: OtherData = None,
    estimator: Annotated[str | None, typer.Option(help="An estimator to use in place of the study's.")] = None,
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(metavar="RUN", help="The folder to save the run in.")] = None,
    threads: Annotated[int | None, typer.Option(min=1, help="Threads to use. Results do not depend on it.")] = None,
    as_json: Json = False,
) -> None:
    """Estimate a study, and save the run."""
    if threads:
        os.environ["WORKBENCH_THREADS"] = str(threads)
    run = Run.create(load_study(study, changes or (), data, estimator), out)
    with run.discarded_on_error():
        from workbench.runs.fitted import execute

        fitted = execute(run, Progress())
    if run.displaced:
        tell(f"The run that was in {run.folder} is now in {run.displaced}.")
    show(fitted.record, as_json, fit_report)
    if not as_json:
        print(f"\nSaved as {run.folder}")
    exit_unless_converged(fitted)


@app.command()
def predict(run: RunName, data: MovedData = None, as_json: Json = False) -> None:
    """Observed against predicted distributions."""
    found = Run.find(run)
    record = found.result()
    warnings = [] if record["converged"] else ["The fit did not converge, so these predictions are unreliable."]
    if change := change_since(found.about(), load_study(found.study().as_dict(), data_file=data)):
        warnings.append(f"{change} These are the distributions that were saved with the run.")
    if as_json and change:
        tell(f"Warning: {warnings[-1]}")
    heading = Paragraph(f"{record['model']} by {record['estimator']} on {record['data']}", "heading")
    answer = {"histograms": record["histograms"], "data": record["data"], "warnings": warnings}
    show(answer, as_json, lambda _: [heading, *messages(answer), *histogram_charts(record["histograms"])])
    if not record["converged"]:
        raise typer.Exit(NOT_CONVERGED)


@app.command()
def elasticities(
    run: RunName,
    at: Annotated[str, typer.Option(metavar="sample|average", help="Sample means, or the average household.")] = "sample",
    step: Annotated[float, typer.Option(help="The share by which each input is raised.")] = 0.01,
    level: Level = 0.9,
    draws: BandDraws = 200,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="Also for each group of a column.")] = None,
    data: MovedData = None,
    as_json: Json = False,
) -> None:
    """Elasticities with confidence bands."""
    fitted = opened(run, data)
    show(fitted.elasticities(Monitor(Progress()), at, step, level, draws, by), as_json, elasticity_report)
    exit_unless_converged(fitted)


@app.command("list")
def list_things(
    kind: Annotated[str | None, typer.Argument(metavar="[WHAT]", help=f"{', '.join(LISTS)}, or a model's name.")] = None,
    as_json: Json = False,
) -> None:
    """Samples, studies, tax files, models and runs; or everything that one model takes."""
    if kind in MODELS:
        show(model_record(MODELS[kind]), as_json, lambda _: model_reference(MODELS[kind]))
    elif kind is None or kind in LISTS:
        show({name: find() for name, find in LISTS.items() if kind in (None, name)}, as_json, catalogue_report)
    else:
        raise InputError(f"There is no list of '{kind}'. {suggestion(kind, [*LISTS, *MODELS])}")

"""The commands. Each imports the engine only when it runs, so that help and the screen start at once."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from engines.errors import InputError, suggestion
from engines.estimation.progress import Monitor
from engines.models.registry import MODELS
from workbench.cli.output import NOT_CONVERGED, Json, Progress, show, tell
from workbench.report.analysis_tables import check_report, elasticity_report, noise_report
from workbench.report.blocks import Paragraph, messages
from workbench.report.catalogue_tables import catalogue_report, model_reference
from workbench.report.fit_tables import fit_report, histogram_charts
from workbench.report.reform_tables import budget_line_report, reform_report
from workbench.runs.comparison import likelihood_ratio, with_ratio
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

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a shipped study.")
]
RunName = Annotated[
    str, typer.Argument(metavar="RUN", help="A run's folder, or its name in `workbench list runs`.")
]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as options.draws=500.")
]
OtherData = Annotated[Path | None, typer.Option("--data", help="A data file to use in place of the study's.")]
MovedData = Annotated[
    Path | None, typer.Option("--data", help="Where the run's data is now, if it has moved.")
]
ReformTax = Annotated[
    str | None, typer.Option("--tax", metavar="FILE", help="The reform: a tax file, or a shipped one's name.")
]
ReformBudget = Annotated[
    Path | None, typer.Option("--budget", help="The reform, as net incomes from another calculator.")
]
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
    estimator: Annotated[
        str | None, typer.Option(help="An estimator to use in place of the study's.")
    ] = None,
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(metavar="RUN", help="The folder to save the run in.")] = None,
    threads: Annotated[
        int | None, typer.Option(min=1, help="Threads to use. Results do not depend on it.")
    ] = None,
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
    warnings = (
        [] if record["converged"] else ["The fit did not converge, so these predictions are unreliable."]
    )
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
    at: Annotated[
        str, typer.Option(metavar="sample|average", help="Sample means, or the average household.")
    ] = "sample",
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


@app.command()
def reform(
    run: RunName,
    tax: ReformTax = None,
    budget: ReformBudget = None,
    level: Level = 0.9,
    draws: BandDraws = 200,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Also for each group of a column.")
    ] = None,
    full_time: Annotated[
        float | None, typer.Option(help="The hours of a full-time job; half of options.time if left out.")
    ] = None,
    equivalence: Annotated[
        str | None, typer.Option(metavar="EXPRESSION", help="Divides income for the deciles.")
    ] = None,
    data: MovedData = None,
    as_json: Json = False,
) -> None:
    """The response to a tax reform, with bands."""
    fitted = opened(run, data)
    show(
        fitted.reform(Monitor(Progress()), tax, budget, level, draws, by or (), full_time, equivalence),
        as_json,
        reform_report,
    )
    exit_unless_converged(fitted)


@app.command("budget")
def budget_command(
    source: Annotated[
        str, typer.Argument(metavar="STUDY|RUN", help="A study, or a run for the study that it holds.")
    ],
    household: Annotated[
        str | None, typer.Option(metavar="ROW", help="Chart this row's budget; its id, with data.id.")
    ] = None,
    partner: Annotated[int, typer.Option(help="Whose hours vary in the chart.")] = 1,
    tax: ReformTax = None,
    budget: ReformBudget = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the household × hours table as CSV.")
    ] = None,
    step: Annotated[
        float | None, typer.Option(help="Also export each wage and income raised by this share.")
    ] = None,
    filled: Annotated[
        bool, typer.Option("--filled", help="Fill net_income from the study's tax file, or --tax.")
    ] = False,
    data: OtherData = None,
    changes: Changes = None,
    as_json: Json = False,
) -> None:
    """Chart a household's budget, or export all budgets."""
    if (household is None) == (export is None):
        raise InputError("Give either --household ROW, for a chart, or --export FILE, for a table.")
    study = load_study(
        Run.find(source).study().as_dict() if Run.exists(source) else source, changes or (), data
    )
    from workbench.runs.budgets import chart_budget, export_budgets

    if export is None:
        show(
            chart_budget(study, str(household), partner, tax, budget, Monitor(Progress())),
            as_json,
            budget_line_report,
        )
        return
    lines = export_budgets(study, export, step, filled, tax, Monitor(Progress()))
    advice = (
        ""
        if filled
        else " Fill its net_income column, and name the file in a study's budget key or in `reform --budget`."
    )
    show(
        {"file": str(export), "lines": lines},
        as_json,
        lambda _: [Paragraph(f"Wrote {lines:,} lines to {export}.{advice}")],
    )


@app.command()
def check(
    run: RunName,
    wald: Annotated[
        list[str] | None, typer.Option(metavar="RESTRICTIONS", help='A Wald test, as "l2.kids; l2.young".')
    ] = None,
    score: Annotated[
        list[str] | None, typer.Option(metavar="ADDITION", help='A score test, as "penalty2: age + kids".')
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="RUN", help="A nested run, for a likelihood-ratio test.")
    ] = None,
    data: MovedData = None,
    as_json: Json = False,
) -> None:
    """Regularity, fit and specification tests."""
    fitted = opened(run, data)
    pair = (
        [(found.study(), found.result(), found.about()) for found in map(Run.find, (run, against))]
        if against
        else None
    )
    ratio = likelihood_ratio(*pair) if pair else None
    record = fitted.checks(Monitor(Progress()), wald or (), score or ())
    show(with_ratio(record, ratio) if ratio else record, as_json, check_report)
    exit_unless_converged(fitted)


@app.command()
def noise(
    run: RunName,
    repeats: Annotated[int, typer.Option(help="The number of refits.")] = 5,
    data: MovedData = None,
    as_json: Json = False,
) -> None:
    """Refit with other draws, to see the simulation noise."""
    fitted = opened(run, data)
    show(fitted.noise(Monitor(Progress()), repeats), as_json, noise_report)
    exit_unless_converged(fitted)


@app.command("list")
def list_things(
    kind: Annotated[
        str | None, typer.Argument(metavar="[WHAT]", help=f"{', '.join(LISTS)}, or a model's name.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Samples, studies, tax files, models and runs; or everything that one model takes."""
    if kind in MODELS:
        show(model_record(MODELS[kind]), as_json, lambda _: model_reference(MODELS[kind]))
    elif kind is None or kind in LISTS:
        show(
            {name: find() for name, find in LISTS.items() if kind in (None, name)}, as_json, catalogue_report
        )
    else:
        raise InputError(f"There is no list of '{kind}'. {suggestion(kind, [*LISTS, *MODELS])}")

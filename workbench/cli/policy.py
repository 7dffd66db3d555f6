"""The commands for elasticities, reforms and budgets."""

from pathlib import Path
from typing import Annotated

from engines.errors import InputError
from engines.estimation.progress import Event, Monitor
from workbench.analyses.verdict import side_by_side
from workbench.cli.arguments import (
    At,
    BandDraws,
    ByColumns,
    Changes,
    Level,
    MovedData,
    OtherData,
    ReformBudget,
    ReformTax,
    RunName,
    Step,
    exit_unless_converged,
    opened,
)
from workbench.cli.output import Format, Json, OutFile, Output, Progress, show, tell
from workbench.cli.signatures import Argument, Option
from workbench.report.analysis_tables import elasticity_report
from workbench.report.blocks import Paragraph
from workbench.report.policy_tables import reform_comparison, reform_preview
from workbench.report.reform_tables import budget_line_report, reform_report
from workbench.report.rendering import as_text
from workbench.runs.store import Run
from workbench.study.study import load_study


def elasticities(
    run: RunName,
    at: At = "sample",
    step: Step = 0.01,
    level: Level = 0.9,
    draws: BandDraws = 200,
    by: Annotated[str | None, Option(metavar="COLUMN", help="Also for each group of a column.")] = None,
    compensated: Annotated[
        bool, Option("--compensated", help="Of each wage, with every household's utility held.")
    ] = False,
    data: MovedData = None,
    kind: Format = None,
    out: OutFile = None,
    as_json: Json = False,
) -> None:
    """Elasticities with confidence bands."""
    output, fitted = Output(as_json, kind, out), opened(run, data)
    record = fitted.elasticities(Monitor(Progress()), at, step, level, draws, by, compensated)
    output.give(record, elasticity_report)
    exit_unless_converged(fitted)


def reform(
    runs: Annotated[
        list[str],
        Argument(metavar="RUN...", help="A run's folder or name. Several form one population."),
    ],
    tax: Annotated[
        list[str] | None,
        Option(
            "--tax", metavar="FILE", help="The reform: a tax file, or a shipped one. Repeat it to compare."
        ),
    ] = None,
    budget: ReformBudget = None,
    level: Level = 0.9,
    draws: BandDraws = 200,
    by: ByColumns = None,
    full_time: Annotated[
        float | None, Option(help="The hours of a full-time job; half of options.time if left out.")
    ] = None,
    equivalence: Annotated[
        str | None,
        Option(metavar="EXPRESSION", help="Divides income for deciles, inequality and poverty."),
    ] = None,
    persons: Annotated[
        str | None,
        Option(metavar="EXPRESSION", help="A household's members, by whom those are weighted."),
    ] = None,
    aversion: Annotated[float, Option(help="To inequality, in Atkinson's index.")] = 1.0,
    fixed_hours: Annotated[
        str | None, Option(metavar="FILE", help="Add the households whose hours cannot respond.")
    ] = None,
    balance: Annotated[
        str | None,
        Option(
            metavar="KEY", help="Move this number, as income_tax.brackets.1.1, until revenue is unchanged."
        ),
    ] = None,
    demand_elasticity: Annotated[
        list[str] | None,
        Option(metavar="EXPRESSION", help="Let wages clear the market. Repeat it for person 2."),
    ] = None,
    market: Annotated[
        list[str] | None,
        Option(metavar="EXPRESSION", help="Each person's labour market. Repeat it for person 2."),
    ] = None,
    households: Annotated[
        Path | None, Option(metavar="FILE", help="Write each household's results as CSV.")
    ] = None,
    data: MovedData = None,
    kind: Format = None,
    out: OutFile = None,
    as_json: Json = False,
) -> None:
    """A tax reform: work, revenue, welfare, inequality and incentives, with bands."""
    output, fits = Output(as_json, kind, out), [opened(run, data) for run in runs]
    from workbench.analyses.policy import Request, reform_reports

    request = Request(
        level,
        draws,
        by or (),
        full_time,
        equivalence,
        persons,
        aversion,
        balance,
        fixed_hours,
        demand_elasticity or (),
        market or (),
        households,
    )
    progress = Progress()

    def listen(event: Event) -> None:
        progress(event)
        if event["event"] == "preview":
            tell(as_text(reform_preview(event["answer"])))

    reports = reform_reports(fits, tax or (), budget, request, Monitor(listen))
    if households:
        tell(f"Wrote {households}")
    if len(reports) == 1:
        output.give(reports[0].record, reform_report)
    else:
        output.give(side_by_side([report.record for report in reports]), reform_comparison)
    for fitted in fits:
        exit_unless_converged(fitted)


def budget_command(
    source: Annotated[
        str, Argument(metavar="STUDY|RUN", help="A study, or a run for the study that it holds.")
    ],
    household: Annotated[
        str | None, Option(metavar="ROW", help="Chart this row's budget; its id, with data.id.")
    ] = None,
    partner: Annotated[int, Option(help="Whose hours vary in the chart.")] = 1,
    tax: ReformTax = None,
    budget: ReformBudget = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the household × hours table as CSV.")
    ] = None,
    step: Annotated[
        float | None, Option(help="Also export each wage and income raised by this share.")
    ] = None,
    filled: Annotated[
        bool, Option("--filled", help="Fill net_income from the study's tax file, or --tax.")
    ] = False,
    columns: Annotated[
        list[str] | None,
        Option("--columns", metavar="NAMES", help="Also export these columns of the data: age,kids; or all."),
    ] = None,
    data: OtherData = None,
    changes: Changes = None,
    as_json: Json = False,
) -> None:
    """Chart a household's budget, or export all budgets."""
    if (household is None) == (export is None):
        raise InputError("Give either --household ROW, for a chart, or --export FILE, for a table.")
    if columns and export is None:
        raise InputError("--columns adds to an export. Give --export FILE, or leave it out.")
    study = load_study(
        Run.find(source).study().as_dict() if Run.exists(source) else source, changes or (), data
    )
    from workbench.analyses.budgets import chart_budget, export_budgets

    if export is None:
        show(
            chart_budget(study, str(household), partner, tax, budget, Monitor(Progress())),
            as_json,
            budget_line_report,
        )
        return
    names = [name.strip() for listed in columns or () for name in listed.split(",") if name.strip()]
    lines = export_budgets(study, export, step, filled, tax, Monitor(Progress()), names)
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

"""The command that reports on saved runs."""

from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from engines.errors import InputError
from engines.estimation.progress import Monitor
from workbench.analyses.reports import Document, labels_of, saved_experiment, saved_fit
from workbench.analyses.verdict import findings_in, verdict_record
from workbench.cli.arguments import At, BandDraws, Level, MovedData, ReformBudget, ReformTax, Step, opened
from workbench.cli.output import NOT_CONVERGED, Format, Json, OutFile, Output, Progress
from workbench.cli.signatures import Argument, Option
from workbench.cli.vary import Chart
from workbench.lab.vary.report import vary_report
from workbench.report import blocks
from workbench.report.formats import choose_format
from workbench.report.lab_tables import experiment_report
from workbench.report.layout import PARTS, Layout
from workbench.runs.provenance import change_since
from workbench.runs.store import Record, Run
from workbench.study.study import load_study

if TYPE_CHECKING:
    from workbench.analyses.fitted import Fitted


def report(
    names: Annotated[
        list[str],
        Argument(metavar="RUN...", help="One or more runs; or the folder of an experiment or of vary."),
    ],
    kind: Format = None,
    out: OutFile = None,
    elasticities: Annotated[bool, Option("--elasticities", help="Add elasticities with bands.")] = False,
    tax: ReformTax = None,
    budget: ReformBudget = None,
    at: At = "sample",
    step: Step = 0.01,
    level: Level = 0.9,
    draws: BandDraws = 200,
    chart: Chart = None,
    data: MovedData = None,
    layout: Annotated[
        str | None,
        Option(
            metavar="journal|wide",
            help="Standard errors beneath the estimates, as for LaTeX and Word; or beside them, with z and p.",
        ),
    ] = None,
    stars: Annotated[bool, Option("--stars", help="Stars for p < 0.05, 0.01 and 0.001.")] = False,
    star_levels: Annotated[
        str | None, Option(metavar="P,P,P", help="Stars at these levels, as 0.1,0.05,0.01.")
    ] = None,
    equations: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="Only these equations, as l1,l2 or 'wage*'.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="PART,...", help=f"Only these of {', '.join(PARTS)}.")
    ] = None,
    caption: Annotated[str, Option(metavar="TEXT", help="The caption of the estimates.")] = "",
    with_names: Annotated[
        bool,
        Option("--names", help="In place of labels, the names that [fixed], --wald and profile take."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Tables and charts of one run, or of several side by side."""
    output, has_reform = Output(as_json, kind, out), bool(tax or budget)
    choices = Layout.of(layout, star_levels or stars, equations or (), only or (), caption, with_names)
    if len(names) == 1 and (experiment := saved_experiment(Path(names[0]))):
        if elasticities or has_reform:
            raise InputError("Elasticities and reforms need a run, and this folder holds many fits.")
        if "specifications" in experiment:
            curve = vary_report(experiment, chart)
            output.give(experiment, lambda _: blocks.with_names(curve) if with_names else curve)
        else:
            output.give(experiment, experiment_report)
        return
    if chart:
        raise InputError("--chart needs the folder of `workbench vary`. Leave it out for a run.")
    runs, monitor = [Run.find(name) for name in names], Monitor(Progress())
    labels = [f"{label}: " if len(runs) > 1 else "" for label in labels_of(runs)]
    fits, warnings = [saved_fit(run, data) for run in runs], []
    document = Document.of_runs(runs, fits)
    choices.chosen(fits)  # a wrong name is refused before the work
    for label, run in zip(labels, runs, strict=True):
        if change := change_since(run.about(), load_study(run.study().as_dict(), data_file=data)):
            warnings.append(f"{label}{change} These are the results that were saved with the run.")

    def for_each(what: str, analyse: Callable[["Fitted"], Record]) -> list[Record | None]:
        """A run that cannot give it is named, unless none can."""
        records: list[Record | None] = []
        for label, name in zip(labels, names, strict=True):
            try:
                records.append(analyse(opened(name, data)))
            except InputError as error:
                if not any(records) and len(records) == len(runs) - 1:
                    raise
                records.append(None)
                warnings.append(f"{label}No {what}. {error}")
        return records

    found = (
        for_each("elasticities", lambda f: f.elasticities(monitor, at, step, level, draws))
        if elasticities or "elasticities" in choices.only
        else []
    )
    reforms = for_each("reform", lambda f: f.reform(monitor, tax, budget, level, draws)) if has_reform else []
    record = {
        "runs": fits,
        "likelihood_ratios": document.ratio_tests(),
        "elasticities": found,
        "reforms": reforms,
        **verdict_record(
            replace(finding, message=label + finding.message)
            for label, *parts in zip_longest(labels, fits, found, reforms)
            for part in filter(None, parts)
            for finding in findings_in(part)
        ),
    }
    record["warnings"] += warnings
    document = replace(document, elasticities=found, reforms=reforms, warnings=warnings)
    output.give(record, lambda _: document.blocks(choose_format(kind, out), choices))
    if not all(fit["converged"] for fit in fits):
        raise SystemExit(NOT_CONVERGED)

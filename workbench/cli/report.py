"""The command that reports on saved runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from engines.errors import InputError
from engines.estimation.progress import Monitor
from workbench.analyses.reports import labels_of, ratio_tests, run_blocks, saved_experiment, saved_fit
from workbench.analyses.verdict import findings_in, verdict_record
from workbench.cli.arguments import At, BandDraws, Level, MovedData, ReformBudget, ReformTax, Step, opened
from workbench.cli.output import NOT_CONVERGED, Format, Json, OutFile, Output, Progress
from workbench.report.blocks import Block, Paragraph, messages
from workbench.report.lab_tables import experiment_report
from workbench.report.reform_tables import reform_report
from workbench.runs.provenance import change_since
from workbench.runs.store import Record, Run
from workbench.study.study import load_study

if TYPE_CHECKING:
    from workbench.analyses.fitted import Fitted


def report(
    names: Annotated[
        list[str], typer.Argument(metavar="RUN...", help="One or more runs; or the folder of an experiment.")
    ],
    kind: Format = None,
    out: OutFile = None,
    elasticities: Annotated[
        bool, typer.Option("--elasticities", help="Add elasticities with bands.")
    ] = False,
    tax: ReformTax = None,
    budget: ReformBudget = None,
    at: At = "sample",
    step: Step = 0.01,
    level: Level = 0.9,
    draws: BandDraws = 200,
    data: MovedData = None,
    as_json: Json = False,
) -> None:
    """Tables and charts of one run, or of several side by side."""
    output, has_reform = Output(as_json, kind, out), bool(tax or budget)
    if len(names) == 1 and (experiment := saved_experiment(Path(names[0]))):
        if elasticities or has_reform:
            raise InputError("Elasticities and reforms need a run, and this is a Monte Carlo experiment.")
        output.give(experiment, experiment_report)
        return
    runs, monitor = [Run.find(name) for name in names], Monitor(Progress())
    labels = [f"{label}: " if len(runs) > 1 else "" for label in labels_of(runs)]
    fits, warnings = [saved_fit(run, data) for run in runs], []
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
        if elasticities
        else []
    )
    reforms = for_each("reform", lambda f: f.reform(monitor, tax, budget, level, draws)) if has_reform else []
    record = {
        "runs": fits,
        "likelihood_ratios": ratio_tests(runs),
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
    heading, *rest = run_blocks(runs, fits, found)
    output.give(
        record,
        lambda _: [heading, *messages({"warnings": warnings}), *rest, *_reform_blocks(labels, reforms)],
    )
    if not all(fit["converged"] for fit in fits):
        raise typer.Exit(NOT_CONVERGED)


def _reform_blocks(labels: Sequence[str], reforms: Sequence[Record | None]) -> list[Block]:
    return [
        Paragraph(label + block.text, "heading")
        if isinstance(block, Paragraph) and block.style == "heading"
        else block
        for label, reform in zip(labels, reforms, strict=False)
        if reform
        for block in reform_report(reform)
    ]

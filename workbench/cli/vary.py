"""The command that fits many specifications of a study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from engines.errors import InputError, counted
from engines.estimation.progress import Monitor
from workbench.cli import fitting
from workbench.cli.arguments import (
    At,
    BandDraws,
    Changes,
    Level,
    OtherData,
    ReformTax,
    Scheduler,
    Step,
    Threads,
    use_threads,
)
from workbench.cli.lab import live_tables
from workbench.cli.output import NOT_CONVERGED, Format, Json, Output, Progress, show, surviving_hangup, tell
from workbench.cli.signatures import Argument, Option
from workbench.lab.vary.report import vary_report
from workbench.lab.vary.summary import points_of, summarise
from workbench.quoting import shown_command
from workbench.report.blocks import Block, Paragraph, Table
from workbench.report.formats import FORMATS
from workbench.report.vary_tables import curve_blocks, vary_headline
from workbench.runs.store import Record, Run
from workbench.study.choices import alternatives, combinations, label_of, line_study, with_choices
from workbench.study.study import Study, load_study

Chart = Annotated[
    str | None,
    Option(metavar="FIGURE", help="What the curve shows: hours2:wage2, reform:revenue, or a parameter."),
]


def vary(
    source: Annotated[
        str,
        Argument(metavar="STUDY", help="A study or a run; with --open, also a folder of specifications."),
    ],
    tax: ReformTax = None,
    chart: Chart = None,
    ready: Annotated[
        bool, Option("--ready", help="Use the model's ready choices, also if the study has its own.")
    ] = False,
    only_list: Annotated[bool, Option("--list", help="Show the choices, and fit nothing.")] = False,
    line: Annotated[
        int | None,
        Option("--open", metavar="LINE", help="Fit one line, and save it as an ordinary run."),
    ] = None,
    at: At = "sample",
    step: Step = 0.01,
    level: Level = 0.9,
    draws: BandDraws = 200,
    out: Annotated[
        Path | None,
        Option(metavar="PATH", help="The folder to save in and resume from; or a report, such as curve.pdf."),
    ] = None,
    kind: Format = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
    data: OtherData = None,
    changes: Changes = None,
    as_json: Json = False,
) -> None:
    """Fit every combination of the choices under [vary]. Repeat the command to resume it."""
    use_threads(threads)
    from workbench.lab.folder import LabFolder
    from workbench.lab.vary.lines import Request
    from workbench.lab.vary.running import reform_rules, run_vary, saved_line

    if LabFolder(Path(source)).exists():
        if line is None or changes or data or ready:
            raise InputError(
                f"{source} holds saved results. Open a line with --open alone, or see them with "
                f"`{shown_command('report', source)}`. To resume, repeat the first command."
            )
        fitting.fit_and_save(saved_line(Path(source), line), out, None, as_json)
        return
    entries = Run.find(source).study().as_dict() if Run.exists(source) else source
    study = with_choices(load_study(entries, changes or (), data), ready)
    if line is not None:
        fitting.fit_and_save(line_study(combinations(study), line), out, None, as_json)
        return
    if only_list:
        _list_choices(study, as_json)
        return
    is_report = out and (kind or any(out.suffix.lower() in endings for endings in FORMATS.values()))
    output = Output(as_json, kind, out if is_report else None)
    request, folder = Request(reform_rules(tax), at, step, level, draws), None if is_report else out
    with surviving_hangup(), live_tables(Progress(), _so_far, "specifications") as (listen, watch):
        record = run_vary(
            study, request, Monitor(listen), chart=chart, out=folder, scheduler=scheduler, watch=watch
        )
    output.give(record, vary_report)
    tell(f"Saved in {record['folder']}")
    tell(f"Open a line as a run with: {shown_command('vary', record['folder'], '--open', 'LINE')}")
    if not any(found["converged"] for found in record["specifications"]):
        raise SystemExit(NOT_CONVERGED)


def _so_far(record: Record) -> Sequence[Block]:
    figure = record["chart"]
    curve = curve_blocks(record, summarise(record, figure), points_of(record, figure)) if figure else []
    return [*vary_headline(record), *curve]


def _list_choices(study: Study, as_json: bool) -> None:
    found, offered = combinations(study), alternatives(study)
    rows: list[Sequence[str]] = []
    for name, labels in offered.items():
        rows.append((name,))
        for label, settings in labels.items():
            text = "; ".join(f"{key} = {label_of(value)}" for key, value in settings.items() if key != name)
            rows.append((f"  {label}", text if settings else "as in the study"))
    blocks: list[Block] = [
        Paragraph(counted(len(found), "combination"), "heading"),
        Table("", ("choice", "sets"), rows, 2),
    ]
    record = {"vary": dict(study.vary), "combinations": [each.record() for each in found]}
    show(record, as_json, lambda _: blocks)

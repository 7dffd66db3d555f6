"""The commands that simulate data and run Monte Carlo experiments."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from rich.console import Console
from rich.live import Live

from engines.errors import suggestion
from engines.estimation.progress import Event, Monitor
from workbench.cli.arguments import Changes, OtherData, Scheduler, StudyOrRun, Threads, use_threads
from workbench.cli.output import NOT_CONVERGED, Json, Progress, show, surviving_hangup, tell, unless_gone
from workbench.cli.signatures import Option
from workbench.report.blocks import Block, Record
from workbench.report.lab_tables import (
    experiment_headline,
    experiment_report,
    simulation_report,
    statistics_table,
)
from workbench.report.rendering import Report
from workbench.runs.store import Run

Rows = Annotated[int | None, Option(help="Rows in a sample. Left out, the data's own rows are used.")]
Seed = Annotated[int | None, Option(help="Fixes every random draw; the study's if left out.")]
Hold = Annotated[
    list[str] | None,
    Option(metavar="NAMES", help="Parameters or equations that fits hold at the truth, or none."),
]


def simulate(
    source: StudyOrRun,
    out: Annotated[Path, Option(metavar="FILE", help="The file to write: .csv, .tsv or .parquet.")],
    rows: Rows = None,
    seed: Seed = None,
    hold: Hold = None,
    data: OtherData = None,
    changes: Changes = None,
    as_json: Json = False,
) -> None:
    """Write a simulated sample, from a run's estimates or a study's values."""
    from workbench.lab.experiment import seed_of
    from workbench.lab.simulated_file import write_simulated
    from workbench.lab.truth import Truth

    monitor = Monitor(Progress())
    truth = Truth.find(source, changes or (), data, monitor).holding(hold or ())
    record = write_simulated(truth, out, rows, seed_of(truth, seed), monitor, is_changed=bool(changes))
    study = str(Run.find(source).folder / "study.toml") if Run.exists(source) else source
    show(record, as_json, lambda _: simulation_report(record, study))


def montecarlo(
    source: StudyOrRun,
    estimators: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Such as ml,sml:draws=10, or all; the study's own if left out."),
    ] = None,
    replications: Annotated[int, Option(help="The number of simulated samples.")] = 100,
    rows: Rows = None,
    draws: Annotated[int | None, Option(help="Simulation draws per row in the fits.")] = None,
    seed: Seed = None,
    hold: Hold = None,
    hours_error: Annotated[
        float, Option(help="The spread of a log error in hours, which wages then carry too.")
    ] = 0.0,
    elasticities: Annotated[bool, Option("--elasticities", help="Also judge the elasticities.")] = False,
    chart: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A parameter to chart; the most biased if left out."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Where the experiment is saved, and resumes from.")
    ] = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
    data: OtherData = None,
    changes: Changes = None,
    as_json: Json = False,
) -> None:
    """Compare estimators on simulated samples. Repeat the command to resume it."""
    use_threads(threads)
    from workbench.lab.experiment import Plan, run_experiment
    from workbench.lab.truth import Truth

    plan, progress = (
        Plan(estimators or (), replications, rows, draws, seed, hours_error, elasticities),
        Progress(),
    )
    with surviving_hangup(), live_tables(progress, _so_far, "replications") as (listen, watch):
        truth = Truth.find(source, changes or (), data, Monitor(progress)).holding(hold or ())
        record = run_experiment(truth, plan, Monitor(listen), out=out, scheduler=scheduler, watch=watch)
    known = record["distributions"]
    record["warnings"] += [
        f"There are no estimates of '{name}' to chart. {suggestion(name, known)}"
        for name in chart or ()
        if name not in known
    ]
    charted = [name for name in chart or () if name in known]
    show(record, as_json, lambda _: experiment_report(record, charted), f"Saved in {record['folder']}")
    if any(found["failures"] == found["replications"] for found in record["estimators"].values()):
        raise SystemExit(NOT_CONVERGED)


def _so_far(record: Record) -> list[Block]:
    return [*experiment_headline(record), *statistics_table(record, "parameters")]


@contextmanager
def live_tables(
    progress: Progress, so_far: Callable[[Any], Sequence[Block]], pieces: str
) -> Iterator[tuple[Callable[[Event], None], Callable[[Record], None] | None]]:
    """On a terminal the tables fill in on standard error, and give way to the final ones."""
    live = Live(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False)
    has_saved = False

    def listen(event: Event) -> None:
        nonlocal has_saved
        has_saved |= event["event"] == "progress" and event["done"] > 0
        if not live.is_started:
            progress(event)

    def watch(record: Record) -> None:
        tables = Report(so_far(record))
        with unless_gone(sys.stderr):
            live.start()
            live.update(tables, refresh=True)

    try:
        try:
            yield listen, watch if sys.stderr.isatty() else None
        finally:
            with unless_gone(sys.stderr):
                live.stop()
    except BaseException:
        if has_saved:
            tell(f"The finished {pieces} are saved. Repeat the command to resume.")
        raise

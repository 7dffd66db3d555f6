"""The arguments and options that several commands take."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from workbench.cli.output import NOT_CONVERGED
from workbench.cli.signatures import Argument, Option
from workbench.runs.store import Run

if TYPE_CHECKING:
    from workbench.analyses.fitted import Fitted

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, or the name of a shipped study.")]
RunName = Annotated[
    str, Argument(metavar="RUN", help="A run's folder, or its name in `workbench list runs`.")
]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key, as options.draws=500.")
]
OtherData = Annotated[Path | None, Option("--data", help="A data file to use in place of the study's.")]
MovedData = Annotated[Path | None, Option("--data", help="Where the run's data is now, if it has moved.")]
ReformTax = Annotated[
    str | None, Option("--tax", metavar="FILE", help="The reform: a tax file, or a shipped one's name.")
]
ReformBudget = Annotated[
    Path | None, Option("--budget", help="The reform, as net incomes from another calculator.")
]
StudyOrRun = Annotated[str, Argument(metavar="STUDY|RUN", help="A study, or a run for its estimates.")]
Threads = Annotated[int | None, Option(least=1, help="Cores to use. Results do not depend on it.")]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run the replications on a Dask cluster, which is sent the data."),
]
ByColumns = Annotated[list[str] | None, Option(metavar="COLUMN", help="Also for each group of a column.")]
At = Annotated[str, Option(metavar="sample|average", help="Sample means, or the average household.")]
Step = Annotated[float, Option(help="The share by which each input is raised.")]
Level = Annotated[float, Option(help="The coverage of the bands.")]
BandDraws = Annotated[int, Option(help="Parameter draws for the bands; 0 for no bands.")]


def opened(run: str, data: Path | None) -> "Fitted":
    found = Run.find(run)
    from workbench.analyses.fitted import Fitted

    return Fitted.open(found, data_file=data)


def exit_unless_converged(fitted: "Fitted") -> None:
    if not fitted.record["converged"]:
        raise SystemExit(NOT_CONVERGED)


def use_threads(threads: int | None) -> None:
    if threads:
        os.environ["WORKBENCH_THREADS"] = str(threads)

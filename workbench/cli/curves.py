"""The commands that trace a curve: the profile likelihood, and labour supply."""

from typing import Annotated

from engines.estimation.progress import Monitor
from workbench.cli.arguments import BandDraws, Level, MovedData, RunName, exit_unless_converged, opened
from workbench.cli.output import Format, Json, OutFile, Output, Progress
from workbench.cli.signatures import Argument, Option
from workbench.report.curve_charts import profile_report, supply_report


def profile(
    run: RunName,
    parameter: Annotated[str, Argument(help="Its name, as errors.rho.")],
    between: Annotated[
        tuple[float, float] | None,
        Option(help="The range to try; three standard errors each way if left out."),
    ] = None,
    data: MovedData = None,
    kind: Format = None,
    out: OutFile = None,
    as_json: Json = False,
) -> None:
    """The profile likelihood of one parameter."""
    output, fitted = Output(as_json, kind, out), opened(run, data)
    output.give(fitted.profile(Monitor(Progress()), parameter, between), profile_report)
    exit_unless_converged(fitted)


def curve(
    run: RunName,
    of: Annotated[str | None, Option("--input", help="What varies, as wage2; the first if left out.")] = None,
    level: Level = 0.9,
    draws: BandDraws = 200,
    data: MovedData = None,
    kind: Format = None,
    out: OutFile = None,
    as_json: Json = False,
) -> None:
    """The labour supply curve, with its band."""
    output, fitted = Output(as_json, kind, out), opened(run, data)
    output.give(fitted.supply_curve(Monitor(Progress()), of, level, draws), supply_report)
    exit_unless_converged(fitted)

"""The commands. Each imports the engine only when it runs, so that help and the screen start at once."""

from collections.abc import Callable
from typing import Annotated

import click

from engines.errors import InputError, suggestion
from engines.estimation.progress import Monitor
from engines.models.registry import MODELS
from workbench.cli import curves, fitting, lab, policy, report, screen, vary
from workbench.cli.output import Json, Progress, show
from workbench.cli.signatures import Argument, command
from workbench.report.blocks import Paragraph
from workbench.report.catalogue_tables import catalogue_report, model_reference
from workbench.runs.listing import LISTS, model_record


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order of a study's work, and not of the alphabet."""
        return list(self.commands)


def list_things(
    kind: Annotated[
        str | None, Argument(metavar="[WHAT]", help=f"{', '.join(LISTS)}, or a model's name.")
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


def compile_kernels(as_json: Json = False) -> None:
    """Compile every model ahead of time, into NUMBA_CACHE_DIR if that is set."""
    from workbench.jobs.precompile import compile_all

    folder = compile_all(Monitor(Progress()))
    show({"folder": folder}, as_json, lambda _: [Paragraph(f"The compiled kernels are in {folder}.")])


_COMMANDS: dict[str, Callable[..., None]] = {
    "fit": fitting.fit,
    "resume": fitting.resume,
    "apply": fitting.apply,
    "predict": fitting.predict,
    "elasticities": policy.elasticities,
    "reform": policy.reform,
    "budget": policy.budget_command,
    "check": fitting.check,
    "noise": fitting.noise,
    "profile": curves.profile,
    "curve": curves.curve,
    "report": report.report,
    "simulate": lab.simulate,
    "montecarlo": lab.montecarlo,
    "vary": vary.vary,
    "list": list_things,
    "tutorial": screen.tutorial,
    "compile": compile_kernels,
}
group = _Commands(
    commands=[command(name, function) for name, function in _COMMANDS.items()],
    context_settings={"help_option_names": ["-h", "--help"]},
    help="Structural labour economics. With no command, or with a data file, study or run, it opens the screen. "
    "Put --ascii first for a terminal without Unicode.",
)

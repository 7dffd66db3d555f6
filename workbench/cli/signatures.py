"""A click command from a function whose parameters are annotated with `Option` or `Argument`.

Typer does the same, but loads pydantic for it, which took a tenth of a short command's time.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

import click


class Option:
    """Without a flag, it takes the parameter's name. `least` bounds a whole number."""

    def __init__(self, *flags: str, help: str, metavar: str | None = None, least: int | None = None) -> None:
        self.flags, self.help, self.metavar, self.least = flags, help, metavar, least


class Argument(Option):
    pass


def command(name: str, function: Callable[..., None]) -> click.Command:
    def run(**given: Any) -> None:
        for name in lists:
            given[name] = list(given[name]) or None
        function(**given)

    parameters = [_parameter(each) for each in inspect.signature(function).parameters.values()]
    lists = [each.name for each in parameters if each.multiple or each.nargs == -1]
    return click.Command(name, callback=run, params=parameters, help=function.__doc__)


def _parameter(parameter: inspect.Parameter) -> click.Parameter:
    kind, declared = get_args(parameter.annotation)
    if isinstance(kind, UnionType):  # with None
        kind = get_args(kind)[0]
    if is_list := get_origin(kind) is list:
        kind = get_args(kind)[0]
    settings = {"help": declared.help, "metavar": declared.metavar, "type": kind}
    if kind is Path:
        settings["type"] = click.Path(path_type=Path, readable=False)  # the readers give better errors
    elif get_origin(kind) is tuple:
        settings["type"] = get_args(kind)
    elif declared.least is not None:
        settings["type"] = click.IntRange(declared.least)
    settings["required"] = parameter.default is parameter.empty
    if not settings["required"] and parameter.default is not None:
        settings["default"] = parameter.default
    if isinstance(declared, Argument):
        return click.Argument([parameter.name], nargs=-1 if is_list else 1, **settings)
    flags = declared.flags or ["--" + parameter.name.replace("_", "-")]
    return click.Option(
        [*flags, parameter.name],
        is_flag=kind is bool or None,
        multiple=is_list,
        show_default=True,
        **settings,
    )

"""Compiling every kernel ahead of time, by running the shipped studies."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from engines.errors import InputError
from engines.estimation.progress import Monitor
from engines.numerics.kernel_cache import cache_folder
from workbench.analyses.fitted import Fitted
from workbench.study.calculator_file import names_calculator
from workbench.study.catalogue import shipped
from workbench.study.study import Study, load_study


def compile_all(monitor: Monitor) -> str:
    """Every study with its analyses, and each model's first study in its variants. Returns the cache's folder."""
    folder = cache_folder()
    if folder is None:
        raise InputError(
            "No folder can hold the compiled code. Set NUMBA_CACHE_DIR to one that you may write to."
        )
    quiet, seen = monitor.silent(), set()
    # The smallest sample first, as the variants are fitted to it.
    names = sorted(shipped("studies"), key=lambda name: not name.startswith("mroz"))
    # Another's calculator is not ours to compile, and a function reaches the same kernels of ours.
    names = [name for name in names if not names_calculator(load_study(name).tax)]
    priced = replace(
        load_study("mroz-wives", ["options.max_iterations=1"], estimator="sml"), tax=None, budget=_untaxed
    )
    Fitted.fit(priced, None, quiet)
    for done, name in enumerate(names):
        study = load_study(name, ["options.max_iterations=1"])
        monitor.stage(f"{study.model}: {name}")
        monitor.share_done(done, len(names))
        compile_study(study if study.model in seen else load_study(name), quiet)
        for variant in () if study.model in seen else _variants(name):
            with suppress(InputError):  # not every estimator suits every study and option
                Fitted.fit(variant, None, quiet)
        seen.add(study.model)
    return str(folder.parent)


def compile_study(study: Study, monitor: Monitor) -> None:
    """Its fit, and then the analyses in the order that users come to them."""
    with suppress(InputError):  # not every model has every analysis
        fitted = Fitted.fit(study, None, monitor)
        fitted.histograms(monitor)
        fitted.elasticities(monitor, draws=0)
        fitted.reform(monitor, study.tax or {}, draws=10)
        fitted.elasticities(monitor, draws=0, compensated=True)


def _untaxed(lines: Any) -> Any:
    return lines["earnings1"] + lines["income"].abs() + 1


def _variants(name: str) -> Iterator[Study]:
    """Each estimator, with each choice of the model's own options in turn."""
    declaration = load_study(name).declaration
    choices = [
        f'options.{option.name}="{choice}"'
        for option in declaration.own_options
        for choice in option.choices
        if choice != option.default and option.name not in ("draw_type", "covariance")
    ]
    for estimator in declaration.estimators:
        for changes in ([], *([choice] for choice in choices)):
            yield load_study(name, changes, estimator=estimator.name)

"""Compiling every kernel ahead of time, by running the shipped studies."""

from contextlib import suppress

from engines.errors import InputError
from engines.estimation.progress import Monitor
from engines.numerics.jit import cache_folder
from workbench.runs.fitted import Fitted
from workbench.study.catalogue import shipped
from workbench.study.study import load_study


def compile_all(monitor: Monitor) -> str:
    """Each estimator on its model's first study, and every other study as it is. Returns the cache's folder."""
    folder = cache_folder("engines.numerics.vector_math")
    if folder is None:
        raise InputError(
            "No folder can hold the compiled code. Set NUMBA_CACHE_DIR to one that you may write to."
        )
    quiet, seen = monitor.silent(), set()
    for done, name in enumerate(names := list(shipped("studies"))):
        study = load_study(name)
        monitor.stage(f"{study.model}: {name}")
        monitor.share_done(done, len(names))
        others = [estimator.name for estimator in study.declaration.estimators if study.model not in seen]
        seen.add(study.model)
        for estimator in dict.fromkeys([study.estimator, *others]):
            with suppress(InputError):  # not every estimator suits every study, or has every analysis
                fitted = Fitted.fit(
                    load_study(name, ["options.max_iterations=1"], estimator=estimator), None, quiet
                )
                fitted.histograms(quiet)
                fitted.elasticities(quiet, draws=0)
                fitted.reform(quiet, study.tax or {}, draws=0)
    return str(folder.parent)

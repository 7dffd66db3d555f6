"""Simulation noise: how far the estimates move when only the draws change."""

from dataclasses import dataclass, replace

import numpy as np

from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.settings import Settings
from engines.models.base import Model
from engines.numerics.arrays import Floats


@dataclass(frozen=True)
class Noise:
    """Standard deviations over the original fit and the refits that converged."""

    parameters: Floats
    log_likelihood: float
    failures: int


def simulation_noise(model: Model, estimate: Estimate, settings: Settings, repeats: int) -> Noise:
    if not 2 <= repeats <= 100:
        raise InputError(f"The check takes 2 to 100 refits, not {repeats}.")
    if not model.is_simulated:
        raise InputError("This fit uses no simulation draws, so it has no simulation noise.")
    again = replace(settings.silent(), start=estimate.as_start(), covariance="hessian", is_preliminary=True)
    fits = [estimate]
    settings.monitor.stage(f"Refitting with {repeats} other sets of draws")
    for repeat in range(1, repeats + 1):
        settings.monitor.share_done(repeat - 1, repeats)
        options = {**model.options, "seed": model.options["seed"] + repeat}
        refit = type(model)(model.declaration, model.sample, model.estimator, options).estimate(again)
        fits += [refit] if refit.converged else []
    if len(fits) < 2:
        raise InputError(
            "No refit with other draws converged, so the result rests on its draws. Raise options.draws."
        )
    spread = np.std([[*fit.values, fit.log_likelihood or 0.0] for fit in fits], axis=0, ddof=1)
    return Noise(spread[:-1], float(spread[-1]), repeats + 1 - len(fits))

"""The profile likelihood: the highest log-likelihood with one parameter held at each of several values."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from engines.errors import InputError, suggestion
from engines.estimation.estimate import AT_BOUND, FIRST_STAGE, FIXED, Estimate
from engines.estimation.settings import Settings
from engines.models.base import Model
from engines.numerics.arrays import Floats

_REACH, _STEPS = 3.0, 5  # standard errors, and refits, on each side


@dataclass(frozen=True)
class Profile:
    name: str
    values: Floats
    change: Floats  # in the log-likelihood, from the fit's; NaN where the refit failed
    estimate: float
    std_error: float | None

    def interval(self, level: float) -> tuple[float | None, float | None]:
        """The values that a likelihood-ratio test accepts. An end beyond the values tried is None."""
        known = ~np.isnan(self.change)
        values, critical = self.values[known], float(scipy.special.ndtri((1 + level) / 2))
        # The signed root of the ratio is nearly linear in the parameter, so it interpolates well.
        root = np.sign(values - self.estimate) * np.sqrt(np.maximum(-2 * self.change[known], 0))
        if not (np.diff(root) >= 0).all():
            return None, None
        lower, upper = np.interp([-critical, critical], root, values, np.nan, np.nan).tolist()
        return None if np.isnan(lower) else lower, None if np.isnan(upper) else upper


def profile_likelihood(
    model: Model,
    estimate: Estimate,
    settings: Settings,
    wanted: str,
    between: tuple[float, float] | None = None,
) -> Profile:
    place = _place(model, estimate, wanted)
    name, centre, error = estimate.names[place], float(estimate.values[place]), estimate.std_errors()[place]
    transform = estimate.parameters[place].transform
    if between:
        values = np.linspace(*between, 2 * _STEPS + 1)
    elif estimate.status[place] == AT_BOUND:
        raise InputError(f"{name} is at its bound, which gives no scale. Give the range of values to try.")
    else:
        reach = (
            _REACH * error / abs(transform.slope(centre)) if error else max(abs(transform.to_free(centre)), 1)
        )
        moves = min(reach, 2 * transform.longest_step) * np.arange(-_STEPS, _STEPS + 1) / _STEPS
        values = np.nan_to_num(transform.to_value(transform.to_free(centre) + moves))
    values = np.unique(
        [centre, *(v for v in values if transform.contains(v) and not np.isclose(v, centre, 1e-9, 0))]
    )
    if len(values) < 3:
        raise InputError(f"The range must hold several values of {name}, which is {transform.allowed}.")

    def moving(fit: Estimate) -> dict[str, float]:
        return {key: value for key, value in fit.as_start().items() if key != name}

    settings.monitor.stage(f"Refitting at {len(values) - 1} values of {name}")
    again = replace(settings.silent(), covariance="hessian", is_preliminary=True)
    change, middle, done = np.zeros(len(values)), int(np.searchsorted(values, centre)), 0
    for side in (range(middle - 1, -1, -1), range(middle + 1, len(values))):
        start = moving(estimate)
        for k in side:
            settings.monitor.share_done(done := done + 1, len(values))
            change[k] = np.nan
            try:
                refit = model.estimate(replace(again, start=start).holding({name: float(values[k])}))
            except InputError:
                continue  # the value is beyond what the model admits
            if refit.converged and refit.log_likelihood is not None and estimate.log_likelihood is not None:
                change[k], start = refit.log_likelihood - estimate.log_likelihood, moving(refit)
    return Profile(name, values, change, centre, error)


def _place(model: Model, estimate: Estimate, wanted: str) -> int:
    if (
        estimate.log_likelihood is None
        or not model.declaration.estimator(model.estimator).maximises_likelihood
    ):
        raise InputError(f"The {model.estimator} estimator maximises no likelihood, so there is no profile.")
    names = [name.replace(" ", "") for name in estimate.names]
    if wanted.replace(" ", "") not in names:
        raise InputError(f"There is no parameter '{wanted}'. {suggestion(wanted, estimate.names)}")
    place = names.index(wanted.replace(" ", ""))
    if estimate.status[place] in (FIXED, FIRST_STAGE):
        raise InputError(
            f"{wanted} is not estimated by this likelihood ({estimate.status[place]}). Choose another."
        )
    return place

"""The most hours that a person can work, in the data's own unit, and figures that rest on more than that."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engines.errors import InputError
from engines.findings import Finding, doubt, grave
from engines.numerics.arrays import Bools, Floats

FEASIBLE = "feasible_hours"  # among a model's options, so that resamples and the average household keep it
_PERIODS = (168.0, 168.0 * 52 / 12, 168.0 * 52)  # a week, a month and a year
_FULL_TIME = 40 / 168  # of a period
# What is doubtful and what is grave: a share of mean hours, and a change in the wage elasticity.
_SHARES, _SHIFTS = (0.01, 0.10), (0.05, 0.5)


def feasible_hours(hours: Floats) -> float:
    """All the hours of the period that the data appear to be for, or the most observed if that is more.

    In a unit that is no such period, such as thousands of hours, long hours are taken to be full time.
    """
    worked = hours[hours > 0]
    if not len(worked):
        return np.inf
    long = float(np.quantile(worked, 0.9))
    period = next((length for length in _PERIODS if 0.1 * length <= long <= 0.6 * length), long / _FULL_TIME)
    return max(period, float(worked.max()))


def with_feasible_hours(options: Mapping[str, Any], hours: Floats) -> dict[str, Any]:
    return {**options, FEASIBLE: options.get(FEASIBLE) or feasible_hours(hours)}


def refuse_without_workers(hours: Floats | Bools) -> None:
    if not hours.any():
        raise InputError("hours: nobody in the sample works. Check the column, and data.subset.")


def impossible_tail(means: Floats, most: float, remedy: str, step: float = 0.0) -> list[Finding]:
    """`means` are hours with the bound and without it, in rows: as they are, and after a wage rise of `step`."""
    bounded, unbounded = means[0]
    if not bounded > 0:
        return []
    share, shift = 1 - bounded / unbounded, 0.0
    message = (
        f"The model puts people at more than the {most:,.4g} hours that are possible. Forecasts stop there, which "
        f"takes mean hours from {unbounded:,.4g} to {bounded:,.4g}"
    )
    if step:
        within, beyond = (means[1] / means[0] - 1) / step
        shift = abs(beyond - within)
        message += f", and their wage elasticity from {beyond:+.2f} to {within:+.2f}"
    message += ". The estimates still rest on that tail."
    if share > _SHARES[1] or shift > _SHIFTS[1]:
        return [grave("impossible-hours", message, remedy)]
    if share > _SHARES[0] or shift > _SHIFTS[0]:
        return [doubt("impossible-hours", message, remedy)]
    return []

"""The mean length of spells that end at constant rates. The few with tiny rates can make nearly all of it."""

import numpy as np

from engines.findings import Finding, doubt
from engines.numerics.arrays import Floats

_FAR, _LARGEST_TAIL = 3, 0.1  # horizons, and the share of the mean that may lie beyond them
_LEAST_RATE = 1e-290


def restricted_mean(rate: Floats, horizon: float) -> Floats:
    """Of the length or the horizon, whichever is shorter."""
    rate = np.maximum(rate, _LEAST_RATE)
    return -np.expm1(-rate * horizon) / rate


def mean_and_tail(rate: Floats, horizon: float) -> Floats:
    """Along a new first axis: the mean length, and the part of it that is spent far beyond the horizon."""
    return np.array([np.ones(rate.shape), np.exp(-rate * _FAR * horizon)]) / np.maximum(rate, _LEAST_RATE)


def tail_findings(outcome: str, mean: float, tail: float, horizon: float) -> list[Finding]:
    if not tail > _LARGEST_TAIL * mean:
        return []
    return [
        doubt(
            "mean-duration-is-tail",
            f"A mean duration says little here: {tail / mean:.0%} of {outcome} is time spent beyond "
            f"{_FAR} times the horizon of {horizon:g}, where only the form of the model speaks.",
            f"Quote restricted_{outcome}, which cuts spells off at the horizon.",
        )
    ]


def spell_outcomes(suffix: str, is_tail: bool) -> list[str]:
    """The one to quote comes first."""
    order = (
        ("restricted_duration", "hazard", "duration")
        if is_tail
        else ("duration", "restricted_duration", "hazard")
    )
    return [name + suffix for name in order]

"""The discount rate of a search model. Spells hardly identify it, so it is held unless the user frees it."""

import numpy as np

from engines.estimation.parameters import POSITIVE, Parameter
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt
from engines.numerics.arrays import Floats

RATE = Parameter("discount.rate", POSITIVE)
MONTHLY_RATE = 0.05 / 12


def with_discount_held(
    settings: Settings, durations: Floats, longest: float
) -> tuple[Settings, list[Finding], list[str]]:
    """The settings, findings and notes. A median duration between 1 and `longest` passes for months."""
    if RATE.name in settings.fixed or RATE.name in settings.start:
        return settings, [], []
    settings = settings.holding({RATE.name: MONTHLY_RATE})
    fact = f"{RATE.name} is held at {MONTHLY_RATE:.5f} per unit of duration: 5% a year, if that is months."
    remedy = "Give another value in [fixed]; or one in [start], to estimate it."
    if 1 <= (median := np.median(durations)) <= longest:
        return settings, [], [f"{fact} {remedy}"]
    message = f"{fact} But the median spell lasts {median:.3g}, which suggests another unit."
    return settings, [doubt("units", message, remedy, [RATE.name])], []

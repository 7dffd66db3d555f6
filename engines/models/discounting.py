"""The discount rate of a search model. Spells hardly identify it, so it is held unless the user frees it."""

import numpy as np

from engines.estimation.parameters import POSITIVE, Parameter
from engines.estimation.settings import Settings
from engines.numerics.arrays import Floats

RATE = Parameter("discount.rate", POSITIVE)
MONTHLY_RATE = 0.05 / 12


def with_discount_held(
    settings: Settings, durations: Floats, longest: float
) -> tuple[Settings, list[str], list[str]]:
    """The settings, warnings and notes. A median duration between 1 and `longest` passes for months."""
    if RATE.name in settings.fixed or RATE.name in settings.start:
        return settings, [], []
    message = [
        f"{RATE.name} is held at {MONTHLY_RATE:.5f} per unit of duration: 5% a year, if that is months. Give "
        "another value in [fixed]; or one in [start], to estimate it."
    ]
    settings = settings.holding({RATE.name: MONTHLY_RATE})
    return (settings, [], message) if 1 <= np.median(durations) <= longest else (settings, message, [])

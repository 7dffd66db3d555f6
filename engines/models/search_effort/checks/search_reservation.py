"""The search reservation wage y: a person plans to search if their threshold is below it (thesis, 6.5 and 6.6).

At y the marginal return to the first effort equals its marginal cost. In the notation of `thresholds`,

    αⱼ·λ·E[max(W − yⱼ, 0)]/(ρ + σ) = exp(−mⱼ/γⱼ)

for channel j, and y is the highest of the yⱼ.
"""

import numpy as np
from scipy import special

from engines.models.base import Values
from engines.models.search_effort.likelihood import thresholds as at
from engines.models.search_effort.likelihood.people import people_at
from engines.models.search_effort.likelihood.spells import Spells
from engines.numerics.arrays import Bools, Floats, Ints

_REACH, _HALVINGS = 30.0, 45  # in standard deviations of the log offer


def search_reservation_wages(spells: Spells, rows: Ints, values: Values) -> Floats:
    """For rows that share their state. It is 0 for someone who would search at no positive wage.

    It is NaN without channels, or with a γ ≤ 0: effort then does not stop as the threshold rises.
    """
    state, people = int(spells.employed[rows[0]]), people_at(spells, rows, values)
    responses = spells.channels[state].each("response", values)
    if not len(responses) or (responses <= 0).any():
        return np.full(len(rows), np.nan)
    market, channels = people.market, people.employed if state == at.EMPLOYED else people.unemployed
    mean, spread = market[:, at.WAGE_MEAN], market[:, at.WAGE_SPREAD]
    least_log_return = np.min(-channels[:, at.COST] / responses - channels[:, at.LOG_EFFECT], axis=1)
    discounted_rate = market[:, at.OFFERS + state] / (market[:, at.DISCOUNT] + market[:, at.LAYOFF])

    def pays(z: Floats) -> Bools:
        """Whether search pays at the threshold exp(mean + spread·z)."""
        surplus = np.exp(spread**2 / 2) * special.ndtr(spread - z) - np.exp(spread * z) * special.ndtr(-z)
        return np.log(discounted_rate * surplus) + mean > least_log_return

    z = np.zeros(len(rows))
    for halving in range(1, _HALVINGS + 1):
        z += np.where(pays(z), _REACH, -_REACH) / 2**halving
    return np.where(pays(np.full(len(rows), -_REACH)), np.exp(mean + spread * z), 0.0)

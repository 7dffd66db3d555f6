"""Chosen hours H = γ(w − r), seen with a lognormal error."""

import numpy as np

from engines.models.job_market.market import Market
from engines.models.job_market.terms import SIGMA_HOURS
from engines.models.job_search.likelihood.placement import Focus, total
from engines.models.job_search.likelihood.searchers import by_row
from engines.numerics.arrays import Floats
from engines.numerics.normal import LOG_SQRT_2PI

_LEAST_SIGMA = 1e-4  # stands in for 0
_REACH = 5.0  # standard deviations of the error that the focus must cover


class HoursError:
    """Rows whose hours are 0 have a wage alone, and get neither a density nor a focus."""

    def __init__(self, market: Market, wage: Floats, hours: Floats) -> None:
        self._market, self._wage, self._known = market, wage, hours > 0
        self._hours, self._sigma = (
            np.where(self._known, hours, 1.0),
            max(market.extras[SIGMA_HOURS], _LEAST_SIGMA),
        )
        # The hours point at a taste, give or take `blur`. The focus is that normal times the tastes' own.
        self._gap = wage - self._hours * market.steepness - market.reservation
        self._blur = self._hours * market.steepness * np.expm1(_REACH * min(self._sigma, 10.0)) / _REACH
        self._variance = market.taste_spread**2 + self._blur**2
        self.focus = Focus(
            self._known * market.taste_spread * self._gap / self._variance,
            np.where(self._known, self._blur / np.sqrt(self._variance), 1.0),
        )

    def log_density(self, r: Floats) -> Floats:
        constant = by_row(np.log(self._sigma * self._hours) + LOG_SQRT_2PI)
        return -by_row(self._known) * (0.5 * self._errors(r)[0] ** 2 + constant)

    def slopes(self, r: Floats, posterior: Floats) -> tuple[Floats, Floats, Floats]:
        """Weighted by the posterior: in r at each node, and for each row in the steepness and in σ."""
        (error, margin), weights = self._errors(r), posterior * by_row(self._known / self._sigma)
        return (
            -weights * error / margin,
            -total(weights * error) / self._market.steepness,
            total(weights * (error**2 - 1)),
        )

    def through_focus(self, in_centre: Floats, in_scale: Floats) -> Floats:
        """Slopes in the mean of r, its spread, the steepness and σ."""
        (centre, scale), spread, steepness = self.focus, self._market.taste_spread, self._market.steepness
        in_variance = -(in_centre * centre + in_scale * scale / 2) / self._variance
        in_gap, in_blur = (
            in_centre * spread / self._variance,
            in_scale * scale / self._blur + 2 * self._blur * in_variance,
        )
        return self._known * np.array(
            [
                -in_gap,
                in_centre * self._gap / self._variance + 2 * spread * in_variance,
                in_blur * self._blur / steepness - in_gap * self._hours,
                in_blur * (self._hours * steepness + _REACH * self._blur),
            ]
        )

    def _errors(self, r: Floats) -> tuple[Floats, Floats]:
        margin = np.maximum(by_row(self._wage) - r, 1e-100)
        return np.log(by_row(self._hours) * self._market.steepness / margin) / self._sigma, margin

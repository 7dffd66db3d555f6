"""Wage equations inside the likelihood (Van Soest 1992, note 12).

An observed wage contributes its lognormal density. Missing wages stay at the draws of an earlier fit, and
each draw is weighted by its density now over its density then. So budgets are never recomputed, and the
likelihood is smooth in the wage parameters although taxes have kinks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engines.estimation.likelihood import RowValues
from engines.models.discrete_choice.likelihood.households import Households
from engines.numerics.arrays import Floats, Ints
from engines.numerics.normal import LOG_SQRT_2PI


class WageDensity:
    """One partner's log weight per draw, with its derivatives in the mean and σ of the log wage."""

    def __init__(
        self, log_wage: Floats, households: Households, number: int, rows: Ints, mean: Floats, sigma: float
    ) -> None:
        self._u, self._sigma = (log_wage - mean[:, None]) / sigma, sigma
        against = LOG_SQRT_2PI + log_wage
        if households.is_missing(number, rows[:1])[0]:  # then it is in the whole block
            law = households.laws[number]
            against = -0.5 * ((log_wage - law.mean[rows, None]) / law.sigma) ** 2 - np.log(law.sigma)
        self.log_weight = -0.5 * self._u**2 - np.log(sigma) - against

    @staticmethod
    def add_derivatives(
        densities: Sequence["WageDensity"], posterior: Floats, scores: Floats, out: RowValues
    ) -> None:
        """Fill the wage indices' slopes and curvatures; they follow the indices that `scores` covers."""
        first = scores.shape[1]
        own = slice(first, first + 2 * len(densities))
        parts = [part / density._sigma for density in densities for part in (density._u, density._u**2 - 1)]
        slopes = np.stack([np.broadcast_to(part, posterior.shape) for part in parts], axis=1)
        weighted = slopes * posterior[:, None]
        out.slope[own] = weighted.sum(axis=2).T
        if not len(out.curvature):
            return
        products = slopes @ np.concatenate([scores, weighted], axis=1).transpose(0, 2, 1)
        out.curvature[own, : own.stop] = (
            products.transpose(1, 2, 0) - out.slope[own, None] * out.slope[: own.stop]
        )
        for mean, density in zip(range(own.start, own.stop, 2), densities, strict=True):
            u, variance = density._u, density._sigma**2
            out.curvature[mean, mean] -= 1 / variance
            out.curvature[mean + 1, mean] -= 2 * (posterior * u).sum(axis=1) / variance
            out.curvature[mean + 1, mean + 1] += (1 - 3 * (posterior * u**2).sum(axis=1)) / variance


class TasteShift(NamedTuple):
    """A wage error in the taste for leisure, b + κ·(ln w − mean), by the places of b, κ and the mean.

    The kernel is given the error around the mean that the draws were made at, and so the taste b − κ·`moved`.
    """

    taste: int
    loading: int
    mean: int
    moved: Floats

    def apply(self, index: Floats) -> None:
        index[self.taste] -= index[self.loading] * self.moved

    def change_variables(self, index: Floats, out: RowValues) -> None:
        slopes = ((self.loading, -self.moved), (self.mean, -index[self.loading]))
        if len(out.curvature):
            full = out.mirrored()
            for side in (full, full.transpose(1, 0, 2)):
                for place, slope in slopes:
                    side[place] += slope * side[self.taste]
            full[self.mean, self.loading] -= out.slope[self.taste]
        for place, slope in slopes:
            out.slope[place] += slope * out.slope[self.taste]

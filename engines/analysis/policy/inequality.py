"""Inequality and poverty among weighted records of income. The median and the poverty rate are Eurostat's."""

import numpy as np

from engines.numerics.arrays import Floats

POVERTY_LINE = 0.6  # of the median
POVERTY = ("poverty_rate", "poverty_gap", "median_poverty_gap")
_TIE = 1e-12  # as a share of all weight


class Incomes:
    """Incomes in rising order, and vectors × incomes of their weights. Every figure has one value for each vector.

    With `is_binned` an income stands for those around it, so that quantiles move smoothly with the weights.
    """

    def __init__(self, values: Floats, weights: Floats, is_binned: bool = False) -> None:
        self.values, self.is_binned = values, is_binned
        self.shares = weights / weights.sum(axis=1, keepdims=True)
        self._through = np.cumsum(self.shares, axis=1)
        self._middle = self._through - self.shares / 2
        self._each = np.arange(len(weights))

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Incomes":
        order = np.argsort(values)
        return cls(values[order], weights[order][None])

    @property
    def mean(self) -> Floats:
        return self.shares @ self.values

    def quantile(self, share: Floats | float) -> Floats:
        """Where the share falls exactly between two records, their mean."""
        share, last = np.reshape(share, (-1, 1)), len(self.values) - 1
        if not self.is_binned:
            low, high = (np.minimum((self._through < share + tie).sum(axis=1), last) for tie in (-_TIE, _TIE))
            return np.asarray((self.values[low] + self.values[high]) / 2)
        high = np.clip((self._middle < share).sum(axis=1), 1, last)
        below, above = self._middle[self._each, high - 1], self._middle[self._each, high]
        part = np.clip((share[:, 0] - below) / np.maximum(above - below, _TIE), 0, 1)
        return np.asarray(self.values[high - 1] + part * (self.values[high] - self.values[high - 1]))

    def share_below(self, line: Floats) -> Floats:
        if not self.is_binned:
            return np.asarray((self.shares * (self.values < line[:, None])).sum(axis=1))
        high = np.clip(np.searchsorted(self.values, line), 1, len(self.values) - 1)
        part = np.clip((line - self.values[high - 1]) / (self.values[high] - self.values[high - 1]), 0, 1)
        return np.asarray(
            (1 - part) * self._middle[self._each, high - 1] + part * self._middle[self._each, high]
        )

    def inequality(self, aversion: float) -> dict[str, Floats]:
        """A record that straddles a fifth's end is split. Atkinson's index is of the positive incomes."""
        mean = np.where(self.mean > 0, self.mean, np.nan)
        bottom = np.clip(0.2 - self._through + self.shares, 0, self.shares) @ self.values
        top = np.clip(self._through - 0.8, 0, self.shares) @ self.values
        first = np.searchsorted(self.values, 0, side="right")
        positive, shares = self.values[first:], self.shares[:, first:]
        mass, relative = shares.sum(axis=1), positive / positive[-1:]
        if aversion == 1:
            equal = np.exp(shares @ np.log(relative) / mass)
        else:
            equal = (shares @ relative ** (1 - aversion) / mass) ** (1 / (1 - aversion))
        return {
            "gini": 2 * (self.shares * self._middle) @ self.values / mean - 1,
            "atkinson": 1 - equal / (shares @ relative / mass),
            "s80_s20": top / np.where(bottom > 0, bottom, np.nan),
        }

    def poverty(self, line: Floats) -> dict[str, Floats]:
        """As shares of the line: the mean shortfall over everyone, and the median shortfall of the poor."""
        rate, size = self.share_below(line), np.where(line > 0, line, np.nan)
        shortfall = (self.shares * np.maximum(line[:, None] - self.values, 0.0)).sum(axis=1)
        typical = np.where(rate > 0, 1 - self.quantile(rate / 2) / size, np.nan)
        return dict(zip(POVERTY, (rate, shortfall / size, typical), strict=True))

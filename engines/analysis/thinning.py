"""Fewer rows for the bands of a large sample.

A band needs only how a figure moves between parameter vectors. Rows are kept in proportion to their part in the
figure at the estimate, and weighted by the inverse of that chance, so the few that drive it are all there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engines.analysis.groups import Grouping
from engines.models.base import Forecast
from engines.numerics.arrays import Floats, Ints

_ROWS = 1000  # in each group


class Thinning:
    def __init__(self, weights: Floats, groupings: Sequence[Grouping]) -> None:
        self._weights, self._groupings = weights, groupings
        self._changes: Floats | None = None  # rows × (scenarios × outcomes), at the estimate

    def __call__(self, forecast: Forecast, scenarios: int) -> Forecast:
        """The first forecast is that of the estimate, and is only watched. Later ones are thinned."""
        if not forecast.takes_any_rows or len(self._weights) < 1.5 * _ROWS:
            return forecast
        if self._changes is None:
            changes = self._changes = np.zeros((len(self._weights), scenarios * len(forecast.outcomes)))

            def watched(rows: Ints) -> Floats:
                expected = forecast.expected(rows)
                changes[rows] = np.abs(expected[:, 1:] - expected[:, :1]).reshape(len(rows), -1)
                return expected

            return replace(forecast, expected=watched)
        chance, order = self._chances(self._changes), np.concatenate(forecast.blocks)
        is_kept = np.zeros(len(chance), bool)
        is_kept[order] = np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0
        return replace(
            forecast,
            blocks=[rows[is_kept[rows]] for rows in forecast.blocks if is_kept[rows].any()],
            expected=lambda rows: forecast.expected(rows) / chance[rows, None, None, None],
        )

    def _chances(self, changes: Floats) -> Floats:
        parts = np.column_stack([np.ones(len(changes)), np.nan_to_num(changes)]) * self._weights[:, None]
        chance = np.zeros(len(parts))
        for grouping in self._groupings:
            for group in range(len(grouping.labels)):
                own = parts[members := grouping.member == group]
                shares = (own / (own.sum(axis=0) + 1e-300)).sum(axis=1)
                wanted = 1.0 if len(own) <= _ROWS else _ROWS * shares / shares.sum()
                chance[members] = np.maximum(chance[members], wanted)
        return np.minimum(chance, 1.0)

"""The groups that a column's values make."""

import numpy as np

from engines.analysis.groups import Grouping
from engines.errors import InputError
from engines.numerics.arrays import Floats
from workbench.data.values import is_missing, is_numeric

_MOST_CATEGORIES = 60


def grouping_of(expression: str, values: np.ndarray, weights: Floats) -> Grouping:
    """A group for each value; a number with many values is cut into fifths."""
    known = ~is_missing(values)
    distinct, position = np.unique(values[known], return_inverse=True)
    labels = [f"{value:.10g}" if is_numeric(values) else value for value in distinct]
    if is_numeric(values) and len(distinct) > 20:
        fifths = Grouping.quantiles(expression, values[known], weights[known], 5).member
        position = np.unique(fifths, return_inverse=True)[1]
        parts = [values[known][position == group] for group in range(position.max() + 1)]
        labels = [f"{part.min():.6g} to {part.max():.6g}" for part in parts]
    elif len(distinct) > _MOST_CATEGORIES:
        raise InputError(
            f"by: {expression} has {len(distinct):,} categories, and the limit is {_MOST_CATEGORIES}."
        )
    member = np.full(len(values), len(labels))
    member[known] = position
    return Grouping(expression, labels if known.all() else [*labels, "(missing)"], member)

"""Observed against predicted distributions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from engines.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Histogram:
    labels: Sequence[str]
    observed: Floats
    predicted: Floats
    others: Mapping[str, Floats] = field(default_factory=dict)  # further series, such as "desired"


def shares(cells: Ints, weights: Floats, count: int) -> Floats:
    return np.bincount(cells, weights, count) / weights.sum()


def binary_histogram(observed: float, predicted: float) -> Histogram:
    return Histogram(("0", "1"), np.array([1 - observed, observed]), np.array([1 - predicted, predicted]))


def histogram_of(
    values: Floats, weights: Floats, cuts: Floats, below: Floats | Sequence[Floats], from_zero: bool = False
) -> Histogram:
    """`below` is the predicted share up to each cut. With `from_zero`, the first cell holds only 0."""
    labels = ["0", *cut_labels(cuts)[1:]] if from_zero else cut_labels(cuts)
    observed = shares(np.searchsorted(cuts, values), weights, len(cuts) + 1)
    return Histogram(labels, observed, np.diff([0, *np.minimum(below, 1), 1]).clip(0.0))


def round_cuts(values: Floats, bins: int = 8) -> Floats:
    """Round, evenly spaced cuts through the bulk of the values."""
    low, high = np.quantile(values, [0.01, 0.99])
    even = (high - low) / bins or abs(high) or 1.0
    power = 10.0 ** math.floor(math.log10(even))
    width = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= even)
    first = math.floor(low / width) + 1
    return width * np.arange(first, max(math.ceil(high / width), first + 1))


def cut_labels(cuts: Floats) -> list[str]:
    """Labels for the cells below, between and above the cuts. A cell includes its upper end."""
    between = [f"{low:g} to {high:g}" for low, high in pairwise(cuts)]
    return [f"up to {cuts[0]:g}", *between, f"over {cuts[-1]:g}"]

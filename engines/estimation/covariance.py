"""Covariances from each row's influence on an estimate."""

import numpy as np

from engines.numerics.arrays import Floats, Ints

SANDWICHES = ("robust", "cluster")


def sandwich(influence: Floats, clusters: Ints | None) -> Floats:
    """Σ ψψ' over rows; or over clusters' sums, times G/(G − 1). Weights are already in ψ."""
    if clusters is None:
        return influence.T @ influence
    count = int(clusters.max()) + 1
    sums = np.zeros((count, influence.shape[1]))
    np.add.at(sums, clusters, influence)
    return sums.T @ sums * count / (count - 1)

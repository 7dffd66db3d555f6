"""Serial correlation: its measure, its test, and a covariance that allows for it."""

import numpy as np

from engines.estimation.estimate import ChiSquareTest
from engines.numerics.arrays import Floats


def newey_west(influence: Floats, lags: int) -> Floats:
    """Σ (1 − |t − s|/(lags + 1))·ψₜψₛ', for rows in order of time. That is the square of their moving sums."""
    padded = np.pad(influence, ((lags + 1, lags), (0, 0))).cumsum(axis=0)
    sums = padded[lags + 1 :] - padded[: -lags - 1]
    return sums.T @ sums / (lags + 1)


def automatic_lags(influence: Floats) -> int:
    """The AR(1) plug-in rule for Bartlett weights, at the most persistent column; at most a third of the series."""
    rho = min(max((autocorrelations(column, 1)[0] for column in influence.T), default=0.0), 0.99)
    bandwidth = 1.1447 * (4 * rho**2 / (1 - rho**2) ** 2 * len(influence)) ** (1 / 3) if rho > 0 else 0
    return min(max(int(bandwidth), 1), len(influence) // 3)


def autocorrelations(series: Floats, lags: int) -> Floats:
    centred = series - series.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]) / (
        centred @ centred or 1.0
    )


def ljung_box(series: Floats, lags: int) -> ChiSquareTest:
    periods = len(series)
    statistic = (
        periods
        * (periods + 2)
        * np.sum(autocorrelations(series, lags) ** 2 / (periods - np.arange(1, lags + 1)))
    )
    return ChiSquareTest("Ljung–Box: no serial correlation", float(statistic), lags)

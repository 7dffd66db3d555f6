"""The checks after a fit: who wants work and has none, Andrews' test, and how the wage moves with hours."""

from collections.abc import Sequence

import numpy as np

from engines.models.base import Values
from engines.models.diagnostics import Curves, Diagnostics
from engines.models.job_market.hours import OfferedHours
from engines.models.job_market.market import Market
from engines.models.job_offers.likelihood.contributions import HOURS_POWERS, menu_of
from engines.numerics.arrays import Floats, Ints
from engines.sample import INTERCEPT, Sample

# Below this expected count a cell joins its neighbour: the statistic rejects far too often with sparse cells.
_SMALLEST_CELL = 25


def diagnose(
    sample: Sample,
    hours: OfferedHours,
    market: Market,
    cell: Ints,
    predicted: Floats,
    desired: Floats,
    partition: Sequence[float],
) -> Diagnostics:
    """`cell` is each row's observed column of the rows × cells `predicted` and `desired`."""
    levels, rate = np.append(0.0, hours.points), np.exp(market.log_rate)
    partitions = {"your partition": np.searchsorted(sorted(partition), levels)}
    if not partition:
        partitions = {
            "every grid point": np.arange(len(levels)),
            "the groups of hours": np.append(0, hours.group + 1),
            "work or not": (levels > 0).astype(int),
        }
    moments, notes, tried = {}, [], set()
    for name, labels in partitions.items():
        pooled = _pooled(labels, predicted.sum(axis=0))
        if pooled.tobytes() not in tried:
            tried.add(pooled.tobytes())
            moments[f"Andrews: {name}"] = (np.eye(len(levels))[cell] - predicted) @ np.eye(len(levels))[
                pooled
            ]
            if pooled.max() + 1 < len(set(labels)):
                notes.append(
                    f"Andrews' test on {name} has {pooled.max() + 1} cells: one with under {_SMALLEST_CELL} "
                    "expected people joins its neighbour."
                )
    menu = menu_of(hours, market)
    jobs = sample.mean(predicted)[1:]
    series = {"offered": (hours.points, menu.chance), "taken": (hours.points, jobs / jobs.sum())}
    curves = [Curves("Hours offered and taken", "hours", "share of jobs", series)]
    if market.extras:
        relative = {"wage": (hours.points, np.exp(menu.shift))}
        curves.append(Curves("The offered wage by hours", "hours", "relative to 0 hours", relative))
        notes.append(falling_wage(market.extras, hours.points[-1]))
    covariates = sample.designs["wage"]
    return Diagnostics(
        shares={
            "want work and have none": max(float(sample.mean(predicted[:, 0] - desired[:, 0])), 0.0),
            "get no offer at all": round(float(sample.mean(np.exp(-rate))), 12),
        },
        figures={"mean number of offers": float(sample.mean(rate))},
        curves=curves,
        moments=moments,
        additions={"offers": covariates}
        if set(covariates.terms) - {INTERCEPT, *sample.designs["offers"].terms}
        else {},
        restrictions={"hours do not move the wage": list(market.extras)},
        notes=notes,
    )


def falling_wage(values: Values, longest: float) -> str:
    """Where τ₁ + 2τ₂h < 0, among the hours from 0 to the end of the grid."""
    linear, square = (values[name] for name in HOURS_POWERS)
    falls_first, falls_last = linear < 0, linear + 2 * square * longest < 0
    if not (falls_first or falls_last):
        return f"The offered wage falls nowhere from 0 to {longest:g} hours, unlike a wage net of a progressive tax."
    low, high = (
        (0.0 if falls_first else -linear / (2 * square)),
        (longest if falls_last else -linear / (2 * square)),
    )
    rest = "" if falls_first and falls_last else " Elsewhere it rises."
    return f"The offered wage falls from {abs(low):.3g} to {high:.3g} hours, as a progressive tax would make it.{rest}"


def _pooled(labels: Ints, expected: Floats) -> Ints:
    """The cells, numbered from 0, after the sparse ones have joined their smaller neighbour."""
    labels = np.unique(labels, return_inverse=True)[1]
    while labels.max() > 1 and (counts := np.bincount(labels, expected)).min() < _SMALLEST_CELL:
        sparse = int(counts.argmin())
        neighbour = min(
            (n for n in (sparse - 1, sparse + 1) if 0 <= n < len(counts)), key=lambda n: counts[n]
        )
        labels = np.unique(np.where(labels == sparse, neighbour, labels), return_inverse=True)[1]
    return labels

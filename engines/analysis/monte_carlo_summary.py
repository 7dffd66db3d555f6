"""What the replications of an experiment gave, and the statistics over them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engines.numerics.arrays import Floats


class Figure(NamedTuple):
    estimate: float
    std_error: float | None
    true: float | None
    covers: bool | None  # whether the 95% interval holds the true value
    status: str


@dataclass(frozen=True)
class Fit:
    """One estimator on one simulated sample. A failure has no figures."""

    figures: Mapping[str, Figure]
    failure: str | None = None
    seconds: float = 0.0


Replication = Mapping[str, Fit]  # by the variant's label


@dataclass(frozen=True)
class Statistics:
    """Over the fits that converged. None stands for what cannot be known, such as a bias without a true value.

    Where the true value differs between samples, as an average effect's does, `true` is its mean and
    `spread` is that of the estimate's error.
    """

    true: float | None
    mean: float
    median: float
    bias: float | None
    bias_error: float | None  # the bias's own standard error, spread / √count
    spread: float | None
    mean_std_error: float | None
    rmse: float | None
    coverage: float | None  # among the fits with a standard error
    count: int
    without_error: int
    status: str  # the most common one
    estimates: Floats  # in the order of the replications


@dataclass(frozen=True)
class Summary:
    replications: int
    failures: int
    reasons: Mapping[str, int]  # an example of each kind of failure, and how often it happened
    seconds: float  # per fit
    statistics: Mapping[str, Statistics]


def summarise(replications: Mapping[int, Replication], labels: Sequence[str]) -> dict[str, Summary]:
    """The same for any order of arrival."""
    numbers = sorted(replications)
    return {label: _summary([replications[number][label] for number in numbers]) for label in labels}


def failure_kinds(messages: Sequence[str]) -> dict[str, int]:
    """Messages that differ only in their numbers are one kind. The most common comes first."""
    examples: dict[str, str] = {}
    kinds = (examples.setdefault(re.sub(r"\b\d[\d,. e+-]*", "#", text), text) for text in messages)
    return dict(Counter(kinds).most_common())


def _summary(fits: Sequence[Fit]) -> Summary:
    by_name: dict[str, list[Figure]] = {}
    for fit in fits:
        for name, figure in fit.figures.items():
            by_name.setdefault(name, []).append(figure)
    failures = [fit.failure for fit in fits if fit.failure is not None]
    return Summary(
        len(fits),
        len(failures),
        failure_kinds(failures),
        sum(fit.seconds for fit in fits) / max(len(fits), 1),
        {name: _statistics(figures) for name, figures in by_name.items()},
    )


def _statistics(figures: Sequence[Figure]) -> Statistics:
    estimates, std_errors, true, covers = np.array([figure[:4] for figure in figures], dtype=float).T
    errors = (estimates - true)[~np.isnan(true)]
    varying = errors if len(errors) else estimates
    spread = float(varying.std(ddof=1)) if len(varying) > 1 else None
    return Statistics(
        true=float(true[0]) if (true == true[0]).all() else _mean(true),
        mean=float(estimates.mean()),
        median=float(np.median(estimates)),
        bias=_mean(errors),
        bias_error=spread / len(errors) ** 0.5 if spread is not None and len(errors) else None,
        spread=spread,
        mean_std_error=_mean(std_errors),
        rmse=float(np.mean(errors**2) ** 0.5) if len(errors) else None,
        coverage=_mean(covers),
        count=len(figures),
        without_error=int(np.isnan(std_errors).sum()),
        status=Counter(figure.status for figure in figures).most_common(1)[0][0],
        estimates=estimates,
    )


def _mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else None

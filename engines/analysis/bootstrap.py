"""The bootstrap covariance: every stage of the estimator, repeated on resampled rows, clusters or periods."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engines.analysis.monte_carlo_data import date_roles, in_time_order
from engines.analysis.replications import Workers, replicate
from engines.declaration import Declaration
from engines.errors import InputError
from engines.estimation.estimate import AT_BOUND, FIXED, UNRELIABLE, Estimate
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import doubt
from engines.models.base import Model, build_model
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample


@dataclass(frozen=True)
class _Refit:
    """Plain data, so that it can travel to other processes."""

    declaration: Declaration
    sample: Sample
    estimator: str
    options: Mapping[str, Any]
    settings: Settings
    names: list[str]
    is_series: bool

    def __call__(self, number: int, monitor: Monitor) -> Floats | None:
        rng = np.random.default_rng([self.options["seed"], number])
        rows = _in_blocks(self.sample.size, rng) if self.is_series else _resample(self.sample, rng)
        sample = self.sample.take(rows)
        # A period that is drawn twice must not have its date twice.
        dates = {role.name for role in self.declaration.roles if role.kind == "date"} & set(sample.columns)
        periods = np.arange(sample.size, dtype=float)
        sample = replace(sample, columns={**sample.columns, **dict.fromkeys(dates, periods)})
        try:
            model = build_model(self.declaration, sample, self.estimator, self.options)
            result = model.estimate(replace(self.settings, monitor=monitor))
        except InputError:
            return None  # a resample can lose a rare category
        return result.values if result.converged and result.names == self.names else None


def bootstrap(
    model: Model, estimate: Estimate, settings: Settings, workers: Workers | None = None
) -> Estimate:
    moves = np.array([status not in (FIXED, AT_BOUND) for status in estimate.status])
    if not estimate.converged or not moves.any():
        return replace(
            estimate,
            status=tuple(UNRELIABLE if m else s for m, s in zip(moves, estimate.status, strict=True)),
        )
    count = model.options["replications"]
    held = estimate.with_status(FIXED, AT_BOUND)
    # A starting value can free a parameter that the model holds by default.
    start = {name: value for name, value in estimate.by_name().items() if name not in held}
    again = replace(settings, monitor=Monitor(), start=start, fixed={**settings.fixed, **held})
    is_series = bool(date_roles(model)) and model.sample.clusters is None
    sample = in_time_order(model.sample, date_roles(model))
    refit = _Refit(
        model.declaration, sample, model.estimator, model.options, again, estimate.names, is_series
    )
    settings.monitor.stage(f"Bootstrap, {count:,} replications")
    answers = {}
    for number, answer in replicate(refit, range(count), settings.monitor, workers):
        answers[number] = answer
        settings.monitor.share_done(len(answers), count)
    values = [answer for _, answer in sorted(answers.items()) if answer is not None]
    if len(values) < count / 2:
        raise InputError(
            f"Only {len(values)} of {count} bootstrap replications could be fitted, which points to a rare "
            'category or a weakly identified model. Simplify it, or use covariance = "robust".'
        )
    covariance = np.atleast_2d(np.cov(values, rowvar=False)) * np.outer(moves, moves)
    blocks = f", in blocks of {_block_length(model.sample.size)} periods" if is_series else ""
    estimate = replace(estimate, covariance=covariance).note(
        f"Standard errors from {len(values):,} bootstrap replications{blocks}."
    )
    if len(values) < count:
        return estimate.with_findings(
            doubt(
                "failed-replications",
                f"{count - len(values)} of {count} bootstrap replications failed and are left out, so the "
                "standard errors may be too small.",
                "Merge rare categories, or simplify the model.",
            )
        )
    return estimate


def _block_length(periods: int) -> int:
    return max(round(periods**0.5), 1)


def _in_blocks(periods: int, rng: np.random.Generator) -> Ints:
    """Runs of consecutive periods, wrapping round at the end."""
    length = _block_length(periods)
    starts = rng.integers(periods, size=-(-periods // length))
    return (starts[:, None] + np.arange(length)).ravel()[:periods] % periods


def _resample(sample: Sample, rng: np.random.Generator) -> Ints:
    if sample.clusters is None:
        return rng.integers(sample.size, size=sample.size)
    count = int(sample.clusters.max()) + 1
    times_drawn = np.bincount(rng.integers(count, size=count), minlength=count)
    return np.repeat(np.arange(sample.size), times_drawn[sample.clusters])

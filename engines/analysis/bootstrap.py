"""The bootstrap covariance: every stage of the estimator, repeated on resampled rows or clusters."""

from dataclasses import replace

import numpy as np

from engines.errors import InputError
from engines.estimation.estimate import AT_BOUND, FIXED, UNRELIABLE, Estimate
from engines.estimation.settings import Settings
from engines.models.base import Model
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order
from engines.sample import Sample


def bootstrap(model: Model, estimate: Estimate, settings: Settings) -> Estimate:
    moves = np.array([status not in (FIXED, AT_BOUND) for status in estimate.status])
    if not estimate.converged or not moves.any():
        return replace(
            estimate,
            status=tuple(UNRELIABLE if m else s for m, s in zip(moves, estimate.status, strict=True)),
        )
    count = model.options["replications"]
    held = {
        name: value
        for (name, value), moving in zip(estimate.by_name().items(), moves, strict=True)
        if not moving
    }
    again = replace(settings.silent(), start=estimate.by_name(), fixed=held)

    def replicate(number: int) -> Floats | None:
        rows = _resample(model.sample, np.random.default_rng([model.options["seed"], number]))
        try:
            result = model.on(model.sample.take(rows)).estimate(again)
        except InputError:
            return None  # a resample can lose a rare category
        return result.values if result.converged and result.names == estimate.names else None

    settings.monitor.stage(f"Bootstrap, {count:,} replications")
    values = []
    for done, result in enumerate(in_order(replicate, range(count)), 1):
        settings.monitor.share_done(done, count)
        if result is not None:
            values.append(result)
    if len(values) < count / 2:
        raise InputError(
            f"Only {len(values)} of {count} bootstrap replications could be fitted, which points to a rare "
            'category or a weakly identified model. Simplify it, or use covariance = "robust".'
        )
    covariance = np.atleast_2d(np.cov(values, rowvar=False)) * np.outer(moves, moves)
    estimate = replace(estimate, covariance=covariance).note(
        f"Standard errors from {len(values):,} bootstrap replications."
    )
    if len(values) < count:
        return estimate.warn(
            f"{count - len(values)} of {count} bootstrap replications failed and are left out, so the standard "
            "errors may be too small."
        )
    return estimate


def _resample(sample: Sample, rng: np.random.Generator) -> Ints:
    if sample.clusters is None:
        return rng.integers(sample.size, size=sample.size)
    count = int(sample.clusters.max()) + 1
    times_drawn = np.bincount(rng.integers(count, size=count), minlength=count)
    return np.repeat(np.arange(sample.size), times_drawn[sample.clusters])

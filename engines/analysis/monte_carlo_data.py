"""Simulated samples: the covariates of a real one, with outcomes from the model's own simulator."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engines.analysis.replications import attempt
from engines.errors import InputError
from engines.estimation.parameters import REAL, Parameter
from engines.estimation.progress import Monitor
from engines.memory import require_memory
from engines.models.base import Model, Values
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample

LEAST_ROWS, MOST_ROWS = 2, 10_000_000


def date_roles(model: Model) -> list[str]:
    """A model that can take a date reads its rows as a time series, so their order matters."""
    return [role.name for role in model.declaration.roles if role.kind == "date"]


def in_time_order(sample: Sample, dates: Sequence[str]) -> Sample:
    given = [sample.columns[role] for role in dates if role in sample.columns]
    return sample.take(np.argsort(given[0], kind="stable")) if given else sample


def check_rows(rows: int | None) -> None:
    if rows is not None and not LEAST_ROWS <= rows <= MOST_ROWS:
        raise InputError(f"A simulated sample has {LEAST_ROWS} to {MOST_ROWS:,} rows, not {rows:,}.")


def simulated_sample(
    model: Model, truth: Values, rows: int | None, rng: np.random.Generator
) -> tuple[Sample, list[str]]:
    """The sample, and the roles in it that were simulated. Its row numbers say whose covariates it has."""
    sample = _covariates(model, rows, rng)
    outcomes = (model if sample is model.sample else model.on(sample)).simulate(truth, rng)
    return replace(sample, columns={**sample.columns, **outcomes}), list(outcomes)


def unused_parameters(model: Model, truth: Values, monitor: Monitor) -> list[str]:
    """Those that leave the simulated data unchanged, as a first stage's probit does. They have no true value."""

    def outcomes(values: Values) -> dict[str, Floats]:
        monitor.check()
        with np.errstate(all="ignore"):
            return model.simulate(values, np.random.default_rng(0))

    def changes_data(name: str, value: float) -> bool:
        moved = attempt(lambda: outcomes({**truth, name: value}))
        return isinstance(moved, str) or any(
            not np.array_equal(moved[role], values, equal_nan=True) for role, values in usual.items()
        )

    usual = outcomes(truth)
    return [
        parameter.name
        for parameter in model.parameters
        if not any(changes_data(parameter.name, value) for value in _others(parameter, truth[parameter.name]))
    ]


def _others(parameter: Parameter, value: float) -> list[float]:
    """Ever further from the value, since a small move may change nobody's discrete choice."""
    if parameter.transform is REAL:
        moves = [0.2 * abs(value) or 0.01, *((abs(value) + 1) * size for size in (-1, 30, -1e3, 1e6))]
        return [value + move for move in moves]
    candidates = (0.8 * value, 0.5, -0.5, 0.1 * value, 5 * value, 30.0, 1e3)
    return [other for other in candidates if other != value and parameter.transform.contains(other)]


def _covariates(model: Model, rows: int | None, rng: np.random.Generator) -> Sample:
    sample = model.sample
    if rows is None or rows == sample.size:
        return sample
    columns = len(sample.columns) + sum(len(design.terms) for design in sample.designs.values())
    require_memory(3 * 8.0 * rows * columns, f"A sample of {rows:,} rows", "Ask for fewer rows.")
    if dates := date_roles(model):
        return _continued(in_time_order(sample, dates), rows, dates)
    if sample.clusters is None:
        return sample.take(rng.integers(sample.size, size=rows))
    return _whole_clusters(sample, sample.clusters, rows, rng)


def _continued(sample: Sample, rows: int, dates: list[str]) -> Sample:
    """The first periods of a series; a longer one starts again from the beginning, at later dates."""
    laps, place = np.divmod(np.arange(rows), sample.size)
    taken = sample.take(place)
    later = {
        role: taken.columns[role] + laps * np.ptp(sample.columns[role]) * sample.size / (sample.size - 1)
        for role in dates
        if role in sample.columns
    }
    return replace(taken, columns={**taken.columns, **later})


def _whole_clusters(sample: Sample, clusters: Ints, rows: int, rng: np.random.Generator) -> Sample:
    """A cluster that is drawn twice counts as two. The last is cut short."""
    sizes = np.bincount(clusters)
    drawn = rng.integers(len(sizes), size=-(-rows // sizes.min()))
    drawn = drawn[: np.searchsorted(np.cumsum(sizes[drawn]), rows) + 1]
    cluster = np.repeat(np.arange(len(drawn)), sizes[drawn])[:rows]
    within = np.arange(rows) - np.searchsorted(cluster, cluster)
    members = np.argsort(clusters, kind="stable")[(np.cumsum(sizes) - sizes)[drawn[cluster]] + within]
    return replace(sample.take(members), clusters=cluster)

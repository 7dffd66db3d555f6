"""Confidence bands for any figure: its quantiles over draws from the estimator's distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.parameters import SPREAD, Coordinate
from engines.estimation.progress import Monitor
from engines.findings import Finding, doubt, grave
from engines.models.base import Model, Values, Vectors, single_vector
from engines.numerics.arrays import Bools, Floats
from engines.numerics.draws import Draws
from engines.numerics.kept_draws import fast_normal
from engines.numerics.linear import square_root
from engines.numerics.pool import serial_blas

MOST_DRAWS = 10_000
_STEP = 1e-4  # of a draw's distance from the estimate
_NO_BANDS = grave(
    "not-converged",
    "The fit did not converge: these figures rest on unreliable values, and have no bands.",
    "Mend the fit first.",
)
_NO_WIDTH = doubt(
    "unreliable-bands",
    "Every parameter is fixed, so the bands have no width.",
    "Estimate the parameters, to see how uncertain these figures are.",
)


@dataclass(frozen=True)
class BandRequest:
    level: float = 0.9
    draws: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise InputError(
                f"The level is {self.level:g}, but must lie between 0 and 1. For 90%, write 0.9."
            )
        if not (self.draws == 0 or 10 <= self.draws <= MOST_DRAWS):
            raise InputError(
                f"A band takes 10 to {MOST_DRAWS:,} draws, not {self.draws:,}. Use 0 for no band."
            )


@dataclass(frozen=True)
class Bands:
    """Arrays of one shape. NaN stands for a figure or a band that does not exist."""

    estimate: Floats
    lower: Floats
    median: Floats
    upper: Floats
    findings: tuple[Finding, ...] = ()


def with_bands(
    figures: Callable[[Vectors, Monitor], Floats],
    model: Model,
    estimate: Estimate,
    request: BandRequest,
    monitor: Monitor,
) -> Bands:
    """`figures` returns an array whose last axis is the vectors."""
    with serial_blas(), np.errstate(all="ignore"):
        monitor.stage("At the estimate")
        point = figures(single_vector(estimate.by_name()), monitor)[..., 0]
        if (bands := without_draws(point, [estimate], request)) is not None:
            return bands
        monitor.stage(f"Bands, {request.draws:,} parameter draws")
        drawn = moved_onto(point, figures(band_vectors(model, estimate, request), monitor))
        usable, findings = usable_draws(point, drawn)
        return replace(quantiles(point, drawn[..., usable], request.level), findings=findings)


def without_draws(point: Floats, estimates: Sequence[Estimate], request: BandRequest) -> Bands | None:
    """The bands of a figure that rests on these estimates, if they take no draws."""
    has_converged = all(estimate.converged for estimate in estimates)
    if not has_converged or not request.draws:
        none = np.full(point.shape, np.nan)
        return Bands(point, none, none, none, () if has_converged else (_NO_BANDS,))
    if not any(estimate.covariance.any() for estimate in estimates):
        return Bands(point, point, point, point, (_NO_WIDTH,))
    return None


def band_vectors(model: Model, estimate: Estimate, request: BandRequest) -> Vectors:
    vectors = parameter_draws(estimate, request, model.band_coordinates(estimate))
    return model.admissible_draws(estimate, vectors)


def moved_onto(point: Floats, drawn: Floats) -> Floats:
    """The draws may be simulated more coarsely than the estimate; moving them onto it removes that error."""
    return np.asarray(drawn[..., 1:] + (point - drawn[..., 0])[..., None])


def usable_draws(point: Floats, drawn: Floats) -> tuple[Bools, tuple[Finding, ...]]:
    usable = np.asarray(np.isfinite(drawn[np.isfinite(point)]).all(axis=0))
    if usable.all():
        return usable, ()
    return usable, (
        doubt(
            "unreliable-bands",
            f"{np.sum(~usable)} of {usable.size} parameter draws give no answer and are left out. "
            "The model is weakly identified, and the bands are unreliable.",
            "Simplify it, or hold the least precise parameters in [fixed].",
        ),
    )


def quantiles(point: Floats, drawn: Floats, level: float) -> Bands:
    """A figure that some draw lacks has no band."""
    tail = (1 - level) / 2
    kept = drawn if drawn.shape[-1] else np.full((*point.shape, 1), np.nan)
    lower, median, upper = np.quantile(kept, [tail, 0.5, 1 - tail], axis=-1)
    return Bands(point, lower, median, upper)


def parameter_draws(
    estimate: Estimate, request: BandRequest, coordinates: Sequence[Coordinate] = ()
) -> Vectors:
    """The estimate, followed by normal draws around it: in `coordinates`, and else on the scale searched.

    Draws with a negative variance are passed over. Setting it to zero would part it from the coefficients
    that move with it.
    """
    moving = np.flatnonzero(np.diag(estimate.covariance))
    pairs = [(estimate.parameters[k].transform, estimate.values[k]) for k in moving]
    slopes = np.array([transform.slope(value) for transform, value in pairs])
    spare = min(8 * sum(transform is SPREAD for transform, _ in pairs), 32)
    points = Draws("sobol", request.seed + 1, 1, len(pairs), request.draws * (1 + spare))
    normal = fast_normal(points, np.zeros(1, np.int64), slice(None))[0]
    moves = square_root(estimate.covariance[np.ix_(moving, moving)] / np.outer(slopes, slopes)) @ normal
    centre, names = estimate.by_name(), [estimate.names[k] for k in moving]
    every = {name: np.full(normal.shape[1], value) for name, value in centre.items()}
    with np.errstate(invalid="ignore"):
        for name, (transform, value), move in zip(names, pairs, moves, strict=True):
            every[name] = transform.to_value(transform.to_free(value) + move)
        every = _made_normal(
            coordinates, every, centre, dict(zip(names, slopes[:, None] * moves, strict=True))
        )
    drawn = np.array([every[name] for name in names])
    vectors = np.repeat(estimate.values[:, None], 1 + request.draws, axis=1)
    vectors[moving, 1:] = drawn[:, np.argsort(np.isnan(drawn).any(axis=0), kind="stable")[: request.draws]]
    return dict(zip(estimate.names, vectors, strict=True))


def _made_normal(
    coordinates: Sequence[Coordinate], drawn: Vectors, centre: Values, moves: Vectors
) -> dict[str, Floats]:
    """`drawn`, changed in turn so that each coordinate is linear in the normal `moves` of the parameters.

    A parameter without a move is held, and never changes.
    """
    found = dict(drawn)
    above, below = (
        {
            name: np.full(found[name].shape, value) + step * moves.get(name, 0.0)
            for name, value in centre.items()
        }
        for step in (_STEP, -_STEP)
    )
    at_centre = {name: np.array([value]) for name, value in centre.items()}
    for value, solve, lowest, highest, _ in coordinates:
        normal = value(at_centre) + (value(above) - value(below)) / (2 * _STEP)
        found |= {
            name: vector
            for name, vector in solve(np.clip(normal, lowest, highest), found).items()
            if name in moves
        }
    return found

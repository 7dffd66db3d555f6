"""Band draws: coherent parameter vectors, and outcomes under many of them from those under a few.

A person's outcomes depend on nine indices, however many parameters there are. So they are computed at the estimate
and at some of the draws, and a quadratic in the indices gives the rest. Each person takes other draws, so that the
errors cancel in a mean. The worse the quadratic predicts a draw that is left out, the more draws are computed.
"""

from collections.abc import Callable

import numpy as np

from engines.estimation.coordinates import Coordinates
from engines.estimation.estimate import Estimate
from engines.models.base import Vectors
from engines.models.kinked_budget.likelihood.coherency import Bound
from engines.models.kinked_budget.likelihood.contributions import Contributions
from engines.models.kinked_budget.likelihood.coordinates import restricted
from engines.models.kinked_budget.likelihood.preferences import INCOME, SCALE, SHAPE, SIGMA, TASTE
from engines.models.kinked_budget.likelihood.specification import B, Specification
from engines.numerics.arrays import Floats, Ints

# Given 9 × people indices and each person's row: people × scenarios × outcomes.
Outcomes = Callable[[Floats, Ints], Floats]

_FEWEST, _BATCH = 24, 200  # draws that are computed for each person, in each batch of about this many
_TRIAL_ROWS = 40  # on which the quadratic is tried first
# The error allowed in a mean of this many people at most, as a share of one person's change from the estimate.
_ERROR, _MOST_ROWS = 0.035, 1000
_SQUARES, _RIDGE = 0.005, 1e-3  # prior variances of the quadratic terms and of noise, if a linear term's is 1
# The share of the estimated errors that is removed. All of it would add too much noise to a small group.
_CREDIT = 0.6


def vector_count(vectors: Vectors) -> int:
    return len(next(iter(vectors.values())))


def at_vectors(
    specification: Specification, vectors: Vectors, outcomes: Outcomes
) -> Callable[[Ints], Floats]:
    """Rows × scenarios × outcomes × vectors."""
    count, size, weights = vector_count(vectors), specification.sample.size, specification.sample.weights

    def in_full(rows: Ints) -> Floats:
        found = outcomes(specification.index_values(vectors, rows), np.repeat(rows, count))
        return np.moveaxis(found.reshape(len(rows), count, *found.shape[1:]), 1, -1)

    def in_batch(rows: Ints, batch: Ints, computed: int) -> tuple[Floats, float]:
        own = {name: values[np.append(0, batch)] for name, values in vectors.items()}
        indices = specification.index_values(own, rows).reshape(9, len(rows), -1)
        return _interpolated(indices, rows, outcomes, computed)

    def interpolated(rows: Ints) -> Floats:
        first, *others = (in_batch(rows, batch, round(computed))[0] for batch in batches)
        return np.concatenate([first, *(part[..., 1:] for part in others)], axis=-1)

    # Without random tastes, hours jump.
    if count <= 2 * _FEWEST or size <= _TRIAL_ROWS or not specification.has_random_tastes:
        return in_full
    batches = np.array_split(np.arange(1, count), max(round(count / _BATCH), 1))
    error = in_batch(np.linspace(0, size - 1, _TRIAL_ROWS).astype(np.int64), batches[0], _FEWEST)[1]
    # A mean over n people errs by about error·√((draws/computed − 1)/n).
    people = min(weights.sum() ** 2 / (weights @ weights), _MOST_ROWS)
    computed = max(len(batches[0]) * error**2 / (error**2 + people * _ERROR**2), _FEWEST)
    return interpolated if computed <= len(batches[0]) / 2 else in_full


def _interpolated(indices: Floats, rows: Ints, outcomes: Outcomes, computed: int) -> tuple[Floats, float]:
    """Ridge regression for each row, in its dual form; and the worst outcome's leave-one-out error."""
    own, draws = np.arange(len(rows))[:, None], indices.shape[2] - 1
    chosen = 1 + (computed * rows[:, None] + np.arange(computed)) % draws
    with_estimate = np.pad(chosen, ((0, 0), (1, 0)))
    found = outcomes(indices[:, own, with_estimate].reshape(9, -1), np.repeat(rows, 1 + computed))
    found[:, 1:] -= found[:, :1]  # so that an error is judged against a scenario's effect
    flat = found.reshape(len(rows), 1 + computed, -1)
    changes, moves = flat[:, 1:] - flat[:, :1], _standardised(indices)
    products = moves @ moves[own, chosen].transpose(0, 2, 1)
    products += _SQUARES * products**2
    inverse = np.linalg.inv(products[own, chosen] + _RIDGE * np.eye(computed))
    duals = inverse @ changes
    left_out = duals / np.diagonal(inverse, axis1=1, axis2=2)[:, :, None]
    fitted = flat[:, :1] + products @ duals
    # At any one draw, the people for whom it was computed show the errors of the others.
    fitted[own, chosen] += _CREDIT * (draws / computed - 1) * left_out
    fitted = fitted.reshape(len(rows), -1, *found.shape[1:])
    fitted[:, :, 1:] += fitted[:, :, :1]
    errors = np.linalg.norm(left_out, axis=(0, 1)) / (np.linalg.norm(changes, axis=(0, 1)) + 1e-300)
    return np.moveaxis(fitted, 1, -1), float(errors.max())


def _standardised(indices: Floats) -> Floats:
    """Rows × vectors × 9: moves from the estimate, uncorrelated and of variance 1, with tastes as their moments."""
    moves, spread = indices.copy(), -indices[INCOME] * indices[SCALE] * indices[SHAPE] ** 0.5
    moves[TASTE] += spread * indices[SHAPE] ** 0.5
    moves[SHAPE], moves[SCALE], moves[SIGMA] = indices[SHAPE] ** -0.5, np.log(spread), np.log(indices[SIGMA])
    size = np.abs(moves).max(axis=2, keepdims=True)
    moves = (moves - moves[:, :, :1]) / (moves.std(axis=2, keepdims=True) + 1e-7 * size + 1e-300)
    moves = np.nan_to_num(moves).transpose(1, 2, 0)
    variances, axes = np.linalg.eigh(moves.transpose(0, 2, 1) @ moves / indices.shape[2])
    return moves @ axes / np.sqrt(variances[:, None] + 1e-6)


def admissible_draws(specification: Specification, estimate: Estimate, vectors: Vectors) -> Vectors:
    """The same draws, made normal in the coordinates of the search and kept within its bounds."""
    if specification.estimator == "iv":
        return vectors
    values, variances = estimate.by_name(), np.diag(estimate.covariance)
    held = {name: values[name] for name, variance in zip(values, variances, strict=True) if not variance}
    likelihood = Contributions(specification, specification.options["nodes"]).likelihood()
    if not (coordinates := Coordinates(restricted(likelihood, specification, held), held)).free:
        return vectors
    transforms = {parameter.name: parameter.transform for parameter in estimate.parameters}
    moves = np.array(
        [
            (transforms[name].to_free(vectors[name][1:]) - transforms[name].to_free(values[name]))
            * transforms[name].slope(values[name])
            for name in coordinates.free_names
        ]
    )
    centre = coordinates.position(values)
    steps = np.linalg.solve(coordinates.jacobian(centre), moves).T
    covariance = steps.T @ steps
    moved = {name: vector.copy() for name, vector in vectors.items()}
    for number, position in enumerate(centre + steps, 1):
        drawn = _within_bounds(specification, coordinates, position, covariance)
        for name in coordinates.free_names:
            moved[name][number] = drawn[name]
    return moved


def _within_bounds(
    specification: Specification, coordinates: Coordinates, position: Floats, covariance: Floats
) -> dict[str, float]:
    """Bringing b within its bounds takes along what moves with it, as the estimator itself would."""
    bound = coordinates.likelihood.constraints
    for _ in range(4):
        inside = np.clip(position, coordinates.lowest, coordinates.highest)
        values = coordinates.named(inside)
        if B not in coordinates.free_names or not isinstance(bound, Bound):
            break
        place = coordinates.free_names.index(B)
        values[B] = min(max(values[B], bound.least(values)), 0.0)
        gap = values[B] / specification.curvature_unit - position[place]
        if abs(gap) < 1e-9:
            break
        position = position + gap * covariance[place] / covariance[place, place]
    return values

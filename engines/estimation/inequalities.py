"""Constraints g(θ) ≥ 0, which may be far too many to list. Those that are met with join a working set."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import scipy

from engines.numerics.arrays import Floats
from engines.numerics.linear import square_root

SLACK = 1e-9  # a level this far below 0 is rounding
_MOST_ROUNDS = 40


class Inequalities(Protocol):
    """Each constraint has a key. Levels are on a scale where 1 is large."""

    refusal: str  # the error where no values satisfy them
    is_linear: bool

    def violated(self, values: Mapping[str, float]) -> list[int]:
        """The worst few, if any level is below −SLACK."""

    def at(self, values: Mapping[str, float], keys: Sequence[int]) -> tuple[Floats, Mapping[str, Floats]]:
        """Their levels, and their slopes in each parameter that moves them."""

    def describe(self, keys: Sequence[int]) -> str:
        """A sentence that says where they bind."""


class Binding(NamedTuple):
    keys: list[int]
    multipliers: Floats
    normals: Floats  # of these, followed by those of the bounds
    bounds: list[str]  # the parameters whose coordinate is on one

    @property
    def along(self) -> Floats:
        """Orthonormal columns: the directions that keep to them all."""
        return (
            np.asarray(scipy.linalg.null_space(self.normals))
            if len(self.normals)
            else np.eye(self.normals.shape[1])
        )

    def without(self, bound: str | None) -> "Binding":
        """Without one parameter's bound; or, given None, with nothing but the bounds."""
        count = len(self.keys)
        if bound is None:
            return Binding([], np.zeros(0), self.normals[count:], self.bounds)
        kept = np.array([True] * count + [name != bound for name in self.bounds], dtype=bool)
        return self._replace(
            normals=self.normals[kept], bounds=[name for name in self.bounds if name != bound]
        )


def _least_distance(sides: Floats, levels: Floats) -> Floats:
    """The multipliers λ of the shortest y = sides·λ with levels + y'sides ≥ 0 (Lawson and Hanson 1974).

    They are not finite where the constraints contradict each other.
    """
    if not (levels < 0).any():
        return np.zeros(len(levels))

    lengths = np.linalg.norm(sides, axis=0) + 1e-300
    with np.errstate(all="ignore"):
        size = (-levels / lengths).max()
        system = np.clip(np.vstack([sides, -levels / size]) / lengths, -1e12, 1e12)
        if not np.isfinite(system).all():
            return np.full(len(levels), np.nan)
        mix = scipy.optimize.nnls(system, np.eye(len(system))[-1], maxiter=50 * len(levels))[0]
        return np.asarray(mix / lengths * size / (1 - system[-1] @ mix))


class FeasibleSet:
    """The constraints and bounds in a search's coordinates. `axes` give the metric: each is one unit long."""

    def __init__(
        self,
        constraints: Inequalities | None,
        names: Sequence[str],
        values: Callable[[Floats], Mapping[str, float]],
        jacobian: Callable[[Floats], Floats],
        lowest: Floats,
        highest: Floats,
    ) -> None:
        self._constraints, self._names, self._values, self._jacobian = constraints, names, values, jacobian
        self._limits = lowest, highest
        sides = np.flatnonzero(np.isfinite(np.concatenate(self._limits)))
        self._bounded, self._signs = sides % len(names), np.where(sides < len(names), 1.0, -1.0)
        self._bounds = np.concatenate(self._limits)[sides]
        self._working: list[int] = []

    def allows(self, position: Floats, move: Floats) -> bool:
        levels, normals = self._linearised(position, self._working)
        return bool((levels + normals @ move >= -SLACK).all())

    def holds(self, position: Floats) -> bool:
        with np.errstate(all="ignore"):
            violated = self._constraints.violated(self._values(position)) if self._constraints else []
        self._working += [key for key in violated if key not in self._working]
        return not violated

    def step(self, position: Floats, gradient: Floats, axes: Floats) -> tuple[Floats, Binding]:
        """The Newton step within the linearised constraints."""
        free_move, gaps = gradient @ axes, self._bounds - position[self._bounded]
        for _ in range(_MOST_ROUNDS):
            keys = list(self._working)
            levels, normals = self._linearised(position, keys)
            levels = np.append(levels, -self._signs * gaps)
            normals = np.vstack([normals, self._signs[:, None] * np.eye(len(position))[self._bounded]])
            sides = (normals @ axes).T
            multipliers = np.nan_to_num(
                _least_distance(sides, levels + free_move @ sides), posinf=0, neginf=0
            )
            move = axes @ (free_move + sides @ multipliers)
            self.holds(np.clip(position + move, *self._limits))
            if len(self._working) == len(keys):
                break
        binds = multipliers > 0
        own, is_met = np.flatnonzero(binds[: len(keys)]), binds[len(keys) :]
        move[self._bounded[is_met]] = gaps[is_met] * (1 + 1e-9)
        bounds = [self._names[k] for k in self._bounded[is_met]]
        return move, Binding([keys[k] for k in own], multipliers[own], normals[binds], bounds)

    def nearest(self, position: Floats, axes: Floats, longest_step: float = np.inf) -> Floats | None:
        """The nearest point that satisfies them all, if one can be found."""
        for _ in range(_MOST_ROUNDS):
            if self.holds(position := np.clip(position, *self._limits)):
                return position
            if not (move := self.step(position, np.zeros(len(position)), axes)[0]).any():
                break
            position = position + move / max(1.0, np.abs(move).max() / longest_step)
        return None

    def gradient(self, position: Floats, binding: Binding) -> Floats:
        """Σ multiplier × the constraint's gradient, which turns the likelihood's gradient into the Lagrangian's."""
        return binding.multipliers @ self._linearised(position, binding.keys)[1]

    def curvature(self, position: Floats, binding: Binding) -> Floats:
        """The same for the Hessian."""
        if self._constraints is None or self._constraints.is_linear:
            return np.zeros((len(position),) * 2)
        centre, steps = self.gradient(position, binding), 1e-5 * (1 + np.abs(position))
        moved = [self.gradient(position + h, binding) for h in np.diag(steps)]
        hessian = np.nan_to_num((np.array(moved) - centre) / steps[:, None])
        return np.asarray((hessian + hessian.T) / 2)

    def _linearised(self, position: Floats, keys: Sequence[int]) -> tuple[Floats, Floats]:
        if not keys or self._constraints is None:
            return np.zeros(0), np.zeros((0, len(position)))
        with np.errstate(all="ignore"):
            levels, slopes = self._constraints.at(self._values(position), keys)
            normals = np.column_stack([slopes.get(name, np.zeros(len(keys))) for name in self._names])
            normals = normals @ self._jacobian(position)
        exists = np.isfinite(levels + normals.sum(axis=1))
        return np.where(exists, levels, 1.0), np.where(exists[:, None], normals, 0.0)


def feasible_draws(
    constraints: Inequalities, covariance: Floats, vectors: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Each vector after the first moves to the nearest that satisfies the constraints, as an estimate would.

    Only the parameters in the constraints and those correlated with them move, in the metric of the covariance.
    """
    names, drawn = list(vectors), np.array([*vectors.values()])
    # A little room across constraints that the covariance keeps as equalities, in case they curve.
    axes = square_root(covariance + 1e-8 * np.diag(np.diag(covariance)))
    feasible = FeasibleSet(
        constraints,
        names,
        lambda position: dict(zip(names, position.tolist(), strict=True)),
        lambda position: np.eye(len(names)),
        np.full(len(names), -np.inf),
        np.full(len(names), np.inf),
    )
    for vector in drawn.T[1:]:
        nearest = feasible.nearest(vector, axes)
        vector[:] = np.nan if nearest is None else nearest
    return dict(zip(names, drawn, strict=True))

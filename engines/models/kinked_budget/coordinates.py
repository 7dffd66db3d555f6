"""The coordinates in which the search runs, and the region that it keeps to.

The data show the mean, spread and skewness of tastes. The intercept, shape and scale that give those lie on a
curved ridge, so the search moves the first three instead. Every coordinate has a unit that follows the data's.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.linalg import block_diag

from engines.models.base import Values
from engines.models.kinked_budget.coherency import Bound
from engines.models.kinked_budget.specification import (
    BETA,
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    SIGMA_HOURS,
    SIGMA_WAGE,
    A,
    B,
    Specification,
)
from engines.numerics.arrays import Floats

COHERENCY = "coherency"
SHAPES = (1.0, 100.0)  # below 1 the likelihood has a cusp for every worker; at 100 tastes are all but normal
_LEAST_NOISE, _LEAST_SLOPE = 0.01, 1e-4  # in the units of the coordinates
# Without tastes, who works has a sharp edge, and the likelihood no curvature. A spread of this many units over √n
# keeps a growing number of rows on that edge.
_LEAST_SPREAD = 0.7
_WATCHED = 24  # rows whose coherency a step must respect
_MARGIN = 1e-9


class Coordinates:
    def __init__(self, specification: Specification, held: Mapping[str, float]) -> None:
        self.specification, self.bound = specification, Bound(specification)
        hours, wage = specification.hours_unit, specification.wage_unit
        units = hours, 0.5 / wage, hours / wage, hours / wage**2, 1.0, 1.0, 1.0, 0.5, 1.0
        self.names = [p.name for index in specification.indices for p in index.parameters]
        self.is_free = np.array([name not in held for name in self.names])
        self.free = [name for name in self.names if name not in held]
        self.held = {name: held[name] for name in self.names if name in held}
        self.curvature_unit = units[3]
        self._basis = block_diag(
            *(
                unit * index.basis(np.array([p.name not in held for p in index.parameters], dtype=bool))
                for unit, index in zip(units, specification.indices, strict=True)
            )
        )
        bounds = {
            BETA: (-np.inf, -_LEAST_SLOPE),
            A: (-np.inf if specification.is_quadratic else _LEAST_SLOPE, np.inf),
            B: (-np.inf, 0.0),
            SIGMA_HOURS: (np.log(_LEAST_NOISE * hours), np.inf),
            GAMMA_SHAPE: (SHAPES[1] ** -0.5, SHAPES[0] ** -0.5),
            GAMMA_SCALE: (np.log(_LEAST_SPREAD * hours / specification.sample.size**0.5), np.inf),
        }
        limits = [bounds.get(name, (-np.inf, np.inf)) for name in self.free]
        self.lowest, self.highest = np.reshape(limits, (-1, 2)).T
        # Beyond these bounds the likelihood does not exist, so even a difference must not cross them.
        self.is_hard = np.isin(self.free, [BETA, GAMMA_SHAPE, *([] if specification.is_quadratic else [A])])
        self.is_coherent = specification.is_quadratic and any(
            name.startswith(("taste.", "supply.")) for name in self.free
        )

    def values(self, position: Floats) -> dict[str, float]:
        values = self.held | dict(zip(self.free, (self._basis @ position).tolist(), strict=True))
        for name in {SIGMA_HOURS, SIGMA_WAGE, GAMMA_SCALE}.intersection(self.free):
            values[name] = float(np.exp(values[name]))
        if GAMMA_SHAPE in self.free:
            values[GAMMA_SHAPE] **= -2
        if GAMMA_SCALE in self.free:
            values[GAMMA_SCALE] /= -values[BETA] * values[GAMMA_SHAPE] ** 0.5
        if CONSTANT in self.free:
            values[CONSTANT] -= taste_moments(values)[0]
        return values

    def position(self, values: Values) -> Floats:
        """The nearest within the bounds on single coordinates."""
        own = {**values, **self.held}
        mean, spread = taste_moments(own)
        own |= {name: np.log(own[name]) for name in (SIGMA_HOURS, SIGMA_WAGE)}
        if GAMMA_SHAPE in own:
            own |= {GAMMA_SHAPE: own[GAMMA_SHAPE] ** -0.5, GAMMA_SCALE: np.log(spread)}
        if CONSTANT in own:
            own[CONSTANT] += mean
        position = np.linalg.solve(self._basis, [own[name] for name in self.free])
        return np.clip(position, self.lowest, self.highest)

    def jacobian(self, position: Floats) -> Floats:
        """The derivative of the free values."""
        return self._differences(lambda x: np.array([*map(self.values(x).get, self.free)]), position)

    def constraints(self, position: Floats) -> tuple[list[str], Floats, Floats]:
        """What must stay at 0 or more: the parameter that each bounds (or COHERENCY), its level and its slopes."""
        slack, axes = np.concatenate([position - self.lowest, self.highest - position]), np.eye(len(position))
        bounded = np.flatnonzero(np.isfinite(slack))
        names, slopes = [(2 * self.free)[k] for k in bounded], np.vstack([axes, -axes])[bounded]
        if not self.is_coherent:
            return names, slack[bounded], slopes
        lowest = np.argsort(self._room(position, self.bound.terms))[:_WATCHED]
        terms = self.bound.terms[lowest]
        return (
            names + [COHERENCY] * len(terms),
            np.concatenate([slack[bounded], self._room(position, terms)]),
            np.vstack([slopes, self._differences(lambda x: self._room(x, terms), position)]),
        )

    def is_inside(self, position: Floats) -> bool:
        return not self.is_coherent or bool(self._room(position, self.bound.terms).min() > -_MARGIN / 2)

    def _room(self, position: Floats, terms: Floats) -> Floats:
        values = self.values(position)
        return (values[B] - self.bound.by_row(values, terms)) / self.curvature_unit - _MARGIN

    def _differences(self, function: Callable[[Floats], Floats], position: Floats) -> Floats:
        steps = 1e-5 * np.where(self.is_hard, np.abs(position), 1.0)
        changes = [function(position + move) - function(position - move) for move in np.diag(steps)]
        return np.transpose(changes) / (2 * steps)


def taste_moments(values: Values) -> tuple[float, float]:
    """The mean and standard deviation of β·v, in hours."""
    scale, shape = -values[BETA] * values.get(GAMMA_SCALE, 0.0), values.get(GAMMA_SHAPE, 0.0)
    return scale * shape, scale * shape**0.5

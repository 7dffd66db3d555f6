"""Where a search ends, and why."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from engines.estimation.inequalities import Binding
from engines.estimation.objective import Point
from engines.numerics.arrays import Floats

# Tolerances for g'H⁻¹g, the squared number of standard errors that are still to go.
TOLERANCE = 1e-9
SIMULATED = 1e-5  # far below simulation noise: within 0.003 standard errors, before a last Newton step
PRELIMINARY = 1e-2  # enough for starting values; from here up a search checks nothing at its end

# A direction is flat if its curvature is below the error of computing it, where each coordinate's own curvature is 1.
FLAT_EXACT = 1e-11  # formulas, and the outer product of any scores
FLAT_DIFFERENCED = 1e-9  # central differences of estimating equations
FLAT_KINKED = 1e-5  # differences across kinks


class Ending(Enum):
    CONVERGED = auto()
    FLAT = auto()  # a direction changes nothing
    RUNAWAY = auto()  # a direction keeps gaining, ever less
    EDGE = auto()  # a parameter reached the end of its range
    DEGENERATE = auto()  # the search stayed where `Likelihood.degenerate` objects
    STALLED = auto()  # no step gains, although the gradient is not zero
    ITERATIONS = auto()


class Curvature:
    """The eigenvalues of minus a Hessian, after scaling it to a unit diagonal."""

    def __init__(self, hessian: Floats) -> None:
        diagonal = np.abs(np.diag(hessian))
        self.scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        self.sizes, axes = np.linalg.eigh(-hessian / np.outer(self.scale, self.scale))
        self.axes = axes / self.scale[:, None]
        self.is_flat = np.abs(self.sizes) < FLAT_EXACT

    def inverse(self) -> Floats:
        """(−H)⁻¹, made positive where it is not, and zero in flat directions."""
        axes = self.axes[:, ~self.is_flat]
        return (axes / np.abs(self.sizes[~self.is_flat])) @ axes.T

    def root(self) -> Floats:
        """A with AA' = `inverse`: axes that are each one standard error long."""
        return self.axes[:, ~self.is_flat] / np.sqrt(np.abs(self.sizes[~self.is_flat]))

    def concave(self) -> Floats:
        """The Hessian with every positive eigenvalue made negative."""
        axes = self.axes * self.scale[:, None] ** 2
        return -(axes * np.abs(self.sizes)) @ axes.T


@dataclass(frozen=True)
class Optimum:
    point: Point
    ending: Ending
    iterations: int
    hessian: Floats  # exact, unless the search stopped short
    involved: tuple[str, ...] = ()  # the parameters behind any ending but convergence
    binding: Binding | None = None

    @classmethod
    def in_place(cls, point: Point) -> "Optimum":
        """Where nothing is free to move."""
        return cls(point, Ending.CONVERGED, 0, np.zeros((0, 0)))


Report = Callable[[int, Point, float], None]

"""Estimating equations G(θ) = Σ w·ψ(θ) = 0, and their Jacobian Γ, in the coordinates of an `Objective`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engines.estimation.curvatures import difference_slopes
from engines.estimation.likelihood import Hessian, Likelihood
from engines.estimation.objective import Objective, _Block
from engines.estimation.parameters import REAL
from engines.estimation.progress import Monitor
from engines.numerics.arrays import Floats
from engines.numerics.pool import in_order


@dataclass(frozen=True)
class Equations(Likelihood):
    """The kernel's slopes are each row's equations, one for each index. They need not be a gradient.

    Its values only mark, by not being finite, where the equations do not exist. Its curvatures, if it has
    any, fill the whole matrix: [a, b] is the derivative of equation a in index b.
    """

    hessian: Hessian = Hessian.NONE
    is_smooth: bool = True  # a frequency simulator is not
    smooth_twin: "Equations | None" = None  # with the same expectation; it lends its Jacobian


class Moments(NamedTuple):
    """The equations at one position, before the transforms' slopes, which would give roots at the edges."""

    position: Floats
    total: Floats  # G; NaN where it does not exist
    outer: Floats  # Σ w·ψψ'
    index_sizes: Floats  # the root mean square of each index's equation


class System(Objective):
    def __init__(
        self, equations: Equations, weights: Floats, held: Mapping[str, float], monitor: Monitor
    ) -> None:
        super().__init__(equations, weights, held, monitor)
        self.equations, self.size = equations, len(weights)
        twin = equations.smooth_twin
        self._twin = None if twin is None else System(twin, weights, held, monitor)

    def moments(self, position: Floats) -> Moments:
        coefficients = self._coefficients(position)

        def sums(block: _Block) -> tuple[Floats, Floats, Floats]:
            out = self._rows(block, coefficients, False)
            by_row = block.columns * out.slope[self._index_of]
            total = by_row @ block.weights + (0.0 if np.isfinite(out.value).all() else np.nan)
            return total, (by_row * block.weights) @ by_row.T, out.slope**2 @ block.weights

        total, outer, squares = np.zeros(len(position)), np.zeros((len(position),) * 2), np.zeros(1)
        with np.errstate(all="ignore"):
            for part in in_order(sums, self._blocks):
                self._monitor.check()
                total, outer, squares = total + part[0], outer + part[1], squares + part[2]
        # A term that rests on one row has an equation and a variance that vanish together.
        outer[np.diag_indices_from(outer)] += 1e-9 * squares[self._index_of]
        total = total if np.isfinite(outer).all() else total * np.nan
        return Moments(position, total, outer, np.sqrt(squares / self.size))

    def transform_slopes(self, position: Floats) -> Floats:
        return self._transform_derivatives(self._coefficients(position))[0]

    def derivative(self, position: Floats) -> Floats:
        """Γ: equations × coordinates."""
        if self._twin is not None:
            return self._twin.derivative(position)
        coefficients, count = self._coefficients(position), len(position)
        steps = self._steps(self.moments(position)) if self.equations.hessian is Hessian.NONE else None

        def part(block: _Block) -> Floats:
            if steps is None:
                curvature = self._rows(block, coefficients, True).curvature
            else:
                curvature = self._differences(block, coefficients, steps)
            # Γ_km = Σ w·x_k·x_m·curvature, each in the index of its coordinate.
            by_index = np.split(block.columns * block.weights, np.cumsum([len(b) for b in self._bases])[:-1])
            return np.vstack(
                [
                    own @ (block.columns * line[self._index_of]).T
                    for own, line in zip(by_index, curvature, strict=True)
                ]
            )

        derivative = np.zeros((count, count))
        with np.errstate(all="ignore"):
            for found in in_order(part, self._blocks):
                self._monitor.check()
                derivative += found
            return derivative * self.transform_slopes(position)

    def _steps(self, at: Moments) -> Floats:
        """For each index, a share of the change that one row could detect.

        Across a step function the share shrinks as n^(−¼), so that ever more jumps fall within it.
        """
        share = 1e-5 if self.equations.is_smooth else min(self.size**-0.25, 0.25)
        steps = np.zeros(len(at.index_sizes))
        for index, parameter, position in zip(self._index_of, self.free, at.position, strict=True):
            steps[index] = share / (at.index_sizes[index] or 1.0)
            if (transform := parameter.transform) is not REAL:
                room = position if parameter.name in self.equations.floors else 1.0
                steps[index] = min(
                    steps[index], share * room * abs(transform.slope(transform.to_value(position)))
                )
        return steps

    def _differences(self, block: _Block, coefficients: Floats, steps: Floats) -> Floats:
        def slopes_at(offset: Floats) -> Floats:
            return self._rows(block._replace(offset=offset), coefficients, False).slope

        curvature = np.zeros((len(block.offset), *block.offset.shape))
        difference_slopes(slopes_at, block.offset, {k: s for k, s in enumerate(steps) if s}, curvature)
        return curvature

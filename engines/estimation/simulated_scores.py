"""The three methods of simulated scores of Bloemen and Kapteyn (1992), for any model with non-workers.

With d = 1 for a non-worker, k and m unbiased simulators of the chance of that and of its gradient, g* a
worker's density, and instruments Z = m/(k(1 − k)) from separate draws at fixed values, they solve

    mss1   Σ d·Z·(1 − k) + (1 − d)·∂ln g* = 0
    mss2   Σ Z·(d − k) + (1 − d)·∂ln g* + m = 0
    mss3   Σ m + (1 − d)·∂ln g* = 0
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engines.estimation.equations import Equations, System
from engines.estimation.likelihood import Hessian, Index, Kernel, Likelihood, RowValues
from engines.estimation.maximiser import DISTANCE, maximise, solve
from engines.estimation.maximum import Solution
from engines.estimation.objective import Objective
from engines.estimation.optimum import Ending
from engines.estimation.progress import Monitor
from engines.estimation.root_finder import Inverse
from engines.estimation.settings import Settings
from engines.findings import doubt
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample

METHODS = ("mss1", "mss2", "mss3")
_NEARLY_SINGULAR = 0.2
_MOVED = doubt(
    "instruments-moved",
    "With the first round's instruments the equations of mss1 are nearly singular or have no root, so the "
    "instruments were taken at the estimate itself. That is also consistent, and the errors allow for it.",
    "Use mss2 or mss3, which do not have this trouble.",
)


@dataclass(frozen=True)
class ScoreParts:
    """Three kernels of the same indices. Unless `hessian` is NONE, each has curvatures."""

    indices: Sequence[Index]
    blocks: Sequence[Ints]
    not_working: Floats  # d
    response: Kernel  # k and m, for every row
    density: Kernel  # ln g* and its slopes for workers, and zero for the others
    instruments: Kernel  # k and m, from other draws
    hessian: Hessian = Hessian.NONE
    floors: Mapping[str, float] = field(default_factory=dict)
    guard: float = 1e-6  # in Z, k stays this far from 0 and 1
    is_gradient: bool = True  # the slopes are the derivatives of the values
    is_smooth: bool = True
    smooth_twin: "ScoreParts | None" = None  # with the same expectation

    def criterion(self) -> Likelihood:
        """Σ k + (1 − d)·ln g*, whose gradient is the equations of mss3."""

        def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
            self.response(rows, indices, out)
            for total, part in zip(out, _run(self.density, rows, indices, out), strict=True):
                total += part

        return Likelihood(self.indices, kernel, self.blocks, self.hessian, self.floors)

    def instruments_at(self, values: Mapping[str, float], sample: Sample, monitor: Monitor) -> Floats:
        """Z: indices × rows."""
        objective = Objective(
            self._weighted_instruments(np.ones(sample.size)), sample.weights, values, monitor
        )
        instruments = np.empty((len(self.indices), sample.size))
        for rows, out in objective.row_values(np.zeros(0)):
            instruments[:, rows] = out.slope
        return instruments

    def equations(self, method: str, instruments: Floats | None = None) -> Equations:
        """Without instruments, mss1 takes Z at the values being tried."""
        moving = self._weighted_instruments(self.not_working).kernel

        def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
            self.density(rows, indices, out)
            value, slope, curvature = out
            k, m, dm = _run(self.response, rows, indices, out)
            value += k
            if method != "mss1":
                slope += m
                curvature += dm
            out.mirrored()
            if method == "mss3":
                return
            d = self.not_working[rows]
            if instruments is None:
                _, z, dz = _run(moving, rows, indices, out)
                curvature += dz * (1 - k)
            else:
                z = instruments[:, rows] * (d if method == "mss1" else 1.0)
            slope += z * (d - k)
            if len(curvature):
                curvature -= z[:, None] * m

        twin = None if self.smooth_twin is None else self.smooth_twin.equations(method, instruments)
        hessian = self.hessian if self.is_gradient and self.is_smooth else Hessian.NONE
        return Equations(self.indices, kernel, self.blocks, hessian, self.floors, self.is_smooth, twin)

    def through_instruments(self, first: Solution, second: Solution, settings: Settings) -> Floats:
        """Rows × coordinates: how each row moves the equations of mss1 through the first round's Z.

        Those of mss2 do not move on average, because d − k has mean zero whatever Z is.
        """
        sample, monitor = second.sample, settings.monitor
        response = Objective(
            Likelihood(self.indices, self.response, self.blocks), sample.weights, second.values(), monitor
        )
        factors = self.not_working * (1 - response.by_row(np.zeros(0))[0])
        system = System(self._weighted_instruments(factors), sample.weights, settings.fixed, monitor)
        position = system.position(first.values())
        cross = np.linalg.solve(system.jacobian(position).T, system.derivative(position).T)
        own = [system.free.index(parameter) for parameter in second.objective.free]
        slopes = system.transform_slopes(system.position(second.values()))
        return first.influence()[:, system.is_free] @ (cross * slopes)[:, own]

    def _weighted_instruments(self, factors: Floats) -> Equations:
        """Each row's factor times its Z, as a function of the values at which Z is taken."""

        def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
            self.instruments(rows, indices, out)
            simulated, m, curvature = out
            k = np.clip(simulated, self.guard, 1 - self.guard)
            variance = k * (1 - k)
            if len(curvature):
                out.mirrored()
                curvature -= m[:, None] * (m * (k == simulated) * (1 - 2 * k) / variance)
                curvature *= factors[rows] / variance
            m *= factors[rows] / variance

        smooth = self.smooth_twin or self
        hessian = smooth.hessian if smooth.is_gradient and smooth.is_smooth else Hessian.NONE
        return Equations(self.indices, kernel, self.blocks, hessian, self.floors, smooth.is_smooth)


def fit_scores(
    method: str,
    parts: ScoreParts,
    sample: Sample,
    default_start: Mapping[str, float],
    settings: Settings,
    instruments_at: Mapping[str, float] | None = None,
) -> Solution:
    """Z is taken at a first-round mss3 estimate, or at `instruments_at`. A failed first round is returned."""
    if method == "mss3" and parts.smooth_twin is None:
        return _third_method(parts, sample, default_start, settings, "Simulated scores, method 3")
    first, starts = None, [{**default_start, **settings.start}]
    if instruments_at is None or method == "mss3":
        preliminary = replace(settings.for_starting_values(), start=settings.start)
        smooth = parts.smooth_twin or parts
        first = _third_method(smooth, sample, default_start, preliminary, "First round, method 3")
        if not first.converged:
            return first
        instruments_at = first.values()
        starts.insert(0, instruments_at)
    settings.monitor.stage(f"Simulated scores, method {method[-1]}", DISTANCE)
    instruments = None if method == "mss3" else parts.instruments_at(instruments_at, sample, settings.monitor)
    equations = parts.equations(method, instruments)
    if method != "mss1" or first is None or not first.objective.free:
        return solve(equations, sample, starts, settings)
    moving = parts.equations(method)
    if _least_relative_eigenvalue(equations, moving, first, settings) > _NEARLY_SINGULAR:
        second = solve(equations, sample, starts, settings)
        if second.optimum.ending in (Ending.CONVERGED, Ending.ITERATIONS):
            return replace(second, carried=lambda: parts.through_instruments(first, second, settings))
    return replace(solve(moving, sample, starts, settings), remarks=(_MOVED,))


def _least_relative_eigenvalue(
    held: Equations, moving: Equations, first: Solution, settings: Settings
) -> float:
    """The smallest eigenvalue e of mss1's Jacobian with Z held, relative to that with Z moving.

    The latter is the likelihood's. Holding Z passes on the first round's error times 1 − 1/e, and nothing
    keeps e away from zero: with correlated errors it is often near it, and the equations then have no root.
    """
    systems = [
        System(each, first.sample.weights, settings.fixed, settings.monitor) for each in (held, moving)
    ]
    position = systems[0].position(first.values())
    relative = Inverse(systems[1].derivative(position)).matrix @ systems[0].derivative(position)
    return float(np.abs(np.linalg.eigvals(relative)).min()) if np.isfinite(relative).all() else 0.0


def _third_method(
    parts: ScoreParts, sample: Sample, start: Mapping[str, float], settings: Settings, stage: str
) -> Solution:
    if parts.is_gradient and parts.is_smooth:
        # The length of the scores has false minima, and this criterion has none of those.
        settings.monitor.stage(stage, "criterion")
        return Solution.of(maximise(parts.criterion(), sample, start, settings))
    settings.monitor.stage(stage, DISTANCE)
    return solve(parts.equations("mss3"), sample, start, settings)


def _run(kernel: Kernel, rows: Ints, indices: Floats, like: RowValues) -> RowValues:
    out = RowValues.zeros(len(indices), len(rows), len(like.curvature) > 0)
    kernel(rows, indices, out)
    return out

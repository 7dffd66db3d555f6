"""The gross wage: w = cap/(1 + e^(−y)), with y normal around m = −ln(cap/exp(z'η) − 1), so its median is exp(z'η)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from engines.errors import InputError
from engines.estimation.likelihood import Hessian, Likelihood, RowValues
from engines.estimation.maximiser import maximise
from engines.estimation.settings import Settings
from engines.models.first_stage import WageEquation, WageFit
from engines.models.selection.estimators.least_squares import ordinary
from engines.models.selection.likelihood import kernels
from engines.models.selection.likelihood.problem import SelectionProblem
from engines.numerics.arrays import Floats, Ints
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.quadrature import unit_nodes
from engines.sample import Sample

_NEAREST = 1e-6  # the median wage stays this share below the cap


@dataclass(frozen=True)
class Wages:
    """One distribution for each person."""

    cap: float
    centre: Floats  # m
    sigma: Floats

    @classmethod
    def at(cls, cap: float, index: Floats, sigma: Floats | float) -> "Wages":
        centre = -np.log(np.expm1(np.maximum(np.log(cap) - index, _NEAREST)))
        return cls(cap, centre, np.broadcast_to(sigma, centre.shape))

    @property
    def median(self) -> Floats:
        return self.cap * special.expit(self.centre)

    @property
    def centre_slope(self) -> Floats:
        """∂m/∂z'η."""
        return (1 + np.exp(self.centre)) * (self.centre < -np.log(_NEAREST * 1.01))

    def wage(self, shocks: Floats) -> Floats:
        """People × nodes, from standard normal shocks."""
        return self.cap * special.expit(self.centre[:, None] + self.sigma[:, None] * shocks)

    def stretch(self, wage: Floats) -> Floats:
        """∂w/∂y."""
        return wage * (1 - wage / self.cap)

    def shock(self, wage: Floats) -> Floats:
        return (special.logit(wage / self.cap) - self.centre[:, None]) / self.sigma[:, None]

    def density_ratio(self, other: "Wages", wage: Floats) -> Floats:
        """People × nodes: this density over the other's, or 0 where either has none."""
        with np.errstate(all="ignore"):
            ratio = np.exp((other.shock(wage) ** 2 - self.shock(wage) ** 2) / 2)
            return np.nan_to_num(ratio * other.stretch(wage) / self.stretch(wage), posinf=0)

    def log_density(self, wage: Floats) -> tuple[Floats, Floats]:
        """ln f(w), and its slopes in z'η and σ."""
        u = self.shock(wage[:, None])[:, 0]
        value = -0.5 * u * u - LOG_SQRT_2PI - np.log(self.sigma * self.stretch(wage))
        return value, np.array([u * self.centre_slope, u * u - 1]) / self.sigma


@dataclass(frozen=True)
class WageNodes:
    """Nodes in q = 1/(1 + e^(−shock)), on panels between given values of q.

    The arrays are people × panels × nodes.
    """

    place: Floats  # q
    shock: Floats
    unit_weight: Floats  # a node's weight on a panel of width 1
    width: Floats

    @classmethod
    def between(cls, ends: Floats, nodes: Floats, weights: Floats) -> "WageNodes":
        """From a rule on (0, 1)."""
        width = np.diff(ends)[:, :, None]
        place = np.clip(ends[:, :-1, None] + width * nodes, 1e-15, 1 - 1e-15)
        shock = np.log(place / (1 - place))
        return cls(
            place, shock, weights * np.exp(-0.5 * shock**2 - LOG_SQRT_2PI) / (place * (1 - place)), width
        )

    def wages(self, distribution: Wages) -> Floats:
        """People × all nodes; NaN on an empty panel."""
        return distribution.wage(np.where(self.width > 0, self.shock, np.nan).reshape(len(self.shock), -1))


def panel_nodes(edges: Floats, count: int, rows: Ints | None) -> tuple[Floats, Floats]:
    """People × panels × nodes: shocks between these edges, and their weights up to a factor for each panel.

    Given `rows`, the nodes take even steps from a place that differs by row, which suits a mean over few nodes.
    """
    rule = unit_nodes(count)
    if rows is not None:
        steps = (np.arange(count) + ((rows + 1) * np.sqrt(7) % 1)[:, None, None]) / count
        if count < 6:  # too few to spare any for the ends, so each has the same chance
            below = special.ndtr(edges)[:, :, None]
            return special.ndtri(below[:, :-1] + np.diff(below, axis=1) * steps), np.ones(count)
        rule = steps**2 * (3 - 2 * steps), steps * (1 - steps)
    nodes = WageNodes.between(special.expit(edges), *rule)
    return nodes.shock, nodes.unit_weight


@dataclass(frozen=True)
class _CappedProblem(SelectionProblem):
    """The selection model for y. Its `outcome` is the log wage, which gives the starting values."""

    cap: float

    @cached_property
    def likelihood(self) -> Likelihood:
        logits = special.logit(np.exp(self.outcome) / self.cap)

        def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
            # The index of someone without a wage is held at 0, and plays no part.
            wages = Wages.at(self.cap, indices[1], indices[2])
            indices[1], slope = wages.centre, wages.centre_slope
            kernels.selection(self.works[rows], logits[rows], indices, *out)
            if len(out.curvature):
                out.curvature[1] *= slope
                out.curvature[:, 1] *= slope
                out.curvature[1, 1] += out.slope[1] * slope * (slope - 1)
            out.slope[1] *= slope

        return replace(super().likelihood, kernel=kernel)


class CappedWageEquation(WageEquation):
    """The first stage: this wage distribution, with a probit of working whose error is correlated with y."""

    def __init__(self, sample: Sample, cap: float, is_default: bool) -> None:
        super().__init__(sample, (sample.columns["hours"] > 0).astype(float), is_default=is_default)
        plain, self.cap = self.problem, cap
        self.problem = _CappedProblem(
            sample, plain.works, plain.outcome, plain.participation_design, self.design, plain.names, cap
        )

    def preliminary_values(self, settings: Settings) -> dict[str, float]:
        """Least squares on the wages that are seen, as a start for a joint fit."""
        if not self.problem.seen.any():
            raise InputError(
                "wage: no wage is observed, so its equation cannot be estimated. Check the column."
            )
        values = ordinary(self.problem, settings)[0].by_name()
        wages = Wages.at(self.cap, self.mean(values, np.flatnonzero(self.problem.seen)), 1.0)
        shocks = wages.shock(np.exp(self.problem.outcome[self.problem.seen, None]))
        return values | {self.sigma: float(np.sqrt(np.mean(shocks**2)))}

    def fit(self, settings: Settings) -> WageFit:
        fit = super().fit(settings)
        if self.corrects_selection:
            return fit
        # Least squares on the log wage only starts the fit: σ belongs to y.
        sample, seen = self.problem.sample, np.flatnonzero(self.problem.seen)

        def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
            out.value[:], out.slope[:] = Wages.at(self.cap, *indices).log_density(
                sample.columns["wage"][rows]
            )

        indices = self.problem.likelihood.indices[1:3]
        likelihood = Likelihood(indices, kernel, [seen] if len(seen) else [], Hessian.NONE)
        maximum = maximise(likelihood, sample, fit.estimate.by_name(), settings)
        estimate = replace(maximum.estimate(settings.covariance), status=fit.estimate.status)
        return WageFit(estimate.with_findings(*fit.estimate.findings), maximum.influence)

"""A sample as the kernels see it: its indices, its likelihood, and its simulated scores."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from engines.estimation.equations import Equations
from engines.estimation.likelihood import Hessian, Index, Kernel, Likelihood, RowValues, linear_parameters
from engines.estimation.parameters import CORRELATION, POSITIVE, REAL, Parameter, Transform
from engines.estimation.simulated_scores import ScoreParts
from engines.models.base import Values, Vectors
from engines.models.wage_hours.likelihood import kernels
from engines.models.wage_hours.likelihood.importance import Points
from engines.models.wage_hours.likelihood.nodes import FEWEST, Enough, enough_nodes, rule
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.kept_draws import KeptNormals
from engines.numerics.pool import in_order, share_out
from engines.sample import Sample

INCOME, LINEAR, SQUARE = "supply.income", "supply.wage", "supply.half_wage_sq"
SIGMA_HOURS, SIGMA_WAGE, RHO = "errors.sigma_hours", "errors.sigma_wage", "errors.rho"

_WAGE_DRAWS, _HOURS_DRAWS, _INSTRUMENT_DRAWS = range(3)  # independent dimensions of the draws
_BLOCK_ROWS, _BLOCK_DRAWS = 2048, 2**19


class Problem:
    def __init__(self, sample: Sample, options: Mapping[str, Any]) -> None:
        self.sample, self.options = sample, options
        self.is_semilog = options["supply"] == "semilog"
        self.hours = sample.columns["hours"]
        self.works = self.hours > 0
        self.log_wage = np.where(self.works, np.log(sample.columns["wage"]), np.nan)
        self.seen = ~np.isnan(self.log_wage)
        self.blocks = share_out(np.arange(sample.size), _BLOCK_ROWS, _BLOCK_ROWS)
        # The sum of each row's error in its log-likelihood that counts as none.
        self.tolerance = 1e-5 + 1e-8 * sample.size

        def scalar(name: str, transform: Transform, is_present: bool = True) -> Index:
            return Index.scalar(name, transform) if is_present else Index((), np.zeros((sample.size, 0)))

        taste = sample.designs["taste"]
        self.indices = [
            Index(
                (*linear_parameters("taste", taste), Parameter(INCOME)),
                np.column_stack([taste.matrix, sample.columns["income"]]),
            ),
            scalar(LINEAR, REAL),
            scalar(SQUARE, REAL, options["supply"] == "quadratic"),
            Index.linear("wage", sample.designs["wage"]),
            scalar(SIGMA_HOURS, POSITIVE),
            scalar(SIGMA_WAGE, POSITIVE),
            scalar(RHO, CORRELATION, options["correlated"]),
        ]
        self.parameters = tuple(parameter for index in self.indices for parameter in index.parameters)

    def index_values(self, values: Values | Vectors, rows: Ints) -> Floats:
        """Indices × rows, or indices × rows × vectors."""
        found = np.zeros((len(self.indices), len(rows), *np.shape(values[LINEAR])))
        for place, index in enumerate(self.indices):
            if index.parameters:
                coefficients = np.array([values[parameter.name] for parameter in index.parameters])
                found[place] = coefficients[0] if index.matrix is None else index.matrix[rows] @ coefficients
        return found

    def named_indices(self, values: Values, rows: Ints | None = None) -> kernels.Indices:
        """Each as a column."""
        own = np.arange(self.sample.size) if rows is None else rows
        return kernels.Indices(*self.index_values(values, own)[:, :, None])

    def wage_slope(self, values: Values, wage: Floats) -> Floats:
        """∂h*/∂w."""
        return values[LINEAR] / wage if self.is_semilog else values[LINEAR] + values.get(SQUARE, 0.0) * wage

    def likelihood(self, nodes: int) -> Likelihood:
        """By quadrature. With one node, every wage that is not seen is at its prediction."""
        return Likelihood(self.indices, self._density(~self.seen, nodes), self.blocks)

    def log_likelihoods(self, values: Values, nodes: int) -> Floats:
        density = self._density(~self.seen, nodes)

        def of_block(rows: Ints) -> Floats:
            out = RowValues.zeros(0, len(rows), False)
            density(rows, self.index_values(values, rows), out)
            return out.value

        return np.concatenate(list(in_order(of_block, self.blocks)))

    def enough_nodes(self, values: Values, least: int = FEWEST) -> Enough:
        return enough_nodes(lambda nodes: self.log_likelihoods(values, nodes), self.tolerance, least)

    def score_parts(self, nodes: int, simulator: str, guard: float, around: Values) -> ScoreParts:
        """A ratio has no unbiased simulator, so the score of a worker with no wage is by quadrature.

        `around` holds the preliminary values, for importance sampling.
        """
        smooth = ScoreParts(
            self.indices,
            self._blocks_of_draws,
            (~self.works).astype(float),
            self._smooth(_WAGE_DRAWS, "draws"),
            self._density(self.works & ~self.seen, nodes),
            self._smooth(_INSTRUMENT_DRAWS, "instrument_draws"),
            Hessian.CHEAP,
            guard=guard,
        )
        if simulator == "smooth":
            return smooth
        if simulator == "importance":
            return replace(smooth, response=self._importance(around))
        return replace(
            smooth, response=self._frequency(), is_gradient=False, is_smooth=False, smooth_twin=smooth
        )

    def simulated_likelihood(self, nodes: int, around: Values) -> Likelihood:
        workers = self._density(self.works & ~self.seen, nodes)
        if self.options["simulator"] == "importance":
            non_workers = self._importance(around, in_logs=True)
        else:
            non_workers = self._smooth(_WAGE_DRAWS, "draws", in_logs=True)

        def both(rows: Ints, indices: Floats, out: RowValues) -> None:
            workers(rows, indices, out)
            non_workers(rows, indices, out)

        return Likelihood(self.indices, both, self._blocks_of_draws)

    def frequency_likelihood_equations(self, nodes: int) -> Equations:
        """Σ d·m/k + (1 − d)·∂ln g*. Where every draw works, k counts as half a draw."""
        workers, response = self._density(self.works & ~self.seen, nodes), self._frequency()

        def both(rows: Ints, indices: Floats, out: RowValues) -> None:
            response(rows, indices, out)
            out.slope[:] /= np.maximum(out.value, 0.5 / self.options["draws"])
            workers(rows, indices, out)

        return Equations(self.indices, both, self._blocks_of_draws, is_smooth=False)

    @cached_property
    def _blocks_of_draws(self) -> list[Ints]:
        most = max(self.options["draws"], self.options["instrument_draws"])
        return share_out(np.arange(self.sample.size), _BLOCK_ROWS, min(_BLOCK_DRAWS // most, _BLOCK_ROWS))

    def _normals(self, dimension: int, option: str) -> KeptNormals:
        kind, seed = self.options["draw_type"], self.options["seed"]
        return KeptNormals(
            kind, seed, self.sample.size, [dimension], self.options[option], lambda drawn: drawn[:, 0]
        )

    def _density(self, integrated: Bools, nodes: int) -> Kernel:
        """Fills the workers with a wage, and the `integrated` rows by quadrature."""
        has_integrals = integrated.any()

        def density(rows: Ints, indices: Floats, out: RowValues) -> None:
            hours = self.hours[rows]
            kernels.seen_workers(self.seen[rows], hours, self.log_wage[rows], self.is_semilog, indices, *out)
            if has_integrals:
                kernels.over_wages(
                    integrated[rows], hours, *rule(nodes), self.is_semilog, True, indices, *out
                )

        return density

    def _smooth(self, dimension: int, option: str, in_logs: bool = False) -> Kernel:
        """k for everyone, or ln k for the non-workers."""
        normals, count = self._normals(dimension, option), self.options[option]
        weights = np.full(count, 1 / count)
        chosen = ~self.works if in_logs else np.ones(self.sample.size, bool)

        def response(rows: Ints, indices: Floats, out: RowValues) -> None:
            points, none = normals.of(rows), np.zeros(len(rows))
            kernels.over_wages(chosen[rows], none, points, weights, self.is_semilog, in_logs, indices, *out)

        return response

    def _importance(self, around: Values, in_logs: bool = False) -> Kernel:
        """As `_smooth`, from points that are drawn around these values."""
        of_wage, of_hours = self._normals(_WAGE_DRAWS, "draws"), self._normals(_HOURS_DRAWS, "draws")
        chosen = ~self.works if in_logs else np.ones(self.sample.size, bool)

        def response(rows: Ints, indices: Floats, out: RowValues) -> None:
            centre = self.index_values(around, rows)
            points = Points.drawn(centre, of_wage.of(rows), of_hours.of(rows), self.is_semilog)
            points.fill(chosen[rows], self.is_semilog, in_logs, indices, out)

        return response

    def _frequency(self) -> Kernel:
        of_wage, of_hours = self._normals(_WAGE_DRAWS, "draws"), self._normals(_HOURS_DRAWS, "draws")
        return lambda rows, indices, out: kernels.count_non_workers(
            of_wage.of(rows), of_hours.of(rows), self.is_semilog, indices, out.value, out.slope
        )

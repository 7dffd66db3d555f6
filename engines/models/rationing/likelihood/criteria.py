"""The parameters of each variant, and the first- and second-order criteria in them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engines.estimation.equations import Equations
from engines.estimation.likelihood import Hessian, Index, RowValues, even_blocks
from engines.estimation.parameters import POSITIVE, SPREAD, Parameter
from engines.models.base import Values, Vectors
from engines.models.rationing.likelihood import kernels, moments
from engines.models.rationing.likelihood.moments import CURVATURE, SLOPE, VALUE, Shocks
from engines.models.rationing.likelihood.series import Series
from engines.numerics.arrays import Floats, Ints

WIDTH, SIGMA, COUNT = "markets.width", "markets.sigma", "markets.count"
SIGMAS = SIGMA_DEMAND, SIGMA_SUPPLY = "markets.sigma_demand", "markets.sigma_supply"

_BLOCK_DRAWS = 2**18


class Markets:
    """A variant of the model on a series.

    Its parameters give each period's A, B and N (see `moments`). Each of those is a constant times a product of
    powers of the parameters, and `_powers` holds the exponents.
    """

    def __init__(self, series: Series, is_second_order: bool, options: Mapping[str, Any]) -> None:
        self.series, self.is_second_order, self.options = series, is_second_order, options
        self.is_heteroskedastic: bool = options["heteroskedastic"]
        self.gap, self.short_side = series.demand - series.supply, np.minimum(series.demand, series.supply)
        self.excess = series.employment - self.short_side
        ones = np.ones(len(self.gap))
        if self.is_heteroskedastic:
            powers, self._constants = {SIGMA: (2, 2, 0)}, np.array([series.demand**2, series.supply**2, ones])
        elif is_second_order:
            powers, self._constants = {SIGMA_DEMAND: (2, 0, 0), SIGMA_SUPPLY: (0, 2, 0)}, np.array([ones] * 3)
        else:
            powers, self._constants = {WIDTH: (2, 2, 0)}, np.array([ones / 2, ones / 2, ones])
        if is_second_order and options["markets"] == "many":
            powers[COUNT] = (0, 0, 1) if self.is_heteroskedastic else (1, 1, 1)
        self.names, self._powers = tuple(powers), np.array(list(powers.values())).T.copy()
        self.parameters = tuple(Parameter(name, SPREAD if name in SIGMAS else POSITIVE) for name in powers)

    def first_order(self) -> "Markets":
        return Markets(self.series, False, self.options)

    def scales(self, values: Values | Vectors, rows: Ints | slice = slice(None)) -> Floats:
        """A, B and N: 3 × periods, or 3 × periods × vectors."""
        numbers = np.array([values[name] for name in self.names]).T
        factors = (numbers[..., None, :] ** self._powers).prod(axis=-1).T
        constants = self._constants[:, rows]
        return constants * factors[:, None] if factors.ndim == 1 else constants[..., None] * factors[:, None]

    def widths(self, values: Values) -> Floats:
        return np.sqrt(self.scales(values)[:2].sum(axis=0))

    def moments(self, values: Values) -> tuple[Floats, Floats]:
        """E(Q) and V(Q). A first-order variant does not know N, and gives the variance of one market."""
        a, b, count = self.scales(values)
        shortfall, variance = moments.levels(self.gap, a, b)
        return self.short_side + shortfall, variance / count

    def residual_variance(self, values: Values) -> float:
        """It puts least squares on the scale of a log-likelihood. The floor is for data that fit exactly."""
        squares = np.mean((self.series.employment - self.moments(values)[0]) ** 2)
        return float(max(squares, 1e-10 * np.mean(self.excess**2), 1e-24 * np.mean(self.short_side**2)))

    def criterion(
        self, unit: float = 1.0, shocks: Shocks | None = None, floors: Mapping[str, float] | None = None
    ) -> Equations:
        """The Gaussian log-likelihood; at first order −(Q − E)²/(2·unit), less any bias of simulating E."""

        def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
            numbers = indices[:, 0]
            a, b, count = np.ascontiguousarray(self.scales(dict(zip(self.names, numbers, strict=True)), rows))
            mean, variance = self._moments(rows, a, b, shocks)
            in_scales = RowValues(out.value, np.zeros((3, len(rows))), np.zeros((3, 3, len(rows))))
            if self.is_second_order:
                kernels.gaussian(self.excess[rows], mean, variance, count, in_scales)
            else:
                kernels.squares(self.excess[rows], mean, variance, unit, self._correction(shocks), in_scales)
            kernels.to_parameters(
                self._constants.take(rows, axis=1), *self._derivatives(numbers), in_scales, out
            )

        blocks = even_blocks(len(self.gap), 4096 if shocks is None else max(_BLOCK_DRAWS // shocks.count, 1))
        indices = [Index((parameter,)) for parameter in self.parameters]
        return Equations(indices, kernel, blocks, Hessian.CHEAP, floors or {}, is_smooth=shocks is None)

    def _moments(self, rows: Ints, a: Floats, b: Floats, shocks: Shocks | None) -> tuple[Floats, Floats]:
        if shocks is None:
            return moments.exact(self.gap[rows], a, b)
        drawn = moments.simulated(self.gap[rows], a, b, shocks.of(rows), shocks.halved)
        if not self.is_second_order:
            return drawn
        # With a σ at zero, no draw may change sides. This is about a tenth of the variance that one would add.
        least, (mean, variance) = 0.01 / shocks.count, drawn
        variance[VALUE] += least * (a + b)
        variance[SLOPE] += least
        # All the curvature of the minimum is in its kinks, which the draws' derivatives miss.
        mean[CURVATURE], variance[CURVATURE] = (
            moment[CURVATURE] for moment in moments.exact(self.gap[rows], a, b)
        )
        return mean, variance

    def _correction(self, shocks: Shocks | None) -> float:
        """What turns the mean square of the draws into the variance of their mean."""
        if shocks is None or not self.options["bias_correction"]:
            return 0.0
        return 1.0 if shocks.halved else 1 / (shocks.count - 1)

    def _derivatives(self, numbers: Floats) -> tuple[Floats, Floats]:
        """Of the three products of powers: 3 × parameters, and 3 × parameters × parameters."""
        step = np.eye(len(numbers), dtype=int)
        once = self._powers[:, None] - step
        twice = once[:, :, None] - step
        return (
            self._powers * (numbers ** np.maximum(once, 0)).prod(axis=-1),
            self._powers[:, :, None] * once * (numbers ** np.maximum(twice, 0)).prod(axis=-1),
        )

"""The likelihood around the kernel: blocks of households, and the parameters that it is not linear in.

The indices are, in order: the terms' coefficients, the random tastes, the mean and σ of each jointly
estimated wage equation, and the curved parameters (fixed costs in money, Box-Cox exponents).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from engines.errors import InputError, name_rows
from engines.estimation.curvatures import difference_slopes
from engines.estimation.inequalities import Inequalities
from engines.estimation.likelihood import Hessian, Index, Likelihood, RowValues
from engines.estimation.parameters import POSITIVE
from engines.models.discrete_choice.likelihood.curved_kernel import (
    box_cox,
    slopes_through_c,
    slopes_through_leisure,
)
from engines.models.discrete_choice.likelihood.factored_kernel import WIDEST, factored_likelihood
from engines.models.discrete_choice.likelihood.households import Households
from engines.models.discrete_choice.likelihood.joint_wages import TasteShift, WageDensity
from engines.models.discrete_choice.likelihood.kernel import simulated_likelihood
from engines.models.discrete_choice.likelihood.layout import Extras, Layout
from engines.models.discrete_choice.likelihood.plain_kernel import plain_likelihood
from engines.models.discrete_choice.likelihood.tastes import RandomTastes
from engines.models.discrete_choice.likelihood.utility import Utility
from engines.models.first_stage import WageEquation
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.vector_math import log

_KEPT_BYTES = 256 * 2**20  # blocks beyond this are made again in every evaluation


@dataclass(frozen=True)
class _Block:
    money: Floats  # net income with costs in money; otherwise its log under Box-Cox, or c itself
    z: Floats
    chosen: Bools
    log_wages: Mapping[int, Floats]
    reach: float  # the largest |z|, if the block suits `factored_likelihood`; otherwise 0


class FamilyLikelihood:
    def __init__(
        self,
        utility: Utility,
        tastes: RandomTastes,
        households: Households,
        joint: Mapping[int, WageEquation],
        floors: Mapping[str, float],
        only: Sequence[Ints] | None = None,
        constraints: Inequalities | None = None,
    ) -> None:
        """`only` names the blocks of a single evaluation, which need not be kept."""
        self.utility, self.tastes, self.households, self.joint = utility, tastes, households, joint
        households.prepare()
        blocks = households.blocks(growth=3) if only is None else only
        wage_indices = [
            index
            for equation in joint.values()
            for index in (
                Index.linear(equation.name, equation.design),
                Index.scalar(equation.sigma, POSITIVE),
            )
        ]
        indices = [*utility.term_indices, *tastes.indices, *wage_indices, *utility.curved_indices]
        hessian = Hessian.CHEAP if households.draws is None and utility.is_linear else Hessian.COSTLY
        self._with_kernel = partial(
            Likelihood,
            indices,
            blocks=blocks,
            hessian=hessian,
            floors=floors,
            has_ridge=bool(tastes.count),
            constraints=constraints,
            coordinates=utility.coordinates,
        )
        self._terms = len(utility.terms)
        self._linear = self._terms + len(tastes.indices)
        self._curved = self._linear + len(wage_indices)
        self._layout = lru_cache(16)(partial(_layout, utility, tastes))
        self._shape_slopes = lru_cache(16)(utility.shape_slopes)
        self._taste_derivatives = lru_cache(2)(lambda at: tastes.derivatives(np.array(at)))
        sizes = [
            8
            * len(rows)
            * (
                households.grid.size * households.wage_draws(rows)
                + (3 + tastes.count + len(tastes.wage_errors)) * households.draw_count(rows)
            )
            for rows in blocks
        ]
        self._kept: dict[int, _Block | None] = {
            int(rows[0]): None
            for rows, used in zip(blocks, np.cumsum(sizes), strict=True)
            if only is None and used <= _KEPT_BYTES
        }

    @property
    def likelihood(self) -> Likelihood:
        """Stored, it would form a cycle, and the kept blocks would outlive their search."""
        return self._with_kernel(self._kernel)

    def _kernel(self, rows: Ints, index: Floats, out: RowValues) -> None:
        block = self._kept.get(int(rows[0])) or self._make_block(rows)
        if int(rows[0]) in self._kept:
            self._kept[int(rows[0])] = block
        tastes = slice(self._terms, self._linear)
        parameters = index[tastes, 0].copy()
        index[tastes] = self.tastes.loadings(parameters)[:, None]
        shifts = [self._taste_shift(number, rows, index) for number in self.tastes.wage_errors]
        for shift in shifts:
            shift.apply(index)
        self._in_loadings(rows, block, index, out)
        if len(out.curvature):
            self._difference_curved(rows, block, index, out)
        for shift in shifts:
            shift.change_variables(index, out)
        if self.tastes.correlation_names and np.isfinite(index[tastes, 0]).all():
            _change_variables(out, tastes, *self._taste_derivatives(tuple(parameters)))

    def _taste_shift(self, number: int, rows: Ints, index: Floats) -> TasteShift:
        loading, mean = self.tastes.loading_of(number), self._linear + 2 * list(self.joint).index(number)
        moved = index[mean] - self.households.laws[number].mean[rows]
        return TasteShift(int(self.tastes.term[loading]), self._terms + loading, mean, moved)

    def _in_loadings(self, rows: Ints, block: _Block, index: Floats, out: RowValues) -> None:
        """Everything but the curvature in the curved parameters."""
        utility, curved, draws = self.utility, index[self._curved :], block.z.shape[2]
        exponents, consumption = tuple(utility.exponents(curved)), block.money
        layout = self._layout(exponents)
        if draws == 1 and len(index) == self._terms:
            plain_likelihood(layout.shape, layout.power, consumption, block.chosen, index, *out)
            return
        if block.reach and len(layout.span):
            loadings = np.abs(index[self._terms :, 0])
            if loadings @ layout.span * block.reach < WIDEST:
                factored_likelihood(layout, consumption, block.z, block.chosen, index, *out)
                return
        if utility.money_costs:
            spending = utility.spending(block.money, curved)
        if utility.exponent_names:
            logs = log(spending / utility.income_unit) if utility.money_costs else block.money
            consumption, in_exponent = box_cox(logs, exponents[0], with_slope=True)
        elif utility.money_costs:
            consumption = utility.consumption(spending, exponents)
        if utility.money_costs:
            consumption = affordable(consumption)
        densities = [
            WageDensity(
                block.log_wages[number], self.households, number, rows, index[first], index[first + 1, 0]
            )
            for number, first in zip(self.joint, range(self._linear, self._curved, 2), strict=True)
        ]
        wage_rows, curved_rows = len(rows) * bool(densities), len(rows) * (not utility.is_linear)
        extras = Extras(
            sum((density.log_weight for density in densities), np.zeros((wage_rows, draws))),
            np.empty((wage_rows, draws)),
            np.empty((wage_rows, self._linear, draws)),
            np.empty((curved_rows, utility.grid.size, draws)),
        )
        simulated_likelihood(layout, consumption, block.z, block.chosen, index[: self._linear], extras, *out)
        if densities:
            WageDensity.add_derivatives(densities, extras.posterior, extras.scores, out)
        if utility.is_linear:
            return
        given = layout, index[: self._linear], block.z, consumption, extras.residual
        slope, by_point = out.slope[self._curved :], np.empty(consumption.shape[:2])
        if costs := len(utility.money_costs):
            in_spending = 1.0 if utility.form == "quadratic" else (1 + exponents[0] * consumption) / spending
            slopes_through_c(
                *given, np.full(consumption.shape, in_spending * utility.spending_slope(spending)), by_point
            )
            slope[:costs] = [by_point @ cost.points for cost in utility.money_costs]
        if utility.exponent_names:
            slopes_through_c(*given, in_exponent, by_point)
            slope[costs] = by_point.sum(axis=1)
            slopes_through_leisure(*given, self._shape_slopes(exponents), slope[costs + 1 :])

    def _difference_curved(self, rows: Ints, block: _Block, index: Floats, out: RowValues) -> None:
        """The curvature in each curved index, from central differences of the exact slopes."""

        def slopes_at(moved: Floats) -> Floats:
            result = RowValues.zeros(len(moved), len(rows), False)
            self._in_loadings(rows, block, moved, result)
            return result.slope

        steps = dict.fromkeys(range(self._curved, len(index)), 1e-5)
        for cost in range(len(self.utility.money_costs)):
            steps[self._curved + cost] = 1e-6 * float(np.nanmean(np.abs(block.money[:, :, 0])))
        difference_slopes(slopes_at, index, steps, out.curvature.transpose(1, 0, 2))

    def _make_block(self, rows: Ints) -> _Block:
        households, utility = self.households, self.utility
        wages = households.wages(rows)
        money = floored_income(households.net_income(rows, wages), rows, households, utility)
        if utility.is_linear:
            money = utility.consumption(money, ())
        elif not utility.money_costs:
            money = log(money / utility.income_unit)
        log_wages = {number: np.log(wages[number - 1]) for number in self.joint}
        z, chosen = households.taste_draws(rows), households.grid.chosen(rows)
        is_simple = money.shape[2] == 1 and utility.is_linear and not self.joint and chosen.sum() == len(rows)
        return _Block(money, z, chosen, log_wages, float(max(z.max(), -z.min())) if is_simple else 0.0)


def _layout(utility: Utility, tastes: RandomTastes, exponents: tuple[float, ...]) -> Layout:
    shape, power, random = utility.shape(exponents), utility.power, tastes.term
    levels = len(utility.grid.persons[0].levels)
    by_level = shape[random].reshape(len(random), levels, shape.shape[1] // levels)
    steps = by_level - by_level[:, :1, :1]
    if power[random].any() or (steps != steps[:, :, :1] + steps[:, :1]).any():
        steps = steps[:0]
    return Layout(
        shape,
        power,
        np.append(np.arange(len(utility.terms)), random),
        np.append(np.zeros(len(utility.terms), np.int64), 1 + tastes.dimension),
        steps[:, :, 0].copy(),
        steps[:, 0].copy(),
        np.ptp(steps, axis=(1, 2)),
    )


def affordable(consumption: Floats) -> Floats:
    """c, with NaN for a point that costs more than it pays in some draw, which takes it off the menu."""
    return np.where(np.isfinite(consumption).all(axis=2, keepdims=True), consumption, np.nan)


def floored_income(net_income: Floats, rows: Ints, households: Households, utility: Utility) -> Floats:
    """Net income after any floor; refused if utility cannot take it."""
    net_income = households.floored(net_income)
    is_in_doubt = utility.needs_positive_income and not net_income.min() > 0
    if is_in_doubt and (poor := (net_income <= 0).any(axis=(1, 2))).any():
        raise no_income_error(households.sample.row_numbers[rows[poor]].tolist())
    return net_income


def no_income_error(row_numbers: Sequence[int]) -> InputError:
    return InputError(
        f"Net income is zero or negative at some hours in {name_rows(row_numbers)}, so its log does not exist. "
        "Set a floor, such as options.income_floor = 10; or add a benefit to the tax file, or check columns.income."
    )


def _change_variables(out: RowValues, part: slice, jacobian: Floats, second: Floats) -> None:
    """Turn the derivatives in some indices into derivatives in the parameters behind them."""
    if len(out.curvature):
        full = out.mirrored()
        full[part] = np.einsum("ab,afi->bfi", jacobian, full[part])
        full[:, part] = np.einsum("ab,eai->ebi", jacobian, full[:, part])
        full[part, part] += np.einsum("abc,ai->bci", second, out.slope[part])
    out.slope[part] = jacobian.T @ out.slope[part]

"""Utility as a sum of terms. Term k at point j is (its linear index) × shape[k, j] × c^power[k].

That one form covers the nine products, the penalties and fixed costs in utility, so the kernels know
nothing of partners or functional forms.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engines.errors import InputError
from engines.estimation.likelihood import Index
from engines.estimation.parameters import Coordinate, Transform
from engines.models.base import Values, linear_index
from engines.models.discrete_choice.likelihood.curved_kernel import box_cox
from engines.models.discrete_choice.likelihood.grid import Grid
from engines.numerics.arrays import Floats, Ints
from engines.numerics.vector_math import log
from engines.sample import Design, Sample

# Each product's powers of c, l1 and l2.
PRODUCTS = {
    "c": (1, 0, 0),
    "l1": (0, 1, 0),
    "l2": (0, 0, 1),
    "c_c": (2, 0, 0),
    "l1_l1": (0, 2, 0),
    "l2_l2": (0, 0, 2),
    "c_l1": (1, 1, 0),
    "c_l2": (1, 0, 1),
    "l1_l2": (0, 1, 1),
}
IN_INCOME = tuple(name for name, powers in PRODUCTS.items() if powers[0])
# Beyond its edge a Box-Cox term is a dummy for one end of the grid, whatever the exponent.
EXPONENT = Transform("exponent", "a finite number", np.isfinite, longest_step=4.0, edge=30.0)


@dataclass(frozen=True)
class Term:
    name: str
    design: Design
    powers: tuple[int, ...] = (0, 0, 0)
    points: Floats | float = 1.0  # a factor by point: where a penalty or a fixed cost applies


class Utility:
    def __init__(self, sample: Sample, grid: Grid, options: Mapping[str, Any]) -> None:
        self.grid, self.form, self.time = grid, options["utility"], options["time"]
        self.income_unit, self.floor = options["income_unit"], options["income_floor"]
        self._sample, designs = sample, sample.designs
        terms = [Term(name, designs[name], powers) for name, powers in PRODUCTS.items() if name in designs]
        costs = []
        for person, hours in zip(grid.persons, grid.hours, strict=True):
            s = person.number
            terms += [
                Term(person.penalty_name(at), designs[f"penalty{s}"], points=1.0 * (hours == at))
                for at in person.penalties
            ]
            costs.append(Term(f"fixed_cost{s}", designs[f"fixed_cost{s}"], points=-1.0 * (hours > 0)))
        in_money = options["fixed_costs"] == "money"
        self.terms = [
            t for t in terms + ([] if in_money else costs) if t.design.terms or t.name in options["random"]
        ]
        self.money_costs = [cost for cost in costs if in_money and cost.design.terms]
        if not self.terms:
            raise InputError('[equations]: every utility equation is "0", so there is nothing to choose by.')
        self.power = np.array([term.powers[0] for term in self.terms])
        goods = ["c", *(f"l{person.number}" for person in grid.persons)]
        self.exponent_names = [f"exponent.{good}" for good in goods] if self.form == "box-cox" else []

    @property
    def is_linear(self) -> bool:
        """Whether utility is linear in all its parameters."""
        return not (self.money_costs or self.exponent_names)

    @property
    def needs_positive_income(self) -> bool:
        return self.form != "quadratic"

    @cached_property
    def term_indices(self) -> list[Index]:
        return [Index.linear(term.name, term.design) for term in self.terms]

    @cached_property
    def curved_indices(self) -> list[Index]:
        """What utility is not linear in: fixed costs in money, then Box-Cox exponents."""
        costs = [Index.linear(cost.name, cost.design) for cost in self.money_costs]
        return costs + [Index.scalar(name, EXPONENT) for name in self.exponent_names]

    @cached_property
    def coordinates(self) -> dict[str, Coordinate]:
        """Under Box-Cox, each coefficient times the mean slope of its goods, which keeps still as exponents move."""
        if not self.exponent_names:
            return {}
        columns = self._sample.columns
        gross = columns["income"] + np.nansum(
            [p.hours * columns[f"wage{p.number}"] for p in self.grid.persons], axis=0
        )
        incomes = np.quantile(gross[gross > 0], [0.1, 0.5, 0.9]) if (gross > 0).any() else self.income_unit
        logs = [np.log(np.atleast_1d(incomes) / self.income_unit)]
        logs += [np.log1p(-person.levels / self.time) for person in self.grid.persons]

        def scaled(name: str, powers: Sequence[int]) -> Coordinate:
            goods = [good for good in zip(self.exponent_names, logs, powers, strict=False) if good[2]]

            def scale(values: Mapping[str, Any]) -> Any:
                return math.prod(
                    np.exp(np.multiply.outer(values[e], x)).mean(axis=-1) ** p for e, x, p in goods
                )

            return Coordinate(lambda v: v[name] * scale(v), lambda own, v: {name: own / scale(v)})

        return {
            parameter.name: scaled(parameter.name, term.powers)
            for term, index in zip(self.terms, self.term_indices, strict=True)
            for parameter in index.parameters
            if any(term.powers)
        }

    def coefficients(self, values: Values, rows: Ints) -> Floats:
        """Terms × rows."""
        return np.array([linear_index(term.name, term.design, values, rows) for term in self.terms])

    def curved(self, values: Values, rows: Ints) -> Floats:
        """The curved indices × rows."""
        costs = [linear_index(cost.name, cost.design, values, rows) for cost in self.money_costs]
        return np.reshape(
            costs + [np.full(len(rows), values[name]) for name in self.exponent_names], (-1, len(rows))
        )

    def exponents(self, curved: Floats) -> Sequence[float]:
        return curved[len(self.money_costs) :, 0].tolist() if self.exponent_names else (0.0, 0.0, 0.0)

    def spending(self, net_income: Floats, curved: Floats) -> Floats:
        """Rows × points × draws: net income less any fixed costs in money.

        Below a floor it levels off smoothly toward half of it, so that no point leaves the menu.
        """
        for cost, amount in zip(self.money_costs, curved, strict=False):
            net_income = net_income + np.outer(amount, cost.points)[:, :, None]
        if self.floor and self.money_costs:
            low = net_income < self.floor
            net_income[low] = self.floor / 2 * (1 + np.exp(2 * net_income[low] / self.floor - 2))
        return net_income

    def spending_slope(self, spending: Floats) -> Floats | float:
        """The derivative of `spending` in net income less costs."""
        return np.minimum(2 * spending / self.floor - 1, 1.0) if self.floor else 1.0

    def consumption(self, spending: Floats, exponents: Sequence[float]) -> Floats:
        """c; NaN where there is nothing to spend."""
        if self.form == "quadratic":
            return spending
        return (
            log(spending)
            if self.form == "translog"
            else box_cox(log(spending / self.income_unit), exponents[0])[0]
        )

    def spending_for(self, c: Floats, exponents: Sequence[float]) -> Floats:
        """The inverse of `consumption`."""
        if self.form != "box-cox":
            return c if self.form == "quadratic" else np.exp(c)
        return self.income_unit * np.exp(np.log1p(exponents[0] * c) / exponents[0] if exponents[0] else c)

    def leisure(self, hours: Floats, exponents: Sequence[float]) -> Floats:
        """l for each partner's row of `hours`."""
        if self.form == "quadratic":
            return self.time - hours
        if self.form == "translog":
            return np.log(self.time - hours)
        return np.array(
            [
                box_cox(np.log1p(-row / self.time), power)[0]
                for row, power in zip(hours, exponents[1:], strict=False)
            ]
        )

    def shape(self, exponents: Sequence[float]) -> Floats:
        """Terms × points."""
        return self._shape(exponents, None) if self.form == "box-cox" else self._constant_shape

    def shape_slopes(self, exponents: Sequence[float]) -> Floats:
        """Partners × terms × points: its derivative in each partner's exponent."""
        slopes = [
            box_cox(np.log1p(-hours / self.time), exponents[1 + s], True)[1]
            for s, hours in enumerate(self.grid.hours)
        ]
        return np.array([self._shape(exponents, s) * slope for s, slope in enumerate(slopes)])

    @cached_property
    def _constant_shape(self) -> Floats:
        return self._shape((), None)

    def _shape(self, exponents: Sequence[float], in_leisure_of: int | None) -> Floats:
        shape = np.array([np.broadcast_to(term.points, self.grid.size) for term in self.terms])
        for partner, leisure in enumerate(self.leisure(self.grid.hours, exponents)):
            power = np.array([[term.powers[1 + partner]] for term in self.terms])
            shape *= (
                power * leisure ** np.maximum(power - 1, 0) if partner == in_leisure_of else leisure**power
            )
        return shape

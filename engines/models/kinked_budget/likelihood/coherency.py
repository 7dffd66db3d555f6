"""Coherency: utility must exist on every budget, whatever the taste and the wage.

The thesis's bound θ − v ≤ γ/(2β²) − μ̄ − δ·w̄ − γ·w̄²/2 is, in the coefficients of the supply function,

    b ≥ 2β·[a·(1 − β·w̄) − β·(x'taste + β·μ̄)] / (1 − β·w̄)²

with w̄ the wage cap, and μ̄ the least income for which that linear budget contains all the others.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engines.economics.segments import BEGINS, KEPT, VIRTUAL
from engines.estimation.inequalities import SLACK
from engines.models.base import Values, Vectors, linear_index
from engines.models.kinked_budget.likelihood.specification import BETA, A, B, Specification
from engines.numerics.arrays import Floats

_WORST = 8  # violated rows that join the working set at a time
_ROUNDING = 1e-9  # a fit on the bound has terms of zero


def encompassing_income(budgets: Floats, most_earnings: float) -> float:
    """μ̄: the most by which anyone's net income exceeds their earnings."""
    begins = budgets[:, :-1, BEGINS]
    ends = np.minimum(budgets[:, 1:, BEGINS], most_earnings)
    reached = begins < most_earnings
    lines = budgets[:, :-1][reached]
    excess = lines[:, VIRTUAL] + (lines[:, KEPT] - 1) * np.array([begins[reached], ends[reached]])
    return float(excess.max())


def least_curvature(values: Values | Vectors, taste: Floats | float, cap: float, income: float) -> Floats:
    """The lowest b that is coherent for someone with this x'taste."""
    beta, tilt = values[BETA], 1 - values[BETA] * cap
    return np.asarray(2 * beta * (values[A] * tilt - beta * (taste + beta * income)) / tilt**2)


class Bound:
    """The constraint on one sample, as `Inequalities`: one for each distinct row of the taste equation."""

    is_linear = False
    refusal = (
        "No coherent preferences were found with the values in [fixed]: utility must exist on every budget. "
        f'Free {B}, lower options.wage_cap, or use supply = "linear".'
    )

    def __init__(self, specification: Specification) -> None:
        design, self._cap = specification.sample.designs["taste"], specification.cap
        self._names = [f"taste.{term}" for term in design.terms]
        self.terms = np.unique(design.matrix, axis=0) if design.terms else design.matrix[:1]
        self._unit = specification.curvature_unit
        self.income = encompassing_income(
            specification.budgets, self._cap * specification.options["max_hours"]
        )

    def violated(self, values: Values) -> list[int]:
        levels = self._levels(values, self.terms)
        below = np.flatnonzero(levels < -SLACK)
        return [int(key) for key in below[np.argsort(levels[below])[:_WORST]]]

    def at(self, values: Values, keys: Sequence[int]) -> tuple[Floats, dict[str, Floats]]:
        names = [*self._names, BETA, A, B]
        steps = 1e-30j * np.eye(len(names))  # complex, for exact derivatives
        levels = self._levels(
            {n: values[n] + step for n, step in zip(names, steps, strict=True)}, self.terms[keys]
        )
        return levels[:, 0].real, dict(zip(names, levels.imag.T * 1e30, strict=True))

    def describe(self, keys: Sequence[int]) -> str:
        return "The coherency constraint binds."

    def _levels(self, values: Mapping[str, Any], terms: Floats) -> Floats:
        """With a margin of twice the slack that a search allows, so that it never ends incoherent."""
        return np.asarray(2 * ((values[B] - self._by_row(values, terms)) / self._unit - SLACK))

    def _by_row(self, values: Mapping[str, Any], terms: Floats) -> Floats:
        taste = terms @ np.reshape(
            [values[name] for name in self._names], (len(self._names), *np.shape(values[BETA]))
        )
        return least_curvature(values, taste, self._cap, self.income)

    def least(self, values: Values) -> float:
        """The lowest b that is coherent for everyone."""
        return float(self._by_row(values, self.terms).max())

    def holds(self, values: Values) -> bool:
        least = self.least(values)
        return values[B] >= least - 1e-6 * abs(least)

    def stated(self, values: Values) -> str:
        least = self.least(values)
        return (
            f"for wages up to the cap and incomes up to {self.income:.6g}, {B} must be at least {least:.4g}"
        )


def coherency_margins(specification: Specification, values: Values, budgets: Floats, wages: Floats) -> Floats:
    """Rows × 2: the least, over each person's own budget at these wages, of two terms that must not be negative.

    The first is the Slutsky term a + b·w − β·h at each segment's desired hours. The second is its square at the
    shadow wage of any point, which is negative where no convex indifference curve passes through that point.
    The square cannot stand for both: it is positive too where the supply function is on the wrong root.
    """
    taste = linear_index("taste", specification.sample.designs["taste"], values)[:, None]
    beta, a, b = values[BETA], values[A], values.get(B, 0.0)
    most = specification.feasible.options["max_hours"]
    kinks = np.minimum(budgets[:, :, BEGINS] / wages[:, None], most)
    net_wage, virtual = budgets[:, :-1, KEPT] * wages[:, None], budgets[:, :-1, VIRTUAL]
    desired = np.maximum(taste + beta * virtual + net_wage * (a + b * net_wage / 2), 0.0)
    slutsky = a + b * net_wage - beta * desired
    if b == 0:  # the term is then the same at any wage, and has no square
        square = a - beta * (kinks[:, 1:] if beta > 0 else kinks[:, :-1])
    else:
        # Along each segment it is a convex parabola in hours.
        hours = np.clip(
            (a * beta - b * (1 - beta * net_wage)) / (beta**2 or 1e-300), kinks[:, :-1], kinks[:, 1:]
        )
        square = (a - beta * hours) ** 2 + 2 * b * (hours - taste - beta * (virtual + net_wage * hours))
        square += _ROUNDING * a * a
    terms = np.stack([slutsky + _ROUNDING * abs(a), square], axis=2)
    return np.asarray(terms.min(axis=1, where=(kinks[:, :-1] < most)[:, :, None], initial=np.inf))

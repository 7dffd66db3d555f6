"""The shape of estimated preferences, at mean tastes and without penalties (Van Soest 1992, 2.3 and 2.4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engines.models.base import Values
from engines.models.diagnostics import Curves
from engines.models.discrete_choice.likelihood.grid import UNKNOWN
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.models.discrete_choice.likelihood.utility import PRODUCTS, Utility
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order, split
from engines.sample import Sample

RISING, QUASI_CONCAVE = "Utility rises with income", "Utility rises with income and is quasi-concave"


class Regularity(NamedTuple):
    """By household at its observed point; NaN where the hours are unknown."""

    worth_of_income: Floats  # what 1% more of it adds to utility, times 100
    is_quasi_concave: Floats

    def shares(self, sample: Sample) -> dict[str, float]:
        rises = np.where(np.isnan(self.worth_of_income), np.nan, self.worth_of_income > 0)
        return {RISING: float(sample.mean(rises)), QUASI_CONCAVE: float(sample.mean(self.is_quasi_concave))}


def regularity(specification: Specification, values: Values) -> Regularity:
    sample, grid, utility = specification.sample, specification.grid, specification.utility
    households = specification.at_predicted_wages(values)
    households.prepare()
    known = np.flatnonzero(np.all([person.level != UNKNOWN for person in grid.persons], axis=0))
    found = np.full((2, sample.size), np.nan)

    def fill(rows: Ints) -> None:
        point, curved = grid.chosen(rows).argmax(axis=1), utility.curved(values, rows)
        net_income = households.floored(households.net_income(rows, households.wages(rows)))
        spending = utility.spending(net_income, curved)[np.arange(len(rows)), point, 0]
        hours, exponents = grid.hours[:, point], utility.exponents(curved)
        goods = np.vstack([utility.consumption(spending, exponents), utility.leisure(hours, exponents)]).T
        linear, square = _quadratic_form(utility, values, rows)
        for s, error in zip(households.wage_errors, households.errors_in_tastes(rows), strict=True):
            linear[:, s] += values[f"wage_error.l{s}"] * error[:, 0]
        in_goods = linear + 2 * np.einsum("iab,ib->ia", square, goods)
        first, second = _transform_derivatives(
            utility, np.vstack([spending, utility.time - hours]).T, goods, exponents
        )
        gradient = in_goods * first
        hessian = (
            2 * square * first[:, :, None] * first[:, None]
            + np.eye(goods.shape[1]) * (in_goods * second)[:, None]
        )
        # Along the indifference surface, a unit of leisure is paid for with U_l/U_c of income.
        rises = gradient[:, 0] > 0
        price = np.where(rises[:, None], gradient[:, 1:] / gradient[:, :1], 0.0)
        along = np.concatenate([-price[:, :, None], np.tile(np.eye(len(hours)), (len(rows), 1, 1))], axis=2)
        is_convex = np.linalg.eigvalsh(np.nan_to_num(along @ hessian @ along.transpose(0, 2, 1)))[:, -1] < 0
        found[:, rows] = gradient[:, 0] * np.where(spending == 0, 1.0, np.abs(spending)), rises & is_convex

    list(in_order(fill, split(known, 2048)))
    return Regularity(*found)


def indifference_curves(average: Specification, values: Values, usual_levels: list[int]) -> list[Curves]:
    """For each partner of one household, with the other at `usual_levels`: curves through three incomes."""
    grid, utility, rows = average.grid, average.utility, np.zeros(1, np.int64)
    exponents = utility.exponents(utility.curved(values, rows))
    linear, square = (part[0] for part in _quadratic_form(utility, values, rows))
    usual = np.array(
        [[person.levels[level]] for person, level in zip(grid.persons, usual_levels, strict=True)]
    )
    charts = []
    for partner, person in enumerate(grid.persons):
        hours = np.repeat(usual, 61, axis=1)
        hours[partner] = np.linspace(0, person.levels[-1], 61)
        leisure = utility.leisure(hours, exponents)
        constant = linear[1:] @ leisure + np.einsum("an,ab,bn->n", leisure, square[1:, 1:], leisure)
        slope, quadratic = linear[0] + 2 * square[0, 1:] @ leisure, square[0, 0]
        middle = average.sample.columns["income"][0] + sum(
            average.sample.columns[f"wage{p.number}"][0] * h
            for p, h in zip(grid.persons, hours[:, 30], strict=True)
        )
        series = {}
        for income in (float(f"{share * middle:.2g}") for share in (0.5, 0.75, 1.0)):
            c = utility.consumption(np.array([income]), exponents)[0]
            gap = constant[30] + c * (slope[30] + quadratic * c) - constant
            root = np.sqrt(slope**2 + 4 * quadratic * gap)  # the root at which utility rises with c
            level = np.where(slope > 0, 2 * gap / (slope + root), (root - slope) / (2 * quadratic))
            spending = utility.spending_for(level, exponents)
            if slope[30] + 2 * quadratic * c > 0:
                series[f"through {income:g}"] = np.where(
                    (spending > 0) & (spending < 3 * middle), spending, np.nan
                )
        held = "".join(
            f", hours{p.number} = {usual[k, 0]:g}" for k, p in enumerate(grid.persons) if k != partner
        )
        charts.append(
            Curves(
                f"Indifference curves, average household{held}",
                f"hours{person.number}",
                "net income",
                {name: (hours[partner], y) for name, y in series.items()},
            )
        )
    return charts


def _quadratic_form(utility: Utility, values: Values, rows: Ints) -> tuple[Floats, Floats]:
    """b and A of U = b'v + v'Av for each row, where v = (c, l1, l2)."""
    goods = 1 + len(utility.grid.persons)
    linear, square = np.zeros((len(rows), goods)), np.zeros((len(rows), goods, goods))
    for term, coefficient in zip(utility.terms, utility.coefficients(values, rows), strict=True):
        if term.name in PRODUCTS:
            held = np.repeat(np.arange(3), term.powers)
            if len(held) == 1:
                linear[:, held[0]] += coefficient
            else:
                square[:, held[0], held[1]] += coefficient / 2
                square[:, held[1], held[0]] += coefficient / 2
    return linear, square


def _transform_derivatives(
    utility: Utility, amounts: Floats, goods: Floats, exponents: Sequence[float]
) -> tuple[Floats, Floats]:
    """The first and second derivatives of c and l in income and leisure."""
    if utility.form == "quadratic":
        return np.ones_like(amounts), np.zeros_like(amounts)
    powers = np.array(exponents[: goods.shape[1]])
    first = (1 + powers * goods) / amounts
    return first, (powers - 1) * first / amounts

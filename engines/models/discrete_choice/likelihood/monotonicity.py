"""Utility that rises with income for every household at every point, as constraints on the parameters.

    ∂U/∂c = b_c + 2·b_c_c·c + b_c_l1·l1 + b_c_l2·l2 ≥ 0

That is linear in c. Among households with the same covariates in these coefficients, it need only hold at each
point's lowest and highest net income.
"""

from collections.abc import Collection, Sequence
from itertools import product

import numpy as np

from engines.errors import name_rows
from engines.estimation.inequalities import SLACK
from engines.models.base import Values
from engines.models.discrete_choice.likelihood.households import Households
from engines.models.discrete_choice.likelihood.utility import Utility
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order, split

WAGE_REACH = 3.0  # standard deviations of a wage that is integrated out
_MARGIN = 1e-6  # keeps the slope above 0, and not at it
_WORST = 6
_STEP = 1e-5


class Monotonicity:
    """A key is a place in kinds of household × points × (lowest, highest)."""

    refusal = (
        "No values can be found near the start for which utility rises with income. Check [fixed] and [start], "
        "or drop that option."
    )

    def __init__(self, utility: Utility, households: Households, drawn: Collection[int]) -> None:
        self._utility, self._row_numbers = utility, households.sample.row_numbers
        self._terms = np.flatnonzero(utility.power)
        self.is_linear = utility.is_linear
        designs = [
            term.design.matrix for term in (*(utility.terms[k] for k in self._terms), *utility.money_costs)
        ]
        covariates = np.hstack([np.zeros((households.sample.size, 1)), *designs])
        _, self._rows, self._kind = np.unique(covariates, axis=0, return_index=True, return_inverse=True)
        self._households, self._drawn = households, drawn
        self._incomes = np.full((len(self._rows), households.grid.size, 2), np.nan)
        households.prepare()
        blocks = split(np.arange(households.sample.size), 4096)
        for rows, ends in zip(blocks, in_order(self._income_range, blocks), strict=True):
            np.fmin.at(self._incomes[:, :, 0], self._kind[rows], ends[:, :, 0])
            np.fmax.at(self._incomes[:, :, 1], self._kind[rows], ends[:, :, 1])
        # A level is then about what doubling income adds to utility.
        self._unit = float(np.nanmean(np.abs(self._incomes))) if utility.form == "quadratic" else 1.0

    def violated(self, values: Values) -> list[int]:
        utility = self._utility
        in_terms = self._in_terms(self._incomes, utility.curved(values, self._rows))
        coefficients = utility.coefficients(values, self._rows)[self._terms]
        levels = np.einsum("ki,kijr->ijr", coefficients, in_terms).ravel() - _MARGIN
        below = np.flatnonzero(levels < -SLACK)
        return list(below[np.argsort(levels[below], kind="stable")[:_WORST]].tolist())

    def at(self, values: Values, keys: Sequence[int]) -> tuple[Floats, dict[str, Floats]]:
        utility, (kinds, points, ends) = self._utility, np.unravel_index(keys, self._incomes.shape)
        rows, each = self._rows[kinds], np.arange(len(keys))
        coefficients, curved = utility.coefficients(values, rows)[self._terms], utility.curved(values, rows)

        def in_terms(curved: Floats) -> Floats:
            return self._in_terms(self._incomes[kinds], curved)[:, each, points, ends]

        in_indices = list(
            zip((utility.term_indices[k] for k in self._terms), centre := in_terms(curved), strict=True)
        )
        for index, move in zip(utility.curved_indices, _STEP * np.eye(len(curved))[:, :, None], strict=True):
            change = in_terms(curved + move) - in_terms(curved - move)
            in_indices.append((index, (coefficients * change).sum(axis=0) / (2 * _STEP)))
        slopes = {
            parameter.name: slope * (1.0 if index.matrix is None else index.matrix[rows, column])
            for index, slope in in_indices
            for column, parameter in enumerate(index.parameters)
        }
        return (coefficients * centre).sum(axis=0) - _MARGIN, slopes

    def describe(self, keys: Sequence[int]) -> str:
        owners = set()
        for kind, point, end in zip(*np.unravel_index(keys, self._incomes.shape), strict=True):
            members = np.flatnonzero(self._kind == kind)
            incomes = np.concatenate(
                [self._income_range(rows)[:, point, end] for rows in split(members, 4096)]
            )
            owners.add(int(self._row_numbers[members[np.nanargmax(incomes if end else -incomes)]]))
        return (
            "options.monotone binds: without it, utility would fall with income somewhere. It is now flat in "
            f"income at some hours for {name_rows(sorted(owners))}."
        )

    def _in_terms(self, incomes: Floats, curved: Floats) -> Floats:
        """Terms × rows × points × ends: the derivative of ∂U/∂c in each term's coefficient."""
        utility, exponents = self._utility, self._utility.exponents(curved)
        c = utility.consumption(utility.spending(incomes, curved), exponents)
        c, shape = np.where(np.isfinite(c), c, np.nan), utility.shape(exponents)
        parts = [
            self._unit * utility.power[k] * shape[k, :, None] * (c if utility.power[k] == 2 else 1 + 0 * c)
            for k in self._terms
        ]
        return np.reshape(parts, (len(self._terms), *c.shape))

    def _income_range(self, rows: Ints) -> Floats:
        """Rows × points × (lowest, highest), over the ends of each wage that is drawn."""
        households = self._households
        wages = households.wages(rows)
        signs = np.array(list(product((-1, 0, 1), repeat=len(self._drawn))))
        for column, number in enumerate(self._drawn):
            reach = WAGE_REACH * households.laws[number].sigma * households.is_missing(number, rows)
            wages[number - 1] = wages[number - 1] * np.exp(np.outer(reach, signs[:, column]))
        net_income = households.floored(households.net_income(rows, wages))
        return np.stack([net_income.min(axis=2), net_income.max(axis=2)], axis=2)

"""Tax and benefit rules: from earnings to net income.

    means      = earnings − income tax − contributions + income
    net income = means + benefits + credits + transfers

An amount is a number, or an array with one entry per household.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import is_
from typing import Any, Self

import numpy as np

from engines.economics import tax_kernel
from engines.economics.budget import Budget, Work
from engines.numerics.arrays import Floats

Amount = float | Floats
_PLAIN = (float, int, str, np.generic)  # the same for every household


@dataclass(frozen=True)
class IncomeTax:
    """Marginal `rates` from each of `bounds` upward, on earnings less the allowance."""

    bounds: tuple[Amount, ...] = ()
    rates: tuple[Amount, ...] = ()
    unit: str = "individual"
    allowance: Amount = 0.0
    transferable: bool = False


@dataclass(frozen=True)
class Contribution:
    """A share of each person's earnings between a threshold and a ceiling."""

    rate: Amount
    threshold: Amount = 0.0
    ceiling: Amount = np.inf


@dataclass(frozen=True)
class Benefit:
    """An amount that is withdrawn at `taper` as the household's means pass `disregard`."""

    amount: Amount
    taper: Amount = 0.0
    disregard: Amount = 0.0


@dataclass(frozen=True)
class Credit:
    """An in-work credit that rises with earnings to a maximum, and is withdrawn above a threshold."""

    phase_in: Amount
    maximum: Amount
    threshold: Amount = 0.0
    phase_out: Amount = 0.0
    unit: str = "joint"


@dataclass(frozen=True)
class TaxSystem(Budget):
    income_tax: IncomeTax = IncomeTax()
    contributions: tuple[Contribution, ...] = ()
    benefits: tuple[Benefit, ...] = ()
    credits: tuple[Credit, ...] = ()
    employer_contributions: tuple[Contribution, ...] = ()  # they count in revenue, and not in net income

    can_average = True

    def resources(self, work: Work) -> Floats:
        total = work.gross_income
        for rule in self.employer_contributions:
            rate, threshold, ceiling = (
                np.reshape(amount, (-1, *[1] * (total.ndim - 1)))
                for amount in (rule.rate, rule.threshold, rule.ceiling)
            )
            total = total + rate * sum(
                np.clip(earned, threshold, ceiling) - threshold for earned in work.earnings
            )
        return total

    def net_income(self, work: Work) -> Floats:
        rows, tax = len(work.income), self.income_tax
        earnings = [earned.reshape(rows, -1, earned.shape[-1]) for earned in work.earnings]
        unit = {"joint": tax_kernel.JOINT, "split": tax_kernel.SPLIT}.get(tax.unit, tax_kernel.INDIVIDUAL)
        if len(earnings) == 1:  # a single person has no spouse to split with or to take an allowance from
            earnings, unit = [*earnings, np.zeros((rows, 1, 1))], tax_kernel.JOINT
        elif tax.transferable:
            unit = tax_kernel.TRANSFERABLE
        net = np.empty(work.shape)
        tax_kernel.fill_net_income(
            np.ascontiguousarray(earnings[0]),
            np.ascontiguousarray(earnings[1]),
            work.income.flatten(),
            work.transfers.flatten(),
            unit,
            np.full(rows, tax.allowance, dtype=float),
            _packed(rows, 2, list(zip(tax.bounds, tax.rates, strict=True))),
            _packed(rows, 3, [(c.rate, c.threshold, c.ceiling) for c in self.contributions]),
            _packed(rows, 3, [(b.amount, b.taper, b.disregard) for b in self.benefits]),
            _packed(rows, 4, [(c.phase_in, c.maximum, c.threshold, c.phase_out) for c in self.credits]),
            np.array([credit.unit == "joint" for credit in self.credits], dtype=bool),
            net.reshape(rows, -1),
        )
        return net

    def map_amounts(self, change: Callable[[Floats], Floats]) -> Self:
        def walk(part: Any) -> Any:
            if isinstance(part, np.ndarray):
                return change(part)
            items = part if isinstance(part, tuple) else vars(part).values()
            walked = [item if isinstance(item, _PLAIN) else walk(item) for item in items]
            if all(map(is_, walked, items)):
                return part
            return tuple(walked) if isinstance(part, tuple) else type(part)(*walked)

        return walk(self)


def _packed(rows: int, width: int, rules: Sequence[Sequence[Amount]]) -> Floats:
    packed = np.empty((rows, len(rules), width))
    for k, rule in enumerate(rules):
        for position, amount in enumerate(rule):
            packed[:, k, position] = amount
    return packed

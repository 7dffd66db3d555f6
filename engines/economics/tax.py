"""Tax and benefit rules: from earnings to net income.

    means      = earnings − income tax − contributions + income
    net income = means + benefits + credits + transfers

An amount is a number, or an array with one entry per household.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Self

import numpy as np

from engines.economics.budget import Budget, Work
from engines.numerics.arrays import Floats

Amount = float | Floats


@dataclass(frozen=True)
class IncomeTax:
    """Marginal `rates` from each of `bounds` upward, on earnings less the allowance."""

    bounds: tuple[Amount, ...]
    rates: tuple[Amount, ...]
    unit: str = "individual"
    allowance: Amount = 0.0
    transferable: bool = False

    def due(self, earnings: Sequence[Floats]) -> Amount:
        if self.unit == "joint" or len(earnings) == 1:
            return self._schedule(sum(earnings) - self.allowance)
        if self.unit == "split":
            return 2 * self._schedule(sum(earnings) / 2 - self.allowance)
        first, second = (earned - self.allowance for earned in earnings)
        if self.transferable:
            first, second = first + np.minimum(second, 0), second + np.minimum(first, 0)
        return self._schedule(first) + self._schedule(second)

    def _schedule(self, taxable: Amount) -> Amount:
        tax: Amount = 0.0
        for bound, rate, rate_below in zip(self.bounds, self.rates, (0.0, *self.rates), strict=False):
            tax = tax + (rate - rate_below) * np.maximum(taxable - bound, 0)
        return tax


@dataclass(frozen=True)
class Contribution:
    """A share of each person's earnings between a threshold and a ceiling."""

    rate: Amount
    threshold: Amount = 0.0
    ceiling: Amount = np.inf

    def due(self, earnings: Sequence[Floats]) -> Amount:
        return self.rate * sum(np.maximum(np.minimum(e, self.ceiling) - self.threshold, 0) for e in earnings)


@dataclass(frozen=True)
class Benefit:
    """An amount that is withdrawn at `taper` as the household's means pass `disregard`."""

    amount: Amount
    taper: Amount = 0.0
    disregard: Amount = 0.0

    def paid(self, means: Floats) -> Floats:
        return np.maximum(self.amount - self.taper * np.maximum(means - self.disregard, 0), 0)


@dataclass(frozen=True)
class Credit:
    """An in-work credit that rises with earnings to a maximum, and is withdrawn above a threshold."""

    phase_in: Amount
    maximum: Amount
    threshold: Amount = 0.0
    phase_out: Amount = 0.0
    unit: str = "joint"

    def paid(self, earnings: Sequence[Floats]) -> Amount:
        if self.unit == "joint":
            return self._schedule(sum(earnings))
        return sum(self._schedule(earned) for earned in earnings)

    def _schedule(self, earned: Amount) -> Amount:
        built_up = np.minimum(self.phase_in * earned, self.maximum)
        return np.maximum(built_up - self.phase_out * np.maximum(earned - self.threshold, 0), 0)


@dataclass(frozen=True)
class TaxSystem(Budget):
    income_tax: IncomeTax | None = None
    contributions: tuple[Contribution, ...] = ()
    benefits: tuple[Benefit, ...] = ()
    credits: tuple[Credit, ...] = ()

    can_average = True

    def net_income(self, work: Work) -> Floats:
        rules = self.map_amounts(lambda amounts: amounts.reshape(work.income.shape))
        earnings = work.earnings
        means = sum(earnings, work.income)
        for charge in (*rules.contributions, *([rules.income_tax] if rules.income_tax else [])):
            means -= charge.due(earnings)
        net = means + work.transfers
        for benefit in rules.benefits:
            net += benefit.paid(means)
        for credit in rules.credits:
            net += credit.paid(earnings)
        return net

    def map_amounts(self, change: Callable[[Floats], Floats]) -> Self:
        def walk(part: Any) -> Any:
            if isinstance(part, np.ndarray):
                return change(part)
            if isinstance(part, tuple):
                return tuple(walk(item) for item in part)
            if is_dataclass(part) and not isinstance(part, type):
                return replace(part, **{f.name: walk(getattr(part, f.name)) for f in fields(part)})
            return part

        return walk(self)

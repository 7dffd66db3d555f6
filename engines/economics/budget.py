"""Where net income comes from: tax rules, a table filled by another calculator, or the calculator itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import itemgetter
from typing import Any, Self

import numpy as np

from engines.errors import InputError, listing
from engines.numerics.arrays import Floats, Ints

_WAGE_STEP = 0.01


@dataclass(frozen=True)
class Work:
    """Hours and wages per partner, and the household's other money.

    They broadcast together, over the axes: households, each partner's hours, draws.
    """

    hours: Sequence[Floats]
    wages: Sequence[Floats]
    income: Floats
    transfers: Floats
    factors: Mapping[str, float] = field(default_factory=dict)  # the inputs that were raised, and by what

    @property
    def earnings(self) -> list[Floats]:
        return [hours * wage for hours, wage in zip(self.hours, self.wages, strict=True)]

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(part.shape for part in (*self.hours, *self.wages, self.income)))

    @cached_property
    def gross_income(self) -> Floats:
        return sum(self.earnings, self.income + self.transfers)

    def columns(self) -> dict[str, Floats]:
        """By the names that calculators and exports know them under."""
        by_partner = {"hours": self.hours, "wage": self.wages, "earnings": self.earnings}
        columns = {
            f"{name}{s}": part for name, parts in by_partner.items() for s, part in enumerate(parts, 1)
        }
        return columns | {"income": self.income, "transfers": self.transfers}


class Budget(ABC):
    any_wage = True  # whether it can give net income at wages that it has not seen
    can_average = False
    is_costly = False  # whether each line takes so long that drawn wages are better interpolated

    @abstractmethod
    def net_income(self, work: Work) -> Floats:
        """In the shape of `work`; NaN where a household does not have that choice."""

    @abstractmethod
    def map_amounts(self, change: Callable[[Floats], Floats]) -> Self:
        """This budget with `change` applied to every array that has a row per household."""

    def resources(self, work: Work) -> Floats:
        """Gross income and what employers pay on top of it. Revenue is this less net income."""
        return work.gross_income

    def prepare(self, requests: Iterable[tuple[Ints, Work]]) -> None:  # noqa: B027
        """Notice of the rows and the work that will be asked about, so that a calculator can price them at once."""

    def averaged(self, weights: Floats) -> "Budget":
        """The budget of the average household, if it `can_average`."""
        return self.map_amounts(lambda amounts: np.array([weights @ amounts / weights.sum()]))


@dataclass(frozen=True)
class AtOtherWages(Budget):
    """A budget after each partner's gross wage has been multiplied, by a factor for each household."""

    budget: Budget
    factors: tuple[Floats, ...]
    is_linear: bool = False  # net income to first order, so that a search over wages prices nothing new

    @property
    def is_costly(self) -> bool:  # type: ignore[override]
        return self.budget.is_costly

    def net_income(self, work: Work) -> Floats:
        if not self.is_linear:
            return self.budget.net_income(self._moved(work))
        net, *raised = map(self.budget.net_income, _with_raised_wages(work))
        steps = [(by.reshape(-1, *[1] * (net.ndim - 1)) - 1) / _WAGE_STEP for by in self.factors]
        return sum((step * np.nan_to_num(more - net) for step, more in zip(steps, raised, strict=True)), net)

    def prepare(self, requests: Iterable[tuple[Ints, Work]]) -> None:
        if self.is_linear:
            self.budget.prepare((rows, own) for rows, work in requests for own in _with_raised_wages(work))
        else:
            self.budget.prepare(
                (rows, self.map_amounts(itemgetter(rows))._moved(work)) for rows, work in requests
            )

    def resources(self, work: Work) -> Floats:
        return self.budget.resources(self._moved(work))

    def map_amounts(self, change: Callable[[Floats], Floats]) -> Self:
        return replace(self, budget=self.budget.map_amounts(change), factors=tuple(map(change, self.factors)))

    def _moved(self, work: Work) -> Work:
        pairs = zip(work.wages, self.factors, strict=True)
        return replace(work, wages=[wage * by.reshape(-1, *[1] * (wage.ndim - 1)) for wage, by in pairs])


def _with_raised_wages(work: Work) -> list[Work]:
    """The work as it is, and then with each partner's wage a little higher."""
    raised = 1 + _WAGE_STEP * np.eye(len(work.wages))
    return [
        work,
        *(replace(work, wages=[w * f for w, f in zip(work.wages, by, strict=True)]) for by in raised),
    ]


@dataclass(frozen=True)
class IncomeTable(Budget):
    """Net incomes (households × points) at each household's own wages, and after raising single inputs."""

    points: Floats  # partners × points: the hours of each
    baseline: Floats
    raised: Mapping[str, tuple[float, Floats]] = field(default_factory=dict)  # input: factor, net incomes

    any_wage = False

    def net_income(self, work: Work) -> Floats:
        wanted = np.broadcast_arrays(*work.hours)
        match: Any = np.isclose(np.reshape(wanted, (len(wanted), -1, 1)), self.points[:, None]).all(axis=0)
        for found, points, problem in (
            (match.any(axis=1), np.reshape(wanted, (len(wanted), -1)), "has no net income for anyone at"),
            (match.any(axis=0), self.points, "has points that are not on the model's grid:"),
        ):
            if not found.all():
                hours = listing(
                    ["(" + ", ".join(f"{h:g}" for h in point) + ")" for point in points.T[~found]], most=4
                )
                raise InputError(
                    f"The budget file {problem} hours {hours}. Export it again with this study's grids."
                )
        return self._table(work.factors)[:, match.argmax(axis=1)].reshape(-1, *wanted[0].shape[1:])

    def map_amounts(self, change: Callable[[Floats], Floats]) -> Self:
        raised = {name: (factor, change(table)) for name, (factor, table) in self.raised.items()}
        return replace(self, baseline=change(self.baseline), raised=raised)

    def _table(self, factors: Mapping[str, float]) -> Floats:
        if not factors:
            return self.baseline
        ((name, wanted),) = factors.items()
        factor, table = self.raised[name]
        if abs(factor - wanted) > 1e-9:
            raise InputError(
                f"The budget file raises {name} by a step of {factor - 1:.6g}, not {wanted - 1:.6g}. "
                "Use that step, or export the file again."
            )
        return table

"""Tastes and offers as the kernels see them: on the scale of wages, whatever was estimated."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol, runtime_checkable

from engines.estimation.parameters import Parameter
from engines.numerics.arrays import Floats, Ints

# The rows of a likelihood's slopes. A model's extra parameters follow, and then the groups of hours.
RESERVATION, TASTE_SPREAD, CURVATURE, STEEPNESS, LOG_WAGE, WAGE_SPREAD, LOG_RATE = range(7)
COMMON = 7


class Market(NamedTuple):
    reservation: Floats  # by row, the mean of r = −(s + βμ)/γ
    taste_spread: float  # the standard deviation of r, σₑ/γ
    curvature: float  # −β/γ
    steepness: float  # 1/γ
    log_wage: Floats  # by row
    wage_spread: float
    log_rate: Floats  # by row
    extras: Mapping[str, float]
    chances: Floats  # of one point in each group of hours

    def take(self, rows: Ints) -> "Market":
        return self._replace(
            reservation=self.reservation[rows], log_wage=self.log_wage[rows], log_rate=self.log_rate[rows]
        )

    @property
    def width(self) -> int:
        """The number of slopes."""
        return COMMON + len(self.extras) + len(self.chances)

    def place_of(self, extra: str) -> int:
        return COMMON + list(self.extras).index(extra)


class Extra(NamedTuple):
    """A scalar parameter of one model only."""

    parameter: Parameter
    unit: float  # a change that matters
    floor: float | None = None


class Units(NamedTuple):
    """Typical sizes in the data, which make the search the same in any units."""

    hours: float
    wage: float
    income: float

    @property
    def steepness(self) -> float:
        return self.wage / self.hours

    @property
    def curvature(self) -> float:
        return 1 / (self.hours + self.income / self.wage)


# For some rows and their market: each row's log-likelihood, and its slopes.
Integral = Callable[[Ints, Market], tuple[Floats, Floats]]


@runtime_checkable
class CurvedInChances(Protocol):
    """An `Integral` that need not be differenced in each group of hours."""

    def with_curvature(self, rows: Ints, market: Market) -> tuple[Floats, Floats, Floats]:
        """The same, and then L″/L in the chances: groups × groups × rows."""

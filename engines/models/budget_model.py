"""What a model with a budget adds, so that reforms, budget charts and exports work for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from engines.economics.budget import Budget, Work
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample

# What a response gives for each household, beside the change in each outcome.
NET_INCOME, REVENUE_BEFORE = "net_income", "level:revenue"  # levels before the reform
GAIN, MECHANICAL_GAIN = "gain", "mechanical_gain"  # in net income; mechanical is at unchanged hours
REVENUE, MECHANICAL_REVENUE = "revenue", "revenue_mechanical"
GAINS, LOSES = "gains", "loses"  # whether net income rises or falls at unchanged hours
PREDICTED = "predicted:"  # before a name: the same change, from predicted choices; a check, with no band

# Welfare has a measure only where utility rises with income. COVERED is the chance of that, and each of the
# others counts as 0 where it does not.
COVERED, COVERED_MECHANICAL_GAIN = "welfare_covers", "covered:mechanical_gain"
EQUIVALENT, COMPENSATING = "equivalent_variation", "compensating_variation"
BETTER_OFF, WORSE_OFF = "better_off", "worse_off"
WELFARE = (COVERED, COVERED_MECHANICAL_GAIN, EQUIVALENT, COMPENSATING, BETTER_OFF, WORSE_OFF)

NOTICEABLE = 1e-9  # a share of net income; a smaller change is rounding


@dataclass(frozen=True)
class Choice:
    """The categories of an outcome, and each row's observed one; −1 where it is not known."""

    labels: Sequence[str]
    observed: Ints


class Lottery(NamedTuple):
    """The net incomes that each household may have."""

    incomes: Floats  # rows × cases × (vectors or 1)
    chances: Floats  # the same


class Outlook(NamedTuple):
    means: Floats  # rows × measures × vectors
    lotteries: Sequence[Lottery]  # before the reform, at unchanged hours, and after


@dataclass(frozen=True)
class Response:
    """Changes from each household's observed choice, with its unobserved tastes held fixed.

    `outlook(rows)` takes one of `blocks`. The measures are the names above, the model's own `outcomes`, their
    levels as "level:hours1", and the change in the chance of each category as "hours1=40".
    """

    measures: Sequence[str]
    blocks: Sequence[Ints]
    outlook: Callable[[Ints], Outlook]
    outcomes: Sequence[str]
    choices: Mapping[str, Choice]


@dataclass(frozen=True)
class Earner:
    """One partner of each household as observed, with a missing wage at its prediction."""

    hours: Floats  # NaN for a worker whose hours are not known
    wages: Floats
    levels: Floats | None = None  # the hours on offer, if not all are


@dataclass(frozen=True)
class BudgetLine:
    """One partner's hours, against the household's net income under each budget."""

    hours: Floats
    wage: float
    is_wage_predicted: bool
    held: Mapping[str, float]  # the other partner's hours
    net_incomes: Sequence[Floats]


class Responding(ABC):
    """Households that a reform can be put to."""

    sample: Sample

    @abstractmethod
    def check_reform(self, values: Values, reform: Budget) -> Sequence[Finding]:
        """Refuse a reform that the model cannot evaluate, and return what is doubtful about it."""

    @abstractmethod
    def response(self, vectors: Vectors, reform: Budget, in_full: bool = True) -> Response:
        """Welfare and the lotteries are left out unless `in_full`."""

    @abstractmethod
    def earners(self, values: Values) -> Sequence[Earner]:
        """The partners whose hours can respond."""

    @property
    @abstractmethod
    def welfare_remedy(self) -> str:
        """What to do where utility does not rise with income."""


class BudgetModel(Model, Responding):
    @property
    @abstractmethod
    def full_time(self) -> float:
        """The hours that count as one full-time job, unless the user says otherwise."""

    @abstractmethod
    def compensated(self, vectors: Vectors, step: float) -> Forecast:
        """The baseline, and then each wage of `inputs` raised, with a lump sum that holds each household's utility."""

    @abstractmethod
    def budget_line(
        self, values: Values, row: int, partner: int, budgets: Sequence[Budget]
    ) -> BudgetLine: ...

    @abstractmethod
    def first_stage(self, settings: Settings) -> dict[str, float]:
        """The values that predict missing wages, which is all that budget lines and choice sets need."""

    @abstractmethod
    def choice_sets(self, values: Values, rows: Ints, scenario: Scenario) -> Work:
        """Every choice of some households, for another calculator to price."""

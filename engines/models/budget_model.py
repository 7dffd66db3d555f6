"""What a model with a budget adds, so that reforms, budget charts and exports work for it."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from engines.economics.budget import Budget, Work
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.numerics.arrays import Floats, Ints

# What a reform's forecast gives for each household, beside the change in each outcome.
NET_INCOME, GROSS_INCOME = "net_income", "gross_income"  # levels before the reform
MECHANICAL_GAIN, GAIN, EARNINGS_CHANGE = "mechanical_gain", "gain", "earnings_change"
GAINS, LOSES = "gains", "loses"  # whether net income rises or falls at unchanged hours
PREDICTED = "predicted:"  # before a name: the same change, from predicted choices; a check, with no band


@dataclass(frozen=True)
class Choice:
    """The categories of an outcome, and each row's observed one; −1 where it is not known."""

    labels: Sequence[str]
    observed: Ints


@dataclass(frozen=True)
class Response:
    """Changes from each household's observed choice, with its unobserved tastes held fixed.

    The forecast has one scenario. Its outcomes are the names above, the model's own `outcomes`, their
    levels as "level:hours1", and the change in the chance of each category as "hours1=40".
    """

    forecast: Forecast
    outcomes: Sequence[str]
    choices: Mapping[str, Choice]


@dataclass(frozen=True)
class BudgetLine:
    """One partner's hours, against the household's net income under each budget."""

    hours: Floats
    wage: float
    is_wage_predicted: bool
    held: Mapping[str, float]  # the other partner's hours
    net_incomes: Sequence[Floats]


class BudgetModel(Model):
    @property
    @abstractmethod
    def full_time(self) -> float:
        """The hours that count as one full-time job, unless the user says otherwise."""

    @abstractmethod
    def check_reform(self, values: Values, reform: Budget) -> list[Finding]:
        """Refuse a reform that the model cannot evaluate, and return what is doubtful about it."""

    @abstractmethod
    def response(self, vectors: Vectors, reform: Budget) -> Response: ...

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

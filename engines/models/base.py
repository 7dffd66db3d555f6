"""What every model provides. Everything in `engines.analysis` is written on this alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Self

import numpy as np

from engines.declaration import Declaration
from engines.economics.budget import Budget
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood, even_blocks
from engines.estimation.parameters import Coordinate, Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.diagnostics import Diagnostics
from engines.models.histogram import Histogram
from engines.numerics.arrays import Floats, Ints, as_slice
from engines.sample import Design, Sample

Values = Mapping[str, float]
# Each parameter's value in several vectors. The first vector is the estimate.
Vectors = Mapping[str, Floats]


@dataclass(frozen=True)
class Scenario:
    """A change to the sample: inputs multiplied, covariates replaced, or another budget."""

    factors: Mapping[str, float] = field(default_factory=dict)
    designs: Mapping[str, Design] | None = None
    budget: Budget | None = None

    def factor(self, name: str) -> float:
        return self.factors.get(name, 1.0)


@dataclass(frozen=True)
class Forecast:
    """`expected(rows)` gives rows × scenarios × outcomes × vectors for one of `blocks`."""

    outcomes: Sequence[str]
    blocks: Sequence[Ints]
    expected: Callable[[Ints], Floats]
    takes_any_rows: bool = False  # of a block, and not only all of it


class Model(ABC):
    """A declared model on a sample, with its estimator chosen."""

    def __init__(
        self, declaration: Declaration, sample: Sample, estimator: str | None, options: Mapping[str, Any]
    ) -> None:
        self.declaration, self.sample, self.options = declaration, sample, options
        self.estimator = estimator or self.default_estimator()

    def on(self, sample: Sample) -> Self:
        return type(self)(self.declaration, sample, self.estimator, self.options)

    def default_estimator(self) -> str:
        return self.declaration.estimators[0].name

    def default_covariance(self) -> str:
        return "hessian"

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]: ...

    @property
    def spare_parameters(self) -> tuple[Parameter, ...]:
        """Those that only the model's other estimators have. [start] and [fixed] may name them."""
        return ()

    @property
    def held_by_default(self) -> tuple[str, ...]:
        """Parameters that a fit holds at a value of its own, unless [fixed] or [start] names them."""
        return ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """What a scenario can multiply, and elasticities are taken with respect to."""
        return ()

    @property
    def is_simulated(self) -> bool:
        return False

    def settled_options(self) -> dict[str, Any]:
        """Options whose default came from this sample, and without which the parameters mean something else."""
        return {}

    @abstractmethod
    def estimate(self, settings: Settings) -> Estimate:
        """Check the sample, and run the estimator."""

    def interpret(self, estimate: Estimate) -> Estimate:
        """Add derived values and tests, once the covariance is final."""
        return estimate

    def assess(self, estimate: Estimate) -> list[Finding]:
        """What the sample and the estimate show to be wrong. What only the search can know is in the estimate.

        It follows every fit that a user sees, so it must be quick. It also judges runs that were saved
        without findings, whose estimate has values, a covariance and statuses, and nothing derived.
        """
        return []

    @abstractmethod
    def likelihood(self, values: Values) -> Likelihood:
        """Each row's criterion and scores, for tests around `values`."""

    @abstractmethod
    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """New outcomes by role, from the behaviour itself."""

    @abstractmethod
    def histograms(self, values: Values) -> dict[str, Histogram]: ...

    @abstractmethod
    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        """Expected outcomes; the first scenario is the baseline.

        With many vectors a simulated model may use fewer draws: callers use only the differences
        between vectors, and take the level from a forecast of the estimate alone.
        """

    def observed_outcomes(self) -> dict[str, Floats]:
        """What the data hold of a forecast's outcomes, by row; NaN where it is not known."""
        columns = self.sample.columns
        if "duration" in columns:  # a spell's outcome may be censored
            return {}
        if "hours" in columns:
            return {"hours": columns["hours"], "participation": (columns["hours"] > 0).astype(float)}
        roles = {"participation": "works", "employed": "employed", "searching": "searching"}
        return {outcome: columns[role] for outcome, role in roles.items() if role in columns}

    def forecast_findings(self, values: Values) -> list[Finding]:
        """Doubts about the expected outcomes at these values."""
        return []

    def band_coordinates(self, estimate: Estimate) -> Sequence[Coordinate]:
        """What bands should draw as normal, where the parameters' own scales would leave a curved ridge."""
        return ()

    def admissible_draws(self, estimate: Estimate, vectors: Vectors) -> Vectors:
        """Normal draws around the estimate, moved onto the scale and the region that the model searched."""
        return vectors

    def working_bytes(self) -> float:
        """Roughly the memory that a fit needs beyond its sample: mostly rows × parameters of scores."""
        count = len(self.parameters)
        return 8.0 * count * (4 * self.sample.size + 40 * count)

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        return Diagnostics()

    def check(self, estimate: Estimate, monitor: Monitor) -> Diagnostics:
        """`diagnose`, for a model whose checks need the covariance too."""
        return self.diagnose(estimate.by_name(), monitor)

    def average_household(self, values: Values) -> "Model":
        return self.on(self.sample.average())


def build_model(
    declaration: Declaration, sample: Sample, estimator: str | None, options: Mapping[str, Any]
) -> Model:
    module, name = declaration.implementation.split(":")
    model: Model = getattr(import_module(module), name)(declaration, sample, estimator, options)
    return model


def coefficients(equation: str, design: Design, values: Values | Vectors) -> Floats:
    """An equation's coefficients: terms, or terms × vectors."""
    if not design.terms:
        return np.zeros((0, *np.shape(np.array([*values.values()]))[1:]))
    return np.array([values[f"{equation}.{term}"] for term in design.terms])


def linear_index(
    equation: str, design: Design, values: Values | Vectors, rows: Ints | slice = slice(None)
) -> Floats:
    """x'β: rows, or rows × vectors."""
    return design.matrix[rows if isinstance(rows, slice) else as_slice(rows)] @ coefficients(
        equation, design, values
    )


def single_vector(values: Values) -> Vectors:
    return {name: np.array([value]) for name, value in values.items()}


def forecast_blocks(rows: int, vectors: Vectors) -> list[Ints]:
    """For a forecast in closed form, where a short block would be mostly overhead."""
    return even_blocks(rows, max(2**15 // len(next(iter(vectors.values()))), 512))

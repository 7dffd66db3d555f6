"""A sample under the model's options: its budgets, its parameters, and its people at given values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engines.economics.budget import Budget
from engines.economics.segments import budget_segments
from engines.errors import InputError
from engines.estimation.likelihood import Index
from engines.estimation.parameters import POSITIVE, REAL, Parameter, Transform
from engines.models.base import Values, Vectors, linear_index
from engines.models.feasible_hours import FEASIBLE, with_feasible_hours
from engines.models.first_stage import independent_terms
from engines.models.kinked_budget.likelihood.preferences import INCOME, SCALE
from engines.models.kinked_budget.likelihood.tastes import LEAST_SHAPE
from engines.models.kinked_budget.likelihood.wages import CappedWageEquation, Wages
from engines.numerics.arrays import Bools, Floats, Ints
from engines.sample import INTERCEPT, Design, Sample

BETA, A, B = "supply.income", "supply.wage", "supply.half_wage_sq"
SIGMA_HOURS, SIGMA_WAGE, MILLS = "errors.sigma_hours", "errors.sigma_wage", "errors.lambda"
GAMMA_SHAPE, GAMMA_SCALE, CONSTANT = "random.shape", "random.scale", f"taste.{INTERCEPT}"
# The indices are the first seven columns of `preferences`, then the wage's z'η and σ.
SCALARS = (BETA, A, B, SIGMA_HOURS, GAMMA_SHAPE, GAMMA_SCALE)
WAGE_INDICES = slice(7, 9)

_NEGATIVE = Transform(
    "negative",
    "below 0",
    lambda value: -np.inf < value < 0,
    lambda u: -np.exp(u),
    lambda value: np.log(-value),
    lambda v: v,
    lambda v: v,
    longest_step=2.0,
)
_NOT_POSITIVE = Transform("not positive", "0 or less", lambda value: -np.inf < value <= 0)
_SHAPE = replace(
    POSITIVE, allowed=f"from {LEAST_SHAPE} to 10,000", contains=lambda k: LEAST_SHAPE <= k <= 1e4
)
RANDOM_TASTES = (Parameter(GAMMA_SHAPE, _SHAPE), Parameter(GAMMA_SCALE, POSITIVE))


def with_limits(options: Mapping[str, Any], sample: Sample) -> dict[str, Any]:
    """The options with the cap and the most hours filled in, so that resamples and scenarios keep them."""
    wages = sample.columns["wage"]
    highest = float(wages[~np.isnan(wages)].max(initial=0))
    return {
        **with_feasible_hours(options, sample.columns["hours"]),
        "wage_cap": options["wage_cap"] or 1.25 * highest or None,
        "max_hours": options["max_hours"] or float(sample.columns["hours"].max(initial=80)),
    }


@dataclass(frozen=True)
class Specification:
    sample: Sample
    options: Mapping[str, Any]
    estimator: str

    @property
    def has_random_tastes(self) -> bool:
        return self.estimator in ("ml", "mss")

    @property
    def is_joint(self) -> bool:
        return self.has_random_tastes and self.options["wages"] == "joint"

    @property
    def is_quadratic(self) -> bool:
        return bool(self.options["supply"] == "quadratic")

    @property
    def cap(self) -> float:
        if self.options["wage_cap"] is None:
            raise InputError(
                "wage: no wage is observed. Check the column; to simulate, set options.wage_cap."
            )
        return float(self.options["wage_cap"])

    @property
    def hours(self) -> Floats:
        return self.sample.columns["hours"]

    @cached_property
    def feasible(self) -> "Specification":
        """For forecasts: nobody chooses more hours than there are."""
        if self.options["max_hours"] <= self.options[FEASIBLE]:
            return self
        return replace(self, options={**self.options, "max_hours": self.options[FEASIBLE]})

    @cached_property
    def seen(self) -> Bools:
        return ~np.isnan(self.sample.columns["wage"])

    @cached_property
    def transfers(self) -> Floats:
        return self.sample.columns.get("transfers", np.zeros(self.sample.size))

    @cached_property
    def budgets(self) -> Floats:
        return self.segments(self.sample.budget)

    def segments(self, budget: Budget, income_factor: float = 1.0) -> Floats:
        income = income_factor * self.sample.columns["income"]
        return budget_segments(budget, income, self.transfers, self.sample.row_numbers)

    @cached_property
    def hours_unit(self) -> float:
        """A typical difference between people, which makes the search independent of the data's units."""
        spread = np.sqrt(self.sample.mean((self.hours - self.sample.mean(self.hours)) ** 2))
        return float(spread) or self.options["max_hours"] / 4

    @cached_property
    def wage_unit(self) -> float:
        return float(self.sample.mean(self.sample.columns["wage"])) if self.seen.any() else self.cap / 4

    @property
    def curvature_unit(self) -> float:
        return self.hours_unit / self.wage_unit**2

    @cached_property
    def indices(self) -> list[Index]:
        """An index that this variant lacks has no parameters, and is zero."""
        absent = Index((), np.zeros((self.sample.size, 0)))
        is_free = self.estimator == "iv"  # least squares imposes no signs
        slope = REAL if is_free or self.is_quadratic else POSITIVE
        return [
            replace(Index.linear("taste", self.sample.designs["taste"]), unit=self.hours_unit),
            Index.scalar(BETA, REAL if is_free else _NEGATIVE),
            Index.scalar(A, slope),
            Index.scalar(B, REAL if is_free else _NOT_POSITIVE) if self.is_quadratic else absent,
            Index.scalar(SIGMA_HOURS, POSITIVE),
            *(Index((parameter,)) if self.has_random_tastes else absent for parameter in RANDOM_TASTES),
            replace(Index.linear("wage", self.sample.designs["wage"]), unit=0.5),
            Index.scalar(SIGMA_WAGE, POSITIVE),
        ]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        own = [parameter for index in self.indices for parameter in index.parameters]
        if self.is_joint:
            return tuple(own)
        if self.estimator == "iv" and self.wage_equation.corrects_selection:
            own.append(Parameter(MILLS))
        return tuple(dict.fromkeys([*own, *self.wage_equation.parameters]))

    @cached_property
    def wage_equation(self) -> CappedWageEquation:
        designs = dict(self.sample.designs)
        if is_default := not designs["works"].terms:
            source = self.sample.sources.get("income", "income")
            income = Design(
                (source if source.isidentifier() else "income",), self.sample.columns["income"][:, None]
            )
            parts = Design.constant(self.sample.size), designs["taste"], designs["wage"], income
            designs["works"] = independent_terms(*parts)
        return CappedWageEquation(replace(self.sample, designs=designs), self.cap, is_default)

    def index_values(self, vectors: Values | Vectors, rows: Ints) -> Floats:
        """9 × people, where people are the rows, or each row at each of the vectors."""
        taste, wage = (linear_index(e, self.sample.designs[e], vectors, rows) for e in ("taste", "wage"))
        parts = taste, *(vectors.get(name, 0.0) for name in SCALARS), wage, vectors[SIGMA_WAGE]
        return np.array(np.broadcast_arrays(*parts)).reshape(9, -1)

    def people(self, indices: Floats) -> Floats:
        """People × the columns of `preferences`."""
        people = np.column_stack([*indices[:7], np.full(indices.shape[1], self.options["max_hours"])])
        people[:, SCALE] *= np.abs(people[:, INCOME])
        return people

    def wages(self, indices: Floats) -> Wages:
        return Wages.at(self.cap, *indices[WAGE_INDICES])

    def filled_wages(self, indices: Floats, rows: Ints) -> Floats:
        """The observed wage, or else the predicted one."""
        return np.where(self.seen[rows], self.sample.columns["wage"][rows], self.wages(indices).median)

    def all_wages(self, values: Values) -> Floats:
        """The same for everyone, from the values of the wage equation alone."""
        predicted = Wages.at(self.cap, linear_index("wage", self.sample.designs["wage"], values), 1.0).median
        return np.where(self.seen, self.sample.columns["wage"], predicted)

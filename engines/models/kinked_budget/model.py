"""`kinked-budget`: a person picks any hours on a budget with kinks, and is observed with an error."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any, Self

import numpy as np

from engines.declaration import Declaration
from engines.economics.budget import Budget, Work
from engines.economics.segments import BEGINS
from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Scenario, Values, Vectors
from engines.models.budget_model import BudgetLine, BudgetModel, Earner, Response
from engines.models.diagnostics import Diagnostics
from engines.models.histogram import Histogram
from engines.models.kinked_budget.behaviour import band_draws, forecast
from engines.models.kinked_budget.behaviour.reform import response
from engines.models.kinked_budget.checks import findings, interpretation
from engines.models.kinked_budget.estimators import fit
from engines.models.kinked_budget.likelihood.contributions import Contributions
from engines.models.kinked_budget.likelihood.specification import RANDOM_TASTES, Specification, with_limits
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample

_LINE_POINTS = 161


class KinkedBudget(BudgetModel):
    def __init__(
        self, declaration: Declaration, sample: Sample, estimator: str | None, options: Mapping[str, Any]
    ) -> None:
        super().__init__(declaration, sample, estimator, with_limits(options, sample))
        self.specification = Specification(sample, self.options, self.estimator)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.specification.parameters

    @property
    def spare_parameters(self) -> tuple[Parameter, ...]:
        return () if self.specification.has_random_tastes else RANDOM_TASTES

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("wage", "income")

    @property
    def is_simulated(self) -> bool:
        return self.estimator == "mss" and (
            self.specification.is_joint or self.options["simulator"] == "frequency"
        )

    def default_covariance(self) -> str:
        """Only the sandwich suits simulated scores, or allows for the error in predicted wages."""
        return "hessian" if self.estimator == "ml" and self.specification.is_joint else "robust"

    def settled_options(self) -> dict[str, Any]:
        return {"wage_cap": float(self.options["wage_cap"])} if self.options["wage_cap"] else {}

    def estimate(self, settings: Settings) -> Estimate:
        return fit.estimate(self.specification, settings)

    def interpret(self, estimate: Estimate) -> Estimate:
        return interpretation.interpret(self.specification, estimate)

    def assess(self, estimate: Estimate) -> list[Finding]:
        return findings.assess(self.specification, estimate)

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        return interpretation.diagnose(self.specification, values, monitor)

    def admissible_draws(self, estimate: Estimate, vectors: Vectors) -> Vectors:
        return band_draws.admissible_draws(self.specification, estimate, vectors)

    def likelihood(self, values: Values) -> Likelihood:
        return Contributions(self.specification, self.options["nodes"]).likelihood()

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        return forecast.simulate(self.specification, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return {"hours": forecast.histogram(self.specification.feasible, values)}

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return forecast.forecast(self.specification.feasible, vectors, scenarios)

    def average_household(self, values: Values) -> Self:
        """A missing wage enters the average as its prediction; a joint fit still integrates over wages."""
        wages = self.specification.all_wages(values)
        return self.on(replace(self.sample, columns={**self.sample.columns, "wage": wages}).average())

    @property
    def full_time(self) -> float:
        return float(self.options["max_hours"]) / 2

    def check_reform(self, values: Values, reform: Budget) -> list[Finding]:
        known, budgets = Estimate.held(self.parameters, values), self.specification.segments(reform)
        return findings.incoherence(self.specification, known, budgets, "reformed ")

    def response(self, vectors: Vectors, reform: Budget, in_full: bool = True) -> Response:
        return response(self.specification.feasible, vectors, reform, in_full)

    def compensated(self, vectors: Vectors, step: float) -> Forecast:
        return forecast.compensated(self.specification.feasible, vectors, step)

    def earners(self, values: Values) -> list[Earner]:
        return [Earner(self.specification.hours, self.specification.all_wages(values))]

    @property
    def welfare_remedy(self) -> str:
        return 'Their preferences break the Slutsky condition. Fit with estimator = "ml", which imposes it.'

    def first_stage(self, settings: Settings) -> dict[str, float]:
        return self.specification.wage_equation.fit(settings).estimate.by_name()

    def budget_line(self, values: Values, row: int, partner: int, budgets: Sequence[Budget]) -> BudgetLine:
        """Every kink is among its points."""
        if partner != 1:
            raise InputError(f"There is no partner {partner}: this model has 1 in a household.")
        specification, rows, most = self.specification, np.array([row]), self.options["max_hours"]
        wage = specification.all_wages(values)[rows]
        kinks = np.concatenate([specification.segments(own)[row, :, BEGINS] for own in budgets]) / wage
        places = np.append(np.linspace(0, 1, _LINE_POINTS), kinks[kinks < most] / most)
        hours = np.unique(np.round(places, 12)) * most
        income, transfers = (
            own[rows, None, None] for own in (self.sample.columns["income"], specification.transfers)
        )
        work = Work([hours[None, :, None]], [wage[:, None, None]], income, transfers)
        lines = [budget.map_amounts(itemgetter(rows)).net_income(work).ravel() for budget in budgets]
        return BudgetLine(hours, float(wage[0]), not specification.seen[row], {}, lines)

    def choice_sets(self, values: Values, rows: Ints, scenario: Scenario) -> Work:
        raise InputError(
            "kinked-budget has no list of choices to export: hours are continuous. Give its budget as a tax "
            "file, or use the discrete-choice model."
        )

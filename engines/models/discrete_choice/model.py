"""`discrete-choice`: a household picks the point of an hours grid with the highest utility."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from engines.economics.budget import Budget, IncomeTable, Work
from engines.economics.tax import TaxSystem
from engines.errors import InputError, listing
from engines.estimation.estimate import Estimate
from engines.estimation.inequalities import feasible_draws
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding, note
from engines.models.base import Forecast, Scenario, Values, Vectors, single_vector
from engines.models.budget_model import BudgetLine, BudgetModel, Earner, Response
from engines.models.diagnostics import Diagnostics
from engines.models.discrete_choice import estimators
from engines.models.discrete_choice.behaviour.band_draws import along_ridge
from engines.models.discrete_choice.behaviour.compensated import compensated
from engines.models.discrete_choice.behaviour.first_fit import start_compiling
from engines.models.discrete_choice.behaviour.forecast import Forecaster
from engines.models.discrete_choice.behaviour.reform import budget_line, earners, response
from engines.models.discrete_choice.behaviour.simulator import simulate
from engines.models.discrete_choice.behaviour.welfare import welfare_remedy
from engines.models.discrete_choice.checks.diagnostics import diagnose, usual_levels
from engines.models.discrete_choice.checks.findings import assess
from engines.models.discrete_choice.checks.inputs import check_budget, check_specification
from engines.models.discrete_choice.checks.regularity import indifference_curves
from engines.models.discrete_choice.likelihood.grid import UNKNOWN
from engines.models.discrete_choice.likelihood.households import BASELINE
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.models.histogram import Histogram, shares
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order, thread_count


class DiscreteChoice(BudgetModel):
    @cached_property
    def specification(self) -> Specification:
        return Specification(self.sample, self.options, integrates=self.estimator == "sml")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.specification.parameters

    @property
    def inputs(self) -> tuple[str, ...]:
        inputs = (*(f"wage{person.number}" for person in self.specification.grid.persons), "income")
        budget = self.sample.budget
        return (
            tuple(name for name in inputs if name in budget.raised)
            if isinstance(budget, IncomeTable)
            else inputs
        )

    @property
    def is_simulated(self) -> bool:
        return self.specification.is_simulated

    def working_bytes(self) -> float:
        """A block holds at least one household, with a dozen arrays of points × draws on each thread."""
        draws = self.options["draws"] if self.is_simulated else 1
        indices = len(self.specification.utility.terms) + len(self.specification.tastes.indices)
        block = 12 * (self.specification.grid.size + indices) * draws + 256 * indices**2
        return super().working_bytes() + 8.0 * thread_count() * block

    def default_estimator(self) -> str:
        return "sml" if Specification(self.sample, self.options, integrates=True).is_simulated else "ml"

    def default_covariance(self) -> str:
        """Only the sandwich can allow for the error in predicted wages."""
        return "robust" if self.specification.first_stages else "hessian"

    def estimate(self, settings: Settings) -> Estimate:
        findings = check_specification(self.specification, self.estimator, settings.fixed)
        start_compiling(self.specification)
        notes = [note for person in self.specification.grid.persons for note in person.notes()]
        return estimators.estimate(self.specification, settings).with_findings(*findings).note(*notes)

    def likelihood(self, values: Values) -> Likelihood:
        """With the wage equations in it wherever wages are drawn, so that tests allow for their error."""
        return self.specification.likelihood(values, joint=self.specification.drawn).likelihood

    def assess(self, estimate: Estimate) -> list[Finding]:
        return assess(self.specification, estimate)

    def observed_outcomes(self) -> dict[str, Floats]:
        """Hours count at their point of the grid."""
        outcomes = {}
        for person in self.specification.grid.persons:
            hours = np.where(person.level == UNKNOWN, np.nan, person.levels[person.level])
            if (unknown := np.isnan(hours)).any() and (hours > 0).any():
                # Leaving these workers out would leave too many non-workers.
                hours[unknown] = np.average(hours[hours > 0], weights=self.sample.weights[hours > 0])
            outcomes[f"hours{person.number}"] = hours
            outcomes[f"participation{person.number}"] = person.works.astype(float)
        return outcomes

    def admissible_draws(self, estimate: Estimate, vectors: Vectors) -> Vectors:
        if not self.specification.utility.is_linear:
            vectors = along_ridge(self.specification, estimate, vectors)
        constraints = self.specification.constraints(estimate.by_name())
        return vectors if constraints is None else feasible_draws(constraints, estimate.covariance, vectors)

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        # The curves need no budget, and a budget file has no average.
        average = self.on(replace(self.sample, budget=TaxSystem())).average_household(values).specification
        curves = indifference_curves(
            average, values, usual_levels(self.specification.grid, self.sample.weights)
        )
        return diagnose(self.specification, values, curves, monitor)

    @property
    def full_time(self) -> float:
        return float(self.options["time"]) / 2

    def check_reform(self, values: Values, reform: Budget) -> list[Finding]:
        if self.specification.draws_wages and not reform.any_wage:
            raise InputError(
                "This fit integrates over missing wages, and a budget file holds net income at one wage only. "
                'Give the reform as a tax file, or fit with estimator = "ml".'
            )
        findings = check_budget(self.specification, values, Scenario(budget=reform))
        if wages := [f"wage{number}" for number in self.specification.instrumented]:
            message = (
                f"Incomes rest on the prediction of {listing(wages)}, which varies less than real wages do. "
                "Revenue and the deciles are those of that narrower distribution."
            )
            findings.append(note("predicted-incomes", message))
        return findings

    def response(self, vectors: Vectors, reform: Budget, in_full: bool = True) -> Response:
        return response(self.specification, vectors, reform, in_full)

    def compensated(self, vectors: Vectors, step: float) -> Forecast:
        return compensated(
            self.specification, vectors, [name for name in self.inputs if name != "income"], step
        )

    def earners(self, values: Values) -> list[Earner]:
        return earners(self.specification, values)

    @property
    def welfare_remedy(self) -> str:
        return welfare_remedy(self.specification)

    def budget_line(self, values: Values, row: int, partner: int, budgets: Sequence[Budget]) -> BudgetLine:
        return budget_line(self.specification, values, row, partner, budgets)

    def first_stage(self, settings: Settings) -> dict[str, float]:
        fits = [equation.fit(settings) for equation in self.specification.wage_equations.values()]
        return {name: value for fit in fits for name, value in fit.estimate.by_name().items()}

    def choice_sets(self, values: Values, rows: Ints, scenario: Scenario) -> Work:
        households = self.specification.at_predicted_wages(values)
        return households.work(rows, households.wages(rows), scenario)

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        return simulate(self.specification, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        grid, weights = self.specification.grid, self.sample.weights
        forecaster, indicators = (
            Forecaster(self.specification, single_vector(values), [BASELINE]),
            grid.indicators(),
        )
        parts = in_order(
            lambda rows: weights[rows] @ forecaster.expected(rows, indicators)[:, 0, :, 0], forecaster.blocks
        )
        predicted = np.split(
            sum(parts, np.zeros(len(indicators))) / weights.sum(), [len(grid.persons[0].levels)]
        )
        histograms = {}
        for person, predicted_shares in zip(grid.persons, predicted, strict=False):
            # Workers of unknown hours are spread like the other workers, so that participation stays right.
            known = person.level != UNKNOWN
            stretch = weights[person.works].sum() / (weights[person.works & known].sum() or 1.0)
            scaled = np.where(person.works, stretch, 1.0) * weights
            observed = shares(person.level[known], scaled[known], len(person.levels))
            histograms[f"hours{person.number}"] = Histogram(person.labels, observed, predicted_shares)
        return histograms

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        forecaster, outcomes = (
            Forecaster(self.specification, vectors, scenarios),
            self.specification.grid.outcomes(),
        )
        by_point = np.array(list(outcomes.values()))
        return Forecast(
            tuple(outcomes), forecaster.blocks, lambda rows: forecaster.expected(rows, by_point), True
        )

    def average_household(self, values: Values) -> Self:
        """A missing wage enters the average as its prediction."""
        households = self.specification.at_predicted_wages(values)
        wages = households.wages(np.arange(self.sample.size))
        filled = {
            f"wage{person.number}": wage[:, 0]
            for person, wage in zip(households.grid.persons, wages, strict=True)
        }
        sample = replace(self.sample, columns={**self.sample.columns, **filled}).average()
        options = {**self.options, "instrumented": (), "wage_taste_correlation": False}
        return type(self)(self.declaration, sample, self.estimator, options)

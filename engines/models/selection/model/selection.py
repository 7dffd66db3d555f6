"""`selection`: an outcome z'γ + u that is seen where c + v > 0, with u and v jointly normal."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from engines.errors import Incompatible, InputError
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Parameter
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.histogram import Histogram
from engines.models.selection.behaviour import selection
from engines.models.selection.behaviour.effects import Response, average_effects
from engines.models.selection.behaviour.participation import participation_forecast, participation_response
from engines.models.selection.behaviour.selection import MILLS, RHO, SIGMA
from engines.models.selection.checks import findings as checks
from engines.models.selection.checks.structural import (
    structural_findings,
    wage_only_terms,
    with_structural_values,
)
from engines.models.selection.estimators.binary import refuse_one_sided
from engines.models.selection.estimators.full_information import full_information
from engines.models.selection.estimators.least_squares import (
    TwoStep,
    ols_parameters,
    ordinary,
    two_step_parameters,
)
from engines.models.selection.likelihood.binary import LINKS, participation_design
from engines.models.selection.likelihood.problem import Names, SelectionProblem
from engines.numerics.arrays import Floats


class Selection(Model):
    @cached_property
    def problem(self) -> SelectionProblem:
        sample, works = self.sample, self.sample.columns["works"]
        outcome = np.where(works == 1, sample.columns["outcome"], np.nan)
        design = participation_design(sample.designs, sample)
        return SelectionProblem(sample, works, outcome, design, sample.designs["outcome"], Names())

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        if self.estimator == "ml":
            return self.problem.likelihood.parameters
        return (ols_parameters if self.estimator == "ols" else two_step_parameters)(self.problem)

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("income",) if "income" in self.sample.columns else ()

    def likelihood(self, values: Values) -> Likelihood:
        if self.estimator != "ml":
            raise InputError(f'The {self.estimator} estimator has no likelihood. Fit with estimator = "ml".')
        return self.problem.likelihood

    def estimate(self, settings: Settings) -> Estimate:
        problem = self.problem
        self._wage_only()
        if not problem.seen.any():
            raise InputError(
                "outcome: it is not observed for any worker. Check columns.works and columns.outcome."
            )
        if self.estimator == "ols":
            settings.monitor.stage("Least squares")
            return ordinary(problem, settings)[0]
        if self.estimator == "two-step":
            return self._two_step(settings)
        maximum, rivals = full_information(problem, settings, "Maximum likelihood")
        return maximum.estimate(settings.covariance).with_findings(*rivals)

    def assess(self, estimate: Estimate) -> list[Finding]:
        findings = checks.unseen_outcomes(self.problem, self.estimator)
        if self.estimator == "ols":
            message = "Least squares on workers alone is biased unless ρ = 0."
            remedy = 'Compare with estimator = "two-step".'
            is_selected = not self.problem.works.all()
            return findings + [doubt("inconsistent-estimator", message, remedy)] * is_selected
        findings += checks.exclusion(self.problem, estimate) + checks.correlation(estimate)
        findings += checks.extreme_correlation(self.problem, estimate)
        return findings + structural_findings(estimate, self._wage_only(), self.options["normalisation"])

    def interpret(self, estimate: Estimate) -> Estimate:
        problem, values = self.problem, estimate.by_name()
        workers = np.flatnonzero(problem.seen)
        ones = np.ones(len(workers))
        on_outcome = [
            Response("outcome", problem.outcome_design.map_rows(lambda rows: rows[workers]), ones, 0 * ones)
        ]
        if self.estimator != "ols":
            on_work = participation_response(problem.participation_design, LINKS["probit"], values)
            estimate = estimate.with_derived(
                average_effects("marginal_effect", [on_work], self.sample.weights, estimate)
            )
            on_outcome.append(selection.selection_response(self.problem, self.estimator, values))
        estimate = estimate.with_derived(
            average_effects("outcome_effect", on_outcome, self.sample.weights[workers], estimate)
        )
        if self.estimator == "ols":
            return estimate
        return with_structural_values(estimate, self._wage_only(), self.options["normalisation"])

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        return selection.simulate(self.problem, self.estimator, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return selection.histograms(self.problem, self.estimator, values)

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        if self.estimator == "ols":
            raise InputError(
                'Least squares does not model who works. For elasticities, fit with "ml" or "two-step".'
            )
        return participation_forecast(self.sample, LINKS["probit"], vectors, scenarios)

    def observed_outcomes(self) -> dict[str, Floats]:
        return {} if self.estimator == "ols" else super().observed_outcomes()

    def _two_step(self, settings: Settings) -> Estimate:
        if all(parameter.name in settings.fixed for parameter in self.parameters):
            return Estimate.held(self.parameters, settings.fixed)
        if SIGMA in settings.fixed or RHO in settings.fixed:
            raise InputError(
                f"[fixed]: two-step derives {SIGMA} and {RHO} from its residuals, so it cannot hold them. "
                f'Hold {MILLS} instead, or use estimator = "ml".'
            )
        refuse_one_sided(self.problem.works, "works")
        settings.monitor.stage("Probit, then least squares")
        return TwoStep.run(self.problem, settings).estimate(settings.covariance)

    def _wage_only(self) -> list[str]:
        if self.options["wage_only"] and self.options["normalisation"]:
            raise Incompatible(
                "options.normalisation is not needed beside options.wage_only. Remove one of them."
            )
        terms = self.problem.participation_design.terms, self.problem.outcome_design.terms
        return wage_only_terms(self.options["wage_only"], *terms)

"""`selection`: an outcome z'γ + u that is seen where c + v > 0, with u and v jointly normal."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from engines.errors import Incompatible, InputError
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Parameter
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt
from engines.models.base import Forecast, Model, Scenario, Values, Vectors, linear_index
from engines.models.histogram import Histogram, binary_histogram, cut_labels, round_cuts, shares
from engines.models.selection.behaviour.effects import Response, average_effects
from engines.models.selection.checks import findings as checks
from engines.models.selection.checks.structural import (
    structural_findings,
    wage_only_terms,
    with_structural_values,
)
from engines.models.selection.estimators.binary import LINKS, participation_design, refuse_one_sided
from engines.models.selection.estimators.full_information import full_information
from engines.models.selection.estimators.least_squares import (
    TwoStep,
    ols_parameters,
    ordinary,
    two_step_parameters,
)
from engines.models.selection.likelihood.problem import Names, SelectionProblem
from engines.models.selection.model.participation import participation_forecast, participation_response
from engines.numerics.arrays import Floats
from engines.numerics.normal import bivariate_cdf, mills_ratio

SIGMA, RHO, MILLS = Names().sigma, Names().rho, Names().mills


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
            on_outcome.append(self._selection_response(values))
        estimate = estimate.with_derived(
            average_effects("outcome_effect", on_outcome, self.sample.weights[workers], estimate)
        )
        if self.estimator == "ols":
            return estimate
        return with_structural_values(estimate, self._wage_only(), self.options["normalisation"])

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        v, noise = rng.standard_normal((2, self.sample.size))
        works, rho = self.problem.works == 1, 0.0
        if self.estimator != "ols":
            works, rho = self._index(values) + v > 0, float(np.clip(values[RHO], -1, 1))
        u = values[SIGMA] * (rho * v + np.sqrt(1 - rho**2) * noise)
        outcome = linear_index("outcome", self.problem.outcome_design, values) + u
        return {"works": works.astype(float), "outcome": np.where(works, outcome, np.nan)}

    def histograms(self, values: Values) -> dict[str, Histogram]:
        problem, seen = self.problem, self.problem.seen
        outcome, weights = problem.outcome[seen], self.sample.weights[seen]
        cuts = round_cuts(outcome)
        z = (cuts[:, None] - linear_index("outcome", problem.outcome_design, values)[seen]) / values[SIGMA]
        histograms, below = {}, special.ndtr(z)
        if self.estimator != "ols":
            c, rho = self._index(values), float(np.clip(values[RHO], -0.9999, 0.9999))
            observed, predicted = (float(self.sample.mean(part)) for part in (problem.works, special.ndtr(c)))
            histograms["works"] = binary_histogram(observed, predicted)
            c = np.maximum(c[seen], -6)  # beyond this the ratio below is rounding error
            below = np.clip(bivariate_cdf(z, c, -rho) / special.ndtr(c), 0, 1)
        predicted_shares = np.diff([0, *np.average(below, axis=1, weights=weights), 1])
        observed_shares = shares(np.searchsorted(cuts, outcome), weights, len(cuts) + 1)
        return {"outcome": Histogram(cut_labels(cuts), observed_shares, predicted_shares), **histograms}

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

    def _index(self, values: Values) -> Floats:
        return linear_index("participation", self.problem.participation_design, values)

    def _selection_response(self, values: Values) -> Response:
        """Workers' mean outcome is z'γ + bλ(c), so it moves with c by −bδ."""
        workers = np.flatnonzero(self.problem.seen)
        c = self._index(values)[workers]
        mills = mills_ratio(c)
        delta = mills * (mills + c)
        if self.estimator == "ml":
            b, in_scalars = (
                values[RHO] * values[SIGMA],
                {RHO: -values[SIGMA] * delta, SIGMA: -values[RHO] * delta},
            )
        else:
            b, in_scalars = values[MILLS], {MILLS: -delta}
        design = self.problem.participation_design.map_rows(lambda rows: rows[workers])
        return Response(
            "participation", design, -b * delta, b * (delta * (mills + c) - mills * (1 - delta)), in_scalars
        )

    def _wage_only(self) -> list[str]:
        if self.options["wage_only"] and self.options["normalisation"]:
            raise Incompatible(
                "options.normalisation is not needed beside options.wage_only. Remove one of them."
            )
        terms = self.problem.participation_design.terms, self.problem.outcome_design.terms
        return wage_only_terms(self.options["wage_only"], *terms)

"""`wage-hours`: h* = x'taste + a_μ·μ + a_w·w + a_ww·w²/2 + ε and ln w = z'η + u, with w seen only if h* > 0."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from engines.declaration import Declaration
from engines.estimation.estimate import FIXED, Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Coordinate, Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.estimation.simulated_scores import METHODS
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.diagnostics import Curves, Diagnostics
from engines.models.feasible_hours import with_feasible_hours
from engines.models.histogram import Histogram, cut_labels, round_cuts, shares
from engines.models.wage_hours import behaviour, checks
from engines.models.wage_hours.estimators import fit
from engines.models.wage_hours.estimators.predicted_wage import predicted_wage
from engines.models.wage_hours.likelihood import kernels
from engines.models.wage_hours.likelihood.problem import (
    INCOME,
    LINEAR,
    RHO,
    SIGMA_HOURS,
    SIGMA_WAGE,
    SQUARE,
    Problem,
)
from engines.numerics.arrays import Floats
from engines.sample import Sample


class WageHours(Model):
    def __init__(
        self, declaration: Declaration, sample: Sample, estimator: str | None, options: Mapping[str, Any]
    ) -> None:
        super().__init__(
            declaration, sample, estimator, with_feasible_hours(options, sample.columns["hours"])
        )

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.sample, self.options)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.problem.parameters

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("wage", "income")

    @property
    def is_simulated(self) -> bool:
        return self.estimator in ("sml", *METHODS)

    def default_covariance(self) -> str:
        return "hessian" if self.estimator == "ml" else "robust"

    def likelihood(self, values: Values) -> Likelihood:
        return self.problem.likelihood(self.options["nodes"] or self.problem.enough_nodes(values).nodes)

    def estimate(self, settings: Settings) -> Estimate:
        problem, nodes = self.problem, self.options["nodes"]
        if all(parameter.name in settings.fixed for parameter in self.parameters):
            estimate = Estimate.held(self.parameters, settings.fixed)
            if self.estimator == "ml" and nodes:
                return fit.with_given_nodes_checked(problem, estimate, nodes)
            return fit.with_exact_log_likelihood(problem, estimate)
        if self.estimator == "predicted-wage":
            return fit.with_exact_log_likelihood(problem, predicted_wage(problem, settings))
        return fit.integrating(self.estimator, problem, settings)

    def interpret(self, estimate: Estimate) -> Estimate:
        values = estimate.by_name()
        if not values.get(SQUARE, 0.0) < 0 < values[LINEAR]:
            return estimate
        return estimate.with_derived(
            estimate.delta_method(lambda at: {"supply.peak_wage": -at[LINEAR] / at[SQUARE]})
        )

    def assess(self, estimate: Estimate) -> list[Finding]:
        return checks.assess(self.problem, estimate, self.estimator)

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        indices, rho = self.problem.index_values(values, np.arange(self.sample.size)), values.get(RHO, 0.0)
        v, e = rng.standard_normal((2, self.sample.size))
        wage = np.exp(indices[kernels.MEAN_WAGE] + values[SIGMA_WAGE] * v)
        error = values[SIGMA_HOURS] * (rho * v + np.sqrt(1 - rho**2) * e)
        desired = indices[kernels.TASTE] + self.problem.wage_effect(values, wage) + error
        return {"hours": np.maximum(desired, 0), "wage": np.where(desired > 0, wage, np.nan)}

    def histograms(self, values: Values) -> dict[str, Histogram]:
        cuts, weights = self._cuts(values, 12), self.sample.weights
        observed = shares(np.searchsorted(cuts, self.problem.hours), weights, len(cuts) + 1)
        predicted = self.sample.mean(behaviour.cell_chances(self.problem, values, cuts))
        return {"hours": Histogram(["0", *cut_labels(cuts)[1:]], observed, predicted)}

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return behaviour.forecast(self.problem, vectors, scenarios)

    def band_coordinates(self, estimate: Estimate) -> Sequence[Coordinate]:
        """The data show hours given the wage: their slope in its error, and the spread that is left.

        Only the terms of `wage` that `taste` lacks split that slope from a_w, so σ and ρ lie on a curved ridge.
        """
        if not self.options["correlated"] or {SIGMA_HOURS, RHO} & estimate.with_status(FIXED).keys():
            return ()

        def slope(at: Vectors) -> Floats:
            return at[RHO] * at[SIGMA_HOURS] / at[SIGMA_WAGE]

        def log_spread(at: Vectors) -> Floats:
            return np.log(at[SIGMA_HOURS] * np.sqrt(1 - at[RHO] ** 2))

        def errors(shared: Floats, left: Floats) -> Vectors:
            return {SIGMA_HOURS: np.hypot(shared, left), RHO: shared / np.hypot(shared, left)}

        return [
            Coordinate(log_spread, lambda own, at: errors(at[RHO] * at[SIGMA_HOURS], np.exp(own))),
            Coordinate(slope, lambda own, at: errors(own * at[SIGMA_WAGE], np.exp(log_spread(at)))),
        ]

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        problem, seen = self.problem, self.problem.seen
        if not seen.any():
            return Diagnostics(notes=["No worker has a wage, so there is nothing to check."])
        wage, weights = np.exp(problem.log_wage[seen]), self.sample.weights[seen]
        response = problem.wage_slope(values, wage)
        conditions = {
            "workers whose hours rise with the wage": response > 0,
            "workers who meet the Slutsky condition": response - values[INCOME] * problem.hours[seen] >= 0,
        }
        cuts = self._cuts(values, 5)
        cells = np.eye(len(cuts) + 1)[np.searchsorted(cuts, problem.hours)]
        misfit = (cells - behaviour.cell_chances(problem, values, cuts))[:, :-1]
        return Diagnostics(
            shares={name: float(weights[holds].sum() / weights.sum()) for name, holds in conditions.items()},
            curves=[self._supply_curve(values, wage)],
            # The test takes the estimate to be consistent.
            moments={}
            if self.estimator == "predicted-wage"
            else {"Andrews: the distribution of hours": misfit},
        )

    def _supply_curve(self, values: Values, seen_wages: Floats) -> Curves:
        wages = np.linspace(np.quantile(seen_wages, 0.01), np.quantile(seen_wages, 0.99), 60)
        taste = self.sample.mean(
            self.problem.index_values(values, np.arange(self.sample.size))[kernels.TASTE]
        )
        series = {"desired hours": (wages, taste + self.problem.wage_effect(values, wages))}
        return Curves("Labour supply at mean tastes and income", "wage", "desired hours", series)

    def _cuts(self, values: Values, bins: int) -> Floats:
        """Zero, then round numbers. A table for simulation only may have no hours to go by."""
        hours = self.problem.hours[self.problem.works]
        return np.append(
            0.0, round_cuts(hours if len(hours) else values[SIGMA_HOURS] * np.array([0.1, 3]), bins)
        )

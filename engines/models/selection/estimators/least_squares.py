"""The outcome equation by least squares: on workers alone, and with Heckman's (1979) correction."""

from dataclasses import dataclass

import numpy as np

from engines.errors import InputError
from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.estimate import ESTIMATED, FIXED, Estimate
from engines.estimation.maximum import Maximum
from engines.estimation.parameters import POSITIVE, Parameter
from engines.estimation.regression import Regression, regress
from engines.estimation.settings import Settings
from engines.models.base import linear_index
from engines.models.selection.behaviour.selection import selection_terms
from engines.models.selection.estimators.binary import fit_binary
from engines.models.selection.estimators.residual_regression import ResidualRoute, residual_route
from engines.models.selection.likelihood.binary import binary_likelihood
from engines.models.selection.likelihood.problem import SelectionProblem
from engines.numerics.arrays import Floats
from engines.numerics.linear import least_squares
from engines.numerics.normal import LOG_SQRT_2PI


def ols_parameters(problem: SelectionProblem) -> tuple[Parameter, ...]:
    return (*problem.outcome_index.parameters, Parameter(problem.names.sigma, POSITIVE))


def two_step_parameters(problem: SelectionProblem) -> tuple[Parameter, ...]:
    names = problem.names
    errors = Parameter(names.mills), Parameter(names.sigma, POSITIVE), Parameter(names.rho)
    return (*problem.participation_index.parameters, *problem.outcome_index.parameters, *errors)


def ordinary(problem: SelectionProblem, settings: Settings) -> tuple[Estimate, Floats]:
    """Least squares where the outcome is seen, and each row's influence on it."""
    seen, sample = problem.seen, problem.sample
    matrix, weights = problem.outcome_design.matrix[seen], sample.weights[seen]
    parameters = ols_parameters(problem)
    fit = _regress(problem, matrix, [parameter.name for parameter in parameters[:-1]], settings)
    spare, squares = len(matrix) - fit.free_count, fit.residuals**2
    mean_square = float(np.average(squares, weights=weights))
    is_free = problem.names.sigma not in settings.fixed
    sigma = settings.fixed.get(problem.names.sigma, (mean_square * len(matrix) / spare) ** 0.5)

    influence = np.zeros((sample.size, len(parameters)))
    influence[seen, :-1] = (matrix * (weights * fit.residuals)[:, None]) @ fit.bread
    influence[seen, -1] = is_free * weights * (squares - mean_square) / (2 * sigma * weights.sum())
    if settings.covariance in SANDWICHES:
        covariance = sandwich(influence, sample.clusters)
    else:
        covariance = np.pad(sigma**2 * fit.bread, (0, 1))
        covariance[-1, -1] = is_free * sigma**2 / (2 * spare)
    variance = mean_square if is_free else sigma**2
    total_weight = seen.sum() if sample.sampling_weights is None else sample.sampling_weights[seen].sum()
    log_likelihood = -total_weight * (LOG_SQRT_2PI + 0.5 * np.log(variance) + 0.5 * mean_square / variance)
    status = (*fit.status, ESTIMATED if is_free else FIXED)
    return Estimate(
        parameters, np.append(fit.coefficients, sigma), covariance, status, float(log_likelihood)
    ), influence


@dataclass(frozen=True)
class TwoStep:
    """The probit, the regression with λ = φ(c)/Φ(c), and what they imply, on the rows where y is seen."""

    problem: SelectionProblem
    probit: Maximum
    fit: Regression
    regressors: Floats
    delta: Floats  # λ(λ + c) = −∂λ/∂c
    delta_slope: Floats

    @classmethod
    def run(cls, problem: SelectionProblem, settings: Settings) -> "TwoStep":
        likelihood = binary_likelihood(problem.participation_index, problem.works)
        probit = fit_binary(likelihood, problem.works, problem.sample, settings)
        c = linear_index(problem.names.participation, problem.participation_design, probit.values())
        # A first stage may also see the wages of non-workers; their correction is the mirror image.
        mills, delta, delta_slope = selection_terms(c[problem.seen], 2 * problem.works[problem.seen] - 1)
        regressors = np.column_stack([problem.outcome_design.matrix[problem.seen], mills])
        names = [*(parameter.name for parameter in problem.outcome_index.parameters), problem.names.mills]
        fit = _regress(problem, regressors, names, settings)
        return cls(problem, probit, fit, regressors, delta, delta_slope)

    @property
    def weights(self) -> Floats:
        return self.problem.sample.weights[self.problem.seen]

    @property
    def mills_coefficient(self) -> float:
        return float(self.fit.coefficients[-1])

    @property
    def sigma(self) -> float:
        """From Var(residual) = σ² − b²δ, where b = ρσ is the coefficient of λ."""
        squares = self.fit.residuals**2 + self.mills_coefficient**2 * self.delta
        return float(np.average(squares, weights=self.weights)) ** 0.5

    def values(self) -> dict[str, float]:
        names = [parameter.name for parameter in two_step_parameters(self.problem)]
        numbers = [
            *self.probit.values().values(),
            *self.fit.coefficients,
            self.sigma,
            self.mills_coefficient / self.sigma,
        ]
        return dict(zip(names, numbers, strict=True))

    def estimate(self, covariance_kind: str) -> Estimate:
        first = self.probit.estimate(covariance_kind)
        steps, sigma_influence, route = self._influences()
        covariance = sandwich(np.column_stack([steps, sigma_influence]), self.problem.sample.clusters)
        if covariance_kind not in SANDWICHES:
            # σ has no classical formula: keep its regression on the other estimates, and what that leaves.
            moves = np.flatnonzero(steps.any(axis=0))
            loading = np.zeros(steps.shape[1])
            loading[moves] = least_squares(steps[:, moves], sigma_influence, np.ones(len(steps)))[0]
            with_sigma = np.vstack([np.eye(len(loading)), loading])
            covariance = with_sigma @ self._classical_covariance(first.covariance) @ with_sigma.T
            covariance[-1, -1] += np.sum((sigma_influence - steps @ loading) ** 2)
        rho = self.mills_coefficient / self.sigma
        with_rho = np.vstack([np.eye(len(covariance)), np.zeros(len(covariance))])
        with_rho[-1, -2:] = 1 / self.sigma, -rho / self.sigma
        return Estimate(
            two_step_parameters(self.problem),
            np.array(list(self.values().values())),
            with_rho @ covariance @ with_rho.T,
            (*first.status, *self.fit.status, ESTIMATED, ESTIMATED),
            converged=first.converged,
            iterations=first.iterations,
            findings=(*first.findings, *route.findings),
            derived=route.values,
        )

    def _classical_covariance(self, probit_covariance: Floats) -> Floats:
        """Heteroskedastic residuals, the first step's error, and the block between the steps."""
        b, bread, covariates = self.mills_coefficient, self.fit.bread, self._covariates()
        variances = max(self.sigma**2, b**2) - b**2 * self.delta
        own = bread @ (self.regressors.T * variances) @ self.regressors @ bread
        passed_on = b * bread @ (self.regressors.T * self.delta) @ covariates
        between = passed_on @ probit_covariance
        return np.block([[probit_covariance, between.T], [between, own + between @ passed_on.T]])

    def _influences(self) -> tuple[Floats, Floats, ResidualRoute]:
        """Each row's influence on both steps and on σ; and σᵤᵤ and ρ from the squared residuals."""
        b, residuals, delta = self.mills_coefficient, self.fit.residuals, self.delta
        weights, seen, covariates = self.weights, self.problem.seen, self._covariates()
        first = self.probit.influence()

        def on_all_rows(values: Floats) -> Floats:
            everywhere = np.zeros((len(seen), values.shape[1]))
            everywhere[seen] = values * weights[:, None]
            return everywhere

        in_c = self.regressors * (b * delta)[:, None]
        in_c[:, -1] -= delta * residuals
        second = (
            on_all_rows(self.regressors * residuals[:, None]) + first @ ((covariates.T * weights) @ in_c)
        ) @ self.fit.bread

        def of_squares(terms: Floats, left: Floats, left_in_c: Floats) -> Floats:
            """The influence of the equations Σ w·terms·left = 0, where left holds the squared residual."""
            through_second = -2 * (self.regressors.T * (weights * residuals)) @ terms
            through_first = (covariates.T * (weights * (2 * residuals * b * delta + left_in_c))) @ terms
            return on_all_rows(terms * left[:, None]) + second @ through_second + first @ through_first

        ones = np.ones((len(delta), 1))
        squares = residuals**2 + b**2 * delta - self.sigma**2
        of_variance = of_squares(ones, squares, b**2 * self.delta_slope)[:, 0]
        of_variance += second[:, -1] * 2 * b * (weights @ delta)

        route = ResidualRoute({}, ())
        if np.ptp(delta) > 1e-8:
            terms = np.column_stack([ones, delta])
            (level, slope), bread = least_squares(terms, residuals**2, weights)
            unexplained = residuals**2 - level - slope * delta
            influence = of_squares(terms, unexplained, -slope * self.delta_slope) @ bread
            route = residual_route(level, slope, b, sandwich(influence, self.problem.sample.clusters))
        return np.column_stack([first, second]), of_variance / (2 * self.sigma * weights.sum()), route

    def _covariates(self) -> Floats:
        return self.problem.participation_design.matrix[self.problem.seen]


def _regress(problem: SelectionProblem, matrix: Floats, names: list[str], settings: Settings) -> Regression:
    outcome = problem.outcome[problem.seen]
    fit = regress(matrix, outcome, problem.sample.weights[problem.seen], names, settings.fixed)
    if len(outcome) <= fit.free_count or np.abs(fit.residuals).max() <= 1e-10 * np.abs(outcome).max():
        raise InputError(
            f"{problem.names.outcome}: the equation fits all {len(outcome):,} observed values exactly, so there "
            "is no error to estimate. Use fewer terms, and check that none of them is the outcome itself."
        )
    return fit

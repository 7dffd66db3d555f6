"""`iv`: two-stage least squares on workers, with each budget replaced by its line at the observed hours."""

from dataclasses import replace

import numpy as np

from engines.economics.segments import KEPT, VIRTUAL, segment_at
from engines.errors import InputError, counted
from engines.estimation.covariance import sandwich
from engines.estimation.estimate import ESTIMATED, FIXED, Estimate
from engines.estimation.likelihood import independent_triangle
from engines.estimation.regression import Regression, regress
from engines.estimation.settings import Settings
from engines.models.base import Values, linear_index
from engines.models.first_stage import WageFit, independent_terms
from engines.models.kinked_budget.likelihood.specification import (
    BETA,
    MILLS,
    SIGMA_HOURS,
    A,
    B,
    Specification,
)
from engines.numerics.arrays import Floats
from engines.numerics.normal import mills_ratio
from engines.sample import Design


class _TwoStages:
    def __init__(self, specification: Specification, fixed: Values) -> None:
        sample, self._fixed, self._equation = specification.sample, fixed, specification.wage_equation
        self.rows = rows = np.flatnonzero((specification.hours > 0) & specification.seen)
        self.hours, self.weights = specification.hours[rows], sample.weights[rows]
        wage, taste = (
            sample.columns["wage"][rows],
            sample.designs["taste"].map_rows(lambda terms: terms[rows]),
        )
        line = segment_at(specification.budgets[rows], wage * self.hours)
        net_wage = line[:, KEPT] * wage
        self._terms = {f"taste.{term}": taste.matrix[:, k] for k, term in enumerate(taste.terms)}
        self._terms |= {BETA: line[:, VIRTUAL], A: net_wage}
        self._terms |= {B: net_wage**2 / 2} if specification.is_quadratic else {}
        self.names = [*self._terms, *[MILLS] * self._equation.corrects_selection]
        usual = [
            np.ones(len(rows)),
            wage,
            wage**2,
            sample.columns["income"][rows],
            specification.transfers[rows],
        ]
        self._instruments = independent_terms(
            Design((" 1", " wage", " square", " income", " transfers"), np.column_stack(usual)),
            taste,
            sample.designs["instruments"].map_rows(lambda terms: terms[rows]),
        ).matrix
        if len(rows) <= self._instruments.shape[1] + 1:
            raise InputError(
                f"iv has {counted(len(rows), 'worker')} with a wage, which is too few for its instruments. "
                "Use fewer terms or more data."
            )

    def regressors(self, first: Values) -> Floats:
        """The Mills ratio, if there is one, comes last."""
        columns = list(self._terms.values())
        if self._equation.corrects_selection:
            design = self._equation.problem.participation_design
            columns.append(mills_ratio(linear_index("works", design, first, self.rows)))
        return np.column_stack(columns)

    def run(self, first: Values) -> tuple[Regression, Floats, Floats, float]:
        """The second regression, its fitted regressors, the residuals of hours, and their deviation."""
        regressors = self.regressors(first)
        instruments = np.column_stack([self._instruments, regressors[:, len(self._terms) :]])
        free = [k for k, name in enumerate(self.names) if name not in self._fixed]
        independent_triangle(regressors[:, free], [self.names[k] for k in free], len(self.rows))
        root, fitted = np.sqrt(self.weights)[:, None], regressors.copy()
        basis = np.linalg.qr(instruments * root)[0]
        fitted[:, free] = basis @ (basis.T @ (regressors[:, free] * root)) / root
        try:
            fit = regress(fitted, self.hours, self.weights, self.names, self._fixed)
        except InputError as error:
            raise InputError(
                f"iv has too few instruments: add some to equations.instruments. Fitted, {error}"
            ) from None
        residuals = self.hours - regressors @ fit.coefficients
        sigma = float(np.average(residuals**2, weights=self.weights)) ** 0.5
        return fit, fitted, residuals, self._fixed.get(SIGMA_HOURS, sigma)


def instrumental_variables(specification: Specification, first: WageFit, settings: Settings) -> Estimate:
    """The standard errors allow for the estimated Mills ratio."""
    sample, stages, wages = (
        specification.sample,
        _TwoStages(specification, settings.fixed),
        first.estimate.by_name(),
    )
    settings.monitor.stage("Two-stage least squares")
    fit, fitted, residuals, sigma = stages.run(wages)
    is_free, weights = SIGMA_HOURS not in settings.fixed, stages.weights
    influence, first_influence = np.zeros((sample.size, len(stages.names) + 1)), first.influence()
    influence[stages.rows, :-1] = (fitted * (weights * residuals)[:, None]) @ fit.bread
    if is_free:
        influence[stages.rows, -1] = weights * (residuals**2 - sigma**2) / (2 * sigma * weights.sum())
        influence[:, -1] -= (
            influence[:, :-1] @ ((weights * residuals) @ stages.regressors(wages)) / (sigma * weights.sum())
        )
    for name, column in zip(wages, first_influence.T, strict=True):
        if name.startswith("works.") and (step := 1e-3 * float(np.linalg.norm(column))):
            up, down = (stages.run({**wages, name: wages[name] + move}) for move in (step, -step))
            change = np.append(up[0].coefficients - down[0].coefficients, up[3] - down[3])
            influence += np.outer(column, change / (2 * step))

    by_name = {parameter.name: parameter for parameter in specification.parameters}
    parameters = tuple(by_name[name] for name in (*stages.names, SIGMA_HOURS))
    status = (*fit.status, ESTIMATED if is_free else FIXED)
    own = Estimate(parameters, np.append(fit.coefficients, sigma), np.zeros((len(status),) * 2), status)
    covariance = sandwich(np.hstack([influence, first_influence]), sample.clusters)
    note = f"The supply function rests on the {len(stages.rows):,} workers with a wage."
    return replace(own.joined(first.estimate), covariance=covariance).note(note)

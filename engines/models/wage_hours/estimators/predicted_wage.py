"""The usual shortcut: a selection fit of the wage, then Tobit with exp(z'η) for every wage that is not seen."""

from dataclasses import replace

import numpy as np

from engines.estimation.covariance import sandwich
from engines.estimation.estimate import Estimate
from engines.estimation.maximiser import maximise
from engines.estimation.maximum import Solution
from engines.estimation.settings import Settings
from engines.estimation.stages import after_holding
from engines.models.first_stage import WageEquation, independent_terms
from engines.models.wage_hours.estimators.starts import least_squares_start
from engines.models.wage_hours.likelihood import kernels
from engines.models.wage_hours.likelihood.problem import RHO, SIGMA_WAGE, Problem
from engines.sample import Design


def predicted_wage(problem: Problem, settings: Settings) -> Estimate:
    sample, start = problem.sample, least_squares_start(problem, settings)
    names = [*(parameter.name for parameter in problem.indices[kernels.MEAN_WAGE].parameters), SIGMA_WAGE]
    first, influence = _first_stage(problem, settings, names)

    settings.monitor.stage("Tobit with predicted wages", "criterion")
    second = Solution.of(maximise(problem.likelihood(1), sample, start, settings.holding(first.by_name())))
    estimate = second.estimate(settings.covariance)
    moving = {name: column for name, column in zip(names, influence.T, strict=True) if column.any()}
    status = dict(zip(estimate.names, estimate.status, strict=True)) | dict(
        zip(names, first.status, strict=True)
    )
    estimate = replace(
        estimate,
        covariance=sandwich(after_holding(second, moving, settings.monitor), sample.clusters),
        status=tuple(status.values()),
        converged=first.converged and second.converged,
    )
    return estimate.with_findings(
        *(
            replace(found, message=found.message.replace(RHO, "its selection correlation"), parameters=())
            for found in first.findings
        )
    )


def _first_stage(problem: Problem, settings: Settings, names: list[str]) -> tuple[Estimate, np.ndarray]:
    """The wage equation, and each row's influence on it. Its own ρ is not that of the model."""
    sample = problem.sample
    wage, income = sample.designs["wage"], Design(("(income)",), sample.columns["income"][:, None])
    works = independent_terms(Design.constant(sample.size), wage, sample.designs["taste"], income)
    first = replace(
        sample, columns={"wage": np.exp(problem.log_wage)}, designs={"wage": wage, "works": works}
    )
    equation = WageEquation(first, problem.works.astype(float), is_default=True)
    own = replace(
        settings,
        start={name: value for name, value in settings.start.items() if name in names},
        fixed={name: value for name, value in settings.fixed.items() if name in names},
    )
    if len(own.fixed) == len(names):
        held = Estimate.held([p for p in problem.parameters if p.name in names], own.fixed)
        return held, np.zeros((sample.size, len(names)))
    fit = equation.fit(own)
    return fit.estimate.select(names), fit.influence()[:, [fit.estimate.names.index(name) for name in names]]

"""The distribution of wage offers, from a `search-decision` fit on the same people."""

from dataclasses import replace

import numpy as np

from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import linear_parameters
from engines.estimation.parameters import POSITIVE, Parameter
from engines.estimation.regression import regress
from engines.estimation.settings import Settings
from engines.findings import doubt
from engines.models.first_stage import WageFit, independent_terms
from engines.models.search_effort.checks.decision import decision_findings
from engines.models.search_effort.estimators.decision import fit_decision
from engines.models.search_effort.likelihood.decision import (
    SIGMA,
    WAGE_EMPLOYED,
    DecisionProblem,
    who_searches,
)
from engines.models.search_effort.likelihood.spells import Spells
from engines.models.selection.estimators.least_squares import ordinary
from engines.sample import Design

_STRONG = 10.0  # the usual least F statistic for instruments


def wage_parameters(spells: Spells) -> tuple[Parameter, ...]:
    return (*linear_parameters("wage", spells.sample.designs["wage"]), Parameter(SIGMA, POSITIVE))


def fit_wages(spells: Spells, settings: Settings) -> WageFit:
    parameters, size, designs = wage_parameters(spells), spells.sample.size, spells.sample.designs
    names = [parameter.name for parameter in parameters]
    if all(name in settings.fixed for name in names):
        return WageFit(Estimate.held(parameters, settings.fixed), lambda: np.zeros((size, len(names))))
    if spells.employed.sum() <= len(names):
        raise InputError(
            f"Only {spells.employed.sum()} spells have a wage, too few to estimate wage offers. "
            f"Give wage.* and {SIGMA} in [fixed]."
        )
    problem, own = _decision_problem(spells), replace(settings.for_starting_values(), start=settings.start)
    try:
        fit = _corrected(problem, own, settings.covariance, is_asked_for=bool(designs["employed"].terms))
    except InputError as error:
        if designs["employed"].terms or designs["search"].terms:
            raise InputError(f"First stage: {error}") from error
        fit = f"the search-decision fit failed. {error}".rstrip(".")
    if isinstance(fit, str):
        settings.monitor.stage("First stage: wages")
        estimate, rows = ordinary(problem.selection, settings)
        uncorrected = doubt(
            "no-selection-correction",
            f"Wages are fitted by least squares, not corrected for selection: {fit}.",
            "Give the equation employed a variable that moves employment but not wages, or hold the wage "
            "equation in [fixed].",
        )
        fit = WageFit(estimate.with_findings(uncorrected), rows.copy)
    places, influence = [fit.estimate.names.index(name) for name in names], fit.influence
    return WageFit(fit.estimate.select(names).as_first_stage("First stage"), lambda: influence()[:, places])


def _corrected(
    problem: DecisionProblem, settings: Settings, covariance: str, is_asked_for: bool
) -> WageFit | str:
    """The search-decision fit, or the reason to do without it."""
    if problem.employed.all():
        return "everyone is employed"
    if np.ptp(1.0 * problem.searching) == 0:
        return "the channels do not tell searchers from others"
    if not is_asked_for and _exclusion_strength(problem) < _STRONG:
        return "no variable outside the wage equation clearly predicts who is employed"
    maximum, rivals = fit_decision(problem, settings, "First stage: search decision")
    if not (maximum.converged or is_asked_for):
        return "the search-decision fit did not converge"
    correlation = maximum.values()[WAGE_EMPLOYED]
    note = f"Wage offers come from a search-decision fit, in which {WAGE_EMPLOYED} is {correlation:.3f}."
    estimate = maximum.estimate(covariance).note(note)
    return WageFit(estimate.with_findings(*rivals, *decision_findings(problem, estimate)), maximum.influence)


def _decision_problem(spells: Spells) -> DecisionProblem:
    """A person searches who uses any channel."""
    sample, designs = spells.sample, spells.sample.designs
    known = [designs[name] for name in ("wage", "offers_e", "cost_e", "layoff")]
    if np.isfinite(spells.other_income).all():
        known.append(Design(("columns.income",), spells.other_income[:, None]))
    everything = independent_terms(Design.constant(sample.size), *known)
    searching = np.where(spells.employed, *((seen > 0).any(axis=1) for seen in spells.seen[::-1]))
    columns = {**sample.columns, "searching": 1.0 * searching}
    probits = {name: designs[name] if designs[name].terms else everything for name in ("employed", "search")}
    sample = replace(sample, columns=columns, designs={"wage": designs["wage"], **probits})
    return DecisionProblem(sample, False, who_searches(sample))


def _exclusion_strength(problem: DecisionProblem) -> float:
    """The F statistic, in a linear model of employment, of the terms that the wage equation lacks."""
    sample, wide = problem.sample, problem.sample.designs["employed"]
    narrow = independent_terms(Design.constant(sample.size), sample.designs["wage"])
    if (extra := len(wide.terms) - len(narrow.terms)) <= 0:
        return 0.0

    def unexplained(design: Design) -> float:
        fit = regress(design.matrix, sample.columns["employed"], sample.weights, design.terms, {})
        return max(float(sample.mean(fit.residuals**2)), 1e-12)

    return (unexplained(narrow) / unexplained(wide) - 1) * sample.size / extra

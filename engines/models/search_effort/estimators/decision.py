"""Fitting `search-decision`: each equation alone for a start, then all three together."""

from dataclasses import replace

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.maximiser import maximise
from engines.estimation.maximum import Maximum
from engines.estimation.optimum import Ending
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.search_effort.likelihood.decision import SIGMA, WAGE_EMPLOYED, DecisionProblem
from engines.models.selection.estimators.full_information import full_information
from engines.models.selection.likelihood.binary import binary_likelihood
from engines.models.selection.likelihood.problem import Names, SelectionProblem
from engines.numerics.arrays import Bools


def wage_selection(problem: DecisionProblem) -> SelectionProblem:
    """The wage and employment equations without the search equation."""
    designs, names = problem.sample.designs, Names("employed", "wage", SIGMA, WAGE_EMPLOYED)
    return SelectionProblem(
        problem.sample,
        problem.employed.astype(float),
        problem.log_wage,
        designs["employed"],
        designs["wage"],
        names,
    )


def fit_decision(problem: DecisionProblem, settings: Settings, stage: str) -> tuple[Maximum, list[Finding]]:
    """The maximum, and findings on any rival to it."""
    settings = settings.holding(problem.unused | dict(settings.fixed))
    given = {**settings.start, **settings.fixed}
    start, rivals = problem.correlations.completed(given), list[Finding]()
    settings.monitor.stage(stage)
    if any(parameter.name not in settings.fixed for parameter in problem.likelihood.parameters):
        quiet = settings.for_starting_values().silent()
        if not problem.seen.any():
            raise InputError(
                "wage: it is not observed for anyone employed. Check columns.wage and columns.employed."
            )
        _probit(problem, "employed", problem.employed, np.ones(problem.sample.size, bool), quiet)
        for equation, rows in problem.searchers.items():
            start |= _probit(problem, equation, problem.searching, rows, quiet)
        # The likelihood can have several maxima in the correlation of wages with employment.
        pair, rivals = full_information(wage_selection(problem), quiet, "")
        start = pair.values() | start
        if not any(name in given for name in problem.correlations.places):
            start[WAGE_EMPLOYED] = float(np.clip(pair.values()[WAGE_EMPLOYED], -0.95, 0.95))
    maximum = maximise(problem.likelihood, problem.sample, start, settings)
    return maximum, [found.about("Without the search equation") for found in rivals]


def _probit(
    problem: DecisionProblem, equation: str, outcome: Bools, rows: Bools, settings: Settings
) -> dict[str, float]:
    """One equation by itself. One that has no maximum is refused by its cause."""
    index, role = problem.indices[equation], "employed" if equation == "employed" else "searching"
    if any(p.name not in settings.fixed for p in index.parameters) and len(np.unique(outcome[rows])) < 2:
        if role == "searching" and np.array_equal(problem.searching, ~problem.employed):
            raise InputError(
                "searching is 1 for all who are not employed and for nobody else, so there is no decision to "
                'explain. Include people outside the labour force, or use model = "selection".'
            )
        raise InputError(
            f"{role} has the same value in every row that the equation {equation} covers, so there is no "
            f"decision to explain. Check columns.{role} and data.subset."
        )
    likelihood = replace(binary_likelihood(index, outcome.astype(float)), blocks=[np.flatnonzero(rows)])
    maximum = maximise(likelihood, problem.sample, {}, settings)
    if maximum.optimum.ending in (Ending.RUNAWAY, Ending.FLAT):
        certain = rows & (maximum.objective.by_row(maximum.optimum.point.position)[0] > -1e-8)
        raise InputError(
            f"Perfect separation: {listing(maximum.optimum.involved)} predict(s) {role} without error in "
            f"{problem.sample.name_rows(certain)}, so a coefficient is infinite. Remove the term, merge its "
            "category with another, or leave those rows out with data.subset."
        )
    return maximum.values()

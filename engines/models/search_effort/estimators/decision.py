"""Fitting `search-decision`: each equation alone for a start, then all three together."""

import numpy as np

from engines.errors import InputError
from engines.estimation.maximiser import maximise
from engines.estimation.maximum import Maximum
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.search_effort.likelihood.decision import WAGE_EMPLOYED, DecisionProblem
from engines.models.selection.estimators.binary import fit_binary
from engines.models.selection.estimators.full_information import full_information
from engines.models.selection.likelihood.binary import binary_likelihood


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
        # The likelihood can have several maxima in the correlation of wages with employment.
        pair, rivals = full_information(problem.selection, quiet, "")
        start = pair.values() | start
        for equation in problem.searchers:
            start |= _search_probit(problem, equation, quiet)
        if not any(name in given for name in problem.correlations.places):
            start[WAGE_EMPLOYED] = float(np.clip(pair.values()[WAGE_EMPLOYED], -0.95, 0.95))
    maximum = maximise(problem.likelihood, problem.sample, start, settings)
    return maximum, [found.about("Without the search equation") for found in rivals]


def _search_probit(problem: DecisionProblem, equation: str, settings: Settings) -> dict[str, float]:
    index, searching = problem.indices[equation], problem.searching.astype(float)
    is_free = any(parameter.name not in settings.fixed for parameter in index.parameters)
    if is_free and len(np.unique(searching[index.used])) < 2:
        if np.array_equal(problem.searching, ~problem.employed):
            raise InputError(
                "searching is 1 for all who are not employed and for nobody else, so there is no decision to "
                'explain. Include people outside the labour force, or use model = "selection".'
            )
        raise InputError(
            f"searching has the same value in every row that the equation {equation} covers, so there is no "
            "decision to explain. Check columns.searching and data.subset."
        )
    probit = binary_likelihood(index, searching)
    return fit_binary(probit, searching, problem.sample, settings, "searches").values()

"""One search equation against one for each state (thesis, section 6.3.1).

With one, the employed and the unemployed share the coefficients of search and its correlation with employment.
"""

import numpy as np

from engines.estimation.estimate import ESTIMATED, ChiSquareTest, Estimate
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.models.base import Values
from engines.models.search_effort.likelihood.decision import DecisionProblem, SearchNames
from engines.numerics.arrays import Floats

_HYPOTHESIS = "one search equation for both states"


def pooling_moments(problem: DecisionProblem, values: Values) -> dict[str, Floats]:
    """For a fit of one equation: the scores that the unemployed would have in parameters of their own."""
    if problem.by_state or not problem.has_search_on_job:
        return {}
    shared = _search_parameters(problem, problem.off_job)
    others = {name: value for name, value in values.items() if name not in shared}
    objective = Objective(problem.likelihood, np.ones(problem.sample.size), others, Monitor())
    scores = objective.by_row(objective.position(values))[1]
    return {f"Score: {_HYPOTHESIS}": scores * ~problem.employed[:, None]}


def pooling_tests(problem: DecisionProblem, estimate: Estimate) -> list[ChiSquareTest]:
    """For a fit of two: the Wald test that they are equal, if all their parameters have standard errors."""
    if not problem.by_state:
        return []
    on_job, off_job = (_search_parameters(problem, state) for state in (problem.on_job, problem.off_job))
    if not {*on_job, *off_job} <= estimate.with_status(ESTIMATED).keys():
        return []
    names = np.array(estimate.names)
    contrasts = 1.0 * (names == np.array(on_job)[:, None]) - (names == np.array(off_job)[:, None])
    test = ChiSquareTest.wald(
        _HYPOTHESIS, contrasts @ estimate.values, contrasts @ estimate.covariance @ contrasts.T
    )
    return [test] if test else []


def _search_parameters(problem: DecisionProblem, state: SearchNames) -> list[str]:
    return [
        *(parameter.name for parameter in problem.indices[state.equation].parameters),
        state.with_employed,
    ]

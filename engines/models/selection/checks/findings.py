"""What the sample and the estimate show to be wrong with a fit of `selection`."""

from contextlib import suppress

import numpy as np

from engines.errors import InputError, counted
from engines.estimation.estimate import FIXED, Estimate
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, grave, note
from engines.models.selection.estimators.least_squares import TwoStep
from engines.models.selection.likelihood.problem import Names, SelectionProblem

_EXTREME = 0.98
_FEW_UNSEEN = 0.05  # of the workers


def unseen_outcomes(problem: SelectionProblem, estimator: str) -> list[Finding]:
    workers = problem.works == 1
    if not (unseen := int(np.sum(workers & ~problem.seen))):
        return []
    role = "take no part" if estimator == "ols" else "enter only the participation equation"
    message = (
        f"The outcome is not observed for {counted(unseen, 'worker')} of {workers.sum():,}; they {role}."
    )
    remedy = "The estimates stand if it is missing at random. Compare those workers with the others."
    return [(doubt if unseen > _FEW_UNSEEN * workers.sum() else note)("missing-outcomes", message, remedy)]


def exclusion(problem: SelectionProblem, estimate: Estimate) -> list[Finding]:
    held = estimate.with_status(FIXED)
    if problem.names.rho in held or problem.names.mills in held or _has_exclusion(problem):
        return []
    return [
        doubt(
            "no-exclusion",
            "No variable moves participation without also moving the outcome, so only the functional form "
            "(normal errors) identifies the selection term.",
            "Add such a variable to the participation equation.",
            [problem.names.rho],
        )
    ]


def correlation(estimate: Estimate) -> list[Finding]:
    """The two-step's ρ is a ratio, which nothing keeps inside ±1."""
    name = Names().rho
    rho, error = estimate.by_name()[name], estimate.select([name]).std_errors()[0]
    if abs(rho) <= 1:
        return []
    message = (
        f"The two-step ρ is {rho:.3f}, outside ±1, so the errors are not jointly normal or the model is "
        "weakly identified. Standard errors use ρ = ±1."
    )
    remedy = 'Add a variable that moves only participation, and compare with estimator = "ml".'
    is_clear = abs(rho) - 1 > 2 * (error or 0.0)
    return [(grave if is_clear else doubt)("impossible-correlation", message, remedy, [name])]


def extreme_correlation(problem: SelectionProblem, estimate: Estimate) -> list[Finding]:
    """Near ±1 the outcome's own error decides who works, which is how the likelihood mimics a skewed outcome.

    The two-step estimate does not use the outcome's shape, so a gap between the two shows that.
    """
    name, rho = problem.names.rho, estimate.by_name()[problem.names.rho]
    if not _EXTREME < abs(rho) <= 1 or name in estimate.with_status(FIXED):
        return []
    message = f"{name} is {rho:.3f}: the outcome's error all but decides who works."
    remedy = "Take the log of a skewed outcome, leave out its outliers, and compare ml with two-step."
    with suppress(InputError):  # λ may be collinear with the terms
        other = TwoStep.run(problem, Settings()).estimate(
            "robust" if problem.sample.clusters is None else "cluster"
        )
        usual, error = other.by_name()[name], other.select([name]).std_errors()[0]
        if error and np.sign(rho) * (rho - usual) > 3 * error:
            message += f" Two-step gives {usual:.2f} ({error:.2f}), so that is skewness, not selection."
            return [grave("extreme-correlation", message, remedy, [name])]
    return [doubt("extreme-correlation", message, remedy, [name])]


def _has_exclusion(problem: SelectionProblem) -> bool:
    """Whether participation has a variable that the outcome equation lacks, under any name."""
    participation, outcome = problem.participation_design, problem.outcome_design
    own = [k for k, term in enumerate(participation.terms) if term not in outcome.terms]
    if participation.slopes:
        apart = {
            t for name, terms in participation.slopes.items() if name not in outcome.slopes for t in terms
        }
        own = [k for k in own if participation.terms[k] in apart]
    shared, candidates = outcome.matrix[problem.seen], participation.matrix[problem.seen][:, own]
    left = candidates - shared @ np.linalg.lstsq(shared, candidates)[0]
    return bool((np.linalg.norm(left, axis=0) > 1e-7 * np.linalg.norm(candidates, axis=0)).any())

"""What the sample and the estimate show to be wrong with a fit of `search-decision`."""

from engines.errors import counted
from engines.estimation.estimate import ESTIMATED, FIXED, Estimate
from engines.findings import Finding, doubt, note
from engines.models.diagnostics import CrossTable
from engines.models.misfit import share_misfit
from engines.models.search_effort.likelihood.decision import WAGE_EMPLOYED, DecisionProblem

_MANY_UNSEEN = 0.25  # of the employed
_EXTREME = 0.9
_REMEDY = "Free any values in [fixed], or set by_state = true."


def decision_findings(problem: DecisionProblem, estimate: Estimate) -> list[Finding]:
    return [
        *problem.correlations.findings(estimate.by_name()),
        *_extreme_correlations(estimate),
        *_exclusions(problem, estimate),
        *_unused_rows(problem),
    ]


def state_misfit(problem: DecisionProblem, table: CrossTable) -> list[Finding]:
    """Of search within each state. The means over everyone are checked for every model."""
    weights, observed, predicted = problem.sample.weights, table.observed, table.predicted
    findings = []
    for state, who in enumerate(("non-employed", "employed")):
        if observed[state].any() and predicted[state].any():
            seen, expected = (part[state, 1] / part[state].sum() for part in (observed, predicted))
            own = weights[problem.employed == state]
            findings += share_misfit(f"of the {who} search", seen, expected, own, _REMEDY)
    return findings


def _extreme_correlations(estimate: Estimate) -> list[Finding]:
    return [
        doubt(
            "extreme-correlation",
            f"{name} is {value:.2f}. So high a correlation mostly stands in for errors that are not normal.",
            "Check wages for outliers, and compare with a fit that holds it at 0.",
            [name],
        )
        for name, value in estimate.with_status(ESTIMATED).items()
        if name.startswith("errors.corr_") and abs(value) > _EXTREME
    ]


def _exclusions(problem: DecisionProblem, estimate: Estimate) -> list[Finding]:
    designs, held = problem.sample.designs, estimate.with_status(FIXED)
    selected = {WAGE_EMPLOYED: "wage"}
    if problem.by_state or not problem.has_search_on_job:
        selected |= dict.fromkeys((problem.on_job.with_employed, problem.off_job.with_employed), "search")
    return [
        doubt(
            "no-exclusion",
            f"Only the functional form identifies {name}: every term of the employed equation is also in the "
            f"{equation} equation.",
            "Add one that is not, or hold the correlation at 0.",
            [name],
        )
        for name, equation in selected.items()
        if name not in held and set(designs["employed"].terms) <= set(designs[equation].terms)
    ]


def _unused_rows(problem: DecisionProblem) -> list[Finding]:
    sample, findings = problem.sample, []
    if unseen := int((problem.employed & ~problem.seen).sum()):
        findings.append(
            (doubt if unseen > _MANY_UNSEEN * problem.employed.sum() else note)(
                "missing-outcomes",
                f"The wage is not observed in {counted(unseen, 'row')} of the employed; they enter only the probits.",
                "The estimates stand if it is missing at random. Compare those workers with the others.",
            )
        )
    if (ignored := (sample.columns["searching"] == 1) & ~problem.searching).any():
        message = f"searching is not used in {sample.name_rows(ignored)}, where the person is employed."
        findings.append(note("unused-input", message, 'To use it, set searchers = "everyone".'))
    return findings

"""What the sample and the estimate show to be wrong with a fit of `kinked-budget`."""

import numpy as np

from engines.economics.segments import BEGINS, KEPT
from engines.estimation.estimate import Estimate
from engines.findings import Finding, doubt, grave
from engines.models.base import Values
from engines.models.kinked_budget.behaviour import forecast
from engines.models.kinked_budget.likelihood.coherency import Bound, coherency_margins
from engines.models.kinked_budget.likelihood.specification import BETA, B, Specification
from engines.models.supply_checks import income_effect, slutsky_findings, violations
from engines.models.wage_spread import flat_predictions, shared_wage
from engines.numerics.arrays import Bools, Floats

_MOST_ROWS = 500  # on which the hours at the limit are predicted
_AT_LIMIT = (0.05, 0.2)  # doubtful and grave shares of all hours, beyond what is observed


def assess(specification: Specification, estimate: Estimate) -> list[Finding]:
    values = estimate.by_name()
    return [
        *incoherence(specification, estimate, specification.budgets, ""),
        *_broken_bound(specification, values),
        *_hours_at_limit(specification, values),
        *income_effect(estimate, BETA),
        *_wages(specification, values),
        *_shortcuts(specification, values),
    ]


def incoherence(
    specification: Specification, estimate: Estimate, budgets: Floats, which: str
) -> list[Finding]:
    wages, weights = specification.all_wages(estimate.by_name()), specification.sample.weights

    def margins(values: Values) -> Floats:
        return coherency_margins(specification, values, budgets, wages)

    found = violations(margins, weights / weights.sum(), estimate)
    if not found.share:
        return []
    slutsky, utility = np.average(margins(estimate.by_name()) < 0, axis=0, weights=weights)
    faults = [
        f"for {slutsky:.1%} the Slutsky term a + b·w − β·h is negative on a segment of it" * bool(slutsky),
        f"for {utility:.1%} no convex indifference curve passes through some of its points" * bool(utility),
    ]
    return slutsky_findings(
        found,
        f"These preferences are incoherent for {found.share:.1%} of people on their {which}budget: "
        f"{', and '.join(filter(None, faults))}. Their predicted choices mean little.",
        'Use estimator = "ml", which imposes coherency.'
        if specification.estimator == "iv"
        else 'Use options.supply = "linear", which is coherent on every budget, or free what [fixed] holds.',
    )


def kinks_reached(specification: Specification, values: Values) -> Bools:
    most = specification.all_wages(values) * specification.options["max_hours"]
    return specification.budgets[:, 1:, BEGINS] < most[:, None]


def is_not_convex(specification: Specification, values: Values) -> Bools:
    is_inward = np.diff(specification.budgets[:, :, KEPT]) > 0
    return np.asarray((kinks_reached(specification, values) & is_inward).any(axis=1))


def _broken_bound(specification: Specification, values: Values) -> list[Finding]:
    if specification.estimator == "iv" or not specification.is_quadratic:
        return []
    bound = Bound(specification)
    if bound.holds(values):
        return []
    return [
        doubt(
            "coherency-broken",
            f"The values in [fixed] break the coherency constraint: {bound.stated(values)}. Utility does not "
            "exist on every budget, so the figures may mean nothing.",
            "Lower options.wage_cap, or change the values.",
            [B],
        )
    ]


def _hours_at_limit(specification: Specification, values: Values) -> list[Finding]:
    """Only the limit on hours holds these people back, so it sets the figures and the data do not."""
    feasible, sample = specification.feasible, specification.sample
    most, rows = feasible.options["max_hours"], np.arange(0, sample.size, -(-sample.size // _MOST_ROWS))
    above = forecast.hours_above(feasible, values, np.array([0.0, most * (1 - 1e-9)]), rows, noise=False)
    mean, _, at_limit = np.average(above, axis=0, weights=sample.weights[rows])
    observed = float(sample.mean(1.0 * (specification.hours >= most)))
    excess = (at_limit - observed) * most / mean if mean > 0 else 0.0
    message = (
        f"The model puts {at_limit:.1%} of people at the limit of {most:,.4g} hours, and {observed:.1%} are "
        f"observed there or beyond. They work {at_limit * most / (mean or 1.0):.0%} of all desired hours, and "
        "respond to nothing."
    )
    remedy = "Check options.max_hours against the hours, and leave out extreme wages and incomes."
    # Noise takes half of those at the limit below it.
    if at_limit <= 3 * observed or excess <= _AT_LIMIT[0]:
        return []
    if excess > _AT_LIMIT[1]:
        return [grave("impossible-hours", message, remedy)]
    return [doubt("impossible-hours", message, remedy)]


def _wages(specification: Specification, values: Values) -> list[Finding]:
    wage, equation = specification.sample.columns["wage"], specification.wage_equation
    findings = shared_wage(wage, specification.hours == 0, "wage")
    if specification.is_joint:
        return findings + flat_predictions(equation.mean(values), np.log(wage), "wage")
    return findings + equation.assess(values)


def _shortcuts(specification: Specification, values: Values) -> list[Finding]:
    if specification.has_random_tastes:
        if specification.is_joint or specification.seen.all():
            return []
        message = "Predicted wages are treated as exact, which biases the estimates."
        return [doubt("inconsistent-estimator", message, 'Use options.wages = "joint".')]
    findings = [
        doubt(
            "inconsistent-estimator",
            f"{specification.estimator} has no random tastes and takes predicted wages as exact, so it is biased.",
            'Use it only to compare with estimator = "ml".',
        )
    ]
    if is_not_convex(specification, values).any():
        findings.append(
            doubt(
                "hours-jump",
                "Without random tastes, predicted hours jump on non-convex budgets, and one person's jump can "
                "dominate an elasticity.",
                "Take elasticities with a step of 0.05 or more.",
            )
        )
    return findings

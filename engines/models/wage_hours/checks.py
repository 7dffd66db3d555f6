"""What the sample and the estimate show to be wrong with a fit of `wage-hours`."""

import numpy as np
from scipy import special

from engines.estimation.estimate import Estimate
from engines.findings import Finding, doubt, note
from engines.models.base import Scenario, Values, single_vector
from engines.models.diagnostics import Curves, Diagnostics
from engines.models.feasible_hours import FEASIBLE, impossible_tail
from engines.models.supply_checks import income_effect, slutsky_findings, violations
from engines.models.wage_hours.behaviour import forecast, outcomes
from engines.models.wage_hours.likelihood.problem import INCOME, Problem
from engines.models.wage_spread import flat_predictions
from engines.numerics.arrays import Bools, Floats, Ints

_MOST_ROWS = 2000  # of each kind, so that a check takes no longer in a large sample
_WAGES = 200  # evenly likely values, for each wage that is not seen
_STEP = 0.01
_FEW_UNSEEN = 0.1  # of the workers


def assess(problem: Problem, estimate: Estimate, estimator: str) -> list[Finding]:
    values = estimate.by_name()
    findings = [
        *_slutsky(problem, estimate),
        *_tail(problem, values),
        *income_effect(estimate, INCOME),
        *flat_predictions(problem.named_indices(values).mean_wage[:, 0], problem.log_wage, "wage"),
        *_sample(problem),
    ]
    if estimator == "predicted-wage":
        findings.append(
            doubt(
                "inconsistent-estimator",
                "predicted-wage treats predicted wages as exact, so it is inconsistent.",
                'Use it only to compare with estimator = "ml".',
            )
        )
    return findings


def _slutsky(problem: Problem, estimate: Estimate) -> list[Finding]:
    """∂h/∂w − a_μ·h ≥ 0. A non-worker breaks it if her wage is one at which hours fall: it is too high to work."""
    values, weights = estimate.by_name(), problem.sample.weights / problem.sample.weights.sum()
    seen, unseen = np.flatnonzero(problem.seen), _some(~problem.seen)
    drawn, chances = _unseen_wages(problem, values, unseen)
    chances *= weights[unseen, None] * weights[~problem.seen].sum() / (weights[unseen].sum() or 1.0)
    wage = np.append(np.exp(problem.log_wage[seen]), drawn)
    hours = np.append(problem.hours[seen], np.repeat(problem.hours[unseen], _WAGES))
    mass = np.append(weights[seen], chances)

    def margins(at: Values) -> Floats:
        return (problem.wage_slope(at, wage) - at[INCOME] * hours)[:, None]

    found = violations(margins, mass, estimate)
    if not found.share:
        return []
    is_broken = margins(values)[:, 0] < 0
    groups = ", and ".join(
        f"{np.average(is_broken[own], weights=mass[own]):.1%} of {who}"
        for who, own in (
            ("workers", hours > 0),
            ("non-workers, at the wages that the model gives them", hours == 0),
        )
        if mass[own].any()
    )
    return slutsky_findings(
        found,
        f"The Slutsky condition fails for {found.share:.1%} of people: a compensated rise in the wage lowers the "
        f"hours of {groups}.",
        "Leave out extreme wages. If the wage is pay over hours, an error in hours biases its effect down: try "
        'options.supply = "semilog" with options.correlated = true.',
    )


def _unseen_wages(problem: Problem, values: Values, rows: Ints) -> tuple[Floats, Floats]:
    """Rows × values: wages, and their chances given each person's hours."""
    v = special.ndtri((np.arange(_WAGES) + 0.5) / _WAGES)
    log_wage, mean, spread = problem.named_indices(values, rows).given_wage(v, problem.is_semilog)
    hours = problem.hours[rows, None]
    e = (hours - mean) / spread
    return np.exp(log_wage), special.softmax(np.where(hours > 0, -0.5 * e * e, special.log_ndtr(e)), axis=1)


def _tail(problem: Problem, values: Values) -> list[Finding]:
    rows = _some(np.ones(problem.sample.size, bool))
    scenarios = Scenario(), Scenario({"wage": 1 + _STEP})
    found = forecast.with_excess(problem, single_vector(values), scenarios, forecast.COARSE)(rows)[..., 0]
    bounded, _, excess = np.average(found, axis=0, weights=problem.sample.weights[rows]).T
    return impossible_tail(
        np.column_stack([bounded, bounded + excess]),
        problem.options[FEASIBLE],
        'Leave out extreme wages, or use options.supply = "semilog", in which hours grow slowly with the wage.',
        _STEP,
    )


def _sample(problem: Problem) -> list[Finding]:
    sample, findings = problem.sample, []
    if problem.works.all():
        findings.append(
            doubt(
                "everyone-works",
                "Everyone in the sample works. If non-workers were left out, the estimates are biased.",
                "Keep the non-workers in the sample, with 0 hours.",
            )
        )
    if (unseen := problem.works & ~problem.seen).any():
        message = (
            f"There are hours but no wage in {sample.name_rows(unseen)}. Those wages are treated as missing at "
            "random, and the hours still count."
        )
        remedy = "Compare those workers with the others."
        if unseen.sum() > _FEW_UNSEEN * problem.works.sum():
            findings.append(doubt("missing-outcomes", message, remedy))
        else:
            findings.append(note("missing-outcomes", message, remedy))
    if (unused := ~problem.works & ~np.isnan(sample.columns["wage"])).any():
        findings.append(
            doubt(
                "unused-input",
                f"There is a wage but no hours in {sample.name_rows(unused)}. In this model a wage is seen only in "
                "work, so they count as non-workers and their wages are not used.",
                'If they do not work, write wage = "where(hours > 0, wage, 0)"; if they do, give their hours.',
            )
        )
    return findings


def _some(chosen: Bools) -> Ints:
    rows = np.flatnonzero(chosen)
    return (
        rows if len(rows) <= _MOST_ROWS else np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
    )


def diagnose(problem: Problem, estimator: str, values: Values) -> Diagnostics:
    seen = problem.seen
    if not seen.any():
        return Diagnostics(notes=["No worker has a wage, so there is nothing to check."])
    wage, weights = np.exp(problem.log_wage[seen]), problem.sample.weights[seen]
    response = problem.wage_slope(values, wage)
    conditions = {
        "workers whose hours rise with the wage": response > 0,
        "workers who meet the Slutsky condition": response - values[INCOME] * problem.hours[seen] >= 0,
    }
    cuts = outcomes.hours_cuts(problem, values, 5)
    misfit = np.diff(
        (problem.hours[:, None] <= cuts) - forecast.chances_below(problem, values, cuts), prepend=0
    )
    return Diagnostics(
        shares={name: float(weights[holds].sum() / weights.sum()) for name, holds in conditions.items()},
        curves=[_supply_curve(problem, values, wage)],
        # The test takes the estimate to be consistent.
        moments={} if estimator == "predicted-wage" else {"Andrews: the distribution of hours": misfit},
    )


def _supply_curve(problem: Problem, values: Values, seen_wages: Floats) -> Curves:
    wages = np.linspace(np.quantile(seen_wages, 0.01), np.quantile(seen_wages, 0.99), 60)
    taste = problem.sample.mean(problem.named_indices(values).taste)
    typical = problem.named_indices(values, np.arange(1))._replace(taste=taste, mean_wage=np.log(wages))
    series = {"desired hours": (wages, typical.given_wage(np.zeros(1), problem.is_semilog)[1][0])}
    return Curves("Labour supply at mean tastes and income", "wage", "desired hours", series)

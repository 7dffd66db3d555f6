"""What a sample and its options must satisfy before the model is fitted."""

from collections.abc import Collection

import numpy as np

from engines.errors import Incompatible, InputError, counted, listing
from engines.findings import Finding, doubt, grave, note
from engines.models.base import Scenario, Values
from engines.models.discrete_choice.likelihood.contributions import no_income_error
from engines.models.discrete_choice.likelihood.grid import UNKNOWN, Person
from engines.models.discrete_choice.likelihood.households import BASELINE
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.models.discrete_choice.likelihood.utility import IN_INCOME
from engines.numerics.arrays import Ints
from engines.numerics.pool import in_order
from engines.sample import INTERCEPT

_FEW_FLOORED = 0.05
_NEARLY_NOTHING = 0.01  # the share of net income that a cost of work leaves


def check_specification(
    specification: Specification, estimator: str, fixed: Collection[str]
) -> list[Finding]:
    """Refuse what cannot be estimated, and return findings on the rest."""
    sample, options = specification.sample, specification.options
    if estimator == "ml" and options["random"]:
        raise Incompatible(
            'Random tastes must be integrated out. Use estimator = "sml", or remove options.random.'
        )
    if options["wages"] == "joint" and (estimator == "ml" or not sample.budget.any_wage):
        raise Incompatible(
            'options.wages = "joint" integrates over missing wages, so it needs estimator = "sml" and a tax '
            "file or function; a budget file holds net income at one wage only."
        )
    _check_remedies(specification)
    findings = []
    free = {p.name.partition(".")[0] for p in specification.parameters if p.name not in fixed}
    for person in specification.grid.persons:
        findings += person.check(sample, options["time"])
        _check_constants(person, free)
    missing = any(np.isnan(sample.columns[f"wage{s}"]).any() for s in specification.uncertain_wages)
    if estimator == "ml" and missing and sample.budget.any_wage and "c" in free:
        findings.append(
            doubt(
                "predicted-wages",
                "ml treats predicted wages as exact, which biases the estimates when many are missing.",
                'estimator = "sml" integrates them out.',
            )
        )
    if estimator == "sml" and missing and not sample.budget.any_wage:
        findings.append(
            doubt(
                "predicted-wages",
                "A budget file holds net income at one wage per person, so missing wages are not integrated "
                "out: they stay at their predictions, as with ml.",
                "Use a tax file or a budget function.",
            )
        )
    return findings


def _check_remedies(specification: Specification) -> None:
    options = specification.options
    if options["wage_taste_correlation"] and options["wages"] != "joint":
        raise Incompatible(
            "options.wage_taste_correlation needs the wage equations inside the likelihood. "
            'Add wages = "joint".'
        )
    if options["wage_taste_correlation"] and not specification.tastes.wage_errors:
        raise Incompatible(
            "options.wage_taste_correlation has no wage error to act on, as every wage is instrumented. "
            "Use one of the two options."
        )
    for s in (*specification.instrumented, *specification.tastes.wage_errors):
        if not set(specification.sample.designs[f"wage{s}"].terms) - {INTERCEPT}:
            option = "instrumented" if s in specification.instrumented else "wage_taste_correlation"
            raise InputError(
                f"options.{option} needs covariates that predict wage{s}. Under [equations], write "
                f'wage{s} = "…" with schooling, experience or the like.'
            )
    if options["monotone"] and (random := [name for name in options["random"] if name in IN_INCOME]):
        raise Incompatible(
            f"options.monotone cannot hold with a normal coefficient on {listing(random)}, which takes every "
            "value. Remove it from options.random."
        )


def _check_constants(person: Person, free_equations: Collection[str]) -> None:
    """Penalties are constants by level of hours, so each needs someone at that level, and a level to spare."""
    s, counts = (
        person.number,
        np.bincount(person.level[person.level != UNKNOWN], minlength=len(person.levels)),
    )
    if np.count_nonzero(counts) < 2 and f"l{s}" in free_equations:
        everyone = "nobody works" if not person.works.any() else "everyone is at the same point of the grid"
        raise InputError(
            f"hours{s}: {everyone}, so there is no choice to explain. Check its units and options.grid{s}."
        )
    penalties = [hours for hours in person.penalties if person.penalty_name(hours) in free_equations]
    for hours in penalties:
        if not counts[person.levels == hours].any():
            raise InputError(
                f"options.penalties{s}: nobody is at {hours:g} hours, so that penalty would be minus infinity. "
                f"Remove the point from options.grid{s} and the penalties."
            )
    if len(penalties) == len(person.levels):
        raise Incompatible(
            f"options.penalties{s} covers every point of the grid. Leave some out, as the reference."
        )


def check_budget(
    specification: Specification, values: Values, scenario: Scenario = BASELINE
) -> list[Finding]:
    """Refuse net incomes that utility cannot take, naming every row; say if the floor binds."""
    households, sample = specification.at_predicted_wages(values), specification.sample
    households.prepare([scenario])

    def inspect(rows: Ints) -> tuple[Ints, Ints, Ints]:
        net = households.floored(households.net_income(rows, households.wages(rows), scenario))[:, :, 0]
        stranded = np.isnan(net) | ~specification.grid.chosen(rows)
        return (
            rows[(net <= 0).any(axis=1)],
            rows[(net == households.floor).any(axis=1)],
            rows[stranded.all(axis=1)],
        )

    poor, floored, stranded = (
        np.isin(np.arange(sample.size), np.concatenate(parts))
        for parts in zip(*in_order(inspect, households.blocks(most_rows=4096)), strict=True)
    )
    sample.refuse(
        stranded, "The budget has no net income at the observed hours of {rows}. Add those points to it."
    )
    if poor.any() and specification.utility.needs_positive_income:
        raise no_income_error(sample.row_numbers[poor].tolist())
    if not floored.any():
        return []
    return [
        (doubt if sample.mean(floored.astype(float)) > _FEW_FLOORED else note)(
            "income-floor",
            f"Net income was raised to the floor of {households.floor:g} at some hours for "
            f"{counted(int(floored.sum()), 'household')}.",
            "Results can depend on the floor: try another.",
        )
    ]


def exhausted_income(specification: Specification, values: Values) -> list[Finding]:
    """Why a search with costs in money may fail: utility can grow without limit as spending nears 0."""
    sample, utility = specification.sample, specification.utility
    if not (utility.money_costs and utility.needs_positive_income) or utility.floor:
        return []
    households = specification.households(values, specification.options["draws"])
    is_exhausted = np.zeros(sample.size, bool)
    for rows in households.blocks():
        net_income = households.net_income(rows, households.wages(rows))
        left = (utility.spending(net_income, utility.curved(values, rows)) / net_income).min(axis=2)
        is_exhausted[rows] = (np.abs(left) < _NEARLY_NOTHING).any(axis=1)
    if not is_exhausted.any():
        return []
    return [
        grave(
            "cost-exhausts-income",
            f"Not converged. The cost of work drives net income to 0 in {sample.name_rows(is_exhausted)}, where "
            "the likelihood ends or jumps.",
            'Set a floor, such as options.income_floor = 10; or use fixed_costs = "utility".',
        )
    ]

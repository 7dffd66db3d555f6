"""Whether an estimate makes economic sense."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engines.estimation.estimate import FIXED, Estimate
from engines.findings import Finding, doubt, grave, note
from engines.models.base import linear_index
from engines.models.discrete_choice.checks.regularity import RISING, regularity
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.models.discrete_choice.likelihood.utility import IN_INCOME
from engines.models.wage_spread import shared_wage
from engines.sample import INTERCEPT

_DOUBTFUL_SHARE, _GRAVE_SHARE = 0.05, 0.10  # of households whose utility falls with income
_WORTHLESS = 0.02  # what doubling income adds to utility, beside shocks with a spread of 1.3
_COARSE = (
    0.06  # the error of interpolation that moves estimates by about 0.1 standard errors, on 5,000 households
)


def assess(specification: Specification, estimate: Estimate) -> list[Finding]:
    checks = (_preferences, _wages, _costs_of_work, _instruments, _fit_by_construction, _interpolation)
    return [finding for check in checks for finding in check(specification, estimate)]


def _preferences(specification: Specification, estimate: Estimate) -> Iterator[Finding]:
    sample = specification.sample
    if not any(term.name in IN_INCOME for term in specification.utility.terms):
        return
    found = regularity(specification, estimate.by_name())
    if (falling := 1 - found.shares(sample)[RISING]) > 1e-9:
        severity = grave if falling > _GRAVE_SHARE else doubt if falling > _DOUBTFUL_SHARE else note
        share = f"{falling:.0%}" if falling > 0.05 else f"{falling:.1%}" if falling > 1e-3 else "under 0.1%"
        message = (
            f"Utility falls with income for {share} of households at their observed hours, so their responses "
            "to wages and taxes make no economic sense."
        )
        finding = severity(
            "utility-falls-with-income", message, _remedy(specification, falling <= _GRAVE_SHARE)
        )
        yield replace(finding, settings=("options.monotone=true",)) if falling <= _GRAVE_SHARE else finding
    elif (worthless := sample.mean(np.heaviside(_WORTHLESS - found.worth_of_income, 0))) > 0.5:
        yield grave(
            "income-has-no-value",
            f"Income adds next to nothing to utility for {worthless:.0%} of households, so no wage or tax can "
            "move their hours.",
            _remedy(specification, is_few=False),
        )


def _remedy(specification: Specification, is_few: bool) -> str:
    observed = [p.number for p in specification.grid.persons if p.number not in specification.instrumented]
    if is_few:
        return "options.monotone = true rules it out."
    if not observed:
        return "Check the income and the tax file, and give the wage equations better instruments."
    wages = ", ".join(f'"wage{person.number}"' for person in specification.grid.persons)
    otherwise = "" if specification.options["monotone"] else "; or impose options.monotone = true"
    return f"If wages are earnings ÷ hours, set options.instrumented = [{wages}]{otherwise}."


def _wages(specification: Specification, estimate: Estimate) -> Iterator[Finding]:
    for person in specification.grid.persons:
        role = f"wage{person.number}"
        yield from shared_wage(specification.sample.columns[role], ~person.works, role)
    for number, equation in specification.wage_equations.items():
        # Joint wages allow for selection through the choice itself.
        found = equation.assess(estimate.by_name())
        yield from (
            f for f in found if number not in specification.joint or f.code != "no-selection-correction"
        )


def _costs_of_work(specification: Specification, estimate: Estimate) -> Iterator[Finding]:
    sample, utility, values = specification.sample, specification.utility, estimate.by_name()
    for cost in utility.money_costs:
        gradient = np.zeros(len(values))
        gradient[[estimate.names.index(f"{cost.name}.{t}") for t in cost.design.terms]] = sample.mean(
            cost.design.matrix
        )
        mean, error = estimate.with_gradient(
            sample.mean(linear_index(cost.name, cost.design, values)).item(), gradient
        )
        if mean < 0:
            yield (grave if mean < -2 * (error or 0.0) else doubt)(
                "negative-cost",
                f"The cost of work {cost.name} is {mean:,.3g} on average, so a job would bring money beyond its pay.",
                'Use fixed_costs = "utility", where the constant may have either sign, or penalties.',
            )


def _instruments(specification: Specification, estimate: Estimate) -> Iterator[Finding]:
    """A wage that is not taken as given needs something that moves it and leaves tastes alone."""
    sample = specification.sample
    for s in (*specification.instrumented, *specification.tastes.wage_errors):
        predicted = specification.wage_equations[s].mean(estimate.by_name())
        tastes = np.column_stack([np.ones(sample.size), sample.designs[f"l{s}"].matrix])
        left = predicted - tastes @ np.linalg.lstsq(tastes, predicted)[0]
        seen = ~np.isnan(sample.columns[f"wage{s}"])
        # The first-stage F statistic, as if there were one instrument.
        strength = np.sum(left[seen] ** 2) / estimate.by_name()[f"errors.sigma_wage{s}"] ** 2
        if strength < 10:
            yield doubt(
                "weak-instruments",
                f"The prediction of wage{s} varies with little but the covariates of l{s}, so only the form of "
                "the model tells wages from tastes.",
                f"Give the equation wage{s} a covariate that l{s} lacks, such as schooling or region.",
            )


def _interpolation(specification: Specification, estimate: Estimate) -> Iterator[Finding]:
    """The predicted wages were priced exactly, and are no nodes, so they test the interpolation."""
    sample, households = specification.sample, specification.at_any_wages(estimate.by_name())
    if households.nodes is None or not sample.budget.is_costly:
        return
    rows = np.unique(np.linspace(0, sample.size - 1, 1000).astype(np.int64))
    if not any(households.is_missing(s, rows).any() for s in households.nodes.laws):
        return
    households.prepare()
    wages = households.wages(rows)
    exact = specification.at_predicted_wages(estimate.by_name()).net_income(rows, wages)
    size = np.maximum(np.abs(exact), 0.25 * np.nanmean(np.abs(exact), axis=1, keepdims=True))
    error = float(np.sqrt(np.nanmean(((households.net_income(rows, wages) - exact) / size) ** 2)))
    one, both = households.nodes.counts
    is_coarse = error * max(sample.size / 5000, 1) ** 0.5 > _COARSE
    yield (doubt if is_coarse else note)(
        "interpolated-incomes",
        f"Where a wage is missing, net incomes are interpolated between {one} wages"
        + f" ({both} × {both} where both are)" * (len(households.nodes.laws) > 1)
        + f". At the predicted wages that is off by {error:.2%}, as a root mean square over all households.",
        f"That may move the estimates. Compare them with options.wage_nodes = {2 * one + 1}." * is_coarse,
    )


def _fit_by_construction(specification: Specification, estimate: Estimate) -> Iterator[Finding]:
    """At the optimum, each free constant makes one moment of the hours distribution match the data."""
    free = {name for name, status in zip(estimate.names, estimate.status, strict=True) if status != FIXED}
    for person in specification.grid.persons:
        s, points = person.number, len(person.levels)
        equations = [*map(person.penalty_name, person.penalties), f"fixed_cost{s}", f"l{s}", f"l{s}_l{s}"]
        constants = sum(f"{name}.{INTERCEPT}" in free for name in equations) + (f"exponent.l{s}" in free)
        if constants >= points - 1 or 2 * len(person.penalties) > points:
            yield note(
                "fit-by-construction",
                f"The histogram of hours{s} matches by construction: {constants} free constants fit its "
                f"{points} points, so it is no evidence for the model.",
                "Judge the fit by wage quintile and by group, as `workbench check` gives it.",
            )

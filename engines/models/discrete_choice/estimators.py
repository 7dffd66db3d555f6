"""`ml` and `sml`: the first-stage wage fits, a chain of simpler models for a start, and the fit itself."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.estimate import AT_BOUND, Estimate
from engines.estimation.maximiser import maximise
from engines.estimation.maximum import Maximum, NamedHessian
from engines.estimation.objective import Objective
from engines.estimation.optimum import SIMULATED, TOLERANCE, Ending
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, note
from engines.models.base import Values
from engines.models.discrete_choice.checks.inputs import check_budget, exhausted_income
from engines.models.discrete_choice.likelihood.contributions import FamilyLikelihood
from engines.models.discrete_choice.likelihood.households import Households
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.models.discrete_choice.likelihood.utility import EXPONENT
from engines.models.first_stage import WageFit
from engines.numerics.arrays import Floats, Ints

_WARM_UP_SHARE = 8  # the warm-up uses one draw in this many
_ROUGHLY = 0.1  # its tolerance, since the next likelihood's maximum is further off than that
_FIRST_SPREADS = 0.25  # of moderate ones. From larger spreads the first step overshoots to zero
_WAGE_STEP, _WAGE_DRAWS_IN_ALL = 1e-4, 2**15
_CENTRED, _MOST_RECENTRINGS = 0.03, 8  # the first in standard deviations of the log wage
_UNCENTRED = doubt(
    "few-draws",
    "The joint wage equations keep moving as their draws are made afresh, so the estimate rests on the draws.",
    "Raise options.draws.",
)


def estimate(specification: Specification, settings: Settings) -> Estimate:
    sample, joint = specification.sample, specification.joint
    fits = {
        number: equation.fit(settings.for_starting_values() if number in joint else settings)
        for number, equation in specification.wage_equations.items()
    }
    start = {name: value for fit in fits.values() for name, value in fit.estimate.by_name().items()}
    findings = check_budget(specification, start)
    wage_fits = {number: fits[number] for number in specification.first_stages}
    names = [parameter.name for parameter in specification.parameters]
    own_names = [name for name in names if not any(name in fit.estimate.names for fit in wage_fits.values())]
    given, hessian = {**settings.start, **settings.fixed}, None
    if all(name in given for name in own_names):
        start |= {name: given[name] for name in own_names}
    else:
        start, hessian = _starting_values(specification, start, settings)

    draws = specification.options["draws"]
    settings.monitor.stage(
        f"Simulated ML, {draws:,} draws" if specification.is_simulated else "Maximum likelihood"
    )
    tolerance = SIMULATED if specification.is_simulated else TOLERANCE
    at_bound: list[str] = []
    for _ in range(_MOST_RECENTRINGS):
        family = specification.likelihood(start)
        maximum = maximise(family.likelihood, sample, start, replace(settings, start={}), tolerance, hessian)
        if runaway := _runaway_exponents(specification, maximum):
            settings = settings.holding(runaway)
            findings += [_exponent_at_bound(name, value) for name, value in runaway.items()]
            at_bound += runaway
        start, hessian = start | maximum.values(), maximum.hessian
        if runaway:
            continue
        if not maximum.converged or _draws_are_centred(specification, family, start):
            break
    else:
        findings.append(_UNCENTRED)
    if not maximum.converged and (cause := exhausted_income(specification, start)):
        maximum = replace(maximum, optimum=replace(maximum.optimum, ending=Ending.EDGE), cause=cause[0])
    settings.monitor.stage("Standard errors")
    allows_for_wages = bool(wage_fits) and settings.covariance in SANDWICHES
    result = maximum.estimate("hessian" if allows_for_wages else settings.covariance).with_findings(*findings)
    result = result.marked(AT_BOUND, at_bound)
    for fit in wage_fits.values():
        result = result.joined(fit.estimate)
    if allows_for_wages:
        influence = _two_stage_influence(specification, family, maximum, wage_fits, settings)
        result = replace(result, covariance=sandwich(influence, sample.clusters))
    if wage_fits and not (allows_for_wages and sample.budget.any_wage) and not settings.is_preliminary:
        result = result.note("Standard errors take the predicted wages as known, so they may be too small.")
    return result.select(names)


def _runaway_exponents(specification: Specification, maximum: Maximum) -> dict[str, float]:
    """Where the likelihood has levelled off in an exponent, the rest can be estimated with it held."""
    if maximum.optimum.ending not in (Ending.EDGE, Ending.RUNAWAY, Ending.FLAT):
        return {}
    values, involved = maximum.values(), maximum.optimum.involved
    far = [name for name in specification.utility.exponent_names if abs(values[name]) > EXPONENT.edge / 2]
    return {name: values[name] for name in far if name in involved}


def _exponent_at_bound(name: str, value: float) -> Finding:
    return note(
        "at-bound",
        f"{name} has no finite optimum, and is held at {value:.0f}. Its good then acts as a constant for one end "
        "of the grid, and utility is flat elsewhere.",
        "Penalties, or another form of utility, say that more plainly.",
        [name],
    )


def _draws_are_centred(specification: Specification, family: FamilyLikelihood, values: Values) -> bool:
    """Joint wages reweigh draws that were made at the start, which fails once the wage equation has left them."""
    for number, equation in specification.joint.items():
        law = family.households.laws[number]
        moved = np.sqrt(np.mean((equation.mean(values) - law.mean) ** 2)) + abs(
            values[equation.sigma] - law.sigma
        )
        if moved > _CENTRED * law.sigma:
            return False
    return True


def _starting_values(
    specification: Specification, wages: Values, settings: Settings
) -> tuple[dict[str, float], NamedHessian | None]:
    """Each fit starts the next: linear utility, then curved, then random tastes on a few draws."""
    sample, utility, tastes = specification.sample, specification.utility, specification.tastes
    start = {**wages, **dict.fromkeys(utility.exponent_names, 0.0), **settings.start, **settings.fixed}
    if not specification.is_simulated and utility.is_linear:
        return start, None
    preliminary = settings.for_starting_values()

    def improve(stage: str, family: FamilyLikelihood, held: Values) -> Maximum:
        settings.monitor.stage(stage)
        maximum = maximise(family.likelihood, sample, start, preliminary.holding(held), _ROUGHLY)
        if maximum.converged or _runaway_exponents(specification, maximum):
            start.update(maximum.values())
        return maximum

    plain = specification.plain_likelihood(wages)
    curved = [
        p.name for index in utility.curved_indices for p in index.parameters if p.name not in settings.fixed
    ]
    improve("Starting values: plain logit", plain, {name: start.get(name, 0.0) for name in curved})
    if not specification.is_simulated:
        return start, None
    if curved:
        improve("Starting values: curved utility", plain, {})

    start = {
        name: _FIRST_SPREADS * size for name, size in specification.moderate_spreads(start).items()
    } | start
    draws = specification.options["draws"]
    few = _fewer(draws, draws / _WARM_UP_SHARE)
    if few < draws or specification.joint:
        held = {name: start.get(name, 0.0) for name in tastes.correlation_names if name not in settings.fixed}
        return start, improve(
            f"Starting values: {few} draws", specification.likelihood(start, few), held
        ).hessian
    return start, None


def _fewer(draws: int, wanted: float) -> int:
    """A power of two, since only those fill the space evenly."""
    return int(min(draws, 2 ** max(round(np.log2(wanted)), 4)))


def _two_stage_influence(
    specification: Specification,
    family: FamilyLikelihood,
    maximum: Maximum,
    wage_fits: Mapping[int, WageFit],
    settings: Settings,
) -> Floats:
    """Each row's influence on all parameters, with what it passes on through the wages (Murphy and Topel 1985)."""
    households, sample, position = family.households, specification.sample, maximum.optimum.point.position
    held = maximum.objective.held
    total = maximum.objective.by_row(position)[1] * sample.weights[:, None]
    first_stages = [fit.influence() for fit in wage_fits.values()]
    for (number, fit), influence in zip(wage_fits.items(), first_stages, strict=True):
        if not (sample.budget.any_wage and maximum.objective.free and influence.any()):
            continue
        equation, missing = specification.wage_equations[number], households.is_missing(number)
        # The derivative is a sum over these rows, so its simulation noise falls with rows × draws.
        draws = _fewer(specification.options["draws"], _WAGE_DRAWS_IN_ALL / missing.sum())
        coarse = replace(households, draws=households.draws and households.draws.first(draws))
        blocks = [rows for rows in coarse.blocks() if missing[rows[0]]]

        def scores(those: Households, blocks: list[Ints] = blocks) -> Floats:
            moved = FamilyLikelihood(family.utility, family.tastes, those, family.joint, {}, blocks)
            return Objective(moved.likelihood, sample.weights, held, settings.monitor).by_row(position)[1]

        in_wages, before = np.zeros((len(fit.estimate.names), total.shape[1])), scores(coarse)
        wage_terms = [fit.estimate.names.index(p.name) for p in equation.problem.outcome_index.parameters]
        shifts = [(wage_terms, equation.design.matrix, _WAGE_STEP, 0.0)]
        if number in specification.drawn:
            shifts.append(
                ([fit.estimate.names.index(equation.sigma)], np.ones((sample.size, 1)), 0.0, _WAGE_STEP)
            )
        for places, terms, mean, sigma in shifts:
            change = (scores(coarse.moved(number, mean, sigma)) - before)[missing] / _WAGE_STEP
            in_wages[places] = (terms[missing].T * sample.weights[missing]) @ change
        total += influence @ in_wages
    return np.column_stack([total @ maximum.sensitivity().T, *first_stages])

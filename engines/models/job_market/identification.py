"""The estimate on the reported scale, with no standard error for what the data cannot determine."""

from dataclasses import replace

import numpy as np

from engines.errors import listing
from engines.estimation.covariance import sandwich
from engines.estimation.estimate import AT_BOUND, ESTIMATED, FIXED, UNRELIABLE, Estimate, Value
from engines.estimation.identification import weak_parameters, weakly_identified
from engines.estimation.maximum import Maximum, spread_at_bound
from engines.estimation.parameters import POSITIVE
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, grave
from engines.models.job_market.coordinates import KEPT_OFF_ZERO, Coordinates
from engines.models.job_market.market import (
    COMMON,
    LOG_RATE,
    LOG_WAGE,
    RESERVATION,
    TASTE_SPREAD,
    WAGE_SPREAD,
    Units,
)
from engines.models.job_market.model import MarketModel
from engines.models.job_market.terms import BETA, GAMMA, SIGMA_TASTE
from engines.numerics.levels import Z_95

# A standard error on a log scale beyond which the usual interval spans a factor of over 2,500.
_WEAK = 2.0
_HIGHEST_ELASTICITY = 3.2  # of desired hours: a doubled wage then turns 40 into the whole week


def reported_estimate(
    model: MarketModel, coordinates: Coordinates, maximum: Maximum, settings: Settings
) -> Estimate:
    searched = maximum.estimate(settings.covariance)
    explained = [spread_at_bound(name) for name in (BETA, *KEPT_OFF_ZERO)]  # by the model's `assess`
    searched = replace(searched, findings=tuple(f for f in searched.findings if f not in explained))
    if searched.converged:
        weak = _weak_parameters(coordinates, searched)
        searched = weakly_identified(
            searched,
            weak,
            f"The data barely identify {listing(weak)}: the likelihood is so flat that a standard error would "
            "mean nothing.",
            "Remove terms, join groups of hours, or hold one of these in [fixed].",
        )
    if searched.converged and coordinates.in_ratios:
        searched = _judge_scale(model, maximum, searched, settings)
    status, bounds = dict(zip(searched.names, searched.status, strict=True)), searched.with_status(AT_BOUND)
    names, values = [parameter.name for parameter in model.parameters], searched.by_name()
    reported = coordinates.reported(values) | dict(settings.fixed)
    jacobian = np.zeros((len(names), len(values)))
    for column, name in enumerate(values):
        if status[name] not in (FIXED, AT_BOUND):
            # A complex step gives an exact derivative.
            moved = coordinates.reported({**values, name: values[name] + 1e-30j})
            jacobian[:, column] = [np.imag(moved[other]) * 1e30 * (other not in bounds) for other in names]
    in_doubtful = jacobian[:, [status[name] == UNRELIABLE for name in values]]

    def final_status(row: int, name: str) -> str:
        if name in settings.fixed:
            return FIXED
        if name in bounds:
            return AT_BOUND
        return UNRELIABLE if in_doubtful[row].any() else ESTIMATED if jacobian[row].any() else AT_BOUND

    return replace(
        searched,
        parameters=model.parameters,
        values=np.array([reported[name] for name in names]),
        covariance=jacobian @ searched.covariance @ jacobian.T,
        status=tuple(final_status(row, name) for row, name in enumerate(names)),
    )


def _weak_parameters(coordinates: Coordinates, searched: Estimate) -> list[str]:
    values, units = searched.by_name(), coordinates.index_units
    tastes = 3 * (units[RESERVATION] + values[SIGMA_TASTE])
    limits = {RESERVATION: tastes, TASTE_SPREAD: tastes, LOG_WAGE: _WEAK / 2, LOG_RATE: _WEAK}
    weak = []
    for number, index in enumerate(coordinates.indices):
        limit = _WEAK if number >= COMMON + len(coordinates.extras) else limits.get(number, np.inf)
        if number == WAGE_SPREAD or (index.parameters and index.parameters[0].transform is POSITIVE):
            limit = _WEAK * values[index.parameters[0].name]
        weak += weak_parameters(searched, index, limit)
    return weak


def _judge_scale(model: MarketModel, maximum: Maximum, searched: Estimate, settings: Settings) -> Estimate:
    """Where 1/γ cannot be told from 0, a confidence set for γ has no upper end (Fieller's problem). The equation of
    r = −(s + βμ)/γ is then derived, since the search's ratios still stand."""
    found = dict(
        zip(searched.names, map(Value, searched.values.tolist(), searched.std_errors()), strict=True)
    )
    steepness, is_at_bound = found[GAMMA].estimate, GAMMA in maximum.at_bound
    margin = Z_95 * (found[GAMMA].std_error or 0.0)
    if not (is_at_bound or margin > steepness):
        return searched
    labels = {n: n.replace("taste.", "threshold_wage.", 1) for n in found if n.startswith("taste.")}
    labels |= {BETA: "threshold_wage.per_income", SIGMA_TASTE: "threshold_wage.sigma"}
    ratios = {
        label: Value(found[name].estimate, None) if settings.is_preliminary else found[name]
        for name, label in labels.items()
    }
    findings = (
        _no_scale(is_at_bound, len(model.sample.designs["offers"].terms) > 1),
        *_impossible_scale(_highest_from_bound(maximum) if is_at_bound else steepness + margin, model.units),
    )
    return searched.marked(UNRELIABLE, [GAMMA]).with_findings(*findings).with_derived(ratios)


def _highest_from_bound(maximum: Maximum) -> float:
    """The upper end of a 95% interval for 1/γ, around one scoring step from its bound."""
    (objective, position), weights = maximum.released([GAMMA]), maximum.sample.weights
    scores, place = objective.by_row(position)[1], objective.free_names.index(GAMMA)
    inverse = np.linalg.pinv((scores.T * weights) @ scores, hermitian=True)
    influence = weights * (scores @ inverse @ objective.jacobian(position)[place])
    return float(
        influence.sum() + Z_95 * np.sqrt(sandwich(influence[:, None], maximum.sample.clusters)[0, 0])
    )


def _impossible_scale(highest_steepness: float, units: Units) -> list[Finding]:
    """Where even the least γ that the data allow makes no sense."""
    remedy = (
        "If wages are earnings ÷ hours, errors in hours may be the cause. Leave out extreme wages, use a wage "
        f"that is measured apart from hours, or hold {GAMMA} in [fixed]."
    )
    if highest_steepness < 0:
        message = (
            f"The data ask for 1/{GAMMA} below 0, beyond chance: longer hours would then be accepted at a lower "
            "wage, against the Slutsky condition. The estimate sits on that bound."
        )
        return [grave("slutsky-violated", message, remedy, [GAMMA])]
    if highest_steepness * _HIGHEST_ELASTICITY > units.steepness:
        return []
    message = (
        f"{GAMMA} is at least {1 / highest_steepness:.3g}, at 95%. Doubling the usual wage would then add "
        f"{units.wage / highest_steepness:,.0f} to desired hours, more than anyone can work."
    )
    return [grave("impossible-hours", message, remedy, [GAMMA])]


def _no_scale(is_at_bound: bool, has_offer_terms: bool) -> Finding:
    cause = (
        f"the likelihood rises as {GAMMA} grows without limit, so it is held at a large value"
        if is_at_bound
        else f"{GAMMA} could be any number of times as large"
    )
    return doubt(
        "no-utility-scale",
        f"The data cannot identify the scale of utility: {cause}. The same goes for {BETA}, the taste terms, "
        f"{SIGMA_TASTE} and desired hours. Only their ratios are known, as the derived threshold_wage.",
        f"Hold {GAMMA} in [fixed]"
        + (", or take covariates out of the offers equation." if has_offer_terms else "."),
        [GAMMA],
    )

"""Estimates of `search-intensity` that its theory does not allow."""

import numpy as np

from engines.errors import listing
from engines.estimation.estimate import UNRELIABLE, Estimate
from engines.findings import Finding, doubt, grave, note
from engines.models.base import Values, linear_index
from engines.models.search_effort.behaviour.intensity import entrants
from engines.models.search_effort.likelihood.spells import OMEGA, Spells
from engines.numerics.pool import split

# Standard errors below 0 at which a wrong sign is beyond chance. A fit has several signs to get wrong.
_BEYOND_CHANCE = 2.5
_MANY = 0.25  # of the sample


def structural_findings(spells: Spells, estimate: Estimate) -> list[Finding]:
    values = estimate.by_name()
    return [
        *(found for state in spells.states for found in spells.channels[state].correlations.findings(values)),
        *_drifting_effects(spells, estimate),
        *_value_of_income(estimate),
        *_search_costs(spells, estimate),
        *_turnover_cost(spells, estimate),
        *_unclear_thresholds(spells, values),
    ]


def _is_clearly_negative(estimate: Estimate, name: str) -> bool:
    """A value without a standard error is taken as it stands."""
    own = estimate.select([name])
    return bool(own.values[0] <= -_BEYOND_CHANCE * (own.std_errors()[0] or 0.0))


def _drifting_effects(spells: Spells, estimate: Estimate) -> list[Finding]:
    values, drifting = estimate.by_name(), []
    for channels in (spells.channels[state] for state in spells.states):
        gains = channels.each("effect", values) * channels.each("sigma", values)
        drifting += [name for name, gain in channels.named("effect", gains).items() if not 0.01 < gain < 100]
    if estimate.converged or not drifting:
        return []
    return [
        doubt(
            "weakly-identified",
            f"{listing(drifting)} drifts toward 0 or infinity: the spells do not show how effective that search is.",
            "Hold it in [fixed], or remove the channel.",
            drifting,
        )
    ]


def _value_of_income(estimate: Estimate) -> list[Finding]:
    if (omega := estimate.by_name()[OMEGA.name]) > 0:
        return []
    return [
        (grave if _is_clearly_negative(estimate, OMEGA.name) else doubt)(
            "utility-falls-with-income",
            f"{OMEGA.name} is {omega:.3g}, so income has no value to the unemployed, or harms them. A higher "
            "benefit then cannot lengthen their spells.",
            "Benefits may stand in for earlier wages: add covariates to offers_u and wage, or hold it at 1.",
            [OMEGA.name],
        )
    ]


def _search_costs(spells: Spells, estimate: Estimate) -> list[Finding]:
    values = estimate.by_name()
    responses = (
        spells.channels[s].key("response", n) for s in spells.states for n in spells.channels[s].listed
    )
    if not (negative := [name for name in responses if values[name] < 0]):
        return []
    return [
        (grave if any(_is_clearly_negative(estimate, name) for name in negative) else doubt)(
            "concave-search-cost",
            f"{listing(negative)} is negative: effort falls as its return rises. The cost of search is then "
            "concave, planned effort is no optimum, and the structural reading does not hold.",
            "Remove the channel, or add to the cost equation what makes those with good prospects search less.",
            negative,
        )
    ]


def _turnover_cost(spells: Spells, estimate: Estimate) -> list[Finding]:
    """k is weakly identified, so a true cost often comes out below 0 by chance."""
    sample, design = spells.sample, spells.sample.designs["turnover"]
    cost = linear_index("turnover", design, estimate.by_name())
    if not (cost < 0).any():
        return []
    own = estimate.select([f"turnover.{term}" for term in design.terms])
    variance = np.vecdot(design.matrix @ own.covariance, design.matrix) * (UNRELIABLE not in own.status)

    def share_below(errors: float) -> float:
        return float(sample.mean(1.0 * (cost < -errors * np.sqrt(np.maximum(variance, 0.0)))))

    message = (
        f"The cost of changing jobs is negative for {share_below(0):.0%} of the sample, at "
        f"{np.average(cost[cost < 0], weights=sample.weights[cost < 0]):,.4g} on average, so they would change "
        "jobs for a lower wage."
    )
    remedy = 'Leave it out with turnover = "0", or add to offers_e what makes people change jobs.'
    if share_below(1) < _MANY:
        chance = " That is within its sampling error of 0." if share_below(1) == 0 else ""
        return [note("negative-cost", message + chance, remedy, own.names)]
    return [
        (doubt if share_below(_BEYOND_CHANCE) < _MANY else grave)("negative-cost", message, remedy, own.names)
    ]


def _unclear_thresholds(spells: Spells, values: Values) -> list[Finding]:
    unclear = np.zeros(spells.sample.size, bool)
    for rows in split(np.flatnonzero(~spells.employed), 4096):
        unclear[rows] = entrants(spells, rows, values, 1).on_line > 0
    if not unclear.any():
        return []
    return [
        (grave if unclear.sum() > 0.5 * np.sum(~spells.employed) else doubt)(
            "no-reservation-wage",
            f"The reservation wage is not well defined in {spells.sample.name_rows(unclear)}: search on the job "
            "is so much more effective there that a lower wage is hardly worse. It is found by extending its "
            "equation as a line.",
            'Such rows can sway the Hessian: compare the errors under covariance = "opg". If they are many, use '
            "fewer terms in offers_u and offers_e.",
        )
    ]

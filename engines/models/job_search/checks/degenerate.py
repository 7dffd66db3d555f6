"""Where real spells can lead a search, and the model or its integrals mean nothing."""

import numpy as np

from engines.findings import Finding, grave
from engines.models.base import Values, linear_index
from engines.models.job_market.model import MarketModel
from engines.models.job_market.terms import GAMMA, SIGMA_TASTE, SIGMA_WAGE
from engines.models.job_search.declaration import DISCOUNT, SIGMA_OFFERS
from engines.models.job_search.likelihood.spells import Spells
from engines.numerics.arrays import Floats
from engines.sample import INTERCEPT

_MOST_OFFERS = 1e9  # for each spell that ends
_LEAST_ELASTICITY = 0.005  # of desired hours to the wage
_MOST_OVERSTATED = 0.2  # in the log-likelihood of a spell, on average; none counts for more than 3


def endless_offers(model: MarketModel, spells: Spells, values: Values, fixed: Values) -> Finding | None:
    """Ever more and ever lower offers leave a Pareto tail of accepted wages (Flinn and Heckman 1982)."""
    sample, intercept = model.sample, f"offers.{INTERCEPT}"
    if intercept in fixed or not spells.ended.any():
        return None
    log_rate = float(sample.mean(linear_index("offers", sample.designs["offers"], values)))
    if not (log_offers := log_rate - np.log(spells.exit_rate(sample.weights))) > np.log(_MOST_OFFERS):
        return None
    return grave(
        "endless-offers",
        f"Not converged. The likelihood rose as offers became ever more and ever lower, and the search was stopped at "
        f"10^{log_offers / np.log(10):.0f} offers for each job taken. Accepted wages show only the upper tail of "
        "offers, and here that does not tell how many are refused.",
        f"Hold {SIGMA_WAGE} or the wage equation in [fixed], at values from other data. If searchers are less "
        f"patient than {DISCOUNT} = {values[DISCOUNT]:.3g} implies, or jobs end, hold that higher.",
        [
            name
            for name in (intercept, f"wage.{INTERCEPT}", SIGMA_WAGE)
            if name in values and name not in fixed
        ],
    )


def wages_ignored(model: MarketModel, values: Values, fixed: Values) -> Finding | None:
    """As γ goes to 0, an offer's hours alone decide. The hazard is then a step function of tastes."""
    elasticity = values[GAMMA] * model.units.steepness
    if not model.offered or GAMMA in fixed or not elasticity < _LEAST_ELASTICITY:
        return None
    return grave(
        "wages-ignored",
        f"Not converged. The likelihood rose as {GAMMA} fell toward 0, and the search was stopped at an elasticity of "
        f"{elasticity:.1g}. Offers are then taken or refused for their hours alone, whatever they pay, and the "
        f"integrals are inexact. That happens where accepted wages vary more than searchers with {DISCOUNT} = "
        f"{values[DISCOUNT]:.3g} would allow.",
        f"Hold {DISCOUNT} higher in [fixed], since it also stands for the rate at which jobs end; or give it a value "
        "in [start], to estimate it. Check the lowest wages for errors too.",
        [GAMMA],
    )


def rare_survivors(overstated: Floats, values: Values) -> Finding | None:
    """`overstated` is how far more nodes lower the log-likelihoods of some spells that were sampled while running."""
    if not min(error := float(overstated.mean()), np.minimum(overstated, 3.0).mean()) > _MOST_OVERSTATED:
        return None
    spread = SIGMA_OFFERS if values.get(SIGMA_OFFERS) else SIGMA_TASTE
    return grave(
        "inexact-integrals",
        f"Not converged. The search was stopped at {spread} = {values[spread]:.3g}, where it could not rely on "
        f"the integrals: on {len(overstated)} spells, more nodes lower the log-likelihood by {error:.2g} each. Many "
        "spells were old when sampled, and at these values only the far tail of people lasts that long.",
        f"Hold {spread} lower in [fixed], or keep to the spells with a short elapsed time. Check the lowest wages "
        "for errors too.",
        [spread],
    )

"""`ml` and `sml`, from a start of a few offers each."""

import numpy as np
from scipy import special

from engines.estimation.estimate import Estimate
from engines.estimation.settings import Settings
from engines.models.base import Values
from engines.models.feasible_hours import refuse_without_workers
from engines.models.job_market.hours import NO_JOB, OfferedHours
from engines.models.job_market.model import MarketModel
from engines.models.job_market.search import Search
from engines.models.job_market.starts import hours_start, regression_start, wage_start
from engines.models.job_market.terms import BETA, GAMMA, SIGMA_TASTE

_START_OFFERS = 4.0


def estimate(model: MarketModel, offered: OfferedHours, settings: Settings) -> Estimate:
    sample, works = model.sample, model.point != NO_JOB
    offered.check_scale(sample, model.job_hours)
    if any(parameter.name not in settings.fixed for parameter in model.parameters):
        refuse_without_workers(works)
    estimate = Search(model, settings).estimate(lambda given: [_default_start(model, given)], {})
    has_wage = ~np.isnan(sample.columns["wage"])
    if (unseen := works & ~has_wage).any():
        estimate = estimate.note(
            f"wage: not observed for the job in {sample.name_rows(unseen)}; it is integrated out."
        )
    if (unused := ~works & has_wage).any():
        estimate = estimate.note(f"wage: not used in {sample.name_rows(unused)}, where hours are 0.")
    return estimate


def _default_start(model: MarketModel, given: Values) -> dict[str, float]:
    """A few offers each, an elasticity of about 1, and reservation wages that match who works."""
    sample, units, works = model.sample, model.units, (model.point != NO_JOB).astype(float)
    gamma = given.get(GAMMA, 1 / units.steepness)
    beta = given.get(BETA, -0.1 * units.curvature * gamma)
    sigma = given.get(SIGMA_TASTE, units.wage * gamma)
    chance = np.clip(works - regression_start(model, "taste", works, {})[1], 0.05, 0.95)
    taste = sigma * special.ndtri(chance) + units.hours / 2 - gamma * units.wage - beta * model.income
    return {
        **regression_start(model, "taste", taste, given)[0],
        **regression_start(model, "offers", np.full(sample.size, np.log(_START_OFFERS)), given)[0],
        **wage_start(model, given, selection=1.0),
        **hours_start(model),
        BETA: beta,
        GAMMA: gamma,
        SIGMA_TASTE: sigma,
    }

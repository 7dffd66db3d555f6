"""Estimates of `job-offers` that make no economic sense."""

import numpy as np

from engines.estimation.estimate import Estimate
from engines.findings import Finding, doubt, grave
from engines.models.job_market.terms import GAMMA
from engines.models.job_offers.likelihood.contributions import HOURS_POWERS
from engines.numerics.arrays import Floats
from engines.numerics.levels import Z_95

_SOME, _MANY = 0.1, 0.25  # of the sample, or of its jobs


def everyone_works() -> Finding:
    return grave(
        "everyone-works",
        "Everyone in the sample works. The model explains non-workers too: leaving them out biases it.",
        "Include those who do not work, with hours of 0.",
    )


def impossible_wishes(share: float, most: float) -> list[Finding]:
    """`share` of the sample want more than `most` hours."""
    if not share > _SOME:
        return []
    return [
        doubt(
            "impossible-hours",
            f"{share:.0%} of the sample would like over {most:,.0f} hours, more than anyone can work. Predicted "
            "hours and elasticities keep to the grid, but desired hours mean little.",
            f"Do not read {GAMMA} as a response of hours to the wage. To hold it lower, use [fixed].",
            [GAMMA],
        )
    ]


def falling_earnings(estimate: Estimate, hours: Floats, weights: Floats) -> list[Finding]:
    """The elasticity of pay to hours, 1 + τ₁h + 2τ₂h², at the observed jobs. No tax makes it negative."""
    own = estimate.select(list(HOURS_POWERS))
    slopes = np.column_stack([power * hours**power for power in HOURS_POWERS.values()])
    elasticity, error = 1 + slopes @ own.values, np.sqrt(np.vecdot(slopes @ own.covariance, slopes).clip(0.0))
    share, clear = (np.average(elasticity < limit, weights=weights) for limit in (0.0, -Z_95 * error))
    if not share > _SOME:
        return []
    return [
        (grave if clear > _MANY else doubt)(
            "earnings-fall-with-hours",
            f"At the hours of {share:.0%} of the jobs, the offered wage falls so fast that a longer week pays "
            "less in all.",
            "If wages are earnings ÷ hours, errors in hours are the likely cause. Set hours_in_wage = false.",
            own.names,
        )
    ]

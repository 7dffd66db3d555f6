"""What it means that a parameter of tastes or offers has ended on its bound.

The bounds β ≤ 0 < γ make utility rise with income and meet the Slutsky condition γ − βh ≥ 0 at all hours. So
data that go against those show as an estimate on a bound.
"""

import numpy as np

from engines.errors import listing
from engines.estimation.estimate import AT_BOUND, ESTIMATED, FIXED, UNRELIABLE, Estimate
from engines.findings import Finding, doubt, grave
from engines.models.job_market.coordinates import KEPT_OFF_ZERO, Coordinates
from engines.models.job_market.hours import OfferedHours
from engines.models.job_market.terms import BETA, GAMMA
from engines.numerics.arrays import Floats

_NO_RESPONSE = 0.02  # an elasticity of hours to the wage


def bound_findings(coordinates: Coordinates, estimate: Estimate) -> list[Finding]:
    bound, findings = estimate.with_status(AT_BOUND), []
    gamma = estimate.with_status(AT_BOUND, ESTIMATED, UNRELIABLE).get(GAMMA, np.inf)
    # With offered hours the bound is on 1/γ, and the search tests it.
    if not coordinates.shares and (elasticity := gamma * coordinates.units.steepness) < _NO_RESPONSE:
        findings.append(
            grave(
                "slutsky-violated",
                f"{GAMMA} is {'at' if GAMMA in bound else 'next to'} its lower bound, an elasticity of "
                f"{elasticity:.2g}: hours do not rise with the wage in these data, and this utility meets the "
                "Slutsky condition at all hours only if they do. People then value work for itself, and "
                "reservation wages and every elasticity rest on that.",
                "If wages are earnings ÷ hours, errors in hours may be the cause. Use a wage that is measured "
                f'apart from hours, set options.hours = "offered", or hold {GAMMA} in [fixed].',
                [GAMMA],
            )
        )
    if BETA in bound:
        findings.append(
            doubt(
                "no-income-effect",
                f"{BETA} is at its bound of 0: the data show no income effect of the sign that this utility "
                "needs. It has no standard error, and the others are those of the model without it.",
                "Do not quote responses to income: they are 0 by construction.",
                [BETA],
            )
        )
    return findings + [
        doubt(
            "spread-at-bound",
            f"{name} is at its lower bound: the data show no such variation. It is held just above 0, with no "
            "standard error.",
            "The lowest accepted wages can then weigh heavily, so check them for errors.",
            [name],
        )
        for name in bound
        if name in KEPT_OFF_ZERO and name != GAMMA
    ]


def empty_groups(hours: OfferedHours, jobs: Floats, estimate: Estimate) -> list[Finding]:
    """`jobs` are those observed in each group."""
    held = estimate.with_status(FIXED)
    if all(name in held for name in hours.names[:-1]):
        return []
    if not (empty := [n for n, count in zip(hours.names, jobs, strict=True) if not (count or n in held)]):
        return []
    return [
        doubt(
            "empty-hours",
            f"{listing(empty)}: no observed job has those hours, so the probability is at its bound of 0.",
            "To avoid that, join them to their neighbours in options.groups.",
            empty,
        )
    ]

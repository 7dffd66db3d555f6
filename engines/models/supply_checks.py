"""Whether a labour supply function can come from a choice between income and leisure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engines.estimation.estimate import Estimate
from engines.findings import Finding, doubt, grave, note
from engines.models.base import Values
from engines.numerics.arrays import Floats

_BEYOND_CHANCE = 2.0  # standard errors
_FEW, _SOME, _MANY = 0.005, 0.05, 0.10  # shares of people


class Violations(NamedTuple):
    share: float
    beyond_chance: float  # the share whose margin is more than two standard errors below zero


def violations(margins: Callable[[Values], Floats], weights: Floats, estimate: Estimate) -> Violations:
    """Each person has a row of `margins`, none of which may be negative. `weights` sum to 1 at most."""
    values = estimate.by_name()
    found = margins(values)
    broken = (found < 0).any(axis=1)
    if not broken.any():
        return Violations(0.0, 0.0)
    names = [name for name in values if name.startswith(("taste.", "supply."))]
    covariance = np.nan_to_num(estimate.select(names).covariance)
    steps = 1e-5 * np.sqrt(np.diag(covariance))
    slopes = np.zeros((len(names), int(np.sum(found < 0))))
    for k in np.flatnonzero(steps):
        moved = margins({**values, names[k]: values[names[k]] + steps[k]})
        slopes[k] = (moved[found < 0] - found[found < 0]) / steps[k]
    found[found < 0] += _BEYOND_CHANCE * np.sqrt(np.abs(np.sum(slopes * (covariance @ slopes), axis=0)))
    return Violations(*(min(float(weights @ rows), 1.0) for rows in (broken, (found < 0).any(axis=1))))


def slutsky_findings(found: Violations, message: str, remedy: str) -> list[Finding]:
    """A quadratic breaks the condition somewhere in a long tail of wages, so a few people are only noted."""
    if found.beyond_chance > _MANY:
        return [
            grave("slutsky-violated", f"{message} No choice between income and leisure gives that.", remedy)
        ]
    if found.share > _SOME:
        chance = f"For {found.beyond_chance:.1%} of people that is beyond sampling error."
        return [doubt("slutsky-violated", f"{message} {chance}", remedy)]
    return [note("slutsky-violated", message, remedy)] if found.share > _FEW else []


def income_effect(estimate: Estimate, name: str) -> list[Finding]:
    """Theory allows leisure to be an inferior good, but an omitted cause is far likelier."""
    slope, error = estimate.by_name()[name], estimate.select([name]).std_errors()[0]
    if not error or slope <= _BEYOND_CHANCE * error:
        return []
    return [
        doubt(
            "hours-rise-with-income",
            f"Hours rise with other income ({name} is {slope:.3g}, with a standard error of {error:.2g}), so "
            "leisure is an inferior good.",
            "Check that income leaves out the person's own pay, and add to taste what moves both, such as schooling.",
            [name],
        )
    ]

"""`iv` does not impose coherency, so the thesis gives its elasticities with and without the incoherent (table 3.14)."""

import numpy as np

from engines.models.base import Scenario, Values, single_vector
from engines.models.kinked_budget.behaviour.forecast import OUTCOMES, forecast
from engines.models.kinked_budget.likelihood.specification import Specification
from engines.numerics.arrays import Bools
from engines.numerics.pool import in_order

STEP = 0.05


def wage_elasticities(specification: Specification, values: Values, is_coherent: Bools) -> dict[str, float]:
    """By their description. A group that is empty, or in which nobody would work, has none."""
    scenarios = [Scenario(), Scenario({"wage": 1 + STEP})]
    found = forecast(specification.feasible, single_vector(values), scenarios)
    expected = np.concatenate(list(in_order(found.expected, found.blocks)))[..., 0]
    weights, figures = specification.sample.weights, {}
    for who, own in (("everyone", weights), ("without the incoherent", weights * is_coherent)):
        for outcome, before, after in zip(OUTCOMES, *np.tensordot(own, expected, 1), strict=True):
            if before > 0:
                figures[label(outcome, who)] = float(after / before - 1) / STEP
    return figures


def label(outcome: str, who: str) -> str:
    return f"elasticity of {outcome} to a wage rise of {STEP:.0%}, {who}"

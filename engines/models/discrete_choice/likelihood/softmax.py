"""Logit probabilities, shared by the likelihoods and the forecasts."""

from engines.numerics.jit import helper
from engines.numerics.lanes import Lanes, Table
from engines.numerics.vector_math import fast_exp


@helper
def softmax(utility: Table, highest: Lanes) -> Lanes:
    """Turn the utilities into probabilities, scale × exp(U − highest), and return the scale."""
    total = 0.0
    for j in range(len(utility)):
        utility[j] = fast_exp(utility[j] - highest)
        total += utility[j]
    scale = 1.0 / total
    for j in range(len(utility)):
        utility[j] *= scale
    return scale

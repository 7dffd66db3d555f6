"""The arrays that describe a specification to the likelihood kernel."""

from typing import NamedTuple

from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import scalar

NEVER = -1e300  # the utility of a point that is not on offer


class Layout(NamedTuple):
    shape: Floats  # terms × points
    power: Ints  # of c, by term
    term: Ints  # by index
    dimension: Ints  # by index; 0 for a mean coefficient
    # Loadings × one partner's levels: the term's shape, less that at the first point. These three have no loadings
    # unless every random term is a sum over the partners.
    first_steps: Floats
    second_steps: Floats
    span: Floats  # by loading: the range of the term's shape


class Extras(NamedTuple):
    """What only some specifications need; each is empty otherwise."""

    log_prior: Floats  # in: rows × draws, the log weight of each draw
    posterior: Floats  # out: rows × draws, w
    scores: Floats  # out: rows × indices × draws, s
    residual: Floats  # out: rows × points × draws, ε


@scalar
def pair_of(a: int, b: int, dimensions: int) -> int:
    """Where z_a·z_b stands among the products of draws. Those with z_0 = 1 come first."""
    low, high = min(a, b), max(a, b)
    return low * dimensions - low * (low + 1) // 2 + high

"""The arrays that describe a specification to the likelihood kernel."""

from typing import NamedTuple

from engines.numerics.arrays import Floats, Ints


class Layout(NamedTuple):
    shape: Floats  # terms × points
    power: Ints  # of c, by term
    term: Ints  # by index
    dimension: Ints  # by index; 0 for a mean coefficient
    levels: Floats  # loadings × values: the few distinct values of each random term's shape
    level: Ints  # loadings × points: which of them each point has


class Extras(NamedTuple):
    """What only some specifications need; each is empty otherwise."""

    log_prior: Floats  # in: rows × draws, the log weight of each draw
    posterior: Floats  # out: rows × draws, w
    scores: Floats  # out: rows × indices × draws, s
    residual: Floats  # out: rows × points × draws, ε

"""Coordinates in which an estimator is nearly normal, although it is not in the reported parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engines.numerics.arrays import Floats

_Vectors = Mapping[str, Floats]
_STEP = 1e-4  # of a draw's distance from the estimate


class BandCoordinate(NamedTuple):
    """A function of the parameters that the data determine well, such as the product of two that they do not.

    `solve` takes its values and the parameters drawn so far. It returns the ones to change, so that it has them.
    """

    value: Callable[[_Vectors], Floats]
    solve: Callable[[Floats, _Vectors], _Vectors]


def made_normal(
    coordinates: Sequence[BandCoordinate], drawn: _Vectors, centre: Mapping[str, float], moves: _Vectors
) -> dict[str, Floats]:
    """`drawn`, changed in turn so that each coordinate is linear in the normal `moves` of the parameters.

    A parameter without a move is held, and never changes.
    """
    found = dict(drawn)
    above, below = (
        {
            name: np.full(found[name].shape, value) + step * moves.get(name, 0.0)
            for name, value in centre.items()
        }
        for step in (_STEP, -_STEP)
    )
    at_centre = {name: np.array([value]) for name, value in centre.items()}
    for value, solve in coordinates:
        normal = value(at_centre) + (value(above) - value(below)) / (2 * _STEP)
        found |= {name: vector for name, vector in solve(normal, found).items() if name in moves}
    return found

"""Normal draws for a kernel that visits the same blocks of rows at every step of a search."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from engines.numerics.arrays import Floats, Ints
from engines.numerics.draws import Draws
from engines.numerics.jit import kernel
from engines.numerics.vector_normal import fast_quantile

_KEPT = 2**22  # numbers


class KeptNormals:
    """Made when first needed. The first few million are kept, and the rest are made again each time.

    `arrange` turns a block's rows × dimensions × count draws into what its kernel wants.
    """

    def __init__(
        self,
        kind: str,
        seed: int,
        rows: int,
        dimensions: Sequence[int],
        count: int,
        arrange: Callable[[Floats], Floats],
    ) -> None:
        self._recipe, self._dimensions, self._arrange = (
            (kind, seed, rows, max(dimensions) + 1, count),
            dimensions,
            arrange,
        )
        self._kept: dict[tuple[int, int], Floats] = {}

    @cached_property
    def _draws(self) -> Draws:
        return Draws(*self._recipe)

    def of(self, rows: Ints) -> Floats:
        """`rows` is a run of consecutive rows."""
        if (normal := self._kept.get((rows[0], rows[-1]))) is None:
            normal = np.ascontiguousarray(self._arrange(fast_normal(self._draws, rows, self._dimensions)))
            if rows[-1] * normal[0].size < _KEPT:
                self._kept[rows[0], rows[-1]] = normal
        return normal


def fast_normal(draws: Draws, rows: Ints, dimensions: slice | Sequence[int]) -> Floats:
    """`draws.normal` by a compiled quantile function, for where there are millions."""
    normal = np.ascontiguousarray(draws.uniform(rows, dimensions))
    _to_normal(normal.reshape(-1))
    return normal


@kernel
def _to_normal(uniform: Floats) -> None:
    for n in range(len(uniform)):
        uniform[n] = fast_quantile(uniform[n])

"""Curvatures for kernels that give only slopes. They cost the same however many covariates there are."""

from collections.abc import Callable, Sequence

import numpy as np

from engines.estimation.likelihood import Index, Kernel, RowValues
from engines.numerics.arrays import Floats, Ints

# Given rows: a function from their indices to their values and slopes, and the indices that it depends on.
Block = Callable[[Ints], tuple[Callable[[Floats], tuple[Floats, Floats]], Sequence[int]]]

_STEP = 1e-6


def with_differences(block: Block, indices: Sequence[Index]) -> Kernel:
    """Central differences of the slopes."""

    def step(place: int, value: float) -> float:
        return _STEP * indices[place].parameters[0].transform.slope(value)

    def kernel(rows: Ints, at: Floats, out: RowValues) -> None:
        evaluate, moving = block(rows)
        out.value[:], out.slope[:] = evaluate(at)
        if not len(out.curvature):
            return
        for place in moving:
            move = np.zeros((len(at), 1))
            move[place] = step(place, at[place, 0])
            out.curvature[:, place] = (evaluate(at + move)[1] - evaluate(at - move)[1]) / (2 * move[place])

    return kernel


def with_outer_products(block: Block) -> Kernel:
    """Minus the product of the slopes (Berndt, Hall, Hall and Hausman): a safe guide far from the maximum."""

    def kernel(rows: Ints, at: Floats, out: RowValues) -> None:
        evaluate, moving = block(rows)
        out.value[:], out.slope[:] = evaluate(at)
        for place in moving if len(out.curvature) else ():
            out.curvature[place:, place] = -out.slope[place:] * out.slope[place]

    return kernel

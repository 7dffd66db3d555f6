"""Curvatures for kernels that give only slopes.

Rows do not depend on one another, so moving an index in all of them at once gives each its own derivative. The
cost is then the same however many covariates there are.
"""

from collections.abc import Callable, Mapping, Sequence

from engines.estimation.likelihood import Index, Kernel, RowValues
from engines.numerics.arrays import Floats, Ints

# Given rows: a function from their indices to their values and slopes, and the indices that it depends on.
Block = Callable[[Ints], tuple[Callable[[Floats], tuple[Floats, Floats]], Sequence[int]]]

_STEP = 1e-6


def difference_slopes(
    slopes_at: Callable[[Floats], Floats],
    at: Floats,
    steps: Mapping[int, float],
    curvature: Floats,
    centre: Floats | None = None,
) -> None:
    """Fill curvature[:, k] for each index k in `steps`. Given the slopes at the centre, it takes one side only."""

    def moved(place: int, step: float) -> Floats:
        indices = at.copy()
        indices[place] += step
        return slopes_at(indices)

    for place, step in steps.items():
        if centre is None:
            curvature[:, place] = (moved(place, step) - moved(place, -step)) / (2 * step)
        else:
            curvature[:, place] = (moved(place, step) - centre) / step


def with_differences(block: Block, indices: Sequence[Index]) -> Kernel:
    """Central differences, for indices that are free of the data's units."""

    def kernel(rows: Ints, at: Floats, out: RowValues) -> None:
        evaluate, moving = block(rows)
        out.value[:], out.slope[:] = evaluate(at)
        if len(out.curvature):
            steps = {k: _STEP * indices[k].parameters[0].transform.slope(at[k, 0]) for k in moving}
            difference_slopes(lambda moved: evaluate(moved)[1], at, steps, out.curvature)

    return kernel


def with_outer_products(block: Block) -> Kernel:
    """Minus the product of the slopes (Berndt, Hall, Hall and Hausman): safe to use far from the maximum."""

    def kernel(rows: Ints, at: Floats, out: RowValues) -> None:
        evaluate, moving = block(rows)
        out.value[:], out.slope[:] = evaluate(at)
        for place in moving if len(out.curvature) else ():
            out.curvature[place:, place] = -out.slope[place:] * out.slope[place]

    return kernel

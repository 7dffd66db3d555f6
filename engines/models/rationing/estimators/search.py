"""Finding the maximum of a criterion. A short series can have several, so a grid comes first."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engines.errors import InputError
from engines.estimation.maximiser import maximise, solve
from engines.estimation.maximum import Maximum, Solution
from engines.estimation.optimum import PRELIMINARY, Curvature, Ending
from engines.estimation.settings import Settings
from engines.models.base import Values
from engines.models.rationing.likelihood import moments
from engines.models.rationing.likelihood.criteria import (
    COUNT,
    SIGMA,
    SIGMA_DEMAND,
    SIGMA_SUPPLY,
    Markets,
    residual_variance,
)
from engines.models.rationing.likelihood.moments import Shocks
from engines.numerics.arrays import Floats
from engines.sample import Sample

_DEMAND_SHARES = (0.5, 0.1, 0.9)  # of the variance, to start from
# A σ below this share of √(σ₁² + σ₂²) counts as 0. Too few draws change sides to show the effect of a small one.
_FLOOR, _SIMULATED_FLOOR = 1e-4, 0.05


def exact_solution(markets: Markets, sample: Sample, settings: Settings) -> Solution:
    return Solution.of(
        (_second_order if markets.is_second_order else _first_order)(markets, sample, settings)
    )


def simulated_solution(
    markets: Markets, sample: Sample, settings: Settings, shocks: Shocks, near: Values
) -> Solution:
    """The criterion has small kinks, so it is maximised only nearly, and then its scores are set to zero."""
    unit, floors = residual_variance(markets, near), _floors(markets, near, _SIMULATED_FLOOR)
    criterion = markets.criterion(unit, shocks, floors)

    def from_start(start: Values) -> Solution:
        # At a kink the search can zigzag without end.
        brief = replace(settings, max_iterations=min(settings.max_iterations, 30))
        near_it = maximise(criterion, sample, start, brief, PRELIMINARY)
        solution = solve(criterion, sample, near_it.values(), replace(settings.silent(), start={}))
        optimum = replace(
            solution.optimum, iterations=near_it.optimum.iterations + solution.optimum.iterations
        )
        if solution.converged and (Curvature(optimum.hessian).sizes <= 0).any():  # a root, but no maximum
            optimum = replace(optimum, ending=Ending.STALLED, involved=tuple(solution.objective.free_names))
        return replace(solution, optimum=optimum)

    if markets.is_second_order:
        return from_start(near)
    (name,) = markets.names
    if near[name] > 0 and (solution := from_start(near)).converged:
        return solution
    # The width is weakly determined, and the draws can move the maximum far from the exact one.
    held = maximise(criterion, sample, {}, settings.holding({name: 0.0}))
    grid = _grid(markets)
    criteria = [
        maximise(criterion, sample, {}, settings.holding({name: size})).optimum.point.value for size in grid
    ]
    if max(criteria) <= held.optimum.point.value:
        return Solution.of(replace(held, at_bound=(name,)))
    return from_start({name: grid[np.argmax(criteria)]})


def _first_order(markets: Markets, sample: Sample, settings: Settings) -> Maximum:
    (name,) = markets.names
    if name in settings.fixed:
        return maximise(markets.criterion(), sample, {}, settings)
    grid = _grid(markets)
    # The gain over a width of zero, written so that a tiny one is not lost.
    gains = _over_grid(
        markets, grid, lambda shortfall, _: (shortfall * (2 * markets.excess - shortfall)).sum(axis=-1)
    )
    if gains.max() <= 1e-7 * np.mean(markets.excess**2):
        return replace(
            maximise(markets.criterion(), sample, {}, settings.holding({name: 0.0})),
            at_bound=(name,),
        )
    start = {name: float(grid[gains.argmax()])}
    return maximise(markets.criterion(residual_variance(markets, start)), sample, start, settings)


def _second_order(markets: Markets, sample: Sample, settings: Settings) -> Maximum:
    if not markets.excess.any():
        raise InputError(
            "employment equals the smaller of demand and supply in every period, so it has no variance to "
            'explain. Use estimator = "pml1".'
        )
    starts = _second_order_starts(markets, sample, settings)
    criterion = markets.criterion(floors=_floors(markets, starts[0], _FLOOR))
    return maximise(criterion, sample, starts[:1] if settings.start else starts, settings)


def _second_order_starts(markets: Markets, sample: Sample, settings: Settings) -> list[dict[str, float]]:
    first = markets.first_order()
    plain = _first_order(first, sample, Settings(monitor=settings.monitor.silent())).values()[first.names[0]]
    # With many markets the maximum is narrow in the width, and close to that of least squares.
    grid = np.append(_grid(first), [plain] if plain else [])
    shares = (0.5,) if markets.is_heteroskedastic else _DEMAND_SHARES
    return [_best_on_grid(markets, grid, share, settings.fixed) for share in shares]


def _best_on_grid(markets: Markets, grid: Floats, demand_share: float, fixed: Values) -> dict[str, float]:
    """For one division of the variance between demand and supply, the best width with its best N."""

    def means(shortfall: Floats, variance: Floats) -> Floats:
        return np.mean([(markets.excess - shortfall) ** 2 / variance, np.log(variance)], axis=-1).T

    squares, logs = _over_grid(markets.first_order(), grid, means, demand_share).T
    one_market = {SIGMA_DEMAND: grid * demand_share**0.5, SIGMA_SUPPLY: grid * (1 - demand_share) ** 0.5}
    implied = [(sizes / fixed[name]) ** 2 for name, sizes in one_market.items() if fixed.get(name)]
    if COUNT in fixed or COUNT not in markets.names:
        counts = np.full(len(grid), fixed.get(COUNT, 1.0))
    else:
        counts = implied[0] if implied else 1 / np.maximum(squares, 1e-12)
    best = np.argmin(counts * squares + logs - np.log(counts))
    start = {name: sizes[best] / counts[best] ** 0.5 for name, sizes in one_market.items()}
    start |= {SIGMA: grid[best], COUNT: counts[best]}
    return {name: fixed.get(name, float(start[name])) for name in markets.names}


def _grid(first_order: Markets) -> Floats:
    """Values of the one parameter, from a width that rations nobody to one that rations far too many."""
    per_unit = first_order.widths(dict.fromkeys(first_order.names, 1.0))
    gaps, excess = np.abs(first_order.gap) / per_unit, np.abs(first_order.excess) / per_unit
    widest = 5 * excess.max() + gaps.max() or 1.0
    return np.geomspace(max(min(gaps.min() / 5, excess.mean() / 10), 1e-5 * widest), widest, 40)


def _over_grid(
    first_order: Markets, grid: Floats, figure: Callable[[Floats, Floats], Floats], demand_share: float = 0.5
) -> Floats:
    """A figure of M and W at each value, a few values at a time."""
    a, b, _ = first_order.scales(dict.fromkeys(first_order.names, 1.0))
    pieces = np.array_split(grid[:, None] ** 2, min(1 + len(grid) * len(a) // 2**16, len(grid)))
    a, b = 2 * demand_share * a, 2 * (1 - demand_share) * b
    return np.concatenate(
        [figure(*moments.levels(first_order.gap, a * square, b * square)) for square in pieces]
    )


def _floors(markets: Markets, near: Values, share: float) -> dict[str, float]:
    if SIGMA_DEMAND not in markets.names:
        return {}
    return dict.fromkeys(
        (SIGMA_DEMAND, SIGMA_SUPPLY), share * float(np.hypot(near[SIGMA_DEMAND], near[SIGMA_SUPPLY]))
    )

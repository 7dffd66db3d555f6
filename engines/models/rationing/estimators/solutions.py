"""Each criterion with its starts and bounds. A short series can have several maxima, so the starts are from a grid."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engines.errors import InputError
from engines.estimation.likelihood import Likelihood
from engines.estimation.maximiser import maximise, solve
from engines.estimation.maximum import Solution
from engines.estimation.optimum import PRELIMINARY, Curvature, Ending
from engines.estimation.settings import Settings
from engines.models.base import Values
from engines.models.rationing.likelihood import moments
from engines.models.rationing.likelihood.criteria import COUNT, SIGMA, SIGMAS, Markets
from engines.models.rationing.likelihood.moments import Shocks
from engines.numerics.arrays import Floats
from engines.sample import Sample

_DEMAND_SHARES = (0.5, 0.1, 0.9)  # of the variance, to start from
# A σ below this share of √(σ₁² + σ₂²) counts as 0. Too few draws change sides to show the effect of a small one.
_FLOOR, _SIMULATED_FLOOR = 1e-4, 0.05


def exact_solution(markets: Markets, sample: Sample, settings: Settings) -> Solution:
    if not markets.is_second_order:
        return _least_squares(markets, sample, settings)
    if not markets.excess.any():
        raise InputError(
            "employment equals the smaller of demand and supply in every period, so it has no variance to "
            'explain. Use estimator = "pml1".'
        )
    # With many markets the maximum is narrow in the width, and close to that of least squares.
    first = markets.first_order()
    (width,) = _least_squares(first, sample, Settings(monitor=settings.monitor.silent())).values().values()
    grid = np.append(_grid(first), [width] if width else [])
    shares = _DEMAND_SHARES[:1] if markets.is_heteroskedastic or settings.start else _DEMAND_SHARES
    starts = [_best_on_grid(markets, grid, share, settings.fixed) for share in shares]
    return Solution.of(
        maximise(markets.criterion(floors=_floors(starts[0], _FLOOR)), sample, starts, settings)
    )


def simulated_solution(
    markets: Markets, sample: Sample, settings: Settings, shocks: Shocks, near: Values
) -> Solution:
    """The criterion has small kinks, so it is maximised only nearly, and then its scores are set to zero."""
    criterion = markets.criterion(markets.residual_variance(near), shocks, _floors(near, _SIMULATED_FLOOR))

    def from_start(start: Values) -> Solution:
        # At a kink the search can zigzag without end.
        brief = replace(settings, max_iterations=min(settings.max_iterations, 30))
        near_it = maximise(criterion, sample, start, brief, PRELIMINARY)
        solution = solve(criterion, sample, near_it.values(), replace(settings.silent(), start={}))
        optimum = solution.optimum
        optimum = replace(optimum, iterations=near_it.optimum.iterations + optimum.iterations)
        if solution.converged and (Curvature(optimum.hessian).sizes <= 0).any():  # a root, but no maximum
            optimum = replace(optimum, ending=Ending.STALLED, involved=tuple(solution.objective.free_names))
        return replace(solution, optimum=optimum)

    if markets.is_second_order:
        return from_start(near)
    (name,) = markets.names
    if near[name] > 0 and (solution := from_start(near)).converged:
        return solution
    # The width is weakly determined, and the draws can move the maximum far from the exact one.
    best = max(
        [0.0, *_grid(markets)], key=lambda size: _held_at(size, criterion, sample, settings).log_likelihood
    )
    return from_start({name: best}) if best else _held_at(0.0, criterion, sample, settings)


def _least_squares(markets: Markets, sample: Sample, settings: Settings) -> Solution:
    (name,), grid = markets.names, _grid(markets)
    # The gain over a width of zero, written so that a tiny one is not lost.
    gains = _over_grid(markets, grid, lambda mean, _: (mean * (2 * markets.excess - mean)).sum(axis=-1))
    if name not in settings.fixed and gains.max() <= 1e-7 * np.mean(markets.excess**2):
        return _held_at(0.0, markets.criterion(), sample, settings)
    start = {name: float(grid[gains.argmax()])}
    return Solution.of(maximise(markets.criterion(markets.residual_variance(start)), sample, start, settings))


def _held_at(size: float, first_order: Likelihood, sample: Sample, settings: Settings) -> Solution:
    """The criterion at one value of its only parameter. 0 is its bound."""
    name = first_order.parameters[0].name
    maximum = maximise(first_order, sample, {}, settings.holding({name: size}))
    return Solution.of(replace(maximum, at_bound=() if size else (name,)))


def _best_on_grid(markets: Markets, grid: Floats, demand_share: float, fixed: Values) -> dict[str, float]:
    """For one division of the variance between demand and supply, the best width with its best N."""

    def means(shortfall: Floats, variance: Floats) -> Floats:
        return np.mean([(markets.excess - shortfall) ** 2 / variance, np.log(variance)], axis=-1).T

    squares, logs = _over_grid(markets.first_order(), grid, means, demand_share).T
    one_market = dict(zip(SIGMAS, np.outer(np.sqrt([demand_share, 1 - demand_share]), grid), strict=True))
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


def _floors(near: Values, share: float) -> dict[str, float]:
    sigmas = {name: near[name] for name in SIGMAS if name in near}
    return dict.fromkeys(sigmas, share * math.hypot(*sigmas.values()))

"""The values of one number of a reform at which it raises nothing. Revenue can turn, so there may be several."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from engines.errors import InputError

_EDGE_STEPS, _MOST_TRIALS = 10, 14
_NEAR = 1e-3  # of the step between trials, for the slope


@dataclass(frozen=True)
class Balance:
    values: Sequence[float]  # nearest to the start first
    slope: float  # of revenue, at the first
    tried: dict[float, float]  # revenue at each value that gives a budget


def nearby_value(revenue: Callable[[float], float], start: float, zero: float) -> Balance:
    """By secant steps from the start, for a law that is too costly to try far and wide. It finds one value at most."""
    tried, step = {start: revenue(start)}, 0.05 * abs(start) or 0.01
    best, refusals = start, 0
    while len(tried) < _MOST_TRIALS and refusals < _EDGE_STEPS:
        try:
            tried[best + step] = revenue(best + step)
        except InputError:
            step, refusals = step * (-1 if len(tried) == 1 and not refusals else 0.5), refusals + 1
            continue
        best, second = sorted(tried, key=lambda value: abs(tried[value]))[:2]
        slope = (tried[second] - tried[best]) / (second - best)
        if abs(tried[best]) <= zero:
            return Balance((best,), slope, tried)
        is_flat = abs(tried[second] - tried[best]) <= zero
        step = 10 * step if is_flat else -tried[best] / slope
        # Between values of opposite revenue there is a root, so the next trial stays there.
        if across := [value for value in tried if tried[value] * tried[best] < 0]:
            reach = min(across, key=lambda value: abs(value - best)) - best
            step = step if 0 < step / reach < 1 else reach / 2
        while best + step in tried and best + step != best:
            step /= 2
        if best + step == best:
            break
    return Balance((), np.nan, tried)


def balancing_values(
    revenue: Callable[[float], float], start: float, trials: Sequence[float], zero: float
) -> Balance:
    """`revenue` raises InputError where a value gives no budget. A revenue within `zero` counts as none."""
    tried = {start: revenue(start)}

    def at(value: float) -> float:
        if value not in tried:
            tried[value] = revenue(value)
        return tried[value]

    def gives_budget(value: float) -> bool:
        with suppress(InputError):
            at(value)
        return value in tried

    trials = sorted({start, *trials})
    for pair in pairwise([(value, gives_budget(value)) for value in trials]):
        (outside, is_valid), (inside, is_also) = sorted(pair, key=lambda trial: trial[1])
        for _ in range(_EDGE_STEPS if is_also and not is_valid else 0):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if gives_budget(middle) else (inside, middle)

    # Two roots can hide between three trials where revenue turns near zero.
    points = sorted(tried)
    for low, middle, high in zip(points, points[1:], points[2:], strict=False):
        sign = np.sign(tried[middle])
        left, centre, right = (sign * tried[value] for value in (low, middle, high))
        if zero < centre < min(left, right) - zero and centre < max(left, right) - centre:
            options = {"xatol": _NEAR * (high - low)}
            scipy.optimize.minimize_scalar(
                lambda v, s=sign: s * at(v), bounds=(low, high), method="bounded", options=options
            )

    points = sorted(tried)
    roots = {value for value in points if abs(tried[value]) <= zero}
    for low, high in pairwise(points):
        if tried[low] * tried[high] < 0 and not {low, high} & roots:
            root = scipy.optimize.brentq(
                lambda v: at(v) * (abs(at(v)) > zero), low, high, xtol=1e-12 * (high - low)
            )
            # A jump across zero is no root.
            roots |= (
                {root} if abs(at(root)) <= 1e-3 * min(abs(tried[low]), abs(tried[high])) + zero else set()
            )
    values = sorted(roots, key=lambda value: abs(value - start))
    if not values:
        return Balance((), np.nan, tried)
    neighbour = min(
        (value for value in points if abs(value - values[0]) > 1e-6 * np.ptp(trials)),
        key=lambda v: abs(v - values[0]),
        default=values[0],
    )
    near = values[0] + 10 * _NEAR * (neighbour - values[0])
    slope = (at(near) - at(values[0])) / (near - values[0]) if near != values[0] else np.nan
    return Balance(values, slope, tried)

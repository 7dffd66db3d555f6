"""How choices move when the odds change, with each household's Gumbel shocks held fixed.

Let P and P' be the odds before and after, with P summing to 1, and ρ_k = P'_k/P_k. Given that point i was chosen, the
shocks integrate out exactly (Dagsvik and Karlström 2005): the household can only move to a point with a higher ρ, and
does so with probability

    P'_j × ∫ from ρ_i to ρ_j of dt/S(t)²,      S(t) = Σ_k max(t·P_k, P'_k).

S is piecewise linear, so each piece integrates to its length over the product of S at its ends.
"""

from typing import NamedTuple

from engines.numerics.jit import helper
from engines.numerics.lanes import WIDTH, Table, as_numbers, in_any_lane, room, where
from engines.numerics.sorting import Network, place_of, sort_lanes, with_place

LEAST = 1e-100  # stands in for a probability of zero, to keep ρ finite


class Moves(NamedTuple):
    network: Network
    ratios: Table  # ρ by point
    rising: Table  # ρ in order
    passing: Table  # in that order: P, and then the integral
    chance: Table  # by point: of moving there


@helper
def room_for_moves(network: Network, points: int) -> Moves:
    return Moves(network, room(points), room(points), room(points), room(points))


@helper
def order_points(before: Table, after: Table, moves: Moves) -> None:
    for j in range(len(before)):
        moves.ratios[j] = moves.rising[j] = with_place(
            after[j] / max(before[j], LEAST) + LEAST, j, len(before)
        )
    sort_lanes(moves.network, moves.rising)


@helper
def move_from(origin: int, before: Table, after: Table, moves: Moves) -> None:
    """Fill `moves.chance`, once the points are in order."""
    points, rising, passing = len(before), moves.rising, moves.passing
    first, t = points, with_place(moves.ratios[origin], 0, points)
    while first and in_any_lane(with_place(rising[first - 1], 0, points) > t):
        first -= 1
    level, slope, integral = LEAST, 0.0, 0.0  # S, its slope, ∫dt/S²
    lowest = rising[min(first, points - 1)]
    for j in range(points):
        level += max(t * (before[j] + LEAST), after[j])
        slope += where(moves.ratios[j] < lowest, before[j] + LEAST, 0.0)
        moves.chance[j] = 0.0
    keys, ordered = as_numbers(rising[first:]), as_numbers(passing[first:])
    shares, integrals = as_numbers(before), as_numbers(moves.chance)
    for place in range(points - first):
        for lane in range(WIDTH):
            ordered[WIDTH * place + lane] = shares[
                WIDTH * place_of(keys[WIDTH * place + lane], points) + lane
            ]
    for place in range(first, points):
        ratio = max(with_place(rising[place], 0, points), t)
        next_level = level + (ratio - t) * slope
        integral += (ratio - t) / (level * next_level)
        t, level, slope = ratio, next_level, slope + (passing[place] + LEAST)
        passing[place] = integral
    for place in range(points - first):
        for lane in range(WIDTH):
            integrals[WIDTH * place_of(keys[WIDTH * place + lane], points) + lane] = ordered[
                WIDTH * place + lane
            ]
    for j in range(points):
        moves.chance[j] *= after[j]

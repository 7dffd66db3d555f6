"""Equivalent and compensating variation given the observed point i, with the Gumbel shocks integrated out.

Let d_j be the reform's gain in net income at point j, and a_j the odds exp(U) before it, scaled to sum to 1. Those
who stay at i whatever the sum have both variations equal to d_i. The chance to move adds an integral over the sum:

    CV = d_i + ∫ from d_i of [1 − 1/Σ_j max(a_j, b_j(g))] dg

with b(g) the odds under the reform with g taken away (Dagsvik and Karlström 2005). For EV, let w(e) be the odds at
the greater of the new income and the old one plus e. EV exceeds e if the best point under w(e) has d_j > e, so

    EV = d_i + ∫ above d_i of P(from i to such a point) de − ∫ below d_i of P(from i to any other) de

with the chances of moving from a to w(e) as in `moves`.
"""

import math
from typing import NamedTuple

from engines.models.budget_model import NOTICEABLE
from engines.models.discrete_choice.behaviour.forecast_kernel import (
    Columns,
    Preferences,
    by_draw,
    draw_tastes,
    fill_chances,
    fill_utility,
    read_columns,
    room_for_tastes,
    set_mean_tastes,
    turns,
    unless_spare,
    write_means,
)
from engines.models.discrete_choice.behaviour.moves import LEAST, move_from, order_points, room_for_moves
from engines.numerics.arrays import Bools, Floats
from engines.numerics.jit import helper, kernel
from engines.numerics.lanes import (
    Lanes,
    Table,
    clear,
    groups,
    in_any_lane,
    in_every_lane,
    read,
    room,
    where,
    write,
)
from engines.numerics.sorting import Network
from engines.numerics.vector_math import fast_exp

# All but EVERY_GAIN count as 0 where a household is not covered. The variations are less d_i.
COVERED, COVERED_GAIN, EQUIVALENT, COMPENSATING, BETTER, WORSE, EVERY_GAIN, FIGURES = range(8)
RARE_MOVE = 0.01  # a greater chance of moving to where utility does not rise leaves a household uncovered
_LARGEST_GAP = 200.0  # in utility; it keeps products of odds finite


class Sums(NamedTuple):
    """Rows × draws: the lump sum at which each draw is evaluated, and its weight in the integral."""

    given: Floats  # e
    given_width: Floats
    taken: Floats  # g
    taken_width: Floats


@kernel
def fill_gains(
    before: Floats, after: Floats, chosen: Bools, gain: Floats, own: Floats, least: Floats, most: Floats
) -> None:
    """d; and by row and draw, its lowest at the chosen points and the range of both variations."""
    for i in range(len(gain)):
        for group in range(groups(gain.shape[2])):
            observed, lowest, highest = math.inf, math.inf, -math.inf
            for j in range(gain.shape[1]):
                old = read(before[i, j], group)
                rise = read(after[i, j], group) - old
                rise = where(abs(rise) > NOTICEABLE * abs(old), rise, 0.0)
                write(gain[i, j], group, rise)
                lowest, highest = min(rise, lowest), max(rise, highest)
                observed = min(rise, observed) if chosen[i, j] else observed
            write(own[i], group, observed)
            # Whoever does not lose at the observed point can stay there.
            write(least[i], group, where(observed >= 0.0, max(lowest, 0.0), lowest))
            write(most[i], group, highest)


@kernel
def fill_welfare(
    preferences: Preferences,
    consumption: Floats,  # (before, after) × rows × points × (draws or 1)
    at_sums: Floats,  # the same at e and at g, for each draw
    chosen: Bools,
    gain: Floats,  # rows × points × (draws or 1): d
    is_flat: Floats,  # the same: 1 where income is below the floor after the reform
    is_barred: Floats,  # the same: 1 where someone who starts there is not covered
    sums: Sums,
    weights: Floats,  # rows × columns
    network: Network,
    found: Floats,  # out: rows × FIGURES × vectors
) -> None:
    points, draws, vectors = chosen.shape[1], preferences.z.shape[2], found.shape[2]
    tastes, moves, figures = room_for_tastes(preferences), room_for_moves(network, points), room(FIGURES)
    before, after, odds, gains, falls = room(points), room(points), room(points), room(points), room(points)
    for i in range(len(found)):
        # With known wages and tastes the draws are only the sums, which the odds before and after do not depend on.
        is_certain = consumption.shape[3] == 1 and len(preferences.term) == 0
        for vector in range(groups(vectors)):
            set_mean_tastes(preferences, i, vector, tastes)
            clear(figures)
            total = shift = scale = stays = stays_if_paid = likelihood = 0.0
            for draw in range(turns(draws, vectors)):
                at = Columns(draw, vector, draws, vectors)
                if draw == 0 or not is_certain:
                    draw_tastes(preferences, i, False, at, tastes)
                    shift, scale = fill_chances(consumption[0, i], at, tastes.drawn, before)
                    _relative_odds(consumption[1, i], at, tastes.drawn, shift, scale, after)
                    _mark_falling(consumption[0, i], consumption[1, i], is_flat[i], at, tastes.drawn, falls)
                    likelihood = 0.0
                    for j in range(points):
                        gains[j] = by_draw(gain[i, j], at)
                        likelihood += before[j] + LEAST if chosen[i, j] else 0.0
                    stays = _chance_to_stay(before, after, gains, in_every_lane(0.0))
                given, given_width = by_draw(sums.given[i], at), by_draw(sums.given_width[i], at)
                taken, taken_width = by_draw(sums.taken[i], at), by_draw(sums.taken_width[i], at)
                has_given, has_taken = in_any_lane(given_width > 0.0), in_any_lane(taken_width > 0.0)
                if has_taken:
                    _relative_odds(at_sums[1, i], at, tastes.drawn, shift, scale, odds)
                    stays_if_paid = _chance_to_stay(before, odds, gains, taken)
                if has_given:
                    _relative_odds(at_sums[0, i], at, tastes.drawn, shift, scale, odds)
                    for j in range(points):
                        odds[j] = max(odds[j], after[j])
                    order_points(before, odds, moves)
                weight = unless_spare(read_columns(weights[i], at), at)
                total += weight
                for origin in range(points):
                    if not chosen[i, origin]:
                        continue
                    share, own = weight * (before[origin] + LEAST) / likelihood, gains[origin]
                    figures[EVERY_GAIN] += share * own
                    if math.isnan(consumption[1, i, origin, 0]):  # the cost of work now exceeds its income
                        continue
                    share *= _covered(origin, before, after, falls, by_draw(is_barred[i, origin], at))
                    figures[COVERED] += share
                    figures[COVERED_GAIN] += share * own
                    figures[BETTER] += share * where(own > 0.0, 1.0, 1.0 - stays)
                    figures[WORSE] += share * where(own < 0.0, stays, 0.0)
                    if has_taken:
                        unpaid = share * taken_width * (1.0 - stays_if_paid)
                        figures[COMPENSATING] += where((share > 0.0) & (taken > own), unpaid, 0.0)
                    if has_given:
                        move_from(origin, before, odds, moves)
                        moved = _signed_chance(origin, moves.chance, gains, given)
                        figures[EQUIVALENT] += where(share > 0.0, share * given_width * moved, 0.0)
            write_means(figures, total, vector, found[i])


@helper
def _relative_odds(
    consumption: Floats, at: Columns, polynomial: Table, shift: Lanes, scale: Lanes, odds: Table
) -> None:
    """exp(U) on the scale of the odds before the reform."""
    fill_utility(consumption, at, polynomial, odds)
    for j in range(len(odds)):
        odds[j] = scale * fast_exp(min(_LARGEST_GAP, odds[j] - shift))


@helper
def _mark_falling(
    old_c: Floats, new_c: Floats, is_flat: Floats, at: Columns, polynomial: Table, falls: Table
) -> None:
    """1 where utility fails to rise between the old and the new income. Its slope is linear in c."""
    for j in range(len(falls)):
        linear, square = polynomial[1, j], 2.0 * polynomial[2, j]
        old, new = by_draw(old_c[j], at), by_draw(new_c[j], at)
        fails = (linear + square * old <= 0.0) | (linear + square * new <= 0.0)
        falls[j] = where(fails, 1.0, by_draw(is_flat[j], at))


@helper
def _covered(origin: int, before: Table, after: Table, falls: Table, is_barred: Lanes) -> Lanes:
    """1 or 0. A point beats the origin under the reform with odds of (b_j/ρ − a_j)⁺, where ρ = b/a at the origin."""
    old, new, excess = before[origin] + LEAST, after[origin] + LEAST, 0.0
    for j in range(len(before)):
        excess += falls[j] * max(after[j] * old - before[j] * new, 0.0)
    is_rare = excess * (1.0 - RARE_MOVE) <= RARE_MOVE * new
    return where(is_rare & (falls[origin] + is_barred <= 0.0), 1.0, 0.0)


@helper
def _chance_to_stay(before: Table, odds: Table, gains: Table, taken: Lanes) -> Lanes:
    """The chance that no point with a gain above the sum taken beats the old utility."""
    total = 1.0
    for j in range(len(before)):
        total += where(gains[j] > taken, max(odds[j] - before[j], 0.0), 0.0)
    return 1.0 / total


@helper
def _signed_chance(origin: int, moving: Table, gains: Table, given: Lanes) -> Lanes:
    """The chance that the best point has a gain above e, less 1 if the origin has."""
    above = below = 0.0
    for j in range(len(moving)):
        above += where(gains[j] > given, moving[j], 0.0)
        below += where(gains[j] > given, 0.0, moving[j])
    return where(gains[origin] > given, -below, above)

"""Each household's equivalent and compensating variation: the lump sums at which the kernel is evaluated.

Both lie between the least and the greatest gain in net income over the household's points. Where nothing is
simulated, a Gauss rule covers that range piece by piece. Otherwise each draw takes one sum, stratified over the draws.
"""

from typing import NamedTuple

import numpy as np

from engines.models.budget_model import NOTICEABLE, WELFARE
from engines.models.discrete_choice.behaviour.forecast import Forecaster, side_by_side
from engines.models.discrete_choice.behaviour.posterior import at_draws, resampled
from engines.models.discrete_choice.behaviour.welfare_kernel import (
    COMPENSATING,
    COVERED,
    COVERED_GAIN,
    EQUIVALENT,
    EVERY_GAIN,
    FIGURES,
    Sums,
    fill_gains,
    fill_welfare,
)
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.models.discrete_choice.likelihood.utility import IN_INCOME
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import split
from engines.numerics.quadrature import unit_nodes
from engines.numerics.sorting import merge_exchange

_SUMS_IN_ALL, _FEWEST_SUMS, _MOST_SUMS = 2**17, 32, 1024  # rows × draws, and draws, at the estimate
_BAND_SUMS_IN_ALL, _MOST_BAND_SUMS = 4096, 32
_EVEN_PIECES, _MOST_POINTS, _ALIKE = 8, 150, 64  # for the Gauss rule


class Situation(NamedTuple):
    rows: Ints
    coefficients: Floats  # rows × terms × vectors
    before: Floats  # net incomes: rows × points × (draws or 1)
    after: Floats
    z: Floats  # rows × dimensions × draws
    posterior: Floats  # rows × draws × vectors: each draw's weight, given the observed choice


def welfare(forecaster: Forecaster, seen: Situation, mechanical_gain: Floats) -> Floats:
    """Rows × the measures of `WELFARE` × vectors."""
    specification, rows, is_known = forecaster.specification, seen.rows, seen.z.shape[2] == 1
    if forecaster.count > 1 and is_known:
        count = min(-(-_BAND_SUMS_IN_ALL // specification.sample.size), _MOST_BAND_SUMS)
        seen = _with_draws(seen, np.zeros((len(rows), count), np.int64))
    elif forecaster.count == 1 and is_known and specification.grid.size <= _MOST_POINTS:
        # Households with about as many different gains go together, as the one with most sets the rule's length.
        gains = np.sort((seen.after - seen.before)[:, :, 0].astype(np.float32), axis=1)
        order = np.argsort(np.count_nonzero(np.diff(gains), axis=1), kind="stable")
        found = np.empty((len(rows), len(WELFARE), 1))
        for own in split(order, _ALIKE):
            found[own] = _integrated(
                forecaster, Situation._make(part[own] for part in seen), mechanical_gain[own], True
            )
        return found
    elif forecaster.count == 1:
        count = int(np.clip(_SUMS_IN_ALL // specification.sample.size, _FEWEST_SUMS, _MOST_SUMS))
        seen = _with_draws(seen, resampled(seen.posterior[:, :, 0], rows, count))
    return _integrated(forecaster, seen, mechanical_gain, False)


def _integrated(forecaster: Forecaster, seen: Situation, mechanical_gain: Floats, is_exact: bool) -> Floats:
    rows, floor = seen.rows, forecaster.households.floor
    chosen = forecaster.specification.grid.chosen(rows)
    gain, (own, least, most) = np.empty(seen.before.shape), np.empty((3, len(rows), seen.before.shape[2]))
    fill_gains(seen.before, seen.after, chosen, gain, own, least, most)
    if is_exact:
        given, widths = _gauss_rule(gain[:, :, 0], least, most)
        sums = Sums(given, widths, given, widths)
        seen = _with_draws(seen, np.zeros(given.shape, np.int64))
    else:
        sums = _stratified(rows, seen.z.shape[2], least, own, most)

    # No sum makes up for another menu, and below the floor a sum adds nothing.
    is_flat = np.zeros(gain.shape, bool) if floor is None else seen.after < floor
    is_barred = (np.isnan(seen.before) != np.isnan(seen.after)).any(axis=1, keepdims=True) | is_flat
    if floor is not None:
        is_barred |= seen.before < floor
    moved = seen.before + sums.given[:, None], seen.after - sums.taken[:, None]
    for income, lowest in zip(moved, (seen.after, seen.before), strict=True):
        np.maximum(income, lowest, out=income)
    chunks = (
        forecaster.in_chunks(rows, incomes, seen.z, seen.coefficients)
        for incomes in ((seen.before, seen.after), moved)
    )
    parts, first, flat, barred = [], 0, is_flat.astype(float), is_barred.astype(float)
    for (preferences, consumption), (_, at_sums) in zip(*chunks, strict=True):
        count = preferences.loading.shape[1]
        parts.append(np.empty((len(rows), FIGURES, count)))
        weights = np.ascontiguousarray(seen.posterior[:, :, first : first + count]).reshape(len(rows), -1)
        fill_welfare(
            preferences,
            consumption,
            at_sums,
            chosen,
            gain,
            flat,
            barred,
            sums,
            weights,
            merge_exchange(chosen.shape[1]),
            parts[-1],
        )
        first += count
    # The gain at unchanged hours is known from all the draws, and these are only some.
    found = side_by_side(parts)
    found[:, COVERED_GAIN] += found[:, COVERED] * (mechanical_gain - found[:, EVERY_GAIN])
    found[:, EQUIVALENT : COMPENSATING + 1] += found[:, COVERED_GAIN, None]
    return found[:, :EVERY_GAIN]


def welfare_remedy(specification: Specification) -> str:
    options, causes = specification.options, []
    if not options["monotone"]:
        causes.append("Fit with options.monotone = true.")
    if any(name in IN_INCOME for name in options["random"]):
        causes.append("A normal coefficient of income is negative for some: take it out of options.random.")
    if options["income_floor"] is not None:
        causes.append(
            "Utility is flat below options.income_floor: lower it, or add a benefit to the tax file."
        )
    if not specification.sample.budget.any_wage:
        causes.append("A budget file must offer the same points before and after.")
    return (
        " ".join(causes)
        or "options.monotone holds on the fitted budgets only, and the reform leads beyond them."
    )


def _with_draws(seen: Situation, picked: Ints) -> Situation:
    """These draws, with equal weights."""
    before, after, z = (
        part if part.shape[2] == 1 and part is not seen.z else at_draws(part, picked)
        for part in (seen.before, seen.after, seen.z)
    )
    weights = np.full((*picked.shape, seen.posterior.shape[2]), 1 / picked.shape[1])
    return Situation(seen.rows, seen.coefficients, before, after, z, weights)


def _gauss_rule(gain: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """Two nodes between neighbouring gains, at which the chances have kinks or jumps. The weights have a mean of
    the range."""
    even = least + (most - least) * np.linspace(0, 1, _EVEN_PIECES + 1)
    edges = np.sort(np.hstack([np.clip(gain, least, most), even]), axis=1)
    lengths = np.diff(edges, axis=1)
    is_real = lengths > NOTICEABLE * np.maximum(np.abs(least), np.abs(most))
    pieces = np.argsort(~is_real, axis=1, kind="stable")[:, : max(is_real.sum(axis=1).max(), 1)]
    begins, lengths = (np.take_along_axis(part, pieces, 1)[:, :, None] for part in (edges, lengths * is_real))
    nodes, weights = unit_nodes(2)
    widths = (lengths * weights).reshape(len(gain), -1)
    return (begins + lengths * nodes).reshape(widths.shape), widths * widths.shape[1]


def _stratified(rows: Ints, count: int, least: Floats, own: Floats, most: Floats) -> Sums:
    """Most of either integral lies near the household's own gain, so the sums are densest there."""
    place = (np.arange(count) + ((rows + 1) * np.sqrt(2) % 1)[:, None]) / count
    below, above = own - least, most - own
    share = below / np.maximum(below + 2 * above, 1e-300)  # of the sums that lie below it
    is_below = place < share
    part = np.where(is_below, share, 1 - share)
    depth, length = np.abs(place - share) / part, np.where(is_below, below, above)
    return Sums(
        own + np.where(is_below, -length, length) * depth**2,
        2 * length * depth / part,
        own + above * place**2,
        2 * above * place,
    )

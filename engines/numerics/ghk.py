"""GHK, or smooth recursive conditioning, for a normal vector x = mean + L·e whose signs or values are seen.

Each x_j is drawn in turn inside its region, given those before it, and the draw is weighted by that region's
probability. The mean of weight × f(x) then estimates

    E[ f(x)·exp(−Σ tilt_j·max(x_j, 0)); x in the regions ].

With no tilt this is the usual simulator. The tilt is absorbed into each step's distribution, not left in f,
so a survival function that falls steeply in x adds little noise, and none where the x_j are independent.
"""

import math
from typing import NamedTuple

import numpy as np

from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.truncated_normal import FAR, far_beyond, mills_ratio_above, upper_tail
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_quantile

# What is known of x_j: it is at most 0, above 0, anywhere, or equal to a given positive value.
BELOW, ABOVE, ANYWHERE, SEEN = range(4)
_LOG, _MASS, _HAZARD, _SHARE = range(4)  # the rows of a side
_NEVER = -1e300


class Tilted(NamedTuple):
    """The distribution of x, and the tilt; or a function's slopes in them."""

    mean: Floats
    root: Floats  # L
    tilt: Floats


class Recursion(NamedTuple):
    """One integral's draws, and what `ghk_slopes` needs of them. Arrays are dimensions × draws."""

    log_weight: Floats  # draws
    x: Floats
    e: Floats
    z: Floats  # the mean of x_j given the earlier draws, ÷ L_jj
    # Slopes of a step's log weight and of its e, in z and in τ = tilt × L_jj.
    weight_in_z: Floats
    weight_in_tau: Floats
    e_in_z: Floats
    e_in_tau: Floats
    in_e: Floats
    below: Floats  # the present step's two sides
    above: Floats

    @classmethod
    def empty(cls, dimensions: int, draws: int) -> "Recursion":
        return cls(np.empty(draws), *np.empty((8, dimensions, draws)), *np.empty((2, 4, draws)))


@helper
def ghk(normal: Tilted, regions: Ints, seen: Floats, uniform: Floats, needs_x: bool, out: Recursion) -> None:
    """Fill `out`. `uniform` is dimensions × draws. Without `needs_x` the last x is not drawn."""
    (mean, root, tilt), count = normal, len(out.log_weight)
    for r in range(count):
        out.log_weight[r] = 0.0
    for j in range(len(mean)):
        z, spread = out.z[j], root[j, j]
        for r in range(count):
            z[r] = mean[j] / spread
        for k in range(j):
            loading = root[j, k] / spread
            for r in range(count):
                z[r] += loading * out.e[k, r]
        if regions[j] == SEEN:
            standard, constant = seen[j] / spread, LOG_SQRT_2PI + math.log(spread) + tilt[j] * seen[j]
            for r in range(count):
                out.e[j, r], out.x[j, r] = standard - z[r], seen[j]
                out.log_weight[r] -= 0.5 * (standard - z[r]) ** 2 + constant
            continue
        _weigh(j, regions[j], tilt[j] * spread, out)
        if needs_x or j < len(mean) - 1:
            _draw(j, spread, tilt[j] * spread, uniform[j], out)
        else:
            for r in range(count):
                out.e[j, r] = out.x[j, r] = out.e_in_z[j, r] = out.e_in_tau[j, r] = 0.0


# The work is cut into short passes over the draws. In one long pass each draw would wait on its own results.


@helper
def _weigh(j: int, region: int, tau: float, out: Recursion) -> None:
    """Below zero, −e is a normal tail beyond z. Above it, e + τ is one beyond τ − z, times exp(τ²/2 − τz)."""
    z, below, above, count = out.z[j], out.below, out.above, len(out.log_weight)
    for side, is_open, shift, sign in (
        (below, region != ABOVE, 0.0, 1.0),
        (above, region != BELOW, tau, -1.0),
    ):
        # The first step, and a side that is closed, are the same in every draw.
        distinct = count if is_open and j else 0
        for r in range(distinct):
            side[_LOG, r], side[_MASS, r], side[_HAZARD, r] = upper_tail(shift + sign * z[r])
        if not distinct:
            log, mass, hazard = upper_tail(shift + sign * z[0]) if is_open else (_NEVER, 0.0, 0.0)
            for r in range(count):
                side[_LOG, r], side[_MASS, r], side[_HAZARD, r] = log, mass, hazard
    for r in range(count):
        above[_LOG, r] += tau * (0.5 * tau - z[r])
        out.log_weight[r] += max(below[_LOG, r], above[_LOG, r])
        below[_SHARE, r], above[_SHARE, r] = region == BELOW, region == ABOVE
    if region == ANYWHERE:
        for r in range(count):
            lead = below[_LOG, r] - above[_LOG, r]
            odds = fast_exp(-abs(lead))
            larger = 1.0 / (1.0 + odds)
            below[_SHARE, r], above[_SHARE, r] = (
                (larger, larger * odds) if lead > 0.0 else (larger * odds, larger)
            )
        for r in range(count):
            out.log_weight[r] -= fast_log(max(below[_SHARE, r], above[_SHARE, r]))
    for r in range(count):
        share, hazard = above[_SHARE, r], above[_HAZARD, r]
        out.weight_in_z[j, r] = share * (hazard - tau) - below[_SHARE, r] * below[_HAZARD, r]
        out.weight_in_tau[j, r] = share * (tau - z[r] - hazard)


@helper
def _draw(j: int, spread: float, tau: float, uniform: Floats, out: Recursion) -> None:
    """Invert the distribution function. Its density is continuous at zero, so a draw crosses zero smoothly."""
    z, t, share, below, above = out.z[j], out.e[j], out.x[j], out.below, out.above
    count = len(uniform)
    for r in range(count):
        u, is_below = uniform[r], uniform[r] < below[_SHARE, r]
        share[r] = (u if is_below else 1.0 - u) / (below[_SHARE, r] if is_below else above[_SHARE, r])
        t[r] = share[r] * (below[_MASS, r] if is_below else above[_MASS, r])
    for r in range(count):
        t[r] = -fast_quantile(t[r])
    for r in range(count):
        bound = z[r] if uniform[r] < below[_SHARE, r] else tau - z[r]
        if bound > FAR:
            t[r] = far_beyond(bound, share[r])
    inverse_hazard = share
    for r in range(count):
        inverse_hazard[r] = mills_ratio_above(t[r])
    for r in range(count):
        is_below = uniform[r] < below[_SHARE, r]
        in_z, in_tau, ratio = out.weight_in_z[j, r], out.weight_in_tau[j, r], inverse_hazard[r]
        out.e_in_z[j, r] = in_z * ratio if is_below else -(in_z + tau) * ratio
        out.e_in_tau[j, r] = in_tau * ratio if is_below else (tau - z[r] - in_tau) * ratio - 1.0
        e = -t[r] if is_below else t[r] - tau
        out.e[j, r], out.x[j, r] = e, spread * (z[r] + e)


@helper
def ghk_slopes(
    normal: Tilted, regions: Ints, draws: Recursion, in_log_weight: Floats, in_x: Floats, slopes: Tilted
) -> None:
    """Given a function's slopes in each draw's log weight and x, add its slopes in the mean, L and the tilt."""
    (_, root, tilt), (in_mean, in_root, in_tilt) = normal, slopes
    count, in_e = len(in_log_weight), draws.in_e
    for j in range(len(tilt)):
        for r in range(count):
            in_e[j, r] = 0.0
    for j in range(len(tilt) - 1, -1, -1):
        spread, in_spread, in_own_tilt = root[j, j], 0.0, 0.0
        inverse = 1.0 / spread
        in_centre = in_e[j]  # takes its place, once it has been read
        if regions[j] == SEEN:
            for r in range(count):
                in_centre[r] = (in_log_weight[r] * draws.e[j, r] - in_centre[r]) / spread
                in_spread += in_centre[r] * draws.e[j, r] - in_log_weight[r] / spread
                in_own_tilt -= in_log_weight[r] * draws.x[j, r]
        else:
            for r in range(count):
                e, in_own = draws.e[j, r], in_centre[r] + in_x[j, r] * spread
                in_z = in_log_weight[r] * draws.weight_in_z[j, r] + in_own * draws.e_in_z[j, r]
                in_tau = in_log_weight[r] * draws.weight_in_tau[j, r] + in_own * draws.e_in_tau[j, r]
                in_centre[r] = in_z * inverse + in_x[j, r]
                in_spread += in_x[j, r] * e + in_tau * tilt[j] - in_z * inverse * draws.z[j, r]
                in_own_tilt += in_tau * spread
        in_root[j, j] += in_spread
        in_tilt[j] += in_own_tilt
        for r in range(count):
            in_mean[j] += in_centre[r]
        for k in range(j):
            total = 0.0
            for r in range(count):
                total += in_centre[r] * draws.e[k, r]
                in_e[k, r] += in_centre[r] * root[j, k]
            in_root[j, k] += total

"""Net income at any wage, from its values at a few: for wages that are integrated out under a costly budget.

A cubic Hermite curve joins the nodes, in the wage itself, so it is exact wherever net income is linear. Straight
lines would err to one side at every kink of a progressive tax. The cubic errs to both, and each household's nodes
are shifted by an amount of its own, so the errors cancel over a sample. A notch is kept as a step, halfway between
its nodes: smoothing it would offer incomes that nobody can have.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel

_OVERSHOOT = 0.2  # the share by which a value may leave the range of the nodes around it
_NOTCH = (0.04, 0.01)  # of net income, in a level and in a change; a smaller jump is left to the cubic
_ROUNDING = 1e-7  # of the least notch
_RAMP = 0.2  # of the gap between two nodes
_SPREAD = 1.4  # of the nodes, as a multiple of the wage's own
_SIGMA_STEP = np.log(1.25)
_GOLDEN = (5**0.5 - 1) / 2


def wage_nodes(mean: Floats, sigma: float, count: int, row_numbers: Ints) -> Floats:
    """Rows × count wages around a lognormal law.

    The law is rounded first, so that a refit or a resample, whose law differs a little, finds most of them priced.
    """
    rounded = np.exp(_SIGMA_STEP * np.round(np.log(max(sigma, 0.01)) / _SIGMA_STEP))
    offsets = _SPREAD * rounded * scipy.special.ndtri((np.arange(count) + 0.5) / count)
    step, shift = np.diff(offsets).min(), row_numbers * _GOLDEN % 1
    centre = step * (np.round(mean / step - shift) + shift)
    return np.exp(centre[:, None] + offsets)


def interpolated(
    at_nodes: Floats, sizes: Floats, nodes: Sequence[Floats], wages: Sequence[Floats], is_change: bool = False
) -> Floats:
    """Rows × points × draws, from rows × points × each partner's nodes. A known wage is its own only node.

    `sizes` are the net incomes, by row and point, beside which a jump counts as a notch. A change between two
    budgets is 0 wherever it is at the nearest node: a curve would spread it to households that it does not reach.
    """
    rows, points = at_nodes.shape[:2]
    draws = max(wage.shape[1] for wage in wages)
    pairs = [
        (np.ascontiguousarray(own), np.array(np.broadcast_to(wage, (rows, draws)), order="C"))
        for own, wage in zip(nodes, wages, strict=True)
        if own.shape[1] > 1
    ]
    if len(pairs) == 1:
        pairs.insert(0, (np.ones((rows, 1)), np.ones((rows, draws))))
    table = at_nodes.reshape(rows, points, pairs[0][0].shape[1], -1).transpose(0, 2, 3, 1)
    net = np.empty((rows, points, draws))
    _interpolate(
        np.ascontiguousarray(table), _NOTCH[is_change] * np.abs(sizes), is_change, *pairs[0], *pairs[1], net
    )
    return net


@helper
def _weigh(nodes: Floats, wage: float, weights: Floats) -> tuple[int, int, int]:
    """Fill the weights of the nodes k − 1 … k + 2 for a wage after node k. Gives k, and the nodes either side."""
    last = len(nodes) - 1
    for tap in range(4):
        weights[tap] = 0.0
    if last == 0:
        weights[1] = 1.0
        return 0, 0, 0
    k = 0
    for inner in range(1, last):
        k += wage > nodes[inner]
    width = nodes[k + 1] - nodes[k]
    t = (wage - nodes[k]) / width
    weights[1], weights[2] = 1 - t, t
    if t < 0 or t > 1:
        end = 0 if t < 0 else last
        return k, end, end
    # The slope at a node is that of the parabola through it and its neighbours; at an end, that of the chord.
    if k > 0:
        before = nodes[k] - nodes[k - 1]
        size = t * (1 - t) ** 2 * width * width / (before + width)
        weights[0] -= size / before
        weights[1] += size / before + size / width
        weights[2] -= size / width
    if k + 1 < last:
        after = nodes[k + 2] - nodes[k + 1]
        size = t * t * (1 - t) * width * width / (after + width)
        weights[1] -= size / width
        weights[2] += size / after + size / width
        weights[3] -= size / after
    return k, k, k + 1


@helper
def _past_middle(nodes: Floats, below: int, above: int, wage: float) -> float:
    """0 before the middle of two nodes and 1 after it, with a short ramp, so that derivatives exist."""
    if below == above:
        return 0.0
    gap = (wage - np.sqrt(nodes[below] * nodes[above])) / (nodes[above] - nodes[below])
    return min(max(0.5 + gap / _RAMP, 0.0), 1.0)


@helper
def _take_notches(nodes: Floats, values: Floats, least: float, slopes: Floats, steps: Floats) -> bool:
    """Move the jumps along a line of nodes from `values` to `steps`, and say if there were any.

    Across a kink, the slope lies between those on either side. What lies beyond them is a jump.
    """
    last, total, found = len(nodes) - 2, 0.0, False
    for k in range(last + 1):
        slopes[k] = (values[k + 1] - values[k]) / (nodes[k + 1] - nodes[k])
    for k in range(last + 1):
        before, after = slopes[k - 1 if k > 0 else 1], slopes[k + 1 if k < last else k - 1]
        usual = min(max(slopes[k], min(before, after)), max(before, after))
        jump = (slopes[k] - usual) * (nodes[k + 1] - nodes[k])
        # At an end there is one neighbour, and only a fall in income cannot be a kink.
        if abs(jump) > least and (0 < k < last or slopes[k] < 0 < usual):
            total, found = total + jump, True
        values[k + 1] -= total
        steps[k + 1] += total
    return found


@kernel
def _interpolate(
    table: Floats,  # rows × first's nodes × second's nodes × points
    least_notch: Floats,  # rows × points
    is_change: bool,
    nodes1: Floats,
    wages1: Floats,  # rows × draws
    nodes2: Floats,
    wages2: Floats,
    net: Floats,  # out: rows × points × draws
) -> None:
    """A value is held near those of the nodes around it, and so keeps their sign.

    Beyond the last node it may also change in proportion to the wage. Next to a node that is not on offer, it is
    that of the nearest node.
    """
    _, count1, count2, points = table.shape
    weights1, weights2, value, slopes = np.empty(4), np.empty(4), np.empty(points), np.empty(count2)
    smooth, steps = np.empty(table.shape[1:]), np.empty(table.shape[1:])
    for i in range(len(table)):
        own, has_gaps, has_notches = table[i], False, False
        for a in range(count1):
            for b in range(count2):
                for j in range(points):
                    smooth[a, b, j], steps[a, b, j] = own[a, b, j], 0.0
                    has_gaps |= np.isnan(own[a, b, j])
        for j in range(points):
            for a in range(count1):
                has_notches |= _take_notches(
                    nodes2[i], smooth[a, :, j], least_notch[i, j], slopes, steps[a, :, j]
                )
            for b in range(count2 if count1 > 1 else 0):
                has_notches |= _take_notches(
                    nodes1[i], smooth[:, b, j], least_notch[i, j], slopes, steps[:, b, j]
                )
        for r in range(net.shape[2]):
            wage1, wage2 = wages1[i, r], wages2[i, r]
            k1, below1, above1 = _weigh(nodes1[i], wage1, weights1)
            k2, below2, above2 = _weigh(nodes2[i], wage2, weights2)
            u = v = 0.0
            if has_notches or has_gaps or is_change:
                u, v = (
                    _past_middle(nodes1[i], below1, above1, wage1),
                    _past_middle(nodes2[i], below2, above2, wage2),
                )
                for j in range(points):
                    value[j] = (1 - u) * ((1 - v) * steps[below1, below2, j] + v * steps[below1, above2, j])
                    value[j] += u * ((1 - v) * steps[above1, below2, j] + v * steps[above1, above2, j])
            else:
                for j in range(points):
                    value[j] = 0.0
            for a in range(4):
                for b in range(4):
                    weight = weights1[a] * weights2[b]
                    if weight != 0:
                        line = smooth[k1 + a - 1, k2 + b - 1]
                        for j in range(points):
                            value[j] += weight * line[j]
            beyond1 = wage1 / nodes1[i, below1] if below1 == above1 else 1.0
            beyond2 = wage2 / nodes2[i, below2] if below2 == above2 else 1.0
            down = 1 - (1 - _OVERSHOOT) * min(beyond1, beyond2, 1.0)
            up = (1 + _OVERSHOOT) * max(beyond1, beyond2, 1.0) - 1
            p, q, s, t = own[below1, below2], own[below1, above2], own[above1, below2], own[above1, above2]
            for j in range(points):
                low, high = min(min(p[j], q[j]), min(s[j], t[j])), max(max(p[j], q[j]), max(s[j], t[j]))
                net[i, j, r] = min(max(value[j], low - down * abs(low)), high + up * abs(high))
            if has_gaps or is_change:
                nearest = own[above1 if u > 0.5 else below1, above2 if v > 0.5 else below2]
                for j in range(points):
                    is_untouched = is_change and abs(nearest[j]) <= _ROUNDING * least_notch[i, j]
                    if is_untouched or np.isnan(value[j] + p[j] + q[j] + s[j] + t[j]):
                        net[i, j, r] = nearest[j]

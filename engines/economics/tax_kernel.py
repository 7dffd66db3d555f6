"""Net income at every combination of two partners' earnings. `tax.TaxSystem` packs the rules for it."""

import numpy as np

from engines.numerics.arrays import Bools, Floats
from engines.numerics.jit import helper, kernel

INDIVIDUAL, TRANSFERABLE, JOINT, SPLIT = range(4)


@kernel
def fill_net_income(
    first: Floats,  # rows × hours × (draws or 1)
    second: Floats,
    income: Floats,
    transfers: Floats,
    unit: int,
    allowance: Floats,
    brackets: Floats,  # rows × brackets × (lower bound, rate)
    contributions: Floats,  # rows × contributions × (rate, threshold, ceiling)
    benefits: Floats,  # rows × benefits × (amount, taper, disregard)
    credits: Floats,  # rows × credits × (phase-in, maximum, threshold, phase-out)
    credit_is_joint: Bools,
    net: Floats,  # out: rows × (first's hours × second's hours × draws)
) -> None:
    size = net.shape[1]
    one, two, both = np.empty(size), np.empty(size), np.empty(size)
    taxable, means = np.empty(size), np.empty(size)
    for i in range(len(net)):
        _combine(first[i], second[i], one, two)
        own, free, other_income = net[i], allowance[i], income[i]
        for n in range(size):
            both[n] = one[n] + two[n]
            means[n] = both[n] + other_income

        if unit in (JOINT, SPLIT):
            parts = 2.0 if unit == SPLIT else 1.0
            for n in range(size):
                taxable[n] = both[n] / parts - free
            _take_tax(brackets[i], taxable, parts, means)
        else:
            passed = 1.0 if unit == TRANSFERABLE else 0.0
            for earned, spouse in ((one, two), (two, one)):
                for n in range(size):
                    taxable[n] = earned[n] - free - passed * _positive(free - spouse[n])
                _take_tax(brackets[i], taxable, 1.0, means)
        for k in range(contributions.shape[1]):
            _take_contribution(contributions[i, k], one, means)
            _take_contribution(contributions[i, k], two, means)

        untested = transfers[i]
        for n in range(size):
            own[n] = means[n] + untested
        for k in range(benefits.shape[1]):
            amount, taper, disregard = benefits[i, k, 0], benefits[i, k, 1], benefits[i, k, 2]
            for n in range(size):
                own[n] += _positive(amount - taper * _positive(means[n] - disregard))
        for k in range(credits.shape[1]):
            _add_credit(credits[i, k], both if credit_is_joint[k] else one, own)
            if not credit_is_joint[k]:
                _add_credit(credits[i, k], two, own)


@helper
def _positive(x: float) -> float:
    return x if x > 0.0 else 0.0


@helper
def _combine(first: Floats, second: Floats, one: Floats, two: Floats) -> None:
    """Each partner's earnings at every point and draw."""
    draws = len(one) // (len(first) * len(second))
    for a in range(len(first)):
        for b in range(len(second)):
            start = (a * len(second) + b) * draws
            for earned, target in ((first[a], one[start:]), (second[b], two[start:])):
                if len(earned) == 1:
                    for r in range(draws):
                        target[r] = earned[0]
                else:
                    for r in range(draws):
                        target[r] = earned[r]


@helper
def _take_tax(brackets: Floats, taxable: Floats, times: float, means: Floats) -> None:
    rate_below = 0.0
    for k in range(len(brackets)):
        bound, rise = brackets[k, 0], times * (brackets[k, 1] - rate_below)
        rate_below = brackets[k, 1]
        for n in range(len(means)):
            means[n] -= rise * _positive(taxable[n] - bound)


@helper
def _take_contribution(rule: Floats, earned: Floats, means: Floats) -> None:
    rate, threshold, ceiling = rule[0], rule[1], rule[2]
    for n in range(len(means)):
        means[n] -= rate * _positive((earned[n] if earned[n] < ceiling else ceiling) - threshold)


@helper
def _add_credit(rule: Floats, earned: Floats, net: Floats) -> None:
    phase_in, maximum, threshold, phase_out = rule[0], rule[1], rule[2], rule[3]
    for n in range(len(net)):
        built_up = phase_in * earned[n] if phase_in * earned[n] < maximum else maximum
        net[n] += _positive(built_up - phase_out * _positive(earned[n] - threshold))

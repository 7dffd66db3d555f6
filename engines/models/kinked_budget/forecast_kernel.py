"""Expected hours under one budget, and the changes from one budget to another with tastes and noise held."""

import math

import numpy as np

from engines.economics.segments import BEGINS, KEPT, VIRTUAL
from engines.models.kinked_budget.choice import (
    FROM,
    NEVER,
    RISE,
    best_hours,
    hours_on,
    latent_hours,
    path_length,
    trace,
)
from engines.models.kinked_budget.preferences import Person, person_at
from engines.models.kinked_budget.tastes import Rule, log_constant, window
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf, fast_quantile

# What `fill_changes` gives: changes, then shares and levels before the reform, then the change in each category.
(
    HOURS,
    WORKS,
    GAIN,
    EARNINGS,
    MECHANICAL,
    GAINS,
    LOSES,
    NET,
    EARNED,
    HOURS_BEFORE,
    WORKS_BEFORE,
    CATEGORIES,
) = range(12)
_WEIGHT, _BEFORE, _AFTER = range(3)
_NOTICEABLE = 1e-9  # a share of net income; a smaller change is rounding
_NEGLIGIBLE = 1e-9  # a chance
_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def fill_expected(
    people: Floats,
    rows: Ints,
    budgets: Floats,
    wages: Floats,
    weights: Floats,
    rule: Rule,
    cuts: Floats,
    out: Floats,
) -> None:
    """People × (mean hours, then the chance of hours above each cut), over weighted wages."""
    path = np.empty((path_length(budgets), 5))
    nodes = np.empty((3, 2 * len(path) * len(rule.nodes)))
    for i in range(len(people)):
        person, budget = person_at(people, i), budgets[rows[i]]
        constant = log_constant(person.shape)
        for n in range(wages.shape[1]):
            if not weights[i, n] > 0.0:
                continue
            if person.scale > 0.0:
                trace(person, budget, wages[i, n], person.taste, path)
                count = _taste_nodes(person, path, path, 1, 0.0, rule, constant, nodes)
            else:
                count = _one_node(person, budget, budget, wages[i, n], nodes)
            for c in range(len(cuts)):
                above = mean = 0.0
                for m in range(count):
                    z = (nodes[_BEFORE, m] - cuts[c]) / person.sigma
                    chance, height = fast_cdf(z)
                    above += nodes[_WEIGHT, m] * chance
                    mean += nodes[_WEIGHT, m] * (z * chance + height)
                out[i, 1 + c] += weights[i, n] * above
                if c == 0:  # the first cut is 0
                    out[i, 0] += weights[i, n] * person.sigma * mean


@helper
def _one_node(person: Person, before: Floats, after: Floats, wage: float, nodes: Floats) -> int:
    nodes[_WEIGHT, 0] = 1.0
    nodes[_BEFORE, 0] = latent_hours(person, before, wage, best_hours(person, before, wage, person.taste))
    nodes[_AFTER, 0] = latent_hours(person, after, wage, best_hours(person, after, wage, person.taste))
    return 1


@helper
def _taste_nodes(
    person: Person,
    before: Floats,
    after: Floats,
    first: int,
    hours: float,
    rule: Rule,
    constant: float,
    nodes: Floats,
) -> int:
    """Weighted tastes with their latent hours on two paths, from piece `first` of each; returns their number.

    With `hours` above 0, the weights include the density of those hours on the first path, up to a factor.
    """
    k, j, count, begins = first, first, 0, max(person.taste, before[first, FROM])
    power, precision = person.shape - 0.25, 1.0 / person.sigma if hours > 0.0 else 0.0
    while begins < math.inf:
        while before[k + 1, FROM] <= begins:
            k += 1
        while after[j + 1, FROM] <= begins:
            j += 1
        ends = min(before[k + 1, FROM], after[j + 1, FROM])
        old, new = (
            hours_on(before, k, person.taste) if k else NEVER,
            hours_on(after, j, person.taste) if j else NEVER,
        )
        old_rise, new_rise = before[k, RISE] * person.scale, after[j, RISE] * person.scale
        offset, stretch = (old - hours) * precision, old_rise * precision
        if k or hours == 0.0:
            low, high, top = window(person, begins, ends, offset, stretch, rule.drop)
            if hours > 0.0 or top + constant > -rule.drop:
                mass, size = 0.0, len(rule.nodes)
                own, was, now = nodes[_WEIGHT, count:], nodes[_BEFORE, count:], nodes[_AFTER, count:]
                for n in range(size):
                    r = low + (high - low) * rule.nodes[n]
                    x = (r * r) * (r * r)
                    z = offset + stretch * x
                    height = fast_exp(constant + power * fast_log(x) - x - 0.5 * z * z)
                    own[n] = (high - low) * rule.weights[n] * height
                    was[n] = x
                for n in range(size):
                    mass += own[n]
                    was[n], now[n] = old + old_rise * was[n], new + new_rise * was[n]
                if old_rise == 0.0 and new_rise == 0.0:  # at kinks on both paths, one node says it all
                    nodes[_WEIGHT, count] = mass
                    count += 1
                else:
                    count += size
            elif begins > person.taste + person.scale * person.shape:
                break
        begins = ends
    return count


@kernel
def fill_changes(
    people: Floats,
    rows: Ints,
    before: Floats,  # budgets
    after: Floats,
    hours: Floats,
    wages: Floats,
    weights: Floats,
    rule: Rule,
    points: int,
    cuts: Floats,
    given: Floats,  # out: people × figures, summed over what leads to the observed hours
    anyone: Floats,  # out: the same over all tastes and noise; only where `hours` are 0
) -> None:
    """The last column of each is the weight that the sums have."""
    old_path, new_path = np.empty((path_length(before), 5)), np.empty((path_length(after), 5))
    nodes = np.empty((3, (len(old_path) + len(new_path)) * len(rule.nodes)))
    for i in range(len(people)):
        person, old, new = person_at(people, i), before[rows[i]], after[rows[i]]
        constant, own, others = log_constant(person.shape), given[i], anyone[i]
        for n in range(wages.shape[1]):
            wage, weight = wages[i, n], weights[i, n]
            if not weight > 0.0:
                continue
            if person.scale > 0.0:
                trace(person, old, wage, person.taste, old_path)
                trace(person, new, wage, person.taste, new_path)
                count = _taste_nodes(person, old_path, new_path, 0, hours[i], rule, constant, nodes)
            else:
                count = _one_node(person, old, new, wage, nodes)
            if hours[i] > 0.0:
                for m in range(count):
                    moved = max(hours[i] + (nodes[_AFTER, m] - nodes[_BEFORE, m]), 0.0)
                    _tally(own, weight * nodes[_WEIGHT, m], old, new, wage, hours[i], moved, cuts)
            else:
                place = (rows[i] * math.sqrt(2.0) + n * math.sqrt(3.0)) % 1.0
                _over_noise(person, old, new, wage, weight, nodes, count, points, place, cuts, own, others)
        for column in range(len(own)):
            others[column] += own[column]


@helper
def _over_noise(
    person: Person,
    old: Floats,
    new: Floats,
    wage: float,
    weight: float,
    nodes: Floats,
    count: int,
    points: int,
    place: float,
    cuts: Floats,
    idle: Floats,
    working: Floats,
) -> None:
    """Tally those who did not work before, and those who did.

    The noise decides whether a person works under both budgets, one or neither. Those chances are exact, and
    within each case the noise takes evenly spread values, shifted by `place`.
    """
    neither = 0.0
    for m in range(count):
        was, now, own = nodes[_BEFORE, m], nodes[_AFTER, m], weight * nodes[_WEIGHT, m]
        lower, upper = 0.0, _chance(min(was, now) / person.sigma)
        either = _chance(max(was, now) / person.sigma)
        neither += own * (1.0 - either)
        for case in range(2):
            share = own * (upper - lower) / points
            place += _GOLDEN - (place >= 1.0 - _GOLDEN)
            for point in range(points if share > _NEGLIGIBLE else 0):
                chance = min(max(lower + (upper - lower) * (point + place) / points, 1e-300), 1.0 - 1e-16)
                noise = -person.sigma * fast_quantile(chance)
                sums = idle if case and now > was else working
                _tally(sums, share, old, new, wage, max(was + noise, 0.0), max(now + noise, 0.0), cuts)
            lower, upper = upper, either
    _tally(idle, neither, old, new, wage, 0.0, 0.0, cuts)


@scalar
def _chance(z: float) -> float:
    return 1.0 if z > 6.0 else 0.0 if z < -40.0 else fast_cdf(z)[0]


@scalar
def _net_income(budget: Floats, earnings: float) -> float:
    j = 0
    while budget[j + 1, BEGINS] < earnings:
        j += 1
    return budget[j, VIRTUAL] + budget[j, KEPT] * earnings


@helper
def _tally(
    sums: Floats, weight: float, old: Floats, new: Floats, wage: float, was: float, now: float, cuts: Floats
) -> None:
    net = _net_income(old, wage * was)
    mechanical = _net_income(new, wage * was) - net
    sums[HOURS] += weight * (now - was)
    sums[WORKS] += weight * ((now > 0.0) - (was > 0.0))
    sums[GAIN] += weight * (_net_income(new, wage * now) - net)
    sums[EARNINGS] += weight * wage * (now - was)
    sums[MECHANICAL] += weight * mechanical
    sums[GAINS] += weight * (mechanical > _NOTICEABLE * abs(net))
    sums[LOSES] += weight * (mechanical < -_NOTICEABLE * abs(net))
    sums[NET] += weight * net
    sums[EARNED] += weight * wage * was
    sums[HOURS_BEFORE] += weight * was
    sums[WORKS_BEFORE] += weight * (was > 0.0)
    sums[-1] += weight
    leaves = enters = CATEGORIES
    for cut in cuts:
        leaves, enters = leaves + (was > cut), enters + (now > cut)
    if leaves != enters:
        sums[leaves] -= weight
        sums[enters] += weight

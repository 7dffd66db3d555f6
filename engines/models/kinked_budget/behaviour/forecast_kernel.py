"""Expected hours under one budget, and the changes from one budget to another with tastes and noise held."""

import math
from typing import NamedTuple

import numpy as np

from engines.economics.segments import BEGINS, KEPT, VIRTUAL
from engines.models.budget_model import NOTICEABLE
from engines.models.kinked_budget.likelihood.choice import (
    FROM,
    NEVER,
    RISE,
    best_hours,
    hours_on,
    latent_hours,
    path_length,
    trace,
)
from engines.models.kinked_budget.likelihood.preferences import Person, person_at
from engines.models.kinked_budget.likelihood.tastes import Rule, log_constant, window
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf, fast_quantile

# What `fill_changes` gives: changes, then shares and levels before the reform, then the change in each category.
(
    HOURS,
    WORKS,
    GAIN,
    REVENUE,
    MECHANICAL,
    MECHANICAL_REVENUE,
    GAINS,
    LOSES,
    NET,
    REVENUE_BEFORE,
    HOURS_BEFORE,
    WORKS_BEFORE,
    CATEGORIES,
) = range(13)
WEIGHT, BEFORE, AFTER, TASTE, NODE_ROWS = range(5)  # the rows of an array of nodes, and their number
NEGLIGIBLE = 1e-9  # a chance
_GOLDEN = (math.sqrt(5) - 1) / 2


class Budgets(NamedTuple):
    """The segments of net income and of resources, before a reform and after; of all rows, or of one."""

    old: Floats
    new: Floats
    old_resources: Floats
    new_resources: Floats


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
    nodes = np.empty((NODE_ROWS, 2 * len(path) * len(rule.nodes)))
    for i in range(len(people)):
        person, budget = person_at(people, i), budgets[rows[i]]
        constant = log_constant(person.shape)
        for n in range(wages.shape[1]):
            if not weights[i, n] > 0.0:
                continue
            if person.scale > 0.0:
                trace(person, budget, wages[i, n], person.taste, path)
                count = taste_nodes(person, path, path, 1, 0.0, rule, constant, True, nodes)
            else:
                count = one_node(person, budget, budget, wages[i, n], nodes)
            for c in range(len(cuts)):
                above = mean = 0.0
                for m in range(count):
                    z = (nodes[BEFORE, m] - cuts[c]) / person.sigma
                    chance, pdf = fast_cdf(z)
                    above += nodes[WEIGHT, m] * chance
                    mean += nodes[WEIGHT, m] * (z * chance + pdf)
                out[i, 1 + c] += weights[i, n] * above
                if c == 0:  # the first cut is 0
                    out[i, 0] += weights[i, n] * person.sigma * mean


@helper
def one_node(person: Person, before: Floats, after: Floats, wage: float, nodes: Floats) -> int:
    nodes[WEIGHT, 0], nodes[TASTE, 0] = 1.0, person.taste
    nodes[BEFORE, 0] = latent_hours(person, before, wage, best_hours(person, before, wage, person.taste))
    nodes[AFTER, 0] = latent_hours(person, after, wage, best_hours(person, after, wage, person.taste))
    return 1


@helper
def taste_nodes(
    person: Person,
    before: Floats,
    after: Floats,
    first: int,
    hours: float,
    rule: Rule,
    constant: float,
    merges: bool,
    nodes: Floats,
) -> int:
    """Weighted tastes with their latent hours on two paths, from piece `first` of each; returns their number.

    With `hours` above 0, the weights include the density of those hours on the first path, up to a factor.
    With `merges`, tastes that give the same hours become one node.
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
            low, high, log_max = window(person, begins, ends, offset, stretch, rule.drop)
            if hours > 0.0 or log_max + constant > -rule.drop:
                mass, size = 0.0, len(rule.nodes)
                own, was, now = nodes[WEIGHT, count:], nodes[BEFORE, count:], nodes[AFTER, count:]
                for n in range(size):
                    r = low + (high - low) * rule.nodes[n]
                    x = (r * r) * (r * r)
                    z = offset + stretch * x
                    pdf = fast_exp(constant + power * fast_log(x) - x - 0.5 * z * z)
                    own[n] = (high - low) * rule.weights[n] * pdf
                    was[n] = x
                for n in range(size):
                    mass += own[n]
                    nodes[TASTE, count + n] = person.taste + person.scale * was[n]
                    was[n], now[n] = old + old_rise * was[n], new + new_rise * was[n]
                if merges and old_rise == 0.0 and new_rise == 0.0:
                    nodes[WEIGHT, count] = mass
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
    budgets: Budgets,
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
    old_path, new_path = np.empty((path_length(budgets.old), 5)), np.empty((path_length(budgets.new), 5))
    nodes = np.empty((NODE_ROWS, (len(old_path) + len(new_path)) * len(rule.nodes)))
    for i in range(len(people)):
        person, old, new = person_at(people, i), budgets.old[rows[i]], budgets.new[rows[i]]
        lines = Budgets(old, new, budgets.old_resources[rows[i]], budgets.new_resources[rows[i]])
        constant, own, others = log_constant(person.shape), given[i], anyone[i]
        for n in range(wages.shape[1]):
            wage, weight = wages[i, n], weights[i, n]
            if not weight > 0.0:
                continue
            if person.scale > 0.0:
                trace(person, old, wage, person.taste, old_path)
                trace(person, new, wage, person.taste, new_path)
                count = taste_nodes(person, old_path, new_path, 0, hours[i], rule, constant, True, nodes)
            else:
                count = one_node(person, old, new, wage, nodes)
            if hours[i] > 0.0:
                for m in range(count):
                    moved = max(hours[i] + (nodes[AFTER, m] - nodes[BEFORE, m]), 0.0)
                    _tally(own, weight * nodes[WEIGHT, m], lines, wage, hours[i], moved, cuts)
            else:
                place = (rows[i] * math.sqrt(2.0) + n * math.sqrt(3.0)) % 1.0
                _over_noise(person, lines, wage, weight, nodes, count, points, place, cuts, own, others)
        for column in range(len(own)):
            others[column] += own[column]


@helper
def _over_noise(
    person: Person,
    lines: Budgets,
    wage: float,
    weight: float,
    nodes: Floats,
    count: int,
    points: int,
    place: float,
    cuts: Floats,
    not_working: Floats,
    working: Floats,
) -> None:
    """Tally those who did not work before, and those who did.

    The noise decides whether a person works under both budgets, one or neither. Those chances are exact, and
    within each case the noise takes evenly spread values, shifted by `place`.
    """
    neither = 0.0
    for m in range(count):
        was, now, own = nodes[BEFORE, m], nodes[AFTER, m], weight * nodes[WEIGHT, m]
        lower, upper = 0.0, chance_above(min(was, now) / person.sigma)
        either = chance_above(max(was, now) / person.sigma)
        neither += own * (1.0 - either)
        for case in range(2):
            share = own * (upper - lower) / points
            place += _GOLDEN - (place >= 1.0 - _GOLDEN)
            for point in range(points if share > NEGLIGIBLE else 0):
                chance = min(max(lower + (upper - lower) * (point + place) / points, 1e-300), 1.0 - 1e-16)
                noise = -person.sigma * fast_quantile(chance)
                sums = not_working if case and now > was else working
                _tally(sums, share, lines, wage, max(was + noise, 0.0), max(now + noise, 0.0), cuts)
            lower, upper = upper, either
    _tally(not_working, neither, lines, wage, 0.0, 0.0, cuts)


@scalar
def chance_above(z: float) -> float:
    """That latent hours of z standard deviations, plus the noise, are above 0."""
    return 1.0 if z > 6.0 else 0.0 if z < -40.0 else fast_cdf(z)[0]


@scalar
def net_income(budget: Floats, earnings: float) -> float:
    j = 0
    while budget[j + 1, BEGINS] < earnings:
        j += 1
    return budget[j, VIRTUAL] + budget[j, KEPT] * earnings


@helper
def _tally(
    sums: Floats, weight: float, lines: Budgets, wage: float, was: float, now: float, cuts: Floats
) -> None:
    net, resources = net_income(lines.old, wage * was), net_income(lines.old_resources, wage * was)
    mechanical, gain = net_income(lines.new, wage * was) - net, net_income(lines.new, wage * now) - net
    sums[HOURS] += weight * (now - was)
    sums[WORKS] += weight * ((now > 0.0) - (was > 0.0))
    sums[GAIN] += weight * gain
    sums[REVENUE] += weight * (net_income(lines.new_resources, wage * now) - resources - gain)
    sums[MECHANICAL_REVENUE] += weight * (
        net_income(lines.new_resources, wage * was) - resources - mechanical
    )
    sums[MECHANICAL] += weight * mechanical
    sums[GAINS] += weight * (mechanical > NOTICEABLE * abs(net))
    sums[LOSES] += weight * (mechanical < -NOTICEABLE * abs(net))
    sums[NET] += weight * net
    sums[REVENUE_BEFORE] += weight * (resources - net)
    sums[HOURS_BEFORE] += weight * was
    sums[WORKS_BEFORE] += weight * (was > 0.0)
    sums[-1] += weight
    leaves = enters = CATEGORIES
    for cut in cuts:
        leaves, enters = leaves + (was > cut), enters + (now > cut)
    if leaves != enters:
        sums[leaves] -= weight
        sums[enters] += weight

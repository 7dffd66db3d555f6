"""The tastes that a person may have, with the hours that each leads to, and the expected hours over them."""

import math
from typing import NamedTuple

import numpy as np

from engines.models.kinked_budget.likelihood.choice import (
    FROM,
    NEVER,
    RISE,
    best_hours,
    hours_on,
    latent_hours,
    trace,
)
from engines.models.kinked_budget.likelihood.preferences import Person, person_at
from engines.models.kinked_budget.likelihood.tastes import Rule, log_constant, window
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf


class Nodes(NamedTuple):
    """Room for one person at one wage: her paths of h° on two budgets, and her tastes with their latent hours."""

    old_path: Floats
    new_path: Floats
    weight: Floats
    gamma: Floats  # the taste is x'taste + scale × this
    was: Floats
    now: Floats

    @classmethod
    def room(cls, rule: Rule, old: Floats, new: Floats) -> "Nodes":
        paths = [np.empty((2 * own.shape[1] + 1, 5)) for own in (old, new)]
        return cls(paths[0], paths[1], *np.empty((4, sum(map(len, paths)) * len(rule.nodes))))


class Tastes(NamedTuple):
    """One person's gamma density: its constant, and the range of r beyond which it is too small to matter."""

    constant: float
    lowest: float
    highest: float


@helper
def tastes_of(person: Person, rule: Rule) -> Tastes:
    lowest, highest, _ = window(person, person.taste, math.inf, 0.0, 0.0, rule.drop)
    return Tastes(log_constant(person.shape), lowest, highest)


@scalar
def root_of(person: Person, tastes: Tastes, taste: float) -> float:
    """The r of a taste, kept within that range."""
    return min(
        max(math.sqrt(math.sqrt((taste - person.taste) / person.scale)), tastes.lowest), tastes.highest
    )


@kernel
def fill_expected(
    people: Floats,
    rows: Ints,
    budgets: Floats,
    wages: Floats,
    weights: Floats,  # ways of weighting × people × wages
    rule: Rule,
    cuts: Floats,  # the first is 0
    nodes: Nodes,
    out: Floats,  # ways × people × (mean hours, then the chance of hours above each cut)
) -> None:
    for i in range(len(people)):
        person, budget = person_at(people, i), budgets[rows[i]]
        tastes, precision = tastes_of(person, rule), 1.0 / person.sigma
        for n in range(wages.shape[1]):
            if not weights[0, i, n] > 0.0:
                continue
            count = taste_nodes(person, tastes, rule, budget, budget[:0], wages[i, n], 0.0, nodes)
            for c in range(len(cuts)):
                above = mean = 0.0
                for m in range(count):
                    z = (nodes.was[m] - cuts[c]) * precision
                    chance, pdf = fast_cdf(z)
                    above += nodes.weight[m] * chance
                    mean += nodes.weight[m] * (z * chance + pdf)
                for k in range(len(weights)):
                    out[k, i, 1 + c] += weights[k, i, n] * above
                    out[k, i, 0] += weights[k, i, n] * person.sigma * mean * (c == 0)


@helper
def taste_nodes(
    person: Person,
    tastes: Tastes,
    rule: Rule,
    old: Floats,
    new: Floats,
    wage: float,
    hours: float,
    nodes: Nodes,
) -> int:
    """Fill the nodes, a rule's worth for each piece of the two paths, and return their number.

    With `hours` above 0, the weights include the density of those hours on the old budget, up to a factor.
    Then, or if `new` is empty, the tastes at which she does not work are left out.
    """
    if not person.scale > 0.0:
        nodes.weight[0], nodes.gamma[0] = 1.0, 0.0
        nodes.was[0] = latent_hours(person, old, wage, best_hours(person, old, wage, person.taste))
        if len(new):
            nodes.now[0] = latent_hours(person, new, wage, best_hours(person, new, wage, person.taste))
        return 1
    before, after = nodes.old_path, nodes.new_path if len(new) else nodes.old_path
    trace(person, old, wage, person.taste, before)
    if len(new):
        trace(person, new, wage, person.taste, after)
    k, j, count, precision = 0, 0, 0, 1.0 / person.sigma if hours > 0.0 else 0.0
    begins = person.taste if len(new) and not hours > 0.0 else max(person.taste, before[1, FROM])
    high = root_of(person, tastes, begins)
    while begins < math.inf and (hours > 0.0 or high < tastes.highest):
        while before[k + 1, FROM] <= begins:
            k += 1
        while after[j + 1, FROM] <= begins:
            j += 1
        ends = min(before[k + 1, FROM], after[j + 1, FROM])
        was, old_rise = hours_on(before, k, person.taste) if k else NEVER, before[k, RISE] * person.scale
        now, new_rise = hours_on(after, j, person.taste) if j else NEVER, after[j, RISE] * person.scale
        if hours > 0.0:
            low, high, _ = window(
                person, begins, ends, (was - hours) * precision, old_rise * precision, rule.drop
            )
        else:
            low, high = high, root_of(person, tastes, ends)
        for n in range(len(rule.nodes) if low < high else 0):
            r = low + (high - low) * rule.nodes[n]
            x = (r * r) * (r * r)
            nodes.weight[count], nodes.gamma[count] = (high - low) * rule.weights[n], x
            nodes.was[count], nodes.now[count] = was + old_rise * x, now + new_rise * x
            count += 1
        begins = ends
    for m in range(count):  # one long loop, which vectorises
        x, z = nodes.gamma[m], (nodes.was[m] - hours) * precision
        nodes.weight[m] *= fast_exp(tastes.constant + (person.shape - 0.25) * fast_log(x) - x - 0.5 * z * z)
    return count

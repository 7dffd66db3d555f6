"""The changes from one budget to another, with the wage, the taste and the noise held."""

import math
from typing import NamedTuple

import numpy as np

from engines.models.budget_model import NOTICEABLE
from engines.models.kinked_budget.behaviour.forecast_kernel import Nodes, taste_nodes, tastes_of
from engines.models.kinked_budget.behaviour.welfare_kernel import TOTAL, add_welfare, net_income
from engines.models.kinked_budget.likelihood.preferences import Person, person_at
from engines.models.kinked_budget.likelihood.tastes import Rule
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.vector_normal import fast_cdf, fast_quantile

# The columns of `changes`. After the change in each category of hours comes the weight that the sums have.
HOURS, WORKS, GAIN, REVENUE, MECHANICAL, MECHANICAL_REVENUE = range(6)
GAINS, LOSES, NET, REVENUE_BEFORE, HOURS_BEFORE, WORKS_BEFORE, CATEGORIES = range(6, 13)
ANY_HOURS = -1.0  # in place of observed hours, for all that a person with these covariates may do
_NEGLIGIBLE = 1e-9  # a chance
_GOLDEN = (math.sqrt(5) - 1) / 2


class People(NamedTuple):
    """Some rows, each under each parameter vector, with the wages that they may have."""

    preferences: Floats
    rows: Ints
    hours: Floats
    wages: Floats
    chances: Floats
    usual_wage: Floats  # observed or predicted


class Budgets(NamedTuple):
    """The segments of net income and of resources, before a reform and after; of all rows, or of one."""

    old: Floats
    new: Floats
    old_resources: Floats
    new_resources: Floats
    cuts: Floats  # between the categories of hours


class Sums(NamedTuple):
    """For each person, over all that leads to her observed hours."""

    changes: Floats
    welfare: Floats
    # A chance and the net incomes before, at unchanged hours and after. Empty, where welfare is not wanted either.
    cases: Floats
    ends: Ints  # of each person's cases


@kernel
def fill_reform(
    people: People, budgets: Budgets, rules: tuple[Rule, Rule], is_coarse: bool, nodes: Nodes, out: Sums
) -> None:
    """`rules` are for a wage that is known, and for one that is not. `is_coarse` suits band draws."""
    shifted, used = np.empty((max(budgets.old.shape[1], budgets.new.shape[1]), 3)), 0
    for i, row in enumerate(people.rows):
        person, hours, first = person_at(people.preferences, i), people.hours[i], used
        old, new, changes = budgets.old[row], budgets.new[row], out.changes[i]
        lines = Budgets(old, new, budgets.old_resources[row], budgets.new_resources[row], budgets.cuts)
        rule = rules[int(people.chances[i, 0] < 1.0)]
        tastes, staying = tastes_of(person, rule), 0.0
        for n in range(people.wages.shape[1]):
            wage, chance = people.wages[i, n], people.chances[i, n]
            if not chance > 0.0:
                continue
            count = taste_nodes(person, tastes, rule, old, new, wage, hours, nodes)
            place = (row * math.sqrt(2.0) + n * math.sqrt(3.0)) % 1.0
            _add_changes(person, lines, wage, chance, hours, nodes, count, 2 - is_coarse, place, changes)
            if not len(out.cases):
                continue
            if is_coarse and person.scale > 0.0:
                count = _two_to_a_piece(nodes, count, len(rule.nodes))
            for m in range(count):
                was, now, weight = nodes.was[m], nodes.now[m], chance * nodes.weight[m]
                if hours > 0.0:
                    used = _add_case(out.cases, used, weight, lines, wage, hours, max(hours + now - was, 0.0))
                else:
                    worked, works = (
                        _chance_above(was / person.sigma),
                        _chance_above(max(was, now) / person.sigma),
                    )
                    if works > worked:
                        now += _noise(person, worked + (works - worked) * ((place + m * _GOLDEN) % 1.0))
                        used = _add_case(
                            out.cases, used, weight * (works - worked), lines, wage, 0.0, max(now, 0.0)
                        )
                    staying, weight = staying + weight * (1.0 - works), weight * (1.0 - worked)
                if weight > _NEGLIGIBLE * out.welfare[i, TOTAL]:
                    taste = person.taste + person.scale * nodes.gamma[m]
                    add_welfare(person, old, new, wage, taste, weight, shifted, out.welfare[i])
        # Hours that these preferences all but rule out say nothing of the response, so they stay as they are.
        if not (changes[-1] > 0.0 and math.isfinite(changes[HOURS])):
            changes[:], out.welfare[i, TOTAL] = 0.0, 0.0
            _tally(changes, 1.0, lines, people.usual_wage[i], hours, hours)
        if len(out.cases):
            if not out.welfare[i, TOTAL] > 0.0:
                used, staying = first, 1.0
            used = out.ends[i] = _add_case(
                out.cases, used, staying, lines, people.usual_wage[i], hours, hours
            )


@helper
def _add_changes(
    person: Person,
    lines: Budgets,
    wage: float,
    chance: float,
    hours: float,
    nodes: Nodes,
    count: int,
    points: int,
    place: float,
    sums: Floats,
) -> None:
    """A worker's noise follows from her hours. For others it decides under which budgets they work.

    The chances of both, one and neither are exact, and within each the noise takes evenly spread `points`,
    shifted by `place`.
    """
    weight = neither = 0.0
    for m in range(count):
        was, now, weight = nodes.was[m], nodes.now[m], weight + chance * nodes.weight[m]
        if m + 1 < count and nodes.was[m + 1] == was and nodes.now[m + 1] == now:
            continue
        if hours > 0.0:
            _tally(sums, weight, lines, wage, hours, max(hours + (now - was), 0.0))
        else:
            both, either = (
                _chance_above(min(was, now) / person.sigma),
                _chance_above(max(was, now) / person.sigma),
            )
            neither += weight * (1.0 - either)
            for lower, upper, enters in ((0.0, both, False), (both, either, now > was)):
                share, place = weight * (upper - lower) / points, (place + _GOLDEN) % 1.0
                for point in range(points if share > _NEGLIGIBLE and (enters or hours == ANY_HOURS) else 0):
                    noise = _noise(person, lower + (upper - lower) * (point + place) / points)
                    _tally(sums, share, lines, wage, max(was + noise, 0.0), max(now + noise, 0.0))
        weight = 0.0
    _tally(sums, neither, lines, wage, 0.0, 0.0)


@scalar
def _chance_above(z: float) -> float:
    """That latent hours of z standard deviations, plus the noise, are above 0."""
    return 1.0 if z > 6.0 else 0.0 if z < -40.0 else fast_cdf(z)[0]


@scalar
def _noise(person: Person, chance: float) -> float:
    """The one that is exceeded with this chance."""
    return -person.sigma * fast_quantile(min(max(chance, 1e-300), 1.0 - 1e-16))


@helper
def _tally(sums: Floats, weight: float, lines: Budgets, wage: float, was: float, now: float) -> None:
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
    for cut in lines.cuts:
        leaves, enters = leaves + (was > cut), enters + (now > cut)
    if leaves != enters:
        sums[leaves] -= weight
        sums[enters] += weight


@helper
def _add_case(
    cases: Floats, used: int, weight: float, lines: Budgets, wage: float, was: float, now: float
) -> int:
    cases[used, 0], cases[used, 1] = weight, net_income(lines.old, wage * was)
    cases[used, 2], cases[used, 3] = net_income(lines.new, wage * was), net_income(lines.new, wage * now)
    return used + (weight > 0.0)


@helper
def _two_to_a_piece(nodes: Nodes, count: int, size: int) -> int:
    """Replace each piece's nodes by two with the same mean and variance. Hours are linear in the taste there."""
    kept, weight, gamma = 0, nodes.weight, nodes.gamma
    for first in range(0, count, size):
        last, mass, mean, square = first + size - 1, 0.0, 0.0, 0.0
        for m in range(first, last + 1):
            share = (gamma[m] - gamma[first]) / (gamma[last] - gamma[first])
            mass, mean, square = mass + weight[m], mean + weight[m] * share, square + weight[m] * share**2
        if mass > 0.0 and mean >= 0.0:
            mean /= mass
            reach = min(math.sqrt(max(square / mass - mean**2, 0.0)), mean, 1.0 - mean)
            for own in (nodes.was, nodes.now, gamma):
                begins, rise = own[first], own[last] - own[first]
                own[kept], own[kept + 1] = begins + rise * (mean - reach), begins + rise * (mean + reach)
            weight[kept] = weight[kept + 1] = mass / 2
            kept += 2
    return kept

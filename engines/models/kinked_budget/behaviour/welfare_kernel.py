"""Welfare on a kinked budget: the lump sum that brings the utility of the best hours h° to a given level.

Utility is that of h°, and not of the observed hours, whose noise nobody chose.
"""

import math

import numpy as np

from engines.economics.segments import VIRTUAL
from engines.models.budget_model import NOTICEABLE
from engines.models.kinked_budget.behaviour.forecast_kernel import (
    AFTER,
    BEFORE,
    NEGLIGIBLE,
    NODE_ROWS,
    TASTE,
    WEIGHT,
    Budgets,
    chance_above,
    net_income,
    one_node,
    taste_nodes,
)
from engines.models.kinked_budget.likelihood.choice import (
    FROM,
    IS_JUMP,
    NEVER,
    best_hours,
    latent_hours,
    path_length,
    trace,
)
from engines.models.kinked_budget.likelihood.preferences import Person, person_at, utility
from engines.models.kinked_budget.likelihood.tastes import Rule, log_constant, window
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf, fast_quantile

# The variations and shares count as 0 where utility does not exist. TOTAL is the weight that the sums have.
COVERED, EQUIVALENT, COMPENSATING, BETTER, WORSE, TOTAL, FIGURES = range(7)
CHANCE, OLD_INCOME, MECHANICAL_INCOME, NEW_INCOME, CASE_ROWS = range(5)
_MOST_STEPS = 40
_SOLVED = 1e-8  # a share of net income
_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def fill_welfare(
    people: Floats,
    rows: Ints,
    budgets: Budgets,
    hours: Floats,
    wages: Floats,
    weights: Floats,
    rule: Rule,
    is_coarse: bool,
    sums: Floats,  # out: people × FIGURES, over what leads to the observed hours
    cases: Floats,  # out: room for cases × CASE_ROWS: the incomes that each person may have, one after another
    counts: Ints,  # out: how many cases each has
) -> None:
    """With `is_coarse`, two tastes stand for each piece of the paths."""
    old_path, new_path = np.empty((path_length(budgets.old), 5)), np.empty((path_length(budgets.new), 5))
    nodes = np.empty((NODE_ROWS, (len(old_path) + len(new_path)) * len(rule.nodes)))
    spare_old, spare_new, used = np.empty(budgets.old.shape[1:]), np.empty(budgets.new.shape[1:]), 0
    for i in range(len(people)):
        person, old, new = person_at(people, i), budgets.old[rows[i]], budgets.new[rows[i]]
        constant, first, not_working = log_constant(person.shape), used, 0.0
        for n in range(wages.shape[1]):
            wage, count = wages[i, n], 0
            if not weights[i, n] > 0.0:
                continue
            if person.scale > 0.0:
                trace(person, old, wage, person.taste, old_path)
                trace(person, new, wage, person.taste, new_path)
                count = taste_nodes(person, old_path, new_path, 0, hours[i], rule, constant, False, nodes)
                count = _two_to_a_piece(nodes, count, len(rule.nodes)) if is_coarse else count
            else:
                count = one_node(person, old, new, wage, nodes)
            for m in range(count):
                was, now, weight = nodes[BEFORE, m], nodes[AFTER, m], weights[i, n] * nodes[WEIGHT, m]
                if hours[i] > 0.0:
                    _set_case(cases[used], weight, old, new, wage, hours[i], max(hours[i] + now - was, 0.0))
                    used += 1
                else:
                    worked, works = (
                        chance_above(was / person.sigma),
                        chance_above(max(was, now) / person.sigma),
                    )
                    not_working += weight * (1.0 - works)
                    if works > worked:
                        place = (rows[i] * math.sqrt(2.0) + n * math.sqrt(3.0) + m * _GOLDEN) % 1.0
                        noise = -person.sigma * fast_quantile(
                            min(max(worked + (works - worked) * place, 1e-300), 1.0 - 1e-16)
                        )
                        _set_case(
                            cases[used], weight * (works - worked), old, new, wage, 0.0, max(now + noise, 0.0)
                        )
                        used += 1
                    weight *= 1.0 - worked
                if weight > NEGLIGIBLE * sums[i, TOTAL]:
                    _add_welfare(
                        person, old, new, wage, nodes[TASTE, m], weight, spare_old, spare_new, sums[i]
                    )
        if hours[i] == 0.0:
            _set_case(cases[used], not_working, old, new, 0.0, 0.0, 0.0)
            used += 1
        counts[i] = used - first


@helper
def _two_to_a_piece(nodes: Floats, count: int, size: int) -> int:
    """Replace each piece's nodes by two with the same mean and variance. Hours are linear in the taste there."""
    kept = 0
    for first in range(0, count, size):
        last, mass, mean, variance = first + size - 1, 0.0, 0.0, 0.0
        for m in range(first, last + 1):
            mass += nodes[WEIGHT, m]
            mean += nodes[WEIGHT, m] * nodes[TASTE, m]
        low, length = nodes[TASTE, first], nodes[TASTE, last] - nodes[TASTE, first]
        if not (mass > 0.0 and length > 0.0):
            continue
        mean /= mass
        for m in range(first, last + 1):
            variance += nodes[WEIGHT, m] * (nodes[TASTE, m] - mean) ** 2 / mass
        reach = min(math.sqrt(variance), mean - low, low + length - mean)
        for row in (BEFORE, AFTER, TASTE):
            begins, rise = nodes[row, first], (nodes[row, last] - nodes[row, first]) / length
            nodes[row, kept], nodes[row, kept + 1] = (
                begins + rise * (mean - reach - low),
                begins + rise * (mean + reach - low),
            )
        nodes[WEIGHT, kept] = nodes[WEIGHT, kept + 1] = mass / 2
        kept += 2
    return kept


@helper
def _set_case(
    case: Floats, weight: float, old: Floats, new: Floats, wage: float, was: float, now: float
) -> None:
    case[CHANCE], case[OLD_INCOME] = weight, net_income(old, wage * was)
    case[MECHANICAL_INCOME], case[NEW_INCOME] = net_income(new, wage * was), net_income(new, wage * now)


@helper
def _add_welfare(
    person: Person,
    old: Floats,
    new: Floats,
    wage: float,
    taste: float,
    weight: float,
    spare_old: Floats,
    spare_new: Floats,
    sums: Floats,
) -> None:
    sums[TOTAL] += weight
    was, now = best_hours(person, old, wage, taste), best_hours(person, new, wage, taste)
    had, has = net_income(old, wage * was), net_income(new, wage * now)
    if not (_exists(person, taste, was, had) and _exists(person, taste, now, has)):
        return
    equivalent = compensating = 0.0
    if abs(now - was) > NOTICEABLE * was or abs(has - had) > NOTICEABLE * abs(had):
        before, after = utility(person, taste, was, had), utility(person, taste, now, has)
        rise = after.level - before.level
        equivalent = _lump_sum(
            person, old, wage, taste, after.level, rise / before.in_consumption, spare_old
        )[0]
        compensating = -_lump_sum(
            person, new, wage, taste, before.level, -rise / after.in_consumption, spare_new
        )[0]
    if math.isfinite(equivalent + compensating):
        sums[COVERED] += weight
        sums[EQUIVALENT] += weight * equivalent
        sums[COMPENSATING] += weight * compensating
        sums[BETTER] += weight * (equivalent > NOTICEABLE * abs(had))
        sums[WORSE] += weight * (equivalent < -NOTICEABLE * abs(had))


@scalar
def _exists(person: Person, taste: float, hours: float, consumption: float) -> bool:
    """Whether a convex indifference curve passes through this point."""
    slutsky, excess = person.wage - person.income * hours, hours - taste - person.income * consumption
    if person.half_wage_sq == 0.0:
        return slutsky > 0.0
    return slutsky**2 + 2.0 * person.half_wage_sq * excess >= -1e-6 * slutsky**2


@helper
def _shift(budget: Floats, amount: float, shifted: Floats) -> None:
    for j in range(len(budget)):
        for k in range(budget.shape[1]):
            shifted[j, k] = budget[j, k] + (amount if k == VIRTUAL else 0.0)


@helper
def _lump_sum(
    person: Person, budget: Floats, wage: float, taste: float, level: float, amount: float, shifted: Floats
) -> tuple[float, float]:
    """The sum that gives this level of utility, from a first `amount`, and the hours then; NaN if there is none.

    Newton's method, kept within its bracket. `shifted` is left as the budget with the sum.
    """
    low, high = -math.inf, math.inf
    for _ in range(_MOST_STEPS):
        _shift(budget, amount, shifted)
        hours = best_hours(person, shifted, wage, taste)
        consumption = net_income(shifted, wage * hours)
        reached = utility(person, taste, hours, consumption)
        step = (level - reached.level) / reached.in_consumption
        if abs(step) <= _SOLVED * (abs(consumption) + abs(amount)):
            return amount + step if _exists(person, taste, hours, consumption) else math.nan, hours
        low, high = (amount, high) if step > 0.0 else (low, amount)
        amount = amount + step if low < amount + step < high else 0.5 * (low + high)
    return math.nan, math.nan


@kernel
def fill_compensated(
    people: Floats,
    rows: Ints,
    budgets: Floats,
    wages: Floats,
    weights: Floats,
    factor: float,
    rule: Rule,
    out: Floats,
) -> None:
    """People × the change in (mean hours, participation), as the wage rises by `factor` with utility held."""
    path, other, spare = (
        np.empty((path_length(budgets), 5)),
        np.empty((path_length(budgets), 5)),
        np.empty(budgets.shape[1:]),
    )
    for i in range(len(people)):
        person, budget = person_at(people, i), budgets[rows[i]]
        constant = log_constant(person.shape)
        for n in range(wages.shape[1]):
            wage, weight = wages[i, n], weights[i, n]
            if not weight > 0.0:
                continue
            if not person.scale > 0.0:
                _add_compensated(person, budget, wage, factor, person.taste, weight, spare, out[i])
                continue
            for k in range(trace(person, budget, wage, person.taste, path)):
                begins, ends = max(path[k, FROM], person.taste), path[k + 1, FROM]
                if not begins < ends:
                    continue
                # Those just short of a jump, or of work, now make it: a narrow range that needs nodes of its own.
                jumps = ends
                if ends < math.inf and (k == 0 or path[k + 1, IS_JUMP]):
                    earned = wage * best_hours(person, budget, wage, ends - 1e-5 * (ends - begins)) * (k > 0)
                    _shift(budget, net_income(budget, earned) - net_income(budget, factor * earned), spare)
                    jumps = min(max(_nearest_jump(person, spare, factor * wage, ends, other), begins), ends)
                for lowest, highest in ((begins if k else jumps, jumps), (jumps, ends)):
                    if not lowest < highest:
                        continue
                    low, high, log_max = window(person, lowest, highest, 0.0, 0.0, rule.drop)
                    for m in range(len(rule.nodes) if log_max + constant > -rule.drop else 0):
                        x = (low + (high - low) * rule.nodes[m]) ** 4
                        share = (
                            (high - low)
                            * rule.weights[m]
                            * fast_exp(constant + (person.shape - 0.25) * fast_log(x) - x)
                        )
                        taste = person.taste + person.scale * x
                        _add_compensated(person, budget, wage, factor, taste, weight * share, spare, out[i])


@helper
def _nearest_jump(person: Person, budget: Floats, wage: float, taste: float, path: Floats) -> float:
    count = trace(person, budget, wage, person.taste, path)
    nearest = path[1, FROM]
    for k in range(2, count):
        if path[k, IS_JUMP] and abs(path[k, FROM] - taste) < abs(nearest - taste):
            nearest = path[k, FROM]
    return float(nearest)


@helper
def _add_compensated(
    person: Person,
    budget: Floats,
    wage: float,
    factor: float,
    taste: float,
    weight: float,
    spare: Floats,
    out: Floats,
) -> None:
    """Someone whose utility does not exist stays as they are."""
    was = best_hours(person, budget, wage, taste)
    had = net_income(budget, wage * was)
    level, first = utility(person, taste, was, had).level, had - net_income(budget, factor * wage * was)
    amount, now = _lump_sum(person, budget, factor * wage, taste, level, first, spare)
    if math.isnan(amount):
        return
    for sign, latent in (
        (-1.0, latent_hours(person, budget, wage, was)),
        (1.0, latent_hours(person, spare, factor * wage, now)),
    ):
        if latent > NEVER:
            chance, pdf = fast_cdf(latent / person.sigma)
            out[0] += sign * weight * (latent * chance + person.sigma * pdf)
            out[1] += sign * weight * chance

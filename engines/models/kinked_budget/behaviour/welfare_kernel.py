"""Welfare on a kinked budget: the lump sum that brings the utility of the best hours h° to a given level.

Utility is that of h°, and not of the observed hours, whose noise nobody chose.
"""

import math

import numpy as np

from engines.economics.segments import BEGINS, KEPT, VIRTUAL
from engines.models.budget_model import NOTICEABLE
from engines.models.kinked_budget.behaviour.forecast_kernel import root_of, tastes_of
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
from engines.models.kinked_budget.likelihood.tastes import Rule
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf

# The variations and shares count as 0 where utility does not exist. TOTAL is the weight that the sums have.
COVERED, EQUIVALENT, COMPENSATING, BETTER, WORSE, TOTAL, FIGURES = range(7)
_MOST_STEPS = 40
_SOLVED = 1e-8  # a share of net income


@scalar
def net_income(budget: Floats, earnings: float) -> float:
    j = 0
    while budget[j + 1, BEGINS] < earnings:
        j += 1
    return budget[j, VIRTUAL] + budget[j, KEPT] * earnings


@helper
def add_welfare(
    person: Person,
    old: Floats,
    new: Floats,
    wage: float,
    taste: float,
    weight: float,
    shifted: Floats,
    sums: Floats,
) -> None:
    """`shifted` is room for either budget."""
    sums[TOTAL] += weight
    was, now = best_hours(person, old, wage, taste), best_hours(person, new, wage, taste)
    had, has = net_income(old, wage * was), net_income(new, wage * now)
    if not (_exists(person, taste, was, had) and _exists(person, taste, now, has)):
        return
    equivalent = compensating = 0.0
    if abs(now - was) > NOTICEABLE * was or abs(has - had) > NOTICEABLE * abs(had):
        before, after = utility(person, taste, was, had), utility(person, taste, now, has)
        rise = after.level - before.level
        equivalent, _ = _lump_sum(
            person, old, wage, taste, after.level, rise / before.in_consumption, shifted
        )
        taken, _ = _lump_sum(person, new, wage, taste, before.level, -rise / after.in_consumption, shifted)
        compensating = -taken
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
    path, other = np.empty((path_length(budgets), 5)), np.empty((path_length(budgets), 5))
    shifted = np.empty(budgets.shape[1:])
    for i in range(len(people)):
        person, budget = person_at(people, i), budgets[rows[i]]
        tastes = tastes_of(person, rule)
        for n in range(wages.shape[1]):
            wage, weight = wages[i, n], weights[i, n]
            if not weight > 0.0:
                continue
            if not person.scale > 0.0:
                _add_compensated(person, budget, wage, factor, person.taste, weight, shifted, out[i])
                continue
            for k in range(trace(person, budget, wage, person.taste, path)):
                begins, ends = max(path[k, FROM], person.taste), path[k + 1, FROM]
                if not begins < ends:
                    continue
                # Those just short of a jump, or of work, now make it: a narrow range that needs nodes of its own.
                jumps = ends
                if ends < math.inf and (k == 0 or path[k + 1, IS_JUMP]):
                    earned = wage * best_hours(person, budget, wage, ends - 1e-5 * (ends - begins)) * (k > 0)
                    _shift(budget, net_income(budget, earned) - net_income(budget, factor * earned), shifted)
                    jumps = min(max(_nearest_jump(person, shifted, factor * wage, ends, other), begins), ends)
                for lowest, highest in ((begins if k else jumps, jumps), (jumps, ends)):
                    low, high = root_of(person, tastes, lowest), root_of(person, tastes, highest)
                    for m in range(len(rule.nodes) if low < high else 0):
                        x = (low + (high - low) * rule.nodes[m]) ** 4
                        density = fast_exp(tastes.constant + (person.shape - 0.25) * fast_log(x) - x)
                        share = (high - low) * rule.weights[m] * density
                        taste = person.taste + person.scale * x
                        _add_compensated(person, budget, wage, factor, taste, weight * share, shifted, out[i])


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
    shifted: Floats,
    out: Floats,
) -> None:
    """Someone whose utility does not exist stays as they are."""
    was = best_hours(person, budget, wage, taste)
    had = net_income(budget, wage * was)
    level, first = utility(person, taste, was, had).level, had - net_income(budget, factor * wage * was)
    amount, now = _lump_sum(person, budget, factor * wage, taste, level, first, shifted)
    if math.isnan(amount):
        return
    for sign, latent in (
        (-1.0, latent_hours(person, budget, wage, was)),
        (1.0, latent_hours(person, shifted, factor * wage, now)),
    ):
        if latent > NEVER:
            chance, pdf = fast_cdf(latent / person.sigma)
            out[0] += sign * weight * (latent * chance + person.sigma * pdf)
            out[1] += sign * weight * chance

"""The best hours h° on a piecewise-linear budget, for one taste or as a function of the taste s.

A higher s flattens every indifference curve, so h° never falls in s. Its path has pieces on which it rests at
a kink, pieces on which it rises one for one along a segment, and jumps across the non-convex parts.
"""

import math

import numpy as np

from engines.economics.segments import BEGINS, KEPT, VIRTUAL
from engines.models.kinked_budget.likelihood.preferences import Person, Utility, person_at, supply, utility
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar

# A piece of a path: from the taste FROM on, h° = LEVEL + RISE·s. Piece 0 is not working.
FROM, LEVEL, RISE, SEGMENT, IS_JUMP = range(5)
NEVER = -1e30  # the latent hours of someone who does not want to work, whatever the error


@scalar
def path_length(budgets: Floats) -> int:
    return 2 * budgets.shape[1] + 1


@helper
def best_hours(person: Person, budget: Floats, wage: float, taste: float) -> float:
    """Clip each segment's desired hours to it, and keep the highest utility."""
    best, consumption = 0.0, budget[0, VIRTUAL]
    for j in range(len(budget) - 1):
        low, net_wage = budget[j, BEGINS] / wage, budget[j, KEPT] * wage
        if low >= person.most_hours:
            break
        high = min(budget[j + 1, BEGINS] / wage, person.most_hours)
        hours = min(taste + supply(person, net_wage, budget[j, VIRTUAL]), high)
        if hours > low:
            own = budget[j, VIRTUAL] + net_wage * hours
            # A best point so far that begins this segment is beaten without a comparison.
            if best == low or (
                utility(person, taste, hours, own).level > utility(person, taste, best, consumption).level
            ):
                best, consumption = hours, own
    return best


@helper
def trace(person: Person, budget: Floats, wage: float, least: float, path: Floats) -> int:
    """Fill the path of h°, which holds for tastes from `least` up, and return its number of pieces."""
    _set_piece(path, 0, -math.inf, 0.0, 0.0, 0, False)
    count = 1
    for j in range(len(budget) - 1):
        low = budget[j, BEGINS] / wage
        if low >= person.most_hours:
            break
        high = min(budget[j + 1, BEGINS] / wage, person.most_hours)
        level = supply(person, budget[j, KEPT] * wage, budget[j, VIRTUAL])
        enters, leaves = low - level, high - level
        # If this segment attracts before its first point is reached, it takes over by a jump.
        is_jump = path[count - 1, FROM] > enters
        if is_jump:
            lower = max(enters, least)
            count -= 1
            while path[count - 1, FROM] > lower and (
                _gain(person, budget, wage, path, count - 1, j, path[count - 1, FROM])[0] >= 0.0
            ):
                count -= 1
            lower, enters = max(lower, path[count - 1, FROM]), path[count, FROM]
            if lower < enters:
                enters = _indifferent_taste(person, budget, wage, path, count - 1, j, lower, enters)
        if enters < leaves:
            _set_piece(path, count, enters, level, 1.0, j, is_jump)
            count, enters, is_jump = count + 1, leaves, False
        _set_piece(path, count, enters, high, 0.0, j, is_jump)
        count += 1
    path[count, FROM] = math.inf
    return count


@scalar
def _set_piece(path: Floats, k: int, begins: float, level: float, rise: float, j: int, is_jump: bool) -> None:
    path[k, FROM], path[k, LEVEL], path[k, RISE] = begins, level, rise
    path[k, SEGMENT], path[k, IS_JUMP] = j, is_jump


@scalar
def hours_on(path: Floats, k: int, taste: float) -> float:
    return path[k, LEVEL] + path[k, RISE] * taste


@scalar
def _utility_on(person: Person, budget: Floats, wage: float, path: Floats, k: int, taste: float) -> Utility:
    j, hours = int(path[k, SEGMENT]), hours_on(path, k, taste)
    return utility(person, taste, hours, budget[j, VIRTUAL] + budget[j, KEPT] * wage * hours)


@helper
def _gain(
    person: Person, budget: Floats, wage: float, path: Floats, k: int, j: int, taste: float
) -> tuple[float, float]:
    """How much better the best point of segment j is than piece k, and the slope of that in the taste."""
    net_wage, high = budget[j, KEPT] * wage, min(budget[j + 1, BEGINS] / wage, person.most_hours)
    hours = min(taste + supply(person, net_wage, budget[j, VIRTUAL]), high)
    new = utility(person, taste, hours, budget[j, VIRTUAL] + net_wage * hours)
    old = _utility_on(person, budget, wage, path, k, taste)
    return new.level - old.level, new.in_taste - old.in_taste


@helper
def _indifferent_taste(
    person: Person, budget: Floats, wage: float, path: Floats, k: int, j: int, lower: float, upper: float
) -> float:
    """Newton's method within a bracket; the lower end, if the segment is already better there."""
    taste = lower
    for _ in range(60):
        gain, slope = _gain(person, budget, wage, path, k, j, taste)
        if gain >= 0.0:
            upper = taste
        else:
            lower = taste
        step = -gain / slope
        if abs(step) < 1e-7 * person.most_hours or upper - lower < 1e-13 * person.most_hours:
            return min(max(taste + step, lower), upper) if math.isfinite(step) else lower
        taste = taste + step if lower < taste + step < upper else 0.5 * (lower + upper)
    return taste


@scalar
def hours_slopes(
    person: Person, budget: Floats, wage: float, path: Floats, k: int
) -> tuple[float, float, float, float]:
    """The derivatives of piece k's hours in β, a, b and the gross wage."""
    if path[k, RISE] == 0.0:
        return 0.0, 0.0, 0.0, (-path[k, LEVEL] / wage if path[k, LEVEL] < person.most_hours else 0.0)
    return supply_slopes(person, budget, wage, int(path[k, SEGMENT]))


@scalar
def supply_slopes(person: Person, budget: Floats, wage: float, j: int) -> tuple[float, float, float, float]:
    net_wage = budget[j, KEPT] * wage
    in_net_wage = person.wage + person.half_wage_sq * net_wage
    return budget[j, VIRTUAL], net_wage, 0.5 * net_wage**2, budget[j, KEPT] * in_net_wage


@helper
def threshold_slopes(
    person: Person, budget: Floats, wage: float, path: Floats, k: int
) -> tuple[float, float, float, float]:
    """The derivatives in β, a, b and the gross wage of the taste at which a jump, or work, begins."""
    if not path[k, IS_JUMP]:
        in_income, in_wage, in_half_wage_sq, in_gross = supply_slopes(person, budget, wage, 0)
        return -in_income, -in_wage, -in_half_wage_sq, -in_gross
    taste = path[k, FROM]
    old = _utility_on(person, budget, wage, path, k - 1, taste)
    new = _utility_on(person, budget, wage, path, k, taste)
    if not new.in_taste > old.in_taste:
        return 0.0, 0.0, 0.0, 0.0  # a jump of no length
    # A higher wage reaches the same earnings in fewer hours; at the most hours, it raises the earnings.
    before, after = hours_on(path, k - 1, taste), hours_on(path, k, taste)
    worth = new.shadow_wage / wage if after < person.most_hours else budget[int(path[k, SEGMENT]), KEPT]
    in_gross = new.in_consumption * after * worth - old.in_consumption * before * old.shadow_wage / wage
    factor = 1.0 / (old.in_taste - new.in_taste)
    return (
        factor * (new.in_income - old.in_income),
        factor * (new.in_wage - old.in_wage),
        factor * (new.in_half_wage_sq - old.in_half_wage_sq),
        factor * in_gross,
    )


@scalar
def latent_hours(person: Person, budget: Floats, wage: float, best: float) -> float:
    """Observed hours are max(0, this + ε). Without random tastes the rule is Tobit's, as in the thesis."""
    if best > 0.0:
        return best
    if person.scale > 0.0:
        return NEVER
    return min(person.taste + supply(person, budget[0, KEPT] * wage, budget[0, VIRTUAL]), 0.0)


@kernel
def fill_latent_hours(
    people: Floats, rows: Ints, budgets: Floats, wages: Floats, tastes: Floats, latent: Floats
) -> None:
    """People × draws. `tastes` are what each draw adds to x'taste."""
    for i in range(len(people)):
        person, budget = person_at(people, i), budgets[rows[i]]
        for r in range(wages.shape[1]):
            best = best_hours(person, budget, wages[i, r], person.taste + tastes[i, r])
            latent[i, r] = latent_hours(person, budget, wages[i, r], best)


@kernel
def fill_thresholds(people: Floats, rows: Ints, budgets: Floats, wages: Floats, thresholds: Floats) -> None:
    """What must be added to each person's x'taste before they want to work."""
    path = np.empty((path_length(budgets), 5))
    for i in range(len(people)):
        person = person_at(people, i)
        trace(person, budgets[rows[i]], wages[i], person.taste, path)
        thresholds[i] = max(path[1, FROM] - person.taste, 0.0)


@kernel
def fill_reservation_wages(
    people: Floats, rows: Ints, budgets: Floats, tastes: Floats, cap: float, wages: Floats, slopes: Floats
) -> None:
    """The gross wage, from 0 to the cap, above which someone with each of `tastes` wants to work.

    `slopes` get its derivatives in the taste, β, a and b; they stay zero at either end.
    """
    path = np.empty((path_length(budgets), 5))
    for i in range(len(people)):
        person, budget = person_at(people, i), budgets[rows[i]]
        for n in range(tastes.shape[1]):
            taste, lower, upper = tastes[i, n], 0.0, cap
            shortfall = -taste - supply(person, 0.0, budget[0, VIRTUAL])
            if shortfall <= 0.0 or best_hours(person, budget, cap, taste) == 0.0:
                wages[i, n] = 0.0 if shortfall <= 0.0 else cap
                continue
            wage = shortfall / (person.wage * max(budget[0, KEPT], 0.5))
            for _ in range(60):
                wage = wage if lower < wage < upper else 0.5 * (lower + upper)
                trace(person, budget, wage, -math.inf, path)
                in_income, in_wage, in_half_wage_sq, in_gross = threshold_slopes(
                    person, budget, wage, path, 1
                )
                lower, upper = (wage, upper) if path[1, FROM] > taste else (lower, wage)
                step = (taste - path[1, FROM]) / in_gross
                if abs(step) < 1e-6 * wage:
                    wage += step
                    slopes[0, i, n], slopes[1, i, n] = 1.0 / in_gross, -in_income / in_gross
                    slopes[2, i, n], slopes[3, i, n] = -in_wage / in_gross, -in_half_wage_sq / in_gross
                    break
                wage = wage + step if lower < wage + step < upper else 0.5 * (lower + upper)
            wages[i, n] = min(wage, cap)

"""The chance of a person's observed hours at a given gross wage, and its derivatives."""

import math

import numpy as np

from engines.economics.segments import BEGINS, KEPT, VIRTUAL
from engines.models.kinked_budget.likelihood.choice import (
    FROM,
    IS_JUMP,
    LEVEL,
    RISE,
    SEGMENT,
    hours_on,
    hours_slopes,
    path_length,
    supply_slopes,
    threshold_slopes,
    trace,
)
from engines.models.kinked_budget.likelihood.preferences import (
    GROSS_WAGE,
    HALF_WAGE_SQ,
    INCOME,
    SCALE,
    SHAPE,
    SIGMA,
    TASTE,
    WAGE,
    Person,
    person_at,
    supply,
)
from engines.models.kinked_budget.likelihood.tastes import Rule, log_constant, window
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.normal import LOG_SQRT_2PI, log_cdf
from engines.numerics.vector_math import fast_exp, fast_log
from engines.numerics.vector_normal import fast_cdf, tail_ratio

_LOW, _HIGH, _LOG_MAX = range(5, 8)  # each piece's window, beside the path's own columns
_SQRT_2PI = math.sqrt(2 * math.pi)


@kernel
def fill_random_tastes(
    people: Floats,
    rows: Ints,
    budgets: Floats,
    hours: Floats,
    wages: Floats,  # people × nodes; NaN to pass one over
    rule: Rule,
    logs: Floats,  # out: people × nodes
    slopes: Floats,  # out: 8 × people × nodes. That in the shape still lacks −digamma(shape)
) -> None:
    """ln ∫ 1[h° > 0]·N(h; h°, σ²) dv for a worker, and ln ∫ 1[h° = 0] + 1[h° > 0]·Φ(−h°/σ) dv otherwise."""
    path, sums = np.empty((path_length(budgets), 8)), np.empty(8)
    for i in range(len(people)):
        person, budget = person_at(people, i), budgets[rows[i]]
        constant = log_constant(person.shape) - LOG_SQRT_2PI
        if hours[i] > 0.0:
            constant -= math.log(person.sigma)
        for n in range(wages.shape[1]):
            logs[i, n] = -math.inf
            if wages[i, n] > 0.0:
                total, log_max = _integrate(person, budget, wages[i, n], hours[i], rule, path, sums)
                logs[i, n] = constant + log_max + fast_log(total)
                for index in range(8):
                    slopes[index, i, n] = sums[index] / total


@helper
def _integrate(
    person: Person, budget: Floats, wage: float, hours: float, rule: Rule, path: Floats, sums: Floats
) -> tuple[float, float]:
    """The integral in units of e^log_max, and log_max. Its derivatives go into `sums`, in the same units."""
    count, works, sigma = trace(person, budget, wage, person.taste, path), hours > 0.0, person.sigma
    log_max, last = -math.inf, count
    for k in range(count):
        path[k, _LOG_MAX] = -math.inf
        begins = max(path[k, FROM], person.taste)
        if path[k + 1, FROM] > begins and not (works and k == 0) and k < last:
            path[k, _LOW], path[k, _HIGH], path[k, _LOG_MAX] = window(
                person,
                begins,
                path[k + 1, FROM],
                (hours_on(path, k, person.taste) - hours) / sigma,
                path[k, RISE] * person.scale / sigma,
                rule.drop,
            )
            if path[k, _LOG_MAX] < log_max - rule.drop and hours_on(path, k, begins) > hours:
                # Beyond both the observed hours and the commonest taste, the integrand only falls.
                last = k if begins > person.taste + person.scale * person.shape else last
            log_max = max(log_max, path[k, _LOG_MAX])

    total = 0.0
    for index in range(8):
        sums[index] = 0.0
    for k in range(count):
        if path[k, _LOG_MAX] > log_max - rule.drop:
            mass, in_hours, in_sigma, logs, means = _piece(person, hours, path, k, rule, log_max)
            total += mass
            sums[SIGMA] += in_sigma
            sums[SHAPE] += logs
            sums[SCALE] += (means - person.shape * mass) / person.scale
            _add(sums, in_hours, path[k, RISE], hours_slopes(person, budget, wage, path, k))
        # Where the integrand jumps, it matters that the threshold moves.
        x = (path[k, FROM] - person.taste) / person.scale
        if x > 0.0 and (k == 1 or path[k, IS_JUMP]):
            density = (person.shape - 1.0) * fast_log(x) - x - log_max
            step = _integrand(person, hours, path, k - 1, path[k, FROM], density)
            step -= _integrand(person, hours, path, k, path[k, FROM], density)
            if abs(step) > 1e-14:
                _add(sums, 0.25 * step / person.scale, -1.0, threshold_slopes(person, budget, wage, path, k))
    return total, log_max


@helper
def _piece(
    person: Person, hours: float, path: Floats, k: int, rule: Rule, log_max: float
) -> tuple[float, float, float, float, float]:
    """Piece k's integral, its derivatives in h° and σ, and the integrals with ln x and x as factors."""
    offset = (hours_on(path, k, person.taste) - hours) / person.sigma
    stretch, power = path[k, RISE] * person.scale / person.sigma, person.shape - 0.25
    low, width = path[k, _LOW], path[k, _HIGH] - path[k, _LOW]
    nodes, weights, works = rule.nodes, rule.weights, hours > 0.0
    mass = logs = means = plain = first = second = 0.0
    for n in range(len(nodes)):
        r = low + width * nodes[n]
        x = (r * r) * (r * r)
        log_x, z = fast_log(x), offset + stretch * x
        integrand = weights[n] * fast_exp(power * log_x - x - 0.5 * z * z - log_max)
        own = integrand * (1.0 if works else tail_ratio(z))  # Φ(−z) = φ(z) × this ratio
        mass, logs, means = mass + own, logs + own * log_x, means + own * x
        plain, first, second = plain + integrand, first + integrand * z, second + integrand * z * z
    if k == 0:  # the chance is 1, not Φ(0)
        return 2.0 * width * mass, 0.0, 0.0, 2.0 * width * logs, 2.0 * width * means
    in_hours, in_sigma = (-first, second - plain) if works else (-plain, first)
    per_sigma = width / person.sigma
    return width * mass, per_sigma * in_hours, per_sigma * in_sigma, width * logs, width * means


@helper
def _integrand(person: Person, hours: float, path: Floats, k: int, taste: float, log_density: float) -> float:
    """The integrand on piece k at one taste."""
    if k == 0:
        return 0.0 if hours > 0.0 else _SQRT_2PI * fast_exp(log_density)
    z = (hours_on(path, k, taste) - hours) / person.sigma
    return fast_exp(log_density - 0.5 * z * z) * (1.0 if hours > 0.0 else tail_ratio(z))


@scalar
def _add(sums: Floats, factor: float, in_taste: float, others: tuple[float, float, float, float]) -> None:
    sums[TASTE] += factor * in_taste
    sums[INCOME] += factor * others[0]
    sums[WAGE] += factor * others[1]
    sums[HALF_WAGE_SQ] += factor * others[2]
    sums[GROSS_WAGE] += factor * others[3]


@kernel
def fill_fixed_tastes(
    people: Floats,
    rows: Ints,
    budgets: Floats,
    hours: Floats,
    wages: Floats,
    blur: float,
    logs: Floats,
    slopes: Floats,  # out: 8 × people
) -> None:
    """The Tobit likelihood around h°, which below zero continues as the first segment's desired hours.

    That jumps wherever h° does. To give it a maximum that can be found, each jump is spread over a normal
    range of tastes, with the deviation `blur`; 0 gives the exact value.
    """
    path, sums = np.empty((path_length(budgets), 5)), np.empty(8)
    for i in range(len(people)):
        person, budget, wage = person_at(people, i), budgets[rows[i]], wages[i]
        count, total, log_max = trace(person, budget, wage, -math.inf, path), 0.0, -math.inf
        sums[:] = 0.0
        first = 0
        for end in range(1, count + 1):  # each stretch of the path between two jumps
            if end < count and not path[end, IS_JUMP]:
                continue
            begins, k, first = first, first, end
            from_begin = min(max((person.taste - path[begins, FROM]) / blur, -40.0), 40.0)
            from_end = min(max((person.taste - path[end, FROM]) / blur, -40.0), 40.0)
            (above_begin, at_begin), (above_end, at_end) = fast_cdf(from_begin), fast_cdf(from_end)
            if not above_begin - above_end > 1e-12:
                continue
            while k + 1 < end and path[k + 1, FROM] <= person.taste:
                k += 1
            level, rise, others = path[k, LEVEL], path[k, RISE], hours_slopes(person, budget, wage, path, k)
            if not path[begins, FROM] <= person.taste < path[end, FROM]:
                level, rise, others = _continued(person, budget, wage, int(path[k, SEGMENT]))
            elif k == 0:
                level, rise = supply(person, budget[0, KEPT] * wage, budget[0, VIRTUAL]), 1.0
                others = supply_slopes(person, budget, wage, 0)
            own, in_hours, in_sigma = _tobit(hours[i], level + rise * person.taste, person.sigma)
            shrink, log_max = fast_exp(min(log_max - own, 0.0)), max(log_max, own)
            integrand = fast_exp(own - log_max)
            share = (above_begin - above_end) * integrand
            total = total * shrink + share
            for index in range(8):
                sums[index] *= shrink
            sums[SIGMA] += share * in_sigma
            _add(sums, share * in_hours, rise, others)
            for jump, density in ((begins, -at_begin), (end, at_end)):
                if density != 0.0:
                    moves = threshold_slopes(person, budget, wage, path, jump)
                    _add(sums, integrand * density / blur, -1.0, moves)
        logs[i] = log_max + fast_log(total)
        for index in range(8):
            slopes[index, i] = sums[index] / total


@helper
def _continued(
    person: Person, budget: Floats, wage: float, j: int
) -> tuple[float, float, tuple[float, float, float, float]]:
    """The level, rise and slopes of the best hours on the convex part of the budget that holds segment j.

    This continues a stretch of the path beyond its jumps. Continuing its end piece would not do: that piece
    changes as the parameters move, and the criterion would jump with it.
    """
    while j > 0 and budget[j - 1, KEPT] >= budget[j, KEPT]:
        j -= 1
    while True:
        level = supply(person, budget[j, KEPT] * wage, budget[j, VIRTUAL])
        high = min(budget[j + 1, BEGINS] / wage, person.most_hours)
        is_last = high >= person.most_hours
        if person.taste + level <= high or not (is_last or budget[j + 1, KEPT] <= budget[j, KEPT]):
            return level, 1.0, supply_slopes(person, budget, wage, j)
        if is_last:
            return high, 0.0, (0.0, 0.0, 0.0, 0.0)
        j += 1
        if person.taste + supply(person, budget[j, KEPT] * wage, budget[j, VIRTUAL]) <= high:
            return high, 0.0, (0.0, 0.0, 0.0, -high / wage)


@scalar
def _tobit(hours: float, latent: float, sigma: float) -> tuple[float, float, float]:
    """The log-likelihood, and its derivatives in the latent hours and σ."""
    z = (hours - latent) / sigma
    if hours > 0.0:
        return -0.5 * z * z - LOG_SQRT_2PI - math.log(sigma), z / sigma, (z * z - 1.0) / sigma
    value, mills, _ = log_cdf(z)
    return value, -mills / sigma, -mills * z / sigma

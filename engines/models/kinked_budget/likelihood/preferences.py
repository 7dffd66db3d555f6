"""Hausman–Ruud preferences, written in the coefficients of the supply function.

    h = s + β·μ + a·w + b·w²/2,    s = x'taste + a gamma variate, in hours

Utility is measured in money: the income that is as good at a wage of zero. That is a rising function of the
thesis's U, but stays finite as β or b goes to zero, so b = 0 gives Hausman's linear supply.
"""

import math
from typing import NamedTuple

from engines.numerics.arrays import Floats
from engines.numerics.jit import helper, scalar
from engines.numerics.vector_math import fast_exp

# The columns of an array of people, and the rows of an array of derivatives, which end with the gross wage.
TASTE, INCOME, WAGE, HALF_WAGE_SQ, SIGMA, SHAPE, SCALE, GROSS_WAGE = range(8)
MOST_HOURS = 7
_LARGEST_POWER = 200.0


class Person(NamedTuple):
    taste: float  # x'taste, the lowest that s can be
    income: float  # β
    wage: float  # a
    half_wage_sq: float  # b
    sigma: float
    shape: float
    scale: float  # in hours: |β| times the scale of v; 0 without random tastes
    most_hours: float


@scalar
def person_at(people: Floats, i: int) -> Person:
    p = people
    return Person(p[i, 0], p[i, 1], p[i, 2], p[i, 3], p[i, 4], p[i, 5], p[i, 6], p[i, MOST_HOURS])


@scalar
def supply(person: Person, net_wage: float, virtual_income: float) -> float:
    """Desired hours on a linear budget, less s."""
    return person.income * virtual_income + net_wage * (person.wage + 0.5 * person.half_wage_sq * net_wage)


class Utility(NamedTuple):
    """Its level and its derivatives."""

    level: float
    in_taste: float
    in_income: float
    in_wage: float
    in_half_wage_sq: float
    in_consumption: float
    shadow_wage: float  # the slope of the indifference curve


@helper
def utility(person: Person, taste: float, hours: float, consumption: float) -> Utility:
    """μ·e^(βω) + ∫₀^ω e^(βx)·(s + a·x + b·x²/2) dx, for the budget (ω, μ) on which this point is the best.

    By the envelope theorem, its derivatives are those at a given (ω, μ).
    """
    beta, a, b = person.income, person.wage, person.half_wage_sq
    excess, slutsky_at_zero = hours - taste - beta * consumption, a - beta * hours
    square = slutsky_at_zero**2 + 2.0 * b * excess
    if square < 0.0:
        omega = -slutsky_at_zero / b  # utility does not exist here; this continues it
    elif slutsky_at_zero > 0.0:
        omega = 2.0 * excess / (slutsky_at_zero + math.sqrt(square))
    else:
        omega = (math.sqrt(square) - slutsky_at_zero) / b
    if not abs(beta * omega) < _LARGEST_POWER:
        omega = math.copysign(_LARGEST_POWER / beta, excess)
    virtual = consumption - omega * hours
    growth, e0, e1, e2, e3 = _exponential_moments(beta * omega)
    in_taste, in_wage, in_half_wage_sq = omega * e0, omega**2 * e1, 0.5 * omega**3 * e2
    return Utility(
        virtual * growth + taste * in_taste + a * in_wage + b * in_half_wage_sq,
        in_taste,
        virtual * omega * growth + taste * in_wage + omega**3 * (a * e2 + 0.5 * b * omega * e3),
        in_wage,
        in_half_wage_sq,
        growth,
        omega,
    )


@scalar
def _exponential_moments(y: float) -> tuple[float, float, float, float, float]:
    """e^y, and ∫₀¹ uⁿ·e^(yu) du for n = 0 to 3. Each recurrence runs in its stable direction."""
    growth = fast_exp(y)
    if abs(y) > 0.25:
        inverse = 1.0 / y
        e0 = (growth - 1.0) * inverse
        e1 = (growth - e0) * inverse
        e2 = (growth - 2.0 * e1) * inverse
        return growth, e0, e1, e2, (growth - 3.0 * e2) * inverse
    tail = 1 / 1080 + y * (1 / 7200 + y * (1 / 55440 + y * (1 / 483840 + y / 4717440)))
    e3 = 1 / 4 + y * (1 / 5 + y * (1 / 12 + y * (1 / 42 + y * (1 / 192 + y * tail))))
    e2 = (growth - y * e3) * (1 / 3)
    e1 = (growth - y * e2) * 0.5
    return growth, growth - y * e1, e1, e2, e3

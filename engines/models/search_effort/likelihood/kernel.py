"""A spell's likelihood, integrated over the efforts s = max(s̄ + ε, 0) that agree with what was seen of them.

    L = E[θ(s)^d·exp(−θ(s)·t); s as seen] ÷ E[exp(−θ(s)·p)],    θ(s) = (1 + α's)·λ·Pr(W > threshold)

for a spell of length t that was p old when sampled, with d = 1 if it ended in a new job (thesis, 6.39, 6.40
and 6.B.5). Layoffs do not depend on effort, and are left to the caller.
"""

from typing import NamedTuple

import numpy as np

from engines.models.search_effort.likelihood.integral import (
    Integral,
    Work,
    add_integral,
    integrate,
    make_plan,
)
from engines.models.search_effort.likelihood.threshold_slopes import (
    add_log_return,
    add_planned_effort,
    add_planned_switching_wage,
    add_reservation_wage,
)
from engines.models.search_effort.likelihood.thresholds import EMPLOYED, INCOME, OFFERS, Person
from engines.numerics.arrays import Floats, Ints
from engines.numerics.jit import kernel


class People(NamedTuple):
    """A `Person` in each row. The rows share their state, and the Cholesky factor of ε."""

    market: Floats
    unemployed: Floats
    employed: Floats
    root: Floats
    state: int
    is_realised: bool  # whether thresholds follow the realised effort


class Observed(NamedTuple):
    """What is known of each row's spell."""

    length: Floats  # t
    to_job: Floats  # d
    elapsed: Floats  # p
    regions: Ints  # rows × channels
    effort: Floats  # rows × channels; it counts where the region is SEEN


class Survivors(NamedTuple):
    """People like each row who are still in their spell. The last axis of effort, hazard and weight is draws."""

    threshold: Floats
    on_line: Floats  # 1 where the equation of the reservation wage had to be continued as a line
    planned: Floats  # rows × channels
    effort: Floats  # rows × channels × draws
    hazard: Floats  # of a new job
    weight: Floats  # sums to 1 in each row
    layoff: Floats  # zero for the unemployed

    def mean(self, values: Floats) -> Floats:
        return np.vecdot(self.weight, values)

    def cumulative_hazard(self, times: Floats) -> Floats:
        """Of a new job, over rows × k further times."""
        lowest = self.hazard.min(axis=1, keepdims=True)
        return lowest * times - np.log(
            np.column_stack([self.mean(np.exp((lowest - self.hazard) * time[:, None])) for time in times.T])
        )


@kernel
def log_likelihood(
    people: People, spells: Observed, uniform: Floats, work: Work, value: Floats, slopes: People
) -> None:
    """`slopes.root` has a matrix for each row."""
    # A draw that may fall on either side of 0 would put a corner in the likelihood. Rounding it over one draw's
    # share of a standard deviation moves the integral by the order of 1/draws².
    rounding, state = 1.0 / len(work.weight), people.state
    for i in range(len(value)):
        person = Person(people.market[i], people.unemployed[i], people.employed[i])
        own = Person(slopes.market[i], slopes.unemployed[i], slopes.employed[i])
        channels, in_channels = (
            (person.employed, own.employed) if state else (person.unemployed, own.unemployed)
        )
        plan = make_plan(person, state, work.planned)
        in_rate = 0.0
        for j in range(len(work.planned)):
            work.in_planned[j] = 0.0
        for is_divisor in range(1 + (spells.elapsed[i] > 0.0)):
            if is_divisor:
                regions, time, ended, sign = work.anywhere, spells.elapsed[i], 0.0, -1.0
            else:
                regions, time, ended, sign = spells.regions[i], spells.length[i], spells.to_job[i], 1.0
            integral = Integral(
                people.root, regions, spells.effort[i], uniform[i], rounding, time, ended, people.is_realised
            )
            value[i] += sign * integrate(person, plan, integral, work)
            in_rate += add_integral(person, own, plan, integral, slopes.root[i], sign, work)

        in_log_return, market = 0.0, person.market
        for j in range(len(work.planned)):
            in_log_return += add_planned_effort(channels, in_channels, j, plan.log_return, work.in_planned[j])
        add_log_return(market, own.market, state, in_log_return)
        own.market[OFFERS + state] += in_rate * plan.chance
        in_threshold = (
            -in_rate * market[OFFERS + state] * plan.density - in_log_return * plan.chance / plan.surplus
        )
        if state == EMPLOYED:
            add_planned_switching_wage(person, own, market[INCOME], in_threshold)
        else:
            add_reservation_wage(person, own, plan.threshold, work.effort, work.in_x, -1, in_threshold)


@kernel
def survivors(people: People, ages: Floats, uniform: Floats, work: Work, out: Survivors) -> None:
    """Each row's plan, and weighted draws of effort and θ among those like it who last to the given age."""
    threshold, on_line, planned, effort, hazard, weight, _ = out
    for i in range(len(ages)):
        person = Person(people.market[i], people.unemployed[i], people.employed[i])
        plan = make_plan(person, people.state, work.planned)
        lasting = Integral(
            people.root, work.anywhere, work.planned, uniform[i], 0.0, ages[i], 0.0, people.is_realised
        )
        integrate(person, plan, lasting, work)
        threshold[i], on_line[i] = plan.threshold.wage, plan.threshold.in_turn != 0.0
        for r in range(len(work.weight)):
            hazard[i, r], weight[i, r] = work.intensity[r] * work.rate[r], work.weight[r]
        for j in range(len(work.planned)):
            planned[i, j] = work.planned[j]
            for r in range(len(work.weight)):
                effort[i, j, r] = work.effort[j, r]

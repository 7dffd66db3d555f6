"""Marginal and participation tax rates, with the partner at their observed hours."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from engines.analysis.policy.inequality import Incomes
from engines.analysis.policy.population import Part, Population
from engines.economics.budget import Budget, Work
from engines.models.budget_model import Earner
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import split
from engines.sample import Sample

MARGINAL, PARTICIPATION, ENTRY = "marginal_tax_rate", "participation_tax_rate", "entry_tax_rate"
KINDS = (MARGINAL, PARTICIPATION, ENTRY)
CLASSES = ("under 0", "0 to 20", "20 to 40", "40 to 60", "60 to 80", "80 and over")
_CUTS = (0.0, 0.2, 0.4, 0.6, 0.8)
_PERCENTILES = {"p10": 0.1, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9}
_RISE = 0.01  # in a person's earnings
_BLOCK = 65_536


def tax_rates(population: Population, reforms: Sequence[Budget], full_time: float) -> Floats:
    """Kinds × (before, after) × partners × households; NaN where a person has no such rate."""
    rates = np.full((len(KINDS), 2, 2, len(population.weights)), np.nan)
    for part, reform, span in zip(population.parts, reforms, population.spans, strict=True):
        for when, budget in enumerate((part.model.sample.budget, reform)):
            own = _rates(part, budget, full_time)
            rates[:, when, : own.shape[1], span] = own
    return np.round(rates, 10)


def summary(rates: Floats, weights: Floats) -> dict[str, Floats]:
    """Of one kind, over people: by statistic, its value before and after."""
    known = np.isfinite(rates).all(axis=0)
    if not known.any():
        return {}
    weights, found = np.broadcast_to(weights, known.shape)[known], []
    for own in rates[:, known]:
        ordered = Incomes.of(own, weights)
        shares = np.bincount(np.searchsorted(_CUTS, own, side="right"), weights, len(CLASSES)) / weights.sum()
        found.append(
            [*ordered.mean, *(ordered.quantile(share)[0] for share in _PERCENTILES.values()), *shares]
        )
    return dict(zip(("mean", *_PERCENTILES, *CLASSES), np.transpose(found), strict=True))


def job_hours(earner: Earner, full_time: float) -> Floats:
    """A worker's own hours; the hours on offer nearest to full time for anyone else, or if they are not known."""
    if earner.levels is not None:
        positive = earner.levels[earner.levels > 0]
        full_time = positive[np.abs(positive - full_time).argmin()]
    return np.where(earner.hours > 0, earner.hours, full_time)


def _rates(part: Part, budget: Budget, full_time: float) -> Floats:
    sample, earners = part.model.sample, part.model.earners(part.estimate.by_name())
    rates = np.full((len(KINDS), len(earners), sample.size), np.nan)
    for rows in split(np.arange(sample.size), _BLOCK) if earners else ():
        own = [Earner(job_hours(e, full_time)[rows], e.wages[rows], e.levels) for e in earners]
        works = [e.hours[rows] != 0 for e in earners]
        priced = _at_any_wage if budget.any_wage else _on_the_grid
        kept = priced(budget.map_amounts(itemgetter(rows)), sample, rows, own, works)
        for s, (marginal, participation) in enumerate(kept):
            rates[:, s, rows] = 1 - np.where(
                [works[s], works[s], ~works[s]], [marginal, participation, participation], np.nan
            )
    return rates


def _work(sample: Sample, rows: Ints, hours: Sequence[Floats], wages: Sequence[Floats]) -> Work:
    """From each partner's (rows or 1) × hours, and rows × wages."""
    ones = [1] * len(hours)
    money = (sample.columns.get(role, np.zeros(sample.size))[rows] for role in ("income", "transfers"))
    income, transfers = (amount.reshape(-1, *ones, 1) for amount in money)
    return Work(
        [own.reshape(len(own), *ones[:s], -1, *ones[s:]) for s, own in enumerate(hours)],
        [wage.reshape(len(rows), *ones, -1) for wage in wages],
        income,
        transfers,
    )


def _at_any_wage(
    budget: Budget, sample: Sample, rows: Ints, jobs: Sequence[Earner], works: Sequence[np.ndarray]
) -> list[tuple[Floats, Floats]]:
    """For each partner, the shares kept of a little more pay, and of all their pay."""
    raised = 1 + _RISE * np.eye(len(jobs) + 1)[1:]
    hours = [np.outer(job.hours, [0.0, 1.0]) for job in jobs]
    net = budget.net_income(
        _work(sample, rows, hours, [np.outer(j.wages, by) for j, by in zip(jobs, raised, strict=True)])
    )
    kept = []
    for s, job in enumerate(jobs):
        place = [slice(None) if other == s else own.astype(np.int64) for other, own in enumerate(works)]
        out_of_work, in_work = (net[(np.arange(len(rows)), *place[:s], at, *place[s + 1 :])] for at in (0, 1))
        pay = job.hours * job.wages
        kept.append(
            ((in_work[:, 1 + s] - in_work[:, 0]) / (_RISE * pay), (in_work[:, 0] - out_of_work[:, 0]) / pay)
        )
    return kept


def _on_the_grid(
    budget: Budget, sample: Sample, rows: Ints, jobs: Sequence[Earner], works: Sequence[np.ndarray]
) -> list[tuple[Floats, Floats]]:
    """A budget file has one wage, so its margin is the step to the next point; from the last, the step to it."""
    grids = [np.asarray(job.levels) for job in jobs]
    net = budget.net_income(_work(sample, rows, [grid[None] for grid in grids], [job.wages for job in jobs]))
    at_job = [np.searchsorted(grid, job.hours) for grid, job in zip(grids, jobs, strict=True)]
    place, kept = [at * own for at, own in zip(at_job, works, strict=True)], []
    for s, (grid, job) in enumerate(zip(grids, jobs, strict=True)):
        low = np.minimum(at_job[s], len(grid) - 2)
        out_of_work, in_work, below, above = (
            net[(np.arange(len(rows)), *place[:s], at, *place[s + 1 :], 0)]
            for at in (0, at_job[s], low, low + 1)
        )
        whole = (
            (in_work - out_of_work) / (job.hours * job.wages) if grid[0] == 0 else np.full(len(rows), np.nan)
        )
        kept.append(((above - below) / (np.diff(grid)[low] * job.wages), whole))
    return kept

"""Searchers who look at offers one at a time. It shares no code with the engine."""

import numpy as np
import pandas as pd

from benchmarks.plain.job_offers import Hausman
from benchmarks.plain.job_search import Searchers, log_likelihoods

GRID = np.array([16.0, 24, 40, 48])
_BOTH = {
    "supply.income": -0.03,
    "supply.wage": 2.0,
    "taste.Intercept": 16.0,
    "taste.kids": 3.0,
    "wage.Intercept": 2.2,
    "wage.school": 0.15,
    "offers.Intercept": -1.2,
    "offers.city": 0.5,
    "errors.sigma_taste": 7.0,
    "errors.sigma_wage": 0.3,
    "errors.sigma_offers": 0.6,
    "discount.rate": 0.05,
}
CHOSEN = _BOTH | {"errors.sigma_hours": 0.15}
OFFERED = _BOTH | {"offered.p_16": 0.15, "offered.p_40": 0.55}
ROLES = ("duration", "ended", "wage", "hours", "benefit", "income", "elapsed", "duration_upper")


def without_q(values):
    return {name: value for name, value in values.items() if name != "errors.sigma_offers"}


def free(values):
    return {name: value for name, value in values.items() if name != "discount.rate"}


def study(values, estimator="ml", fixed=None, **options):
    grid = (
        {"hours": "offered", "grid": GRID.tolist(), "groups": [[16, 24]]} if "offered.p_40" in values else {}
    )
    return {
        "model": "job-search",
        "estimator": estimator,
        "columns": {role: role for role in ROLES},
        "equations": {"taste": "kids", "wage": "school", "offers": "city"},
        "options": grid | {"offer_heterogeneity": "errors.sigma_offers" in values} | options,
        "fixed": {"discount.rate": values["discount.rate"]} if fixed is None else fixed,
    }


def searchers(frame, v, shape=(-1,)):
    """The people, their mean tastes and their mean log offer rates."""
    c = {
        name: frame[name].to_numpy(float).reshape(shape)
        for name in ("kids", "school", "city", "income", "benefit")
    }
    grid = chances = None
    if "offered.p_40" in v:
        given = [v["offered.p_16"], v["offered.p_16"], v["offered.p_40"]]
        grid, chances = GRID, np.array([*given, 1 - sum(given)])
    people = Searchers(
        Hausman(v["supply.income"], v["supply.wage"]),
        v["wage.Intercept"] + v["wage.school"] * c["school"],
        c["income"],
        c["benefit"],
        v["errors.sigma_wage"],
        v["discount.rate"],
        grid,
        chances,
    )
    return (
        people,
        v["taste.Intercept"] + v["taste.kids"] * c["kids"],
        v["offers.Intercept"] + v["offers.city"] * c["city"],
    )


def offer(people, taste, rng):
    """One offer for each person: its wage, hours and utility."""
    wage = np.exp(people.log_wage + people.sigma_wage * rng.normal(size=len(taste)))
    if people.grid is None:
        hours = np.maximum(people.hours_at(wage, taste), 0)
    else:
        hours = rng.choice(people.grid, len(taste), p=people.chances)
    return wage, hours, people.preferences.utility(hours, wage * hours + people.income, taste)


def covariates(count, rng):
    return pd.DataFrame(
        {
            "kids": rng.poisson(1.0, count),
            "school": rng.normal(size=count),
            "city": rng.integers(2, size=count),
            "income": rng.gamma(1.5, 90, count),
            "benefit": rng.uniform(0, 200, count),
        }
    )


def whole_spells(frame, v, rng, longest):
    """Each spell's length, which is infinite beyond `longest`, and the job that ends it."""
    count, (people, taste, log_rate) = len(frame), searchers(frame, v)
    taste = taste + v["errors.sigma_taste"] * rng.normal(size=count)
    rate = np.exp(log_rate + v.get("errors.sigma_offers", 0) * rng.normal(size=count))
    threshold = people.terms(people.reservation(taste, rate)[0], taste)[0]
    clock, job, searching = np.zeros(count), np.full((2, count), np.nan), np.arange(count)
    while len(searching):
        clock[searching] += rng.exponential(1 / rate[searching])
        wage, hours, utility = offer(searchers(frame.iloc[searching], v)[0], taste[searching], rng)
        takes = utility > threshold[searching]
        job[:, searching[takes]] = wage[takes], hours[takes]
        searching = searching[~takes & (clock[searching] < longest)]
    return (
        np.where(clock < longest, clock, np.inf),
        job[0],
        job[1] * np.exp(v.get("errors.sigma_hours", 0) * rng.normal(size=count)),
    )


def spells(count, v, seed=0):
    """Watched for 24 months. Some were already running, some are grouped by quarters, and some jobs are unseen."""
    rng = np.random.default_rng(seed)
    frame = covariates(3 * count, rng)
    length, wage, hours = whole_spells(frame, v, rng, 36)
    elapsed = np.where(rng.random(len(frame)) < 0.5, rng.uniform(0, 12, len(frame)), 0)
    ended = length < elapsed + 24
    grouped, seen = (ended & (rng.random(len(frame)) < share) for share in (0.4, 0.85))
    lower = elapsed + 3 * np.floor((np.minimum(length, 36) - elapsed) / 3)
    frame = frame.assign(
        duration=np.where(grouped, lower, np.minimum(length, elapsed + 24)),
        duration_upper=np.where(grouped, lower + 3, np.nan),
        elapsed=elapsed,
        ended=ended.astype(int),
        wage=np.where(seen, wage, np.nan),
        hours=np.where(seen, hours, np.nan),
    )
    return frame[length > elapsed][:count].reset_index(drop=True)


def plain(frame, v, nodes=(200, 24)):
    found = np.empty(len(frame))
    sigmas = (v["errors.sigma_taste"], v.get("errors.sigma_offers", 0), v.get("errors.sigma_hours", 0))
    for rows in (frame["wage"].isna().to_numpy(), frame["wage"].notna().to_numpy()):
        if rows.any():
            columns = {role: frame[role].to_numpy(float)[rows, None, None] for role in ROLES}
            found[rows] = log_likelihoods(columns, *searchers(frame[rows], v, (-1, 1, 1)), sigmas, nodes)
    return found

"""People who get their offers one by one and compare utilities. It shares no code with the engine."""

import numpy as np
import pandas as pd

from benchmarks.plain.job_offers import Hausman, log_likelihoods

GRID = np.array([10.0, 20, 30, 40, 50])
TRUTH = {
    "supply.income": -0.03,
    "supply.wage": 3.0,
    "taste.Intercept": 8.0,
    "taste.kids": -9.0,
    "wage.Intercept": 1.9,
    "wage.school": 0.2,
    "offers.Intercept": 1.6,
    "offered.p_10": 0.12,
    "offered.p_30": 0.16,
    "offered.p_40": 0.5,
    "errors.sigma_taste": 14.0,
    "errors.sigma_wage": 0.35,
}
FULL = TRUTH | {"offers.city": 0.5, "wage.hours": 0.004, "wage.hours_squared": -0.0002}


def study(values=TRUTH, estimator="ml", fixed=None, **options):
    return {
        "model": "job-offers",
        "estimator": estimator,
        "columns": {"hours": "hours", "wage": "wage", "income": "income"},
        "equations": {
            "taste": "kids",
            "wage": "school",
            "offers": "city" if "offers.city" in values else "1",
        },
        "options": {"grid": GRID.tolist(), "groups": [[10, 20]], "hours_in_wage": "wage.hours" in values}
        | options,
        "fixed": fixed or {},
    }


def chances(v):
    given = [v["offered.p_10"], v["offered.p_10"], v["offered.p_30"], v["offered.p_40"]]
    return np.array([*given, 1 - sum(given)])


def indices(frame, v):
    by_hours = v.get("wage.hours", 0) * GRID + v.get("wage.hours_squared", 0) * GRID**2
    return (
        (v["taste.Intercept"] + v["taste.kids"] * frame["kids"]).to_numpy(),
        np.add.outer((v["wage.Intercept"] + v["wage.school"] * frame["school"]).to_numpy(), by_hours),
        np.exp(v["offers.Intercept"] + v.get("offers.city", 0) * frame["city"]).to_numpy(),
    )


def people(count, v=TRUTH, seed=0, covariates=None):
    rng = np.random.default_rng(seed)
    frame = covariates
    if frame is None:
        frame = pd.DataFrame(
            {
                "kids": rng.poisson(1.0, count),
                "school": rng.normal(size=count),
                "city": rng.integers(2, size=count),
                "income": rng.gamma(3, 130, count),
            }
        )
    (taste, log_wage, rate), income = indices(frame, v), frame["income"].to_numpy()
    taste = taste + v["errors.sigma_taste"] * rng.normal(size=count)
    preferences, offers = Hausman(v["supply.income"], v["supply.wage"]), rng.poisson(rate)
    best, hours, wage = preferences.utility(0.0, income, taste), np.zeros(count), np.full(count, np.nan)
    highest = np.zeros(count)
    for offer in range(max(offers.max(), 1)):
        point = rng.choice(len(GRID), count, p=chances(v))
        paid = np.exp(log_wage[np.arange(count), point] + v["errors.sigma_wage"] * rng.normal(size=count))
        utility = preferences.utility(GRID[point], paid * GRID[point] + income, taste)
        takes = (offer < offers) & (utility > best)
        best[takes], hours[takes], wage[takes] = utility[takes], GRID[point][takes], paid[takes]
        highest = np.where(offer < np.maximum(offers, 1), np.maximum(highest, paid), highest)
    desired = taste + v["supply.income"] * income + v["supply.wage"] * highest
    return frame.assign(hours=hours, wage=wage, desired=desired)


def plain(frame, v):
    columns = (frame[name].to_numpy(float) for name in ("hours", "wage", "income"))
    preferences, spreads = (
        Hausman(v["supply.income"], v["supply.wage"]),
        (v["errors.sigma_taste"], v["errors.sigma_wage"]),
    )
    return log_likelihoods(*columns, *indices(frame, v), preferences, *spreads, GRID, chances(v), 400)

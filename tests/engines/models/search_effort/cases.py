"""A small search-intensity study, its true values, and data from the plain simulator."""

from itertools import combinations

import numpy as np
import pandas as pd

from benchmarks.plain.search_intensity import plain_spells

ROLES = ("employed", "duration", "elapsed", "to_job", "to_unemployment", "wage", "benefit", "income")
WAGES = {"wage.Intercept": 6.0, "wage.skill": 0.25, "errors.sigma_wage": 0.35}
HELD = {**WAGES, "discount.rate": 0.005}
# α, γ and ϑ
_CHANNELS = {
    "ads": (0.8, 0.5, 1.0),
    "letters": (0.3, 1.0, 1.8),
    "friends": (0.5, 0.6, 1.1),
    "office": (0.4, 0.4, 0.7),
    "agency": (0.6, 0.3, 0.8),
}


def case(unemployed=("ads", "letters"), employed=("ads", "letters"), fixed=HELD, **options):
    """The study, and the truth."""
    options = {"channels_u": list(unemployed), "channels_e": list(employed), "draws": 16, **options}
    if "letters" in (*unemployed, *employed):
        options["counted"] = "letters"
    study = {
        "model": "search-intensity",
        "columns": {role: role for role in ROLES},
        "equations": {
            "offers_u": "city",
            "offers_e": "city",
            "cost_u": "kids",
            "cost_e": "kids",
            "wage": "skill",
        },
        "options": options,
        "fixed": dict(fixed),
    }
    truth = {**HELD, "layoff.Intercept": -4.3, "turnover.Intercept": 400.0, "utility.omega": 0.9}
    for z, names, offers, cost in (("u", unemployed, -2.8, -2.6), ("e", employed, -3.9, -2.0)):
        truth |= {f"offers_{z}.Intercept": offers, f"offers_{z}.city": 0.3}
        truth |= {f"cost_{z}.Intercept": cost, f"cost_{z}.kids": 0.3}
        for name in names:
            effect, response, loading = _CHANNELS[name]
            truth |= {f"effect_{z}.{name}": effect, f"response_{z}.{name}": response}
            truth |= {f"loading_{z}.{name}": loading} if name != names[0] else {}
            truth |= {f"errors_{z}.sigma_{name}": 2.0} if name == "letters" else {}
        truth |= {
            f"errors_{z}.corr_{a}_{b}": 0.5 - 0.06 * k for k, (a, b) in enumerate(combinations(names, 2))
        }
    return study, truth


def people(count, rng, unemployed=0.4):
    skill, city, kids, luck, noise = rng.normal(size=(5, count))
    income = rng.exponential(60, count)
    chances = 0.3 * skill - 0.01 * income + luck
    employed = chances > np.quantile(chances, unemployed)
    wage = np.exp(6 + 0.25 * skill + 0.35 * (0.4 * luck + 0.84**0.5 * noise))
    return pd.DataFrame(
        {
            "skill": skill,
            "city": city,
            "kids": kids,
            "employed": 1.0 * employed,
            "wage": np.where(employed, wage, np.nan),
            "benefit": np.where(employed, np.nan, rng.uniform(0, 450, count)),
            "income": income,
            "elapsed": rng.uniform(0, np.where(employed, 30, 10)) * (rng.random(count) < 0.8),
            "followed": rng.choice([12.0, 24.0], count),
        }
    )


def spells(study, truth, count, seed=0, unemployed=0.4):
    rng = np.random.default_rng(seed)
    return plain_spells(study, people(count, rng, unemployed), truth, rng)

"""Tables 6.14 to 6.20 of Bloemen's thesis, evaluated: `python -m benchmarks.reproduce.search_intensity`.

Its panel is not public, so this takes one typical person of each state, with the means of tables 6.2, 6.12 and 6.13.
The thesis does not state its unit of time, so both weeks and months are tried. Nor does it give the shares of the
levels of education or the training periods: the person has the most common level, and the longest training.
The nationality dummy is taken to be 1 for the Dutch.
"""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.reproduce.tables import print_table
from engines.models.search_effort.behaviour.intensity import entrants
from engines.models.search_effort.checks.search_reservation import search_reservation_wages
from engines.models.search_effort.likelihood.spells import Spells
from workbench.study.binding import Binding
from workbench.study.study import load_study

_CHANNELS = {
    "u": ["serious", "looked", "registered", "applications"],
    "e": ["serious", "looked", "applications"],
}
# Searchers and non-searchers: their number; then age, family size, sectors 1 to 3, regions 1 to 3, married and Dutch.
_GROUPS = {
    "unemployed": (
        (312, (31, 3.0, 0.244, 0.106, 0.526, 0.372, 0.279, 0.234, 0.355, 0.923)),
        (40, (47, 2.4, 0.175, 0.100, 0.500, 0.425, 0.350, 0.050, 0.575, 0.950)),
    ),
    "employed": (
        (500, (32, 3.2, 0.286, 0.174, 0.276, 0.444, 0.248, 0.208, 0.656, 0.966)),
        (2766, (38, 3.3, 0.344, 0.178, 0.277, 0.430, 0.238, 0.231, 0.766, 0.964)),
    ),
}
_EDUCATION = {"unemployed": (1, 0, 0), "employed": (0, 0, 1)}  # levels 1 to 3
_AMOUNTS = {"unemployed": {"benefit": 203.26, "income": 41.07}, "employed": {"wage": 620.81, "income": 18.49}}
# The constant, ln age and its square, sectors, regions, levels of education, married and Dutch.
_OFFERS = {
    "e": (
        -9.757,
        4.720,
        -0.967,
        0.023,
        0.343,
        -0.005,
        0.205,
        -0.034,
        0.097,
        0.503,
        0.308,
        0.031,
        0.055,
        0.329,
    ),
    "u": (
        4.336,
        -2.638,
        0.453,
        0.341,
        0.581,
        0.284,
        -0.291,
        -0.278,
        1.051,
        0.635,
        1.199,
        0.542,
        0.312,
        0.393,
    ),
}
# The constant, ln family size, married, and ln age and its square.
_COST = {"e": (-21.40, -0.041, 0.075, 11.70, -1.722), "u": (-1.906, 0.168, -0.030, -0.665, 0.025)}
_WAGE = (-10.315, 8.984, -1.183, -0.476, -0.400, -0.333)  # table 6.7: in ln age, and by level of education
_BY_CHANNEL = {
    "effect_e": (25.739, 0.156, 0.0022),
    "response_e": (0.087, 0.176, 0.864),
    "loading_e": (1, 0.849, 1.452),
    "effect_u": (23.999, 0.341, 0.097, 1.507),
    "response_u": (0.450, 1.523, 1.857, 1.291),
    "loading_u": (1, 1.478, 1.366, 1.043),
}
# Tables 6.17 and 6.20 print covariances, and only applications have a deviation other than 1.
_OTHERS = {
    "errors_e.sigma_applications": 2.248,
    "errors_e.corr_serious_looked": 0.936,
    "errors_e.corr_serious_applications": 1.938 / 2.248,
    "errors_e.corr_looked_applications": 2.097 / 2.248,
    "errors_u.sigma_applications": 4.384,
    "errors_u.corr_serious_looked": -0.091,
    "errors_u.corr_serious_registered": 0.183,
    "errors_u.corr_serious_applications": -2.679 / 4.384,
    "errors_u.corr_looked_registered": 0.292,
    "errors_u.corr_looked_applications": 2.400 / 4.384,
    "errors_u.corr_registered_applications": 0.380 / 4.384,
    "layoff.Intercept": np.log(0.0016),
    "utility.omega": 1.260,
    "errors.sigma_wage": 0.411,  # table 6.11
}
_PERIODS = {"week": 52, "month": 12}
_DRAWS = 4096


def published_values(who: str, period: str) -> dict[str, float]:
    """With each equation summed into its intercept."""
    counts, means = zip(*_GROUPS[who], strict=True)
    age, family, *places, married, dutch = np.average(np.array(means), axis=0, weights=np.array(counts))
    ages, levels = np.log(age) ** np.arange(3), _EDUCATION[who]
    values = _OTHERS | {
        "wage.Intercept": np.dot(_WAGE, [*ages, *levels]),
        "turnover.Intercept": -9.641 + (190.0 if age <= 30 else -109.7 if age <= 45 else 0.0),
        "discount.rate": 0.05 / _PERIODS[period],
    }
    for z in _CHANNELS:
        values[f"offers_{z}.Intercept"] = np.dot(_OFFERS[z], [*ages, *places, *levels, married, dutch])
        values[f"cost_{z}.Intercept"] = np.dot(_COST[z], [1, np.log(family), married, *ages[1:]])
    for kind, numbers in _BY_CHANNEL.items():
        values |= {f"{kind}.{name}": n for name, n in zip(_CHANNELS[kind[-1]], numbers, strict=True)}
    return values


def typical_spell(who: str) -> Spells:
    row: dict[str, Any] = {
        "employed": int(who == "employed"),
        "duration": 1,
        "to_job": 0,
        "to_unemployment": 0,
    }
    row |= {"wage": np.nan, "benefit": np.nan} | _AMOUNTS[who]
    study = {
        "model": "search-intensity",
        "columns": {role: role for role in row},
        "options": {"channels_u": _CHANNELS["u"], "channels_e": _CHANNELS["e"], "counted": "applications"},
    }
    model = Binding(load_study(study), pd.DataFrame([row | dict.fromkeys(_CHANNELS["u"], 0)] * 2)).model
    return Spells(model.sample, model.options)


def main() -> None:
    rows, first = [], np.zeros(1, np.int64)
    for who, ((searchers, _), (others, _)) in _GROUPS.items():
        for period, in_a_year in _PERIODS.items():
            spells, values = typical_spell(who), published_values(who, period)
            found = entrants(spells, first, values, _DRAWS)
            rows.append(
                [
                    who,
                    period,
                    f"{found.threshold[0]:.0f}",
                    f"{search_reservation_wages(spells, first, values)[0]:.0f}",
                    f"{found.mean(np.sign(found.effort.max(axis=1)))[0]:.0%} ({searchers / (searchers + others):.0%})",
                    f"{found.mean(-np.expm1(-found.hazard * in_a_year))[0]:.0%}",
                    f"{-np.expm1(-found.layoff[0] * in_a_year):.1%}",
                ]
            )
    header = ["", "unit", "reservation wage", "search reservation wage", "searches (in the panel)"]
    print_table(
        "A typical person at the published values. Wages are guilders a week, and each exit is taken by itself",
        [*header, "new job in a year", "layoff in a year"],
        rows,
    )


if __name__ == "__main__":
    main()

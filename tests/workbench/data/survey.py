"""Mroz's couples as an office would publish them: a file of persons, in no order, and one of households."""

import numpy as np
import pandas as pd

from tests.support import sample_frame

WIDE = sample_frame("mroz")
_TAX = {"income_tax": {"brackets": [[0, 0.1], [150, 0.3]], "allowance": "10 + 5 * children"}}
_SHARED = {"model": "discrete-choice", "estimator": "ml", "tax": _TAX}
STUDY = _SHARED | {
    "data": {
        "file": "persons.csv",
        "subset": "is_couple",
        "join": [{"file": "households.csv", "on": "household"}],
        "couples": {"person": "person", "partner": "partner", "first": "sex == 1"},
    },
    "variables": {"age_2": "1975 - born_2", "children": "kids", "town": "urban == 1"},
    "columns": {
        "hours1": "hours_1",
        "hours2": "hours_2",
        "wage1": "pay_1",
        "wage2": "pay_2",
        "income": "other",
    },
    "equations": {"l2": "age_2 + children", "wage2": "school_2", "works2": "school_2 + age_2 + children"},
}
WIDE_STUDY = _SHARED | {
    "variables": {"children": "kidslt6"},
    "columns": {
        "hours1": "hushrs / 52",
        "hours2": "hours / 52",
        "wage1": "huswage",
        "wage2": "wage",
        "income": "20",
    },
    "equations": {"l2": "age + children", "wage2": "educ", "works2": "educ + age + children"},
}


def persons():
    homes = WIDE.index + 1

    def members(line, partner, prefix):
        own = {
            "born": 1975 - WIDE[f"{prefix}age"],
            "school": WIDE[f"{prefix}educ"],
            "pay": WIDE[f"{prefix}wage"],
        }
        ids = {"household": homes, "person": 10 * homes + line, "partner": partner and 10 * homes + partner}
        return pd.DataFrame(
            ids | own | {"sex": line % 2 + 1, "hours": WIDE["hushrs" if prefix else "hours"] / 52}
        )

    everyone = pd.concat([members(1, 2, ""), members(2, 1, "hus"), members(4, 0, "hus").head(40)])
    return everyone.sample(frac=1, random_state=0).reset_index(drop=True)


def households():
    homes = {"household": WIDE.index + 1, "kids": WIDE["kidslt6"], "urban": WIDE["city"]}
    return pd.DataFrame(homes | {"other": np.full(len(WIDE), 20)}).iloc[::-1].reset_index(drop=True)


def write_survey(people=None, homes=None):
    (persons() if people is None else people).to_csv("persons.csv", index=False)
    (households() if homes is None else homes).to_csv("households.csv", index=False)

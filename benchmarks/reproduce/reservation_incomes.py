"""Reservation incomes in chapter 5 of Bloemen's thesis: `python -m benchmarks.reproduce.reservation_incomes`.

The thesis finds them below the benefit for 87% with chosen hours, and above it for 98.7% with offered hours. This
counts both ways, on the simulated men of `search85`, and tries each table's discount rate in the model of table 5.3.
"""

import numpy as np

from benchmarks.reproduce.tables import print_table
from engines.estimation.parameters import match_values
from engines.estimation.progress import Monitor
from sample_data.builders.search85 import men
from workbench.study.binding import Binding
from workbench.study.study import load_study

_RATE, _SAMPLES = "discount.rate", 20
_CASES = (
    ("5.2", "search85-published-chosen", 0.00492, "13%"),
    ("5.3", "search85-published", 0.688, "98.7%"),
    ("5.3", "search85-published", 0.00492, ""),
)
_SHARES = (
    "reservation income below the benefit",
    "people whose mean reservation income is below the benefit",
)


def main() -> None:
    rows = []
    for table, name, rate, printed in _CASES:
        study = load_study(name, [f'fixed."{_RATE}"={rate}'])
        model = Binding(study).model
        shares = model.diagnose(match_values("fixed", study.fixed, model.parameters), Monitor()).shares
        exits = np.mean([men(seed=seed, study=study)["ended"].sum() for seed in range(_SAMPLES)])
        rows.append(
            [table, f"{rate:g}", *(f"{1 - shares[key]:.1%}" for key in _SHARES), printed, f"{exits:.0f}"]
        )
    print_table(
        f"Reservation income above the benefit, and mean exits in {_SAMPLES} simulated samples. The thesis has 272",
        ["values of table", "ρ", "by draw", "by person", "thesis", "exits"],
        rows,
    )


if __name__ == "__main__":
    main()

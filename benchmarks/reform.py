"""A reform with 200 band draws, beside a fit of the same model: `python -m benchmarks.reform`."""

import sys
import time
import warnings
from functools import partial
from typing import Any

import workbench
from benchmarks import family_data
from benchmarks.timing import best_seconds, verdict

MOST_FITS = 3


def main() -> int:
    warnings.simplefilter("ignore")
    cases: dict[str, tuple[Any, Any]] = {
        "family benchmark": (family_data.study(), family_data.couples()),
        "model III": ("dutch87-model3", None),
        "model II": ("dutch87-model2", None),
        "model I": ("dutch87-model1", None),
    }
    checks = {}
    for name, (study, frame) in cases.items():
        result = workbench.fit(study, frame)
        fit, reform = (
            best_seconds(work, 2, time.process_time)
            for work in (partial(workbench.fit, study, frame), partial(result.reform, "nl-1987-individual"))
        )
        text = (
            f"{name}: the reform costs {reform / fit:.1f} fits ({reform:.2f} and {fit:.2f} processor seconds)"
        )
        checks[text] = reform <= MOST_FITS * fit
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())

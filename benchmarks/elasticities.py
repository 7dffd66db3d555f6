"""Elasticities with 200 band draws, beside a fit of the same model: `python -m benchmarks.elasticities [STUDY…]`."""

import sys
import time
import warnings
from functools import partial

import workbench
from benchmarks.timing import best_seconds, timed, verdict

STUDIES = (
    "dutch87-model3",
    "cps91-couples",
    "mroz-wage-hours",
    "cps91-wage-hours",
    "mroz-kinked",
    "kinked85-ml",
    "offers85-basic",
    "cps91-offers",
    "search85-offered",
    "search85-chosen",
    "search87-intensity",
)
MOST_FITS, UNNOTICED_SECONDS = 1, 1.0


def main() -> int:
    warnings.simplefilter("ignore")
    checks = {}
    for name in sys.argv[1:] or STUDIES:
        workbench.fit(name)
        result, fit = timed(partial(workbench.fit, name), time.process_time)
        seconds = best_seconds(partial(result.elasticities, draws=200), 1, time.process_time)
        text = f"{name} ({result.model}): {seconds:.2f} processor seconds, or {seconds / fit:.2f} fits"
        checks[text] = seconds <= max(MOST_FITS * fit, UNNOTICED_SECONDS)
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())

"""The full report on a reform for 5,000 couples, beside a fit of the same model: `python -m benchmarks.reform`."""

import sys
import time
import tracemalloc
import warnings
from functools import partial
from typing import Any

import workbench
from benchmarks import family_data
from benchmarks.timing import best_seconds, verdict

COUPLES = 5000
MOST_FITS, MOST_FITS_TO_ESTIMATES = 5, 1
MOST_GROWTH = 0.1  # of one number for each further household, point and band draw


def peak_bytes(result: workbench.Result, draws: int) -> int:
    tracemalloc.start()
    result.reform("nl-1987-individual", draws=draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> int:
    warnings.simplefilter("ignore")
    couples = family_data.couples(COUPLES)
    cases: dict[str, tuple[Any, Any, str]] = {
        "random tastes": (family_data.study(), couples, "nl-1987-individual"),
        "missing wages": ("cps91-couples", None, "us-1991-credit"),
        "nothing simulated": ("cps91-couples-basic", None, "us-1991-credit"),
    }
    checks = {}
    for name, (study, frame, tax) in cases.items():
        result = workbench.fit(study, frame)
        fit, estimates, report = (
            best_seconds(work, 2, time.process_time)
            for work in (
                partial(workbench.fit, study, frame),
                partial(result.reform, tax, draws=0),
                partial(result.reform, tax),
            )
        )
        print(f"{name}, {result.n:,} couples: a fit takes {fit:.2f} processor seconds")
        checks[f"{name}: the estimates cost {estimates / fit:.1f} fits"] = (
            estimates <= MOST_FITS_TO_ESTIMATES * fit
        )
        checks[f"{name}: the report with 200 band draws costs {report / fit:.1f} fits"] = (
            report <= MOST_FITS * fit
        )

    few, many = (
        peak_bytes(workbench.fit("dutch87-model1", couples[:rows]), 200) for rows in (COUPLES // 4, COUPLES)
    )
    growth = (many - few) / (8 * (COUPLES - COUPLES // 4) * 36 * 200)
    text = f"peak memory is {few / 2**20:.0f} MB for {COUPLES // 4:,} couples and {many / 2**20:.0f} MB for {COUPLES:,}"
    return verdict(checks | {text: growth <= MOST_GROWTH})


if __name__ == "__main__":
    sys.exit(main())

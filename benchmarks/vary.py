"""96 specifications on 4,000 simulated couples, beside fitting them one by one: `python -m benchmarks.vary`.

Both sides work out elasticities with their bands. `--draws 0` leaves the bands out, and `--few` takes 8 of the 96.
"""

import argparse
import os
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import workbench
from benchmarks.timing import timed, verdict
from engines.numerics.pool import thread_count
from sample_data.builders.dutch87 import dutch_couples
from workbench.study.choices import combinations
from workbench.study.study import load_study

COUPLES, MOST_SHARE = 4000, 0.5
CHOICES = {
    "estimator": ["ml", "sml"],
    "options.utility": ["translog", "quadratic"],
    "options.penalties2": [[10, 20, 30], [40]],
    "options.penalties1": [[10, 20, 30], [40]],
    "equations.fixed_cost2": ["0", "1", "young"],
    "equations.l1_l2": ["1", "kids + young"],
}


def one_by_one(study: dict[str, Any], draws: int) -> list[Any]:
    results = (workbench.fit(line.study.as_dict()) for line in combinations(load_study(study)) if line.study)
    return [(each.log_likelihood, each.elasticities(draws=draws)["estimate"].tolist()) for each in results]


def together(study: dict[str, Any], draws: int) -> list[Any]:
    lines = workbench.vary(study, draws=draws).specifications
    return [(line["log_likelihood"], [row["estimate"] for row in line["elasticities"]]) for line in lines]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--few", action="store_true")
    asked, cores = parser.parse_args(), thread_count()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        dutch_couples(COUPLES).to_csv(path := Path(folder) / "couples.csv", index=False)
        choices = dict(list(CHOICES.items())[: 3 if asked.few else None])
        study = load_study("dutch87-model2", data_file=path).as_dict() | {"vary": choices}
        one_by_one(study | {"vary": {"estimator": ["ml", "sml"]}}, min(asked.draws, 10))  # loads the kernels
        seconds, answers = {}, []
        for threads in dict.fromkeys((1, cores)):
            os.environ["WORKBENCH_THREADS"] = str(threads)
            for way in (one_by_one, together):
                clock = time.process_time if threads == 1 else time.perf_counter
                found, seconds[way, threads] = timed(partial(way, study, asked.draws), clock)
                answers.append(found)
                print(
                    f"{len(found)} specifications, {way.__name__}, {threads} thread(s): {seconds[way, threads]:.1f} s"
                )
    print(f"Sharing alone leaves {seconds[together, 1] / seconds[one_by_one, 1]:.2f} of the processor time.")
    print(f"{cores} core(s) leave {seconds[together, cores] / seconds[together, 1]:.2f} of that.")
    share = seconds[together, cores] / seconds[one_by_one, cores]
    return verdict(
        {
            "every line equals its own separate fit": all(found == answers[0] for found in answers),
            f"on {cores} core(s) each, vary takes {share:.2f} of the time of one by one": share <= MOST_SHARE,
        }
    )


if __name__ == "__main__":
    sys.exit(main())

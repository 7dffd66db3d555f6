"""The design of table II of Bierings and Sneek (1989): pml1 against pml3, on 28 periods of one market."""

import math

from benchmarks.reproduce.bierings_sneek import WIDTH, stand_in
from benchmarks.reproduce.tables import pair, print_table, replications
from engines.analysis.monte_carlo import Experiment, Variant, monte_carlo

_SIGMAS = ("markets.sigma_demand", "markets.sigma_supply")
_CELLS = (("pml1", WIDTH), ("pml3", WIDTH), *(("pml3", name) for name in _SIGMAS))
_PAPER = {
    (20, 20): ((22.0, 15.5, 6.00), (26.6, 3.82, 20.3), (18.6, 3.86, 20.6), (18.5, 4.10, 19.6)),
    (50, 100): ((99.5, 32.9, 3.27), (103.5, 16.3, 72.6), (48.0, 22.1, 112.3), (88.3, 19.5, 99.5)),
    (100, 50): ((94.3, 37.4, 3.17), (103.9, 19.5, 76.3), (91.7, 21.9, 106.4), (40.4, 25.8, 194.4)),
    (100, 100): ((122.1, 44.2, 2.96), (133.2, 19.4, 90.8), (95.3, 24.8, 160.8), (87.7, 27.1, 163.3)),
}


def show(count: int) -> None:
    model, rows, remarks = stand_in("one"), [], []
    for sigmas, printed in _PAPER.items():
        truth = dict(zip(_SIGMAS, sigmas, strict=True))
        summaries = monte_carlo(Experiment.on(model, truth, [Variant("pml1"), Variant("pml3")]), count)
        found = [summaries[estimator].statistics[name] for estimator, name in _CELLS]
        ours = [pair(each.mean, each.spread, each.mean_std_error) for each in found]
        rows.append([f"{sigmas[0]}, {sigmas[1]}", f"{math.hypot(*sigmas):.1f}", "ours", *ours])
        rows.append(["", "", "paper", *(pair(*figures) for figures in printed)])
        at_zero = sum(found[0].estimates == 0)
        failures = sum(summary.failures for summary in summaries.values())
        remarks.append(
            f"{sigmas}: {failures} fits failed, and pml1's width was at its bound of 0 in {at_zero}."
        )
    print_table(
        f"Table II: mean (standard deviation, mean standard error) over {count} simulated series",
        ["σ₁, σ₂", "width", "", "pml1 width", "pml3 width", "pml3 σ₁", "pml3 σ₂"],
        rows,
    )
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    show(replications(__doc__, 50))

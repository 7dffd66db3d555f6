"""Figure I of Bierings and Sneek (1989): the bias of the simulated width, without and with the correction."""

import argparse
from pathlib import Path

from benchmarks.reproduce.bierings_sneek import ANALYTIC, TABLE_IA, TABLE_IB, fit, simulated_width, stand_in
from engines.numerics.levels import Z_95
from workbench.report.blocks import Intervals
from workbench.report.export import export
from workbench.report.rendering import as_text
from workbench.runs.store import Record

_REPEATS = 25


def gap(mean: float, spread: float, analytic: float) -> Record:
    """In percent, with 1.96 standard errors of the mean to either side."""
    centre, reach = 100 * (mean / analytic - 1), 100 * Z_95 * spread / (analytic * _REPEATS**0.5)
    return {"estimate": centre, "lower": centre - reach, "upper": centre + reach}


def figure() -> Intervals:
    model = stand_in("many")
    analytic, rows = fit(model, "pml1").values[0], list[tuple[str, Record | None]]()
    for heading, paper, is_corrected in (("Uncorrected", TABLE_IA, False), ("Corrected", TABLE_IB, True)):
        rows.append((heading, None))
        for draws, printed in paper.items():
            ours = simulated_width(model, draws, is_corrected, _REPEATS)
            rows += [
                (f"G = {draws}, paper", gap(*printed, ANALYTIC)),
                (f"G = {draws}, ours", gap(*ours, analytic)),
            ]
    title = f"The mean width over {_REPEATS} sets of draws; ours is on a simulated series"
    return Intervals(title, rows, 0.95, axis="% above the analytic width")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="Also write it to this file, such as figure.png.")
    path, blocks = parser.parse_args().out, [figure()]
    print(as_text(blocks))
    if path:
        export(blocks, path)

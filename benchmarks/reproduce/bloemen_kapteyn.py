"""The Monte Carlo design of Bloemen and Kapteyn (1992), and the figures in their tables 4.1 and 4.2.

The ages and incomes are those of the simulated sample `wives85`. Draws are pseudo-random, as in the paper.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from benchmarks.reproduce.tables import pair, print_table
from engines.analysis.monte_carlo import Experiment, Variant, monte_carlo
from engines.analysis.monte_carlo_summary import Summary
from engines.estimation.estimate import Estimate, Value
from engines.estimation.parameters import match_values
from engines.models.base import Model
from workbench.study.binding import Binding
from workbench.study.study import load_study

# Warnings that are counted, by some of their words.
_COUNTED = {
    "at the estimate itself": "took the instruments at the estimate",
    "may be a false one": "warned that the root may be false",
}
_NAMES = {
    "α₁": "taste.Intercept",
    "α₂": "supply.income",
    "α₃": "supply.wage",
    "α₄": "supply.half_wage_sq",
    "σ_ε²": "variance.hours",
    "σᵤ²": "variance.wage",
    "η₁": "wage.Intercept",
    "η₂": "wage.log(age)",
    "η₃": "wage.I(log(age) ** 2)",
}


class Column(NamedTuple):
    """An estimator, and the paper's figures in the order of `_NAMES`."""

    variant: Variant
    at_truth: bool = False  # where the instruments are taken
    means: str = ""
    spreads: str = ""
    errors: str = ""


def _scores(method: str, draws: int, instrument_draws: int) -> Variant:
    name = f"{method}, R = {draws}, R_Z = {instrument_draws}"
    return Variant(method, {"draws": draws, "instrument_draws": instrument_draws}, name)


FIRST_TABLE = (
    Column(Variant("ml")),
    Column(
        Variant("ml", {"nodes": 16}, "ml, 16 nodes"),
        means="-8.961 -0.0483 3.098 -0.156 346.923 1.175 -11.860 8.560 -1.189",
        spreads="0.586 0.0146 0.0784 0.00850 0.0233 0.123 0.0597 0.118 0.0383",
    ),
    Column(
        Variant("sml", {"draws": 10}, "sml, R = 10"),
        means="-5.996 -0.414 -2.258 -0.109 254.785 0.448 158.243 5.600 -3.801",
        spreads="15.689 0.653 10.249 0.0598 255.331 0.572 202.316 6.436 7.795",
    ),
    Column(  # α₃ is unclear in the scan; 4.090 matches its printed relative error
        _scores("mss1", 1, 10),
        True,
        "-19.122 -0.0503 4.090 -0.210 601.509 1.966 -8.983 7.124 -0.978",
        "12.004 0.0126 1.118 0.0587 581.318 2.311 5.900 3.284 0.453",
    ),
    Column(
        _scores("mss1", 10, 10),
        True,
        "-22.589 -0.0436 4.535 -0.221 366.357 7.586 -8.430 7.299 -1.003",
        "11.920 0.0185 1.220 0.0548 63.981 16.004 3.342 1.683 0.227",
    ),
    Column(
        _scores("mss1", 1, 500),
        True,
        "-10.765 -0.0490 3.353 -0.173 349.480 2.809 -8.694 7.100 -0.990",
        "6.556 0.0136 0.685 0.0300 8.146 6.503 5.512 2.963 0.423",
    ),
    Column(
        _scores("mss2", 1, 10),
        True,
        "-2.517 -0.0493 2.624 -0.147 347.272 0.995 -12.602 9.215 -1.291",
        "6.880 0.0110 0.528 0.0194 0.469 0.0869 5.382 2.970 0.411",
    ),
    Column(
        _scores("mss2", 10, 10),
        True,
        "-6.705 -0.0503 2.921 -0.156 347.013 1.004 -12.022 8.859 -1.243",
        "3.407 0.0116 0.303 0.0139 0.163 0.0686 0.630 0.389 0.0689",
    ),
    Column(
        Variant("mss3", {"draws": 1}, "mss3, R = 1"),
        means="-11.786 -0.0445 3.305 -0.168 342.439 1.116 -12.031 8.651 -1.185",
        spreads="8.002 0.0193 0.691 0.0230 19.954 0.155 7.450 4.092 0.565",
    ),
    Column(
        Variant("mss3", {"draws": 10}, "mss3, R = 10"),
        means="-8.690 -0.0506 3.091 -0.161 346.921 1.065 -11.775 8.696 -1.216",
        spreads="0.0136 0.0141 0.178 0.0100 0.000762 0.0994 0.0955 0.167 0.0544",
    ),
)
SECOND_TABLE = (
    Column(
        _scores("mss1", 10, 10),
        means="-19.261 -0.0560 4.068 -0.211 647.011 5.095 -11.286 8.814 -1.224",
        spreads="11.771 0.0177 1.073 0.0528 460.838 12.633 12.470 7.301 1.020",
        errors="14.623 0.0106 1.318 0.0674 493.617 2.673 14.975 8.539 1.191",
    ),
    Column(
        _scores("mss2", 10, 10),
        means="-6.146 -0.0508 2.902 -0.156 347.050 1.0001 -11.650 8.647 -1.212",
        spreads="4.086 0.0121 0.366 0.0154 0.210 0.0756 10.542 4.928 0.843",
        errors="9.369 0.00989 0.607 0.0231 103.994 0.0696 11.945 6.734 0.951",
    ),
)


def run(columns: Sequence[Column], replications: int = 20) -> dict[str, Summary]:
    study = load_study("wives85-published")
    model = Binding(load_study(study.as_dict() | {"options": {"draw_type": "random"}})).model
    truth = match_values("fixed", study.fixed, model.parameters)
    at_truth = {"instruments_at": [truth[parameter.name] for parameter in model.parameters]}
    variants = [
        replace(column.variant, options={**column.variant.options, **at_truth})
        if column.at_truth
        else column.variant
        for column in columns
    ]
    return monte_carlo(Experiment.on(model, truth, variants, figures=_as_in_the_paper), replications)


def show(title: str, columns: Sequence[Column], replications: int) -> None:
    summaries, remarks = run(columns, replications), []
    rows: list[list[str]] = []
    for column in columns:
        label, summary = column.variant.label, summaries[column.variant.label]
        found = [summary.statistics.get(name) for name in _NAMES.values()]
        if not rows:
            rows.append(["true", "", *("–" if not s or s.true is None else f"{s.true:.6g}" for s in found)])
        ours = [
            pair(s.mean, s.spread, *[s.mean_std_error] * bool(column.errors)) if s else "–" for s in found
        ]
        rows.append([label, f"ours, {replications - summary.failures}", *ours])
        if column.means:
            printed = zip(*(map(float, text.split()) for text in column[2:] if text), strict=True)
            rows.append(["", "paper", *(pair(*figures) for figures in printed)])
        remarks += [
            f"{label}: {summary.failures} failed, such as: {reason}" for reason in [*summary.reasons][:1]
        ]
        for name in _COUNTED.values():
            if (warned := summary.statistics.get(name)) and warned.mean:
                remarks.append(f"{label}: {warned.estimates.sum():.0f} {name}.")
    print_table(f"{title}, over {replications} simulated samples", ["", "fits", *_NAMES], rows)
    print("", *remarks, sep="\n")


def _as_in_the_paper(model: Model, estimate: Estimate) -> dict[str, Value]:
    variances = estimate.delta_method(
        lambda values: {f"variance.{name}": values[f"errors.sigma_{name}"] ** 2 for name in ("hours", "wage")}
    )
    warnings = " ".join(found.text for found in estimate.findings)
    return variances | {name: Value(float(words in warnings), None) for words, name in _COUNTED.items()}

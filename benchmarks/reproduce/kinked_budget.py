"""The Monte Carlo experiment of chapter 3 of Bloemen's thesis: `python -m benchmarks.reproduce.kinked_budget`.

Each replication simulates 849 people, fits every estimator from its default start, and raises all gross wages
by 5%, as for the thesis's table 3.15. The covariates are made up and the tax is stylised, so the sizes differ from
the thesis's. A second design lets random tastes matter, which the thesis's do not.
"""

import argparse
import math
from collections.abc import Mapping

from benchmarks.reproduce.tables import pair, print_table
from engines.analysis.bands import BandRequest
from engines.analysis.elasticities import elasticities
from engines.analysis.monte_carlo import Experiment, Variant, monte_carlo
from engines.analysis.monte_carlo_summary import Summary
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model
from engines.models.kinked_budget.checks.interpretation import INCOHERENT, STEP, label
from sample_data.builders import kinked85
from workbench.study.binding import Binding
from workbench.study.study import load_study

_DESIGNS = {
    "thesis": ("The thesis's values: tastes move hours by 0.3, noise by 19", kinked85.THESIS),
    "tastes": ("Tastes that matter: they move hours by 8, noise by 6", kinked85.TASTES_MATTER),
}
_VARIANTS = (
    Variant("ml"),
    Variant("mss", {"draws": 10}, "mss"),
    Variant("mss", {"wages": "predicted"}, "mss, predicted wages"),
    Variant("fixed-tastes"),
    Variant("iv"),
)
_FREQUENCY = Variant("mss", {"draws": 10, "simulator": "frequency"}, "mss, frequency")
_COHERENT = "iv, without the incoherent"
# Table 3.15: the elasticities of hours and of participation. For iv, the restricted instruments.
_PRINTED = {
    "mss": "0.69, 0.40",
    "mss, predicted wages": "0.95, 0.61",
    "fixed-tastes": "1.05, 0.73",
    "iv": "0.33, 0.12",
    _COHERENT: "0.36, 0.16",
}
_NAMES = {
    "constant": "taste.Intercept",
    "β": "supply.income",
    "a": "supply.wage",
    "b": "supply.half_wage_sq",
    "ln size": "taste.log(family_size)",
    "young": "taste.young",
    "σ": "errors.sigma_hours",
}
# The table, and its means and standard deviations in the order of `_NAMES`.
_PRINTED_PARAMETERS = {
    "mss": (
        "3.7",
        "14.467 -0.0517 11.075 -0.176 -25.409 -14.750 23.966",
        "8.829 0.0129 1.452 0.0967 8.048 4.112 5.475",
    ),
    "mss, predicted wages": (
        "3.6",
        "13.639 -0.0504 11.041 -0.169 -25.693 -14.604 20.851",
        "9.573 0.0116 1.182 0.101 9.071 6.032 2.625",
    ),
    "fixed-tastes": (
        "3.3",
        "15.768 -0.0631 10.704 -0.0126 -34.044 -17.594 24.234",
        "5.734 0.00980 1.286 0.0477 5.218 5.607 0.729",
    ),
    "iv": (
        "3.5",
        "26.591 -0.0351 8.071 -0.377 -12.069 -6.567 28.623",
        "6.934 0.0244 1.965 0.165 7.826 3.940 3.707",
    ),
}
_OUTCOMES = ("hours", "participation")


def wage_elasticities(model: Model, estimate: Estimate) -> dict[str, float]:
    found = elasticities(model, estimate, "sample", STEP, BandRequest(draws=0), Monitor(), {})
    figures = dict(
        zip(found.outcomes, found.bands.estimate[0, list(found.inputs).index("wage")].tolist(), strict=True)
    )
    return figures | (dict(model.check(estimate, Monitor()).figures) if model.estimator == "iv" else {})


def show_parameters(summaries: Mapping[str, Summary], is_thesis: bool) -> None:
    truth = summaries["ml"].statistics
    rows = [["true", "", *(f"{truth[name].true:g}" for name in _NAMES.values())]]
    for estimator, summary in summaries.items():
        found = [summary.statistics.get(name) for name in _NAMES.values()]
        ours = (pair(round(own.mean, 12), round(own.spread or 0, 12)) if own else "–" for own in found)
        rows.append([estimator, f"ours, {summary.replications - summary.failures}", *ours])
        if is_thesis and estimator in _PRINTED_PARAMETERS:
            table, *lines = _PRINTED_PARAMETERS[estimator]
            printed = zip(*(map(float, line.split()) for line in lines), strict=True)
            rows.append(["", f"table {table}", *(pair(*figures) for figures in printed)])
    print_table("Parameters: mean (standard deviation)", ["", "fits", *_NAMES], rows)


def show_elasticities(summaries: Mapping[str, Summary], is_thesis: bool) -> None:
    truth = [summaries["ml"].statistics[name].true or math.nan for name in _OUTCOMES]
    lines = {name: [s.statistics.get(outcome) for outcome in _OUTCOMES] for name, s in summaries.items()}
    of_iv = summaries["iv"].statistics
    lines[_COHERENT] = [of_iv.get(label(outcome, "without the incoherent")) for outcome in _OUTCOMES]
    rows = [["true", *(f"{value:.2f}" for value in truth), ""]]
    for name, found in lines.items():
        cells = (
            f"{own.mean:.2f} ({own.spread or 0:.2f}), {own.mean / true - 1:+.0%}" if own else "–"
            for own, true in zip(found, truth, strict=True)
        )
        rows.append([name, *cells, _PRINTED.get(name, "") * is_thesis])
    print_table(
        "Wage elasticities: mean (standard deviation), and bias",
        ["", *_OUTCOMES, "table 3.15" * is_thesis],
        rows,
    )
    if incoherent := of_iv.get(INCOHERENT):
        print(f"\nUnder iv, {incoherent.mean:.1%} are incoherent." + " The thesis has 6.3%." * is_thesis)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=20, help="The thesis had 20.")
    parser.add_argument("--design", choices=_DESIGNS, help="Run one design only.")
    parser.add_argument("--frequency", action="store_true", help="Add the thesis's frequency simulator.")
    chosen = parser.parse_args()
    model = Binding(load_study(kinked85.design())).model
    for name, (title, truth) in _DESIGNS.items():
        if chosen.design in (None, name):
            print(f"\n== {title}. {chosen.replications} replications of simulated data.", flush=True)
            variants = [*_VARIANTS, *[_FREQUENCY] * chosen.frequency]
            experiment = Experiment.on(model, truth, variants, figures=wage_elasticities)
            summaries = monte_carlo(experiment, chosen.replications)
            show_parameters(summaries, name == "thesis")
            show_elasticities(summaries, name == "thesis")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())

"""The Monte Carlo experiment of chapter 3 of Bloemen's thesis: `python -m benchmarks.reproduce.kinked_budget`.

Each replication simulates 849 people, fits every estimator from its default start, and raises all gross wages
by 5%, as for the thesis's table 3.15. The covariates are made up and the tax is stylised, so the sizes differ from
the thesis's. A second design lets random tastes matter, which the thesis's do not.
"""

import argparse
from collections.abc import Mapping

from engines.analysis.bands import BandRequest
from engines.analysis.elasticities import elasticities
from engines.analysis.monte_carlo import Experiment, Variant, monte_carlo
from engines.analysis.monte_carlo_summary import Summary
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model
from sample_data.builders import kinked85
from workbench.study.binding import Binding
from workbench.study.study import load_study

_STEP = 0.05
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
# Table 3.15: the elasticities of hours and of participation. For iv, the restricted instruments.
_PRINTED = {
    "mss": (0.69, 0.40),
    "mss, predicted wages": (0.95, 0.61),
    "fixed-tastes": (1.05, 0.73),
    "iv": (0.33, 0.12),
}
_SHOWN = ("supply.income", "supply.wage", "supply.half_wage_sq", "errors.sigma_hours")
_OUTCOMES = ("hours", "participation")


def wage_elasticities(model: Model, estimate: Estimate) -> dict[str, float]:
    found = elasticities(model, estimate, "sample", _STEP, BandRequest(draws=0), Monitor(), {})
    return dict(
        zip(found.outcomes, found.bands.estimate[0, list(found.inputs).index("wage")].tolist(), strict=True)
    )


def show(summaries: Mapping[str, Summary], is_thesis: bool) -> None:
    truth = summaries["ml"].statistics
    print(
        f"\n{'Mean (spread)':22}"
        + "".join(f"{name.partition('.')[2]:>19}" for name in _SHOWN)
        + "  converged"
    )
    print(f"{'true':22}" + "".join(f"{truth[name].true:>10.3f}{'':9}" for name in _SHOWN))
    for label, summary in summaries.items():
        found = [summary.statistics.get(name) for name in _SHOWN]
        cells = (f"{own.mean:10.3f} ({own.spread or 0:6.3f})" if own else f"{'–':>19}" for own in found)
        print(f"{label:22}{''.join(cells)}{summary.replications - summary.failures:>11}")

    print(
        f"\n{'Wage elasticity of':22}"
        + "".join(f"{name:>15}{'bias':>7}{'thesis' * is_thesis:>8}" for name in _OUTCOMES)
    )
    print(f"{'true':22}" + "".join(f"{truth[name].true:8.2f}{'':22}" for name in _OUTCOMES))
    for label, summary in summaries.items():
        line = f"{label:22}"
        for k, name in enumerate(_OUTCOMES):
            if (own := summary.statistics.get(name)) and own.true:
                printed = f"{_PRINTED[label][k]:.2f}" if is_thesis and label in _PRINTED else ""
                line += f"{own.mean:8.2f} ({own.spread or 0:4.2f}){own.mean / own.true - 1:+7.0%}{printed:>8}"
        print(line)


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
            show(monte_carlo(experiment, chosen.replications), name == "thesis")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())

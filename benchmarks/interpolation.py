"""Estimates from interpolated net incomes, beside pricing every draw: `python -m benchmarks.interpolation`."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import workbench
from benchmarks.timing import verdict
from engines.analysis.fitting import settings_for
from engines.estimation.progress import Monitor
from engines.models.discrete_choice.likelihood.specification import Specification
from workbench.study.binding import Binding
from workbench.study.study import load_study

MOST_ERRORS = 0.1


def kinked(lines: Any) -> Any:
    """The shipped us-1991, as a function."""
    one, two, children = lines["earnings1"], lines["earnings2"], np.maximum(lines["kidlt6"], lines["kidge6"])
    taxable = (one + two - 192 - 75 * children).clip(0)
    tax = 0.15 * taxable + 0.13 * (taxable - 654).clip(0) + 0.03 * (taxable - 1580).clip(0)
    means = one + two + lines["income"] - tax - 0.0765 * (one.clip(upper=1027) + two.clip(upper=1027))
    credit = np.minimum(0.17 * (one + two), 23.5 * children) - 0.12 * (one + two - 216).clip(0)
    return means + (45 + 70 * children - 0.5 * means).clip(0) + credit.clip(0)


def with_notch(amount: float, limit: float, lines: Any) -> Any:
    return kinked(lines) + amount * (lines["earnings1"] + lines["earnings2"] < limit)


def with_three_notches(lines: Any) -> Any:
    """On the couple's earnings, on the wife's, and on earnings together with hours."""
    in_work = (lines["hours1"] + lines["hours2"] >= 30) & (lines["earnings1"] + lines["earnings2"] < 300)
    return (
        with_notch(100, 500, lines) + 40 * ((lines["earnings2"] < 120) & (lines["hours2"] > 0)) + 60 * in_work
    )


def largest_gap(study: dict[str, Any], frame: Any = None) -> float:
    """In standard errors. The exact fit has the same draws, and starts from the other."""
    interpolated = workbench.fit(study, frame).parameters
    start, model = interpolated["estimate"].to_dict(), Binding(load_study(study), frame).model
    settings = replace(settings_for(model, start, {}, Monitor()), covariance="hessian")
    with mock.patch.object(Specification, "at_any_wages", Specification.at_predicted_wages):
        specification = Specification(model.sample, model.options, integrates=True)
        households = specification.households(start, model.options["draws"])
        model.sample.budget.prepare(
            (rows, households.work(rows, households.wages(rows))) for rows in households.blocks()
        )
        exact = model.estimate(settings)
    return float(np.nanmax(np.abs(exact.values - interpolated["estimate"]) / interpolated["std_error"]))


def main() -> int:
    warnings.simplefilter("ignore")
    functions: dict[str, Callable[[Any], Any]] = {
        "kinks only": kinked,
        "three notches, one with a rule on hours": with_three_notches,
        "a notch of $250 at $450": partial(with_notch, 250, 450),
    }
    couples = load_study("cps91-couples").as_dict()
    studies = {name: couples | {"tax": None, "budget": function} for name, function in functions.items()}
    studies["Tax-Calculator, 2022"] = load_study("cps91-couples-2022").as_dict()
    gaps = {name: largest_gap(study) for name, study in studies.items() if name in (sys.argv[1:] or studies)}
    return verdict(
        {f"{name}: at most {gap:.3f} standard errors": gap <= MOST_ERRORS for name, gap in gaps.items()}
    )


if __name__ == "__main__":
    sys.exit(main())

"""Elasticities: (Y after raising an input by `step` ÷ Y − 1) ÷ `step`, with Y a mean or one household's value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engines.analysis.bands import BandRequest, Bands, with_bands
from engines.analysis.groups import Grouping, group_means
from engines.analysis.soundness import constant_income
from engines.analysis.thinning import Thinning
from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model, Scenario, Vectors
from engines.models.budget_model import BudgetModel
from engines.numerics.arrays import Floats
from engines.sample import Design


@dataclass(frozen=True)
class Elasticities:
    groups: Sequence[str]
    inputs: Sequence[str]
    outcomes: Sequence[str]
    bands: Bands  # groups × inputs × outcomes


def check_place(at: str) -> None:
    if at not in ("sample", "average"):
        raise InputError(f"Elasticities are taken at 'sample' or 'average', not '{at}'.")


def check_step(step: float) -> None:
    if not (1e-6 <= abs(step) <= 1 and step > -1):
        raise InputError(
            f"The step is {step:g}, but must be a share from 0.000001 to 1 in size. For 1%, write 0.01."
        )


def elasticities(
    model: Model,
    estimate: Estimate,
    at: str,
    step: float,
    request: BandRequest,
    monitor: Monitor,
    raised_covariates: Mapping[str, Mapping[str, Design]],
    by: Grouping | None = None,
    is_compensated: bool = False,
) -> Elasticities:
    """With respect to the model's inputs, and to covariates whose designs after the step are given.

    `is_compensated` gives those of each wage instead, with a lump sum that holds every household's utility.
    """
    check_place(at)
    if by and at == "average":
        raise InputError("Elasticities by group are means over each group. Take them at 'sample'.")
    scenarios = {name: Scenario({name: 1 + step}) for name in model.inputs}
    for name, designs in raised_covariates.items():
        raised = replace(model.sample, designs=designs)
        factors = {role: 1 + step for role in model.inputs if model.sample.sources.get(role) == name}
        scenarios[name] = Scenario(factors, (raised.average() if at == "average" else raised).designs)
    if not scenarios:
        raise InputError(
            "There is nothing to raise: no wage or income, and no continuous covariate. A budget file needs "
            "rows for a wage rise; export them with `workbench budget --step`."
        )
    if is_compensated:
        scenarios = {name: scenario for name, scenario in scenarios.items() if name.startswith("wage")}
        if not isinstance(model, BudgetModel) or not scenarios or step < 0:
            raise InputError(
                "Compensated elasticities need a model with a budget, such as discrete-choice, a wage that can be "
                "raised, and a positive step."
            )
    whole = model
    if at == "average":
        model = model.average_household(estimate.by_name())
    groupings = [Grouping.everyone(model.sample.size), *([by] if by else [])]
    outcomes: list[str] = []
    thinned = Thinning(model.sample.weights, groupings)

    def figures(vectors: Vectors, monitor: Monitor) -> Floats:
        if is_compensated and isinstance(model, BudgetModel):
            forecast = model.compensated(vectors, step)
        else:
            forecast = thinned(model.forecast(vectors, [Scenario(), *scenarios.values()]), len(scenarios))
        means = np.concatenate(group_means(forecast, groupings, model.sample.weights, monitor))
        growth = dict(zip(forecast.outcomes, np.moveaxis(means[:, 1:] / means[:, :1], 2, 0), strict=True))
        growth |= _hours_in_work(growth)
        outcomes[:] = growth
        return np.stack(list(growth.values()), axis=2) / step

    bands = with_bands(figures, whole, estimate, request, monitor)
    findings = (
        *model.forecast_findings(estimate.by_name()),
        *constant_income(whole, is_raised=not is_compensated),
    )
    bands = replace(bands, findings=(*findings, *bands.findings))
    return Elasticities([label for g in groupings for label in g.labels], list(scenarios), outcomes, bands)


def _hours_in_work(growth: Mapping[str, Floats]) -> dict[str, Floats]:
    """Mean hours are participation times the hours of those in work, which gives the intensive margin."""
    partners = [name.removeprefix("participation") for name in growth if name.startswith("participation")]
    return {
        f"hours_in_work{s}": (growth[f"hours{s}"] - growth[f"participation{s}"])
        / (1 + growth[f"participation{s}"])
        for s in partners
        if f"hours{s}" in growth
    }

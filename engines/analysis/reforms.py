"""The effects of another budget, with bands: work, revenue, moves between hours, and who gains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engines.analysis.bands import BandRequest, Bands, with_bands
from engines.analysis.goodness import compared
from engines.analysis.groups import Grouping, group_means
from engines.analysis.units import tax_unit_findings
from engines.economics.budget import Budget
from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import even_blocks
from engines.estimation.progress import Monitor
from engines.findings import Finding, doubt, grave
from engines.models import budget_model as names
from engines.models.base import Forecast, Model, Vectors, single_vector
from engines.models.budget_model import BudgetModel, Response
from engines.numerics.arrays import Floats
from engines.numerics.pool import in_order

DECILE = "income decile"
_DOUBTFUL_GAP, _GRAVE_GAP = 0.3, 0.6  # as shares of the effect
_BEYOND_CHANCE = 4.0  # standard errors


@dataclass(frozen=True)
class GroupEffects:
    """Means per household in each group of a grouping; `bands` is groups × measures."""

    grouping: Grouping
    households: Floats  # the sum of the sampling weights, or the count
    bands: Bands


@dataclass(frozen=True)
class ReformEffects:
    measures: Sequence[str]
    everyone: GroupEffects
    groups: Sequence[GroupEffects]
    moves: Mapping[str, GroupEffects]  # by outcome: grouped by its observed category
    findings: Sequence[Finding]


def with_budget(model: Model) -> BudgetModel:
    if not isinstance(model, BudgetModel):
        raise InputError(
            f"The {model.declaration.name} model has no budget. Taxes need a model such as discrete-choice."
        )
    return model


def reform_effects(
    model: BudgetModel,
    estimate: Estimate,
    reform: Budget,
    request: BandRequest,
    monitor: Monitor,
    by: Sequence[Grouping] = (),
    equivalence: Floats | float = 1.0,
) -> ReformEffects:
    """Deciles are of net income before the reform, divided by `equivalence`."""
    sample, values = model.sample, estimate.by_name()
    findings = [*model.check_reform(values, reform), *model.forecast_findings(values)]
    findings += tax_unit_findings(sample, reform, "The reform")
    monitor.stage("Each household's response")
    at_estimate = _kept(model.response(single_vector(values), reform), sample.size, monitor)
    by_row = np.concatenate([at_estimate.forecast.expected(rows) for rows in at_estimate.forecast.blocks])
    by_household = dict(zip(at_estimate.forecast.outcomes, by_row[:, 0, :, 0].T, strict=True))
    findings += _disagreement(by_household, at_estimate.outcomes, sample.weights)
    income = by_household[names.NET_INCOME]
    shown = [
        Grouping.everyone(sample.size),
        Grouping.quantiles(DECILE, income / equivalence, sample.weights, 10),
        *by,
    ]
    origins = [Grouping(name, choice.labels, choice.observed) for name, choice in at_estimate.choices.items()]
    measures: list[str] = []

    def figures(vectors: Vectors, monitor: Monitor) -> Floats:
        is_estimate = len(next(iter(vectors.values()))) == 1
        response = at_estimate if is_estimate else model.response(vectors, reform)
        means = np.concatenate(group_means(response.forecast, shown + origins, sample.weights, monitor))[:, 0]
        found = dict(zip(response.forecast.outcomes, means.transpose(1, 0, 2), strict=True))
        found |= _revenue(found, "") | _revenue(found, names.PREDICTED)
        found["level:revenue"] = found[names.GROSS_INCOME] - found[names.NET_INCOME]
        measures[:] = found
        return np.stack(list(found.values()), axis=1)

    bands = with_bands(figures, model, estimate, request, monitor)
    weights = sample.weights if sample.sampling_weights is None else sample.sampling_weights
    effects, first = [], 0
    for grouping in shown + origins:
        part = slice(first, first := first + len(grouping.labels))
        own = Bands(bands.estimate[part], bands.lower[part], bands.median[part], bands.upper[part])
        effects.append(GroupEffects(grouping, grouping.mass(weights), own))
    moves = {effect.grouping.name: effect for effect in effects[len(shown) :]}
    return ReformEffects(measures, effects[0], effects[1 : len(shown)], moves, [*bands.findings, *findings])


def _disagreement(
    by_household: Mapping[str, Floats], outcomes: Sequence[str], weights: Floats
) -> list[Finding]:
    """Under a true model, the mean effects from observed and from predicted choices differ only by chance."""
    gaps, everyone = {}, Grouping.everyone(len(weights))
    for name in outcomes:
        effects = by_household[name], by_household[names.PREDICTED + name]
        observed, predicted, error = (float(part[0]) for part in compared(*effects, weights, everyone))
        # Effects of both signs can cancel, so the measure is their mean size.
        size = max(np.average(np.abs(effect), weights=weights) for effect in effects)
        level = np.average(by_household[f"level:{name}"], weights=weights)
        if abs(observed - predicted) > max(_BEYOND_CHANCE * error, _DOUBTFUL_GAP * size, 1e-3 * level):
            gaps[abs(observed - predicted) / size] = (
                f"The reform changes {name} by {observed:+.3g} from the observed choices, but by {predicted:+.3g} "
                "from the predicted ones. The model fits badly where the reform bites."
            )
    if not gaps:
        return []
    remedy = "Compare observed and predicted by group, and mend the specification before you quote either."
    return [(grave if max(gaps) > _GRAVE_GAP else doubt)("reform-effects-disagree", gaps[max(gaps)], remedy)]


def _revenue(found: Mapping[str, Floats], prefix: str) -> dict[str, Floats]:
    """Revenue is gross less net income. Its mechanical change is that at unchanged hours."""
    mechanical = -found[prefix + names.MECHANICAL_GAIN]
    total = found[prefix + names.EARNINGS_CHANGE] - found[prefix + names.GAIN]
    return {
        f"{prefix}revenue": total,
        f"{prefix}revenue_mechanical": mechanical,
        f"{prefix}revenue_behavioural": total - mechanical,
    }


def _kept(response: Response, size: int, monitor: Monitor) -> Response:
    """The same response with every row worked out once, in blocks in the order of the rows."""
    forecast = response.forecast
    expected = np.empty((size, 1, len(forecast.outcomes), 1))
    for done, (rows, part) in enumerate(
        zip(forecast.blocks, in_order(forecast.expected, forecast.blocks), strict=True), 1
    ):
        monitor.share_done(done, len(forecast.blocks))
        expected[rows] = part
    return Response(
        Forecast(forecast.outcomes, even_blocks(size), lambda rows: expected[rows]),
        response.outcomes,
        response.choices,
    )

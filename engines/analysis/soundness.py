"""The findings on a fit: the model's own, and those that every model gets."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from engines.analysis.goodness import Comparison, compare_means
from engines.analysis.groups import Grouping
from engines.analysis.units import unit_findings
from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.findings import Finding, as_one, doubt, grave, note
from engines.models.base import Model

_FEW_CLUSTERS = 30
# Gaps between predicted and observed means that are doubtful and grave: in a share, and relative to mean hours.
_SHARE_GAPS, _HOURS_GAPS = (0.05, 0.10), (0.10, 0.20)
_BEYOND_CHANCE = 3.0  # standard errors


def judge(model: Model, estimate: Estimate, monitor: Monitor) -> list[Finding]:
    """All that the sample and the estimate show. What the search met with is in the estimate itself."""
    findings = [*as_one(unit_findings(model.sample)), *_few_clusters(model), *constant_income(model)]
    if not np.isfinite(estimate.values).all():
        return findings
    findings += model.assess(estimate)
    try:
        means = _means(model, estimate, monitor)
    except InputError as error:
        return [*findings, doubt("no-prediction", "The fit could not be set against the data.", str(error))]
    if not (far := _poor_fit(means)):
        return findings
    # A family's own comparisons then show the same fault in more detail.
    own = [found for found in findings if found.code == far[0].code]
    return [found for found in findings if found not in own] + as_one(own + far)


def _means(model: Model, estimate: Estimate, monitor: Monitor) -> dict[str, Comparison]:
    """With all the model's draws only if a few leave any doubt."""
    compare = partial(
        compare_means, model, estimate.by_name(), [Grouping.everyone(model.sample.size)], monitor
    )
    if model.is_simulated:
        means = compare(is_quick=True)[0]
        if all(
            np.abs(mean.predicted - mean.observed) < _limit(name, mean, 0) / 2 for name, mean in means.items()
        ):
            return means
    return compare()[0]


def _limit(outcome: str, comparison: Comparison, level: int) -> np.ndarray | float:
    return _HOURS_GAPS[level] * comparison.observed if outcome.startswith("hours") else _SHARE_GAPS[level]


def is_far(outcome: str, comparison: Comparison, level: int = 0) -> np.ndarray:
    """By group: whether the gap is both large and beyond chance. `level` 1 asks for a grave one."""
    gap = np.abs(comparison.predicted - comparison.observed)
    return (gap > _limit(outcome, comparison, level)) & (gap > _BEYOND_CHANCE * comparison.std_error)


def constant_income(model: Model, is_raised: bool = False) -> list[Finding]:
    """`is_raised` says that a figure shows the response to income itself."""
    columns = model.sample.columns
    if "income" not in model.inputs or "income" not in columns:
        return []
    known = columns["income"][~np.isnan(columns["income"])]
    if len(known) < 2 or np.ptp(known) > 0:
        return []
    fact = f"Other income is {known[0]:g} for everyone"
    remedy = "Give columns.income each household's own amount, if the survey has it."
    if is_raised:
        message = f"{fact}, so the response to income rests on the form of the model, and not on the data."
        return [doubt("constant-income", message, f"Do not quote it. {remedy}")]
    if "wage2" in columns:
        message = f"{fact}, so income effects are learnt from the partner's earnings alone."
        return [note("constant-income", message, remedy)]
    message = f"{fact}, so only the form of the model tells income effects from wage effects."
    return [doubt("constant-income", message, remedy)]


def _few_clusters(model: Model) -> list[Finding]:
    clusters = model.sample.clusters
    if clusters is None or (count := int(clusters.max()) + 1) >= _FEW_CLUSTERS:
        return []
    message = f"With only {count} clusters, clustered standard errors tend to be too small."
    return [doubt("few-clusters", message, "Cluster by a smaller unit, if the sampling allows it.")]


def _poor_fit(means: Mapping[str, Comparison]) -> list[Finding]:
    if not (far := {outcome: mean for outcome, mean in means.items() if is_far(outcome, mean)[0]}):
        return []
    gaps = []
    for outcome, mean in far.items():
        layout = ".1f" if outcome.startswith("hours") else ".1%"
        gaps.append(
            f"a mean {outcome} of {mean.predicted[0]:{layout}}, and the data have {mean.observed[0]:{layout}}"
        )
    return [
        (grave if any(is_far(outcome, mean, level=1)[0] for outcome, mean in far.items()) else doubt)(
            "poor-fit",
            f"The model predicts {'; '.join(gaps)}. Elasticities and reforms start from that prediction.",
            "Compare the observed and predicted distributions. Try another estimator, or a model that can "
            "follow them, such as discrete-choice with a fixed cost of work.",
        )
    ]

"""Observed against predicted in groups: by wage quintile, and by any column."""

from collections.abc import Sequence

import numpy as np

from engines.analysis.goodness import compare_means, wage_quintiles
from engines.analysis.groups import Grouping
from engines.analysis.soundness import is_far
from engines.errors import InputError, listing
from engines.estimation.progress import Monitor
from engines.findings import Finding, doubt, note
from engines.models.base import Model, Values
from workbench.analyses.records import finite, histogram_records, share
from workbench.analyses.verdict import verdict_record
from workbench.runs.store import Record
from workbench.study.binding import Binding


def group_fit_record(binding: Binding, values: Values, by: Sequence[Grouping], monitor: Monitor) -> Record:
    """Each group has `means`. A model whose outcomes have no observed mean gives `histograms` for `by` alone."""
    model, findings = binding.model, list[Finding]()
    monitor.stage("Observed and predicted, by group")
    groupings = [*by, *(wage_quintiles(model, values) if model.observed_outcomes() else ())]
    groups = {}
    for grouping, means in zip(groupings, compare_means(model, values, groupings, monitor), strict=True):
        sizes = grouping.mass(np.ones(model.sample.size))
        groups[grouping.name] = [
            {
                "label": label,
                "rows": int(sizes[k]),
                "means": {
                    name: {
                        part: (finite if name.startswith("hours") else share)(figures[k])
                        for part, figures in mean._asdict().items()
                    }
                    for name, mean in means.items()
                },
                "histograms": {} if means else _histograms(model, values, grouping.member == k),
            }
            for k, label in enumerate(grouping.labels)
            if sizes[k]
        ]
        if any(grouping is own for own in by) and _follows_choice(binding, grouping.name):
            message = (
                f"{grouping.name} depends on the choice itself, so even a true model would miss its groups."
            )
            findings.append(note("grouped-by-outcome", message, "Group by something that is given."))
        elif far := [name for name, mean in means.items() if is_far(name, mean).any()]:
            findings.append(
                doubt(
                    "poor-fit-by-group",
                    f"By {grouping.name}, predicted {listing(far)} is far from observed in some group.",
                    "Let tastes, penalties or the cost of work depend on what sets that group apart.",
                )
            )
    return {"groups": groups, **verdict_record(findings)}


def _histograms(model: Model, values: Values, members: np.ndarray) -> Record:
    """Empty for a group that the model cannot take by itself."""
    try:
        return histogram_records(model.on(model.sample.take(np.flatnonzero(members))).histograms(values))
    except InputError:
        return {}


def _follows_choice(binding: Binding, expression: str) -> bool:
    columns = binding.model.sample.columns
    chosen = [
        role.name
        for role in binding.study.declaration.roles
        if role.name in columns
        and (
            role.kind in ("binary", "share")
            or role.name.startswith("hours")
            or np.isnan(columns[role.name]).any()
        )
    ]
    used = {name.casefold() for role in chosen for name in binding.parse(binding.study.columns[role]).columns}
    return any(name.casefold() in used for name in binding.parse(expression).columns)

"""An experiment's summaries as a plain record."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from engines.analysis.monte_carlo_summary import Statistics, Summary
from engines.errors import listing
from engines.estimation.estimate import FIXED
from engines.findings import Finding, doubt
from workbench.analyses.records import finite
from workbench.analyses.verdict import verdict_record
from workbench.runs.store import Record

_BINS = 20


def summary_record(
    summaries: Mapping[str, Summary], truth: Mapping[str, float], held: Sequence[str]
) -> Record:
    estimators = {
        label: {
            "replications": summary.replications,
            "failures": summary.failures,
            "reasons": [{"reason": reason, "count": count} for reason, count in summary.reasons.items()],
            "seconds_per_fit": summary.seconds,
            **{
                part: {
                    name: _statistics_record(found)
                    for name, found in summary.statistics.items()
                    if (found.status == "derived") == (part == "derived")
                }
                for part in ("parameters", "derived")
            },
        }
        for label, summary in summaries.items()
    }
    by_name: dict[str, dict[str, Statistics]] = {}
    for label, summary in summaries.items():
        for name, found in summary.statistics.items():
            if found.status != FIXED:
                by_name.setdefault(name, {})[label] = found
    return {
        "estimators": estimators,
        "distributions": {name: _distribution(found) for name, found in by_name.items()},
        **verdict_record(found for item in summaries.items() for found in _findings(*item, truth, held)),
    }


def _statistics_record(found: Statistics) -> Record:
    values = {field.name: getattr(found, field.name) for field in fields(found) if field.name != "estimates"}
    lower, upper = np.quantile(found.estimates, [0.05, 0.95])
    return {
        name: finite(value) if isinstance(value, float) else value
        for name, value in (values | {"quantile_5": lower, "quantile_95": upper}).items()
    }


def _distribution(found: Mapping[str, Statistics]) -> Record:
    """Shares in common bins. A few wild estimates would squeeze the rest into one, so the bins leave those out."""
    true = next((one.true for one in found.values() if one.true is not None), None)
    ends = []
    for one in found.values():
        least, first, third, most = np.quantile(one.estimates, [0, 0.25, 0.75, 1])
        ends += [max(least, first - 3 * (third - first)), min(most, third + 3 * (third - first))]
    ends += [] if true is None else [true]
    margin = 0.01 * (max(ends) - min(ends)) or 0.01 * abs(ends[0]) or 1.0
    edges = np.linspace(min(ends) - margin, max(ends) + margin, _BINS + 1)
    shares = {
        label: (np.histogram(one.estimates, edges)[0] / one.count).tolist() for label, one in found.items()
    }
    return {"true": true, "edges": edges.tolist(), "shares": shares}


def _findings(label: str, summary: Summary, truth: Mapping[str, float], held: Sequence[str]) -> list[Finding]:
    findings = []
    if summary.failures:
        effect = "" if summary.failures == summary.replications else " Its figures cover only the others."
        message = f"{label} failed in {summary.failures:,} of {summary.replications:,} replications.{effect}"
        findings.append(doubt("failed-replications", message, "See the table of failures."))
    if wrong := [
        f"{name} at {found.mean:g}, not at its true {truth[name]:g}"
        for name, found in summary.statistics.items()
        if found.status == FIXED
        and name not in held
        and not np.isclose(found.mean, truth.get(name, found.mean))
    ]:
        message = f"{label} holds {listing(wrong, 3)}."
        findings.append(
            doubt("held-off-the-truth", message, "To hold a parameter at the truth, name it in hold.")
        )
    if lacking := [
        f"{name} ({found.without_error:,} of {found.count:,} fits)"
        for name, found in summary.statistics.items()
        if found.without_error and found.status not in (FIXED, "derived") and found.mean_std_error is not None
    ]:
        message = f"{label} gave no standard error for {listing(lacking, 3)}, as happens at a bound."
        findings.append(doubt("spread-at-bound", message, "Read the coverage as that of the other fits."))
    return findings

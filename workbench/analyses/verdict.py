"""Findings as records hold them: `verdict`, `findings` and `warnings`. It needs no numerics."""

from collections.abc import Iterable, Sequence

from engines.findings import Finding, doubt, grave, gravest_first, verdict_of
from workbench.runs.provenance import calculator_change
from workbench.runs.store import Record

_NO_VERDICT = "no-verdict"


def verdict_record(findings: Iterable[Finding]) -> Record:
    ranked = gravest_first(findings)
    verdict = verdict_of(ranked)
    is_unknown = verdict != "unsound" and any(finding.code == _NO_VERDICT for finding in ranked)
    return {
        "verdict": None if is_unknown else verdict,
        "findings": [
            {"code": f.code, "severity": f.severity, "message": f.message, "remedy": f.remedy}
            | ({"settings": list(f.settings)} if f.settings else {})
            for f in ranked
        ],
        "warnings": [finding.text for finding in ranked if finding.severity != "note"],
    }


def findings_in(record: Record) -> list[Finding]:
    """A fit of run format 1 has only sentences."""
    if "findings" in record:
        return [Finding(**f | {"settings": tuple(f.get("settings", ()))}) for f in record["findings"]]
    return [
        grave("not-converged", text, "")
        if "not converged" in text.lower() and not record["converged"]
        else doubt("saved-warning", text, "")
        for text in record["warnings"]
    ]


def with_findings(record: Record, findings: Iterable[Finding]) -> Record:
    """The record with these before its own."""
    return record | verdict_record([*findings, *(findings_in(record) if "warnings" in record else ())])


def as_of_today(fit: Record) -> Record:
    """A saved fit, with a warning if another version of its calculator is installed now."""
    changed = calculator_change(fit)
    return with_findings(fit, changed) if changed else fit


def without_verdict(fit: Record, reason: str) -> Record:
    """A fit that was saved without findings, and cannot be judged now. Any other is left as it is."""
    if "verdict" in fit:
        return fit
    message = "This run has no verdict: it was saved without one, and only its data can give one."
    return with_findings(fit, [doubt("no-verdict", message, reason)])


def side_by_side(records: Sequence[Record]) -> Record:
    """Several reforms as one record. A finding that is not of every reform says which it is of."""
    found = [findings_in(record) for record in records]
    findings = [
        finding if all(finding in others for others in found) else finding.about(f"Reform {number}")
        for number, own in enumerate(found, 1)
        for finding in own
    ]
    return {"reforms": list(records), "data": records[0]["data"], **verdict_record(findings)}

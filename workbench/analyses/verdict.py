"""Findings as records hold them: `verdict`, `findings` and `warnings`."""

from collections.abc import Iterable

from engines.findings import Finding, gravest_first, verdict_of
from workbench.runs.store import Record


def verdict_record(findings: Iterable[Finding]) -> Record:
    ranked = gravest_first(findings)
    return {
        "verdict": verdict_of(ranked),
        "findings": [
            {"code": f.code, "severity": f.severity, "message": f.message, "remedy": f.remedy}
            | ({"settings": list(f.settings)} if f.settings else {})
            for f in ranked
        ],
        "warnings": [finding.text for finding in ranked if finding.severity != "note"],
    }

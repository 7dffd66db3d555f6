"""Tax rules in the period of a study, and whether the study's hours bear that period out."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from engines.findings import Finding, doubt, grave, note
from workbench.study.calculator_file import names_calculator
from workbench.study.study import Study
from workbench.study.tax_file import AMOUNT, SECTIONS, entries
from workbench.study.units import IN_A_YEAR, stated_units

if TYPE_CHECKING:
    from engines.sample import Sample

_USUAL_WEEK = (12.0, 100.0)  # the hours of a middling worker lie between these


def conversion(rules: Mapping[str, Any], period: str | None) -> float:
    """What a tax file's amounts are multiplied by; 1 unless both it and the study state a period.

    A calculator's periods are converted line by line.
    """
    own = stated_units(rules).get("period")
    return IN_A_YEAR[own] / IN_A_YEAR[period] if own and period and not names_calculator(rules) else 1.0


def in_period(rules: Mapping[str, Any], period: str | None) -> Mapping[str, Any]:
    """Amounts and the bounds of brackets are converted, whole expressions too. Rates stay."""
    if (factor := conversion(rules, period)) == 1:
        return rules

    def scaled(amount: Any) -> Any:
        return f"({amount}) * {factor!r}" if isinstance(amount, str) else amount * factor

    converted = copy.deepcopy({key: value for key, value in rules.items() if key != "units"})
    for section, _, entry in entries(converted):
        entry |= {
            key: scaled(entry[key])
            for key, k in SECTIONS[section].items()
            if k.kind == AMOUNT and key in entry
        }
        if "brackets" in entry:
            entry["brackets"] = [[scaled(bound), rate] for bound, rate in entry["brackets"]]
    return converted | stated_units(rules) | {"period": period}


def tax_unit_notes(rules: Mapping[str, Any], study: Study, subject: str) -> list[Finding]:
    own, units, findings = stated_units(rules), study.units_in_force, []
    if (factor := conversion(rules, units.get("period"))) != 1:
        how = f"multiplied by {factor:.4g}" if factor > 1 else f"divided by {1 / factor:.4g}"
        message = (
            f"{subject} is for a {own['period']} and the study for a {units['period']}, so its amounts are {how}, "
            "with any columns in them."
        )
        findings.append(note("tax-converted", message, ""))
    if own.get("currency") and own["currency"] != units.get("currency", own["currency"]):
        message = f"{subject} is in {own['currency']} and the study in {units['currency']}. No currency is converted."
        findings.append(
            doubt("units", message, "Give its amounts in the study's currency, under the same name.")
        )
    return findings


def period_findings(study: Study, sample: "Sample") -> list[Finding]:
    """A wrong period would put a wrong unit on every amount, or convert a tax file wrongly."""
    import numpy as np  # the first screen loads this module

    findings, period = tax_unit_notes(study.tax or {}, study, "The tax file"), study.units.get("period")
    hours = [values[values > 0] for role, values in sample.columns.items() if role.rstrip("12") == "hours"]
    usual = max((float(np.median(values)) for values in hours if len(values)), default=0.0)
    if not (period and usual):
        return findings
    weekly = usual * IN_A_YEAR[period] / IN_A_YEAR["week"]
    if weekly > _USUAL_WEEK[1] or (weekly < _USUAL_WEEK[0] and IN_A_YEAR[period] < IN_A_YEAR["week"]):
        findings.append(
            (doubt if conversion(study.tax or {}, period) == 1 else grave)(
                "units",
                f"units.period is a {period}, but workers' hours are about {usual:,.0f}, which would be "
                f"{weekly:,.1f} a week.",
                "Set units.period to the period of the hours and of the income.",
            )
        )
    return findings

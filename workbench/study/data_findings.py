"""What is wrong with the columns that a study uses, each with the line of [data] that mends it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engines.errors import InputError, counted, listing
from engines.findings import Finding, Severity, doubt, grave
from engines.numerics.arrays import Bools, Floats
from workbench.data.missing_codes import Suspect, suspected_codes
from workbench.data.source import spelled
from workbench.data.stored import StoredColumn
from workbench.data.table import Column
from workbench.data.text_checks import text_findings
from workbench.data.uses import Use, with_definitions
from workbench.study.data_keys import codes_line, missing_setting


def data_findings(uses: Sequence[Use], kept: Bools, data: Mapping[str, Any]) -> list[Finding]:
    found: list[Finding] = []
    suspects: dict[StoredColumn, list[Suspect]] = {}
    harmful: dict[tuple[StoredColumn, Suspect], bool] = {}  # and whether gravely
    for use in with_definitions(use for use in uses if _can_be_read(use)):
        found += text_findings(use, kept)
        for name, column in use.columns.items():
            stored = column.stored
            if stored not in suspects:
                suspects[stored] = [] if column.definition else suspected_codes(stored)
                found += _error_cells(stored, data)
            for suspect in suspects[stored]:
                if harm := _harm(suspect, use, name, column, kept):
                    harmful[stored, suspect] = harmful.get((stored, suspect), False) or harm == "grave"
    judged = [(stored, replace(s, is_certain=s.is_certain and bad)) for (stored, s), bad in harmful.items()]
    return list(dict.fromkeys([*code_findings(judged, data), *found]))


def code_findings(
    suspects: Sequence[tuple[StoredColumn, Suspect]], data: Mapping[str, Any], each_alone: bool = False
) -> list[Finding]:
    """A remedy's line covers all certain codes, unless `each_alone`: a whole survey can have thousands."""
    certain: dict[str, list[float]] = {}
    every: dict[str, list[float]] = {}
    for stored, suspect in suspects:
        every.setdefault(stored.name, []).extend(suspect.codes)
        if suspect.is_certain:
            certain.setdefault(stored.name, []).extend(suspect.codes)
    findings = []
    for stored, suspect in suspects:
        own, rows = {stored.name: suspect.codes}, stored.origin.name_rows(stored.holding(suspect.codes))
        codes = " and ".join(", ".join(map(spelled, suspect.codes)).rsplit(", ", 1))
        message = f"Column '{stored.name}' holds {codes} in {rows}, {suspect.evidence}."
        added: Mapping[str, Sequence[float]] = certain if suspect.is_certain and not each_alone else own
        remedy = (
            f"If that means missing, write {codes_line('missing', data, added)} "
            f"under [data]; if it is real, {codes_line('not_missing', data, own)}."
        )
        finding = (
            grave("missing-value-code", message, remedy)
            if suspect.is_certain
            else doubt("missing-value-code", message, remedy)
        )
        findings.append(replace(finding, settings=(missing_setting(data, stored.name, every[stored.name]),)))
    return findings


def _can_be_read(use: Use) -> bool:
    """It may be the very entry that was refused."""
    with suppress(InputError):
        return all(len(column.values) for column in use.columns.values())
    return False


def _harm(suspect: Suspect, use: Use, name: str, column: Column, kept: Bools) -> Severity | None:
    """None where the codes stay out of the fit, are a category of their own, or the study sees to them itself."""
    if use.is_category and use.expression.is_column:
        return None
    stored, codes = column.stored, np.array(suspect.codes)
    others = stored.values[~np.isin(stored.values, codes) & ~np.isnan(stored.values)]
    tests = [test for test in use.expression.tests if test.column == name]
    is_set_apart = False
    for test in tests:
        limits = [limit for limit in stored.compared(test.constant)[1] if not isinstance(limit, str)]
        if test.is_equality:
            codes = codes[~np.isin(codes, limits)]
        elif limits and len(others):
            is_set_apart |= others.max() <= limits[0] <= max(suspect.codes)
            is_set_apart |= min(suspect.codes) <= limits[0] <= others.min()
    holds = np.isin(column.values, codes) & kept & use.rows

    def changes(new: float | Floats) -> bool:
        before, after = (
            pd.Series(use.expression.values(use.table, replaced)[holds])
            for replaced in ({}, {name: np.where(holds, new, column.values)})
        )
        return not before.equals(after)

    if not (holds.any() and changes(np.nan)):
        return None
    if is_set_apart:
        # works = "hours > 0" makes a non-worker of someone who did not answer, which may or may not be meant.
        gets_through = (use.expression.values(use.table)[holds] == column.values[holds]).any()
        is_bare_test = len(use.expression.tests) == 1 and "(" not in use.expression.text
        return "grave" if gets_through else "doubt" if is_bare_test else None
    only_names = tests and all(test.is_equality for test in tests) and not changes(column.values * (1 + 1e-7))
    return "doubt" if only_names else "grave"


def _error_cells(stored: StoredColumn, data: Mapping[str, Any]) -> Iterator[Finding]:
    cells = [
        (cell, error) for cell, error in stored.metadata.errors.values() if error not in stored.listed_missing
    ]
    if cells:
        errors = {stored.name: list(dict.fromkeys(error for _, error in cells))}
        finding = doubt(
            "error-cells",
            f"Column '{stored.name}' has an error in {counted(len(cells), 'cell')}, read as missing: "
            f"{listing([f'{cell} ({error})' for cell, error in cells], 5)}.",
            f"Mend the sheet; or, if they are missing, write {codes_line('missing', data, errors)} under [data].",
        )
        yield replace(finding, settings=(missing_setting(data, stored.name, errors[stored.name]),))

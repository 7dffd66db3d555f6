"""A preview of a table: its first rows, and each column's summary statistics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engines.errors import InputError, listing
from workbench.data.source import spelled
from workbench.data.stored import StoredColumn
from workbench.data.table import Table
from workbench.data.values import is_missing, is_numeric

_PREVIEW_ROWS = 50


def summarise(table: Table, descriptions: Mapping[str, str]) -> dict[str, Any]:
    columns = []
    for name in table.names:
        column: dict[str, Any] = {"name": name}
        columns.append(column)
        try:
            values, stored = table.column(name), table.entry(name).stored
        except InputError as error:
            column |= {"label": str(error), "first": []}
            continue
        column["label"] = descriptions.get(stored.name) or _description(stored)
        missing = is_missing(values)
        known = values[~missing]
        column["missing"] = int(missing.sum())
        column["first"] = [
            None if gone else value
            for gone, value in zip(missing, values[:_PREVIEW_ROWS].tolist(), strict=False)
        ]
        if is_numeric(values) and len(known):
            with np.errstate(all="ignore"):
                spread = float(known.std(ddof=1)) if len(known) > 1 else None
                column |= {
                    "mean": float(known.mean()),
                    "sd": spread,
                    "min": float(known.min()),
                    "max": float(known.max()),
                }
            codes = stored.value_labels
            column["is_category"] = len(codes) > 2 and bool(np.isin(known, list(codes)).all())
    return {"rows": len(table), "columns": columns, "notes": table.notes}


def _description(column: StoredColumn) -> str:
    parts = [column.metadata.label]
    if calendar := column.metadata.calendar:
        parts.append(f"a date, counted from {calendar[0]} at {calendar[1]} to a year")
    if labels := column.value_labels:
        parts.append(listing([f"{spelled(code)} {label}" for code, label in labels.items()], 4))
    return "; ".join(filter(None, parts))

"""A study's table before there is a model: its summary, what was matched, and likely codes for missing."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from engines.errors import InputError
from engines.findings import Finding, gravest_first
from workbench.data.missing_codes import suspected_codes
from workbench.data.summary import summarise
from workbench.study.assembly import assembled
from workbench.study.catalogue import shipped_sample
from workbench.study.data_findings import code_findings


def preview(data: Mapping[str, Any], variables: Mapping[str, str]) -> tuple[dict[str, Any], list[Finding]]:
    table = assembled(data, variables)
    columns = (table.entry(name) for name in table.usable_names)
    suspects = []
    for stored in dict.fromkeys(column.stored for column in columns if not column.definition):
        with suppress(InputError):  # the summary says why it cannot be read
            suspects += [(stored, suspect) for suspect in suspected_codes(stored)]
    summary = summarise(table, shipped_sample(data["sample"]).columns if "sample" in data else {})
    return summary, gravest_first([*table.findings, *code_findings(suspects, data, each_alone=True)])

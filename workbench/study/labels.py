"""What a study and its data call things, as a record. With it a report needs neither of them."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from engines.errors import suggestion
from engines.estimation.estimate import Estimate
from engines.wording import SHARED_WORDING
from workbench.data.source import folded, spelled
from workbench.data.table import Column, Table
from workbench.study.assembly import names_in
from workbench.study.binding import Binding
from workbench.study.catalogue import shipped_sample
from workbench.study.study import Study

_PERSONS = ("person1", "person2")


def label_record(binding: Binding, by: Iterable[str] = ()) -> dict[str, Any]:
    """`by` holds further expressions, whose columns the study need not use."""
    study, by = binding.study, list(by)
    table, listed = binding.table_for(by), [text for _, text in binding.listed_columns()]
    used = {name for formula in binding.formulas.values() for name in formula.columns}
    used |= names_in([*study.columns.values(), *listed, *by])
    columns = {name: column for name in sorted(used) if (column := _column(table, name))}
    labels = {name: text for name, column in columns.items() if (text := _label(study, name, column))}
    # Files often repeat a label, as when it was cut to length.
    counts = Counter(text for text, _ in {(text, folded(name)) for name, text in labels.items()})
    return {
        "model": study.model,
        "is_couple": any(role.endswith("2") for role in study.columns),
        "options": {name: binding.model.options[name] for name, _ in study.declaration.wording.variants},
        "units": study.units_in_force,
        "names": {
            name: text
            for name, text in study.labels.items()
            if text and (name in _PERSONS or not table.matches(name))
        },
        "roles": {
            role: text.strip() for role, text in study.columns.items() if _names_role(study, role, labels)
        },
        "columns": dict.fromkeys(columns, "")
        | {name: text if counts[text] == 1 else f"{text} ({name})" for name, text in labels.items()},
        "terms": {name: formula.columns for name, formula in binding.formulas.items() if formula.columns},
        "values": {
            name: {
                spelled(code): " ".join(text.split())
                for code, text in column.stored.value_labels.items()
                if text
            }
            for name, column in columns.items()
            if column.stored.value_labels
        },
    }


def unmatched_labels(binding: Binding, estimate: Estimate) -> list[str]:
    """A note for each key of [labels] that names nothing, which is mostly a slip of the hand."""
    study, wording = binding.study, SHARED_WORDING | binding.study.declaration.wording
    known = {*_PERSONS, *binding.table.names, *study.columns, *binding.formulas}
    known |= {re.sub("_[12]$", "", name) for name in binding.table.names}
    known |= {name.replace("{s}", s) for name in wording.quantities for s in ("", "1", "2")}
    known |= {part for name in (*estimate.names, *estimate.derived) for part in (name, *name.split(".", 1))}
    return [
        f"labels.{name} names no column, person, equation or parameter, so it is not shown. "
        + suggestion(name, sorted(known))
        for name in study.labels
        if folded(name) not in set(map(folded, known))
    ]


def _column(table: Table, name: str) -> Column | None:
    entries = [table.entries[match] for match in table.matches(name)]
    return entries[0] if len(entries) == 1 and isinstance(entries[0], Column) else None


def _given(study: Study, name: str) -> str | None:
    alike = (text for key, text in study.labels.items() if folded(key) == folded(name))
    return study.labels.get(name, next(alike, None))


def _label(study: Study, name: str, column: Column) -> str:
    """The study's, or else the file's. After pairing, x_1 takes the label of x, with whose it is."""
    if (given := _given(study, name)) is not None:
        return given
    stored = column.stored
    own = "" if column.definition else " ".join(stored.metadata.label.split())
    if "sample" in study.data:
        own = shipped_sample(study.data["sample"]).labels.get(stored.name, own)
    if "couples" in study.data and name.endswith(("_1", "_2")):
        text = _given(study, name[:-2]) or own
        return text and f"{study.labels.get(f'person{name[-1]}') or f'Person {name[-1]}'}: {text}"
    return own


def _names_role(study: Study, role: str, labelled: Collection[str]) -> bool:
    """Whether a role goes by its own expression. A named person's "Wife's hours" is better than a file's label."""
    text = study.columns[role].strip()
    if any(declared.name == role and declared.kind == "outcome" for declared in study.declaration.roles):
        return True
    is_named = (f"person{role[-1]}" if role[-1] in "12" else "person1") in study.labels
    return text in labelled and (_given(study, text) is not None or not is_named)

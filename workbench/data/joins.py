"""Adding the columns of another file, many rows to one."""

from collections.abc import Mapping

import numpy as np

from engines.errors import InputError, counted, listing
from engines.findings import note
from engines.numerics.arrays import Bools
from workbench.data.expressions import located
from workbench.data.keys import described, find, numbered_keys, repeated
from workbench.data.source import folded
from workbench.data.table import Column, Entry, Table, Unusable


def joined(table: Table, other: Table, on: Mapping[str, str], suffix: str = "") -> Table:
    """`on` gives the other file's name for each key. No row of `table` is lost or repeated."""
    file = other.origin.name
    own_keys = [table.entry(name) for name in on]
    with located(file):
        other_keys = [other.entry(name) for name in on.values()]
    wanted, offered = numbered_keys(own_keys, other_keys)
    if (twice := repeated(offered)).any():
        first = int(twice.argmax())
        raise InputError(
            f"{file} must have one row for each key, but has {described(other_keys, first)} in "
            f"{other.name_rows(offered == offered[first])}. Keys are repeated in {other.name_rows(twice)} in all. "
            "Add to `on` the columns that tell them apart, or remove the repeats. The file with the most rows to a "
            "key goes in data.file."
        )
    rows = find(wanted, offered)
    matched = rows >= 0
    if not matched.any():
        example = f", and that of {file} has {described(other_keys, 0)}" if len(other) else ""
        raise InputError(
            f"no row has a match in {file}. The first row has {described(own_keys, 0)}{example}. Check `on`."
        )

    entries, keys = dict(table.entries), {other.resolve(name) for name in on.values()}
    taken = {folded(name): name for name in table.entries}
    for name, entry in other.entries.items():
        placed = entry.on(rows) if isinstance(entry, Column) else entry
        own = taken.get(folded(name))
        if own is None:
            entries[name] = placed
        elif suffix and name not in keys:
            if folded(name + suffix) in taken:
                raise InputError(f"the data already has a column '{name + suffix}'. Choose another suffix.")
            entries[name + suffix] = placed
        elif not (name in keys and folded(name) in map(folded, on)):
            entries[own] = _shared(own, entries[own], placed, matched, file)

    unused = len(other) - np.count_nonzero(np.bincount(rows[matched]))
    report = f"Joined {file} on {listing(list(on))}: {matched.sum():,} of {counted(len(table), 'row')} found a match"
    report += f", and {unused:,} of its {counted(len(other), 'row')} went unused." if unused else "."
    if matched.all():
        return table.changed(entries, notes=[*other.notes, report])
    unmatched = note(
        "rows-unmatched",
        f"{file} has no match for {table.name_rows(~matched)}; the first has "
        f"{described(own_keys, int(matched.argmin()))}. Its columns are missing there.",
        "Check that the files are whole, and of the same year.",
    )
    return table.changed(entries, notes=[*other.notes, report], findings=[unmatched])


def _shared(name: str, own: Entry, other: Entry, matched: Bools, file: str) -> Entry:
    """A name that both files have can be used only if they agree."""
    if not isinstance(own, Column):
        return own
    if not isinstance(other, Column):
        return other
    try:
        if own.equals(other, matched):
            return own
    except InputError as error:
        return Unusable(str(error))
    return Unusable(
        f"{own.stored.origin.name or 'The data'} and {file} both have a column '{name}', and they differ. Add "
        f'suffix = "_b" to that [[data.join]]; the column of {file} is then {name}_b.'
    )

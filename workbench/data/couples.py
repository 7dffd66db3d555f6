"""From a row per person to a row per couple or single adult."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engines.errors import InputError, counted, listing
from engines.findings import Finding, doubt
from engines.numerics.arrays import Bools, Ints
from workbench.data.expressions import located
from workbench.data.keys import described, find, key_values, numbered_keys, repeated
from workbench.data.source import folded, spelled
from workbench.data.stored import Metadata, Origin, StoredColumn
from workbench.data.table import Column, Entry, Table, Unusable
from workbench.data.text_checks import text_findings
from workbench.data.uses import Use
from workbench.data.values import is_missing, is_numeric

IS_COUPLE = "is_couple"


def paired(table: Table, person: str, partner: str, first: str | None, household: Sequence[str]) -> Table:
    """A single adult is person 1. A row goes by the number of person 1's row."""
    with located("data.couples"):
        partners, lacks_partner = _partners(table, person, partner, household)
    rows, has_partner = np.arange(len(table)), partners >= 0
    holds, findings = np.zeros(len(table), bool), _absent_partners(table, partner, lacks_partner)
    if first:
        with located("data.couples.first"):
            use = Use("data.couples.first", table.parse(first), table)
            holds = np.nan_to_num(use.expression.numbers(table)) != 0
            findings += text_findings(use, has_partner)
    is_tied = has_partner & (holds == holds[partners])
    leads = np.where(is_tied, _has_lower_id(table.entry(person), partners, is_tied), holds)
    ones = rows[np.where(has_partner, leads, ~lacks_partner)]
    twos = partners[ones]
    is_couple = twos >= 0

    entries, hidden = _partner_columns(table, ones, twos)
    marks = pd.Series(is_couple.astype(float))
    entries[IS_COUPLE] = Column(
        StoredColumn(IS_COUPLE, marks, Origin(), Metadata("1 for a couple, 0 if single"))
    )
    couples, tied = int(is_couple.sum()), int(is_tied.sum()) // 2
    notes = [
        f"Paired {len(table):,} people into {counted(couples, 'couple')} and {len(ones) - couples:,} single. "
        "A couple goes by the row of its person 1."
    ]
    if first and tied:
        notes.append(
            f"In {counted(tied, 'couple')}, {first} holds for both or neither, so person 1 has the lower id."
        )
    if hidden:
        notes.append(
            f"Pairing has taken the names {listing(hidden)}. For the file's own columns, add _1 or _2."
        )
    if first and couples and tied == couples:
        findings.append(
            doubt(
                "first-never-decides",
                f"data.couples.first, {first}, holds for both partners or neither in every couple.",
                "Correct it, or remove it to make the partner with the lower id person 1.",
            )
        )
    return table.changed(entries, ones, notes, findings)


def _partners(table: Table, person: str, partner: str, household: Sequence[str]) -> tuple[Ints, Bools]:
    """Each person's partner's row, or −1; and who names a partner that is not in the file."""
    homes = [table.entry(name) for name in household]
    own, named = [*homes, table.entry(person)], [*homes, table.entry(partner)]
    people, wanted = numbered_keys(own, named)
    if (blank := people < 0).any():
        raise InputError(
            f"{' or '.join([*household, person])} is missing in {table.name_rows(blank)}. Everyone needs an id."
        )
    if (twice := repeated(people)).any():
        first = int(twice.argmax())
        raise InputError(
            f"each person needs an id of their own, but {table.name_rows(people == people[first])} have "
            f"{described(own, first)}. Ids are repeated in {table.name_rows(twice)} in all. If they are unique only "
            'within a household or a year, name those columns, as in household = ["YEAR", "SERIAL"].'
        )
    ids = key_values(named[-1])
    is_none = (
        (ids == 0) if is_numeric(ids) else pd.Series(ids, dtype="string").str.fullmatch("0+").fillna(True)
    )
    wanted = np.where(is_none, -1, wanted)
    partners, rows = find(wanted, people), np.arange(len(table))
    if (selves := partners == rows).any():
        raise InputError(
            f"{partner} is the person's own id in {table.name_rows(selves)}. It must be the id of their partner, "
            "and blank or 0 for none."
        )
    if (unreturned := (partners >= 0) & (partners[partners] != rows)).any():
        first = int(unreturned.argmax())
        one, two = table.row_numbers[[first, partners[first]]]
        raise InputError(
            f"partners must point at each other, and those of {table.name_rows(unreturned)} do not point back. "
            f"Row {one} has {described([own[-1], named[-1]], first)}, but row {two} has "
            f"{described([own[-1], named[-1]], partners[first])}. Correct {partner} in those rows."
        )
    return partners, (wanted >= 0) & (partners < 0) & ~is_missing(named[-1].values)


def _has_lower_id(person: Column, partners: Ints, is_tied: Bools) -> Bools:
    values, keys = person.values, key_values(person)
    if is_numeric(keys):
        return np.asarray(keys < keys[partners])
    lower, rows = np.zeros(len(keys), bool), np.flatnonzero(is_tied)
    width = 40 * is_numeric(values)  # long numbers are held as digits
    lower[rows] = [keys[row].zfill(width) < keys[partners[row]].zfill(width) for row in rows]
    return lower


def _partner_columns(table: Table, ones: Ints, twos: Ints) -> tuple[dict[str, Entry], list[str]]:
    """x_1, x_2, and x where partners agree; and the file's names that now mean something else."""
    entries: dict[str, Entry] = {}
    made = {folded(f"{name}_{number}") for name in table.entries for number in (1, 2)} | {IS_COUPLE}
    placements: dict[int, tuple[Ints | None, ...]] = {}  # the columns of one file share theirs
    for name, entry in table.entries.items():
        both: list[Entry] = [entry, entry]
        plain: list[Entry] = [entry] * isinstance(entry, Unusable)
        if isinstance(entry, Column):
            if id(entry.rows) not in placements:
                placements[id(entry.rows)] = entry.on(ones).rows, entry.on(twos).rows
            one, two = (Column(entry.stored, rows) for rows in placements[id(entry.rows)])
            both = [one, two]
            try:
                plain = [one] * one.equals(two, twos >= 0)
            except InputError as error:
                plain = [Unusable(str(error))]
        elif entry is None:
            plain = [None]
        if plain and folded(name) not in made:
            entries[name] = plain[0]
        entries |= {f"{name}_1": both[0], f"{name}_2": both[1]}
    return entries, [name for name in table.entries if folded(name) in made]


def _absent_partners(table: Table, partner: str, lacks_partner: Bools) -> list[Finding]:
    if not lacks_partner.any():
        return []
    ids = pd.Series(key_values(table.entry(partner))[lacks_partner]).value_counts()
    code = spelled(ids.index[0])
    remedy = (
        "Such a person is neither single nor a whole couple. Pair the whole file, and then use data.subset."
    )
    if ids.iloc[0] > max(1, lacks_partner.sum() / 2) or code.startswith("-"):
        remedy = (
            f"If {code} means no partner, add missing = {{ {partner} = [{code}] }} under [data]. {remedy}"
        )
    message = f"Left out {table.name_rows(lacks_partner)}: {partner} names a partner who has no row, such as {code}."
    return [doubt("partner-not-found", message, remedy)]

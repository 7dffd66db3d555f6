"""The table that a study describes: its files read and joined, its people paired, its variables added."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from engines.errors import InputError, suggestion
from engines.sharing import shared
from workbench.data.couples import paired
from workbench.data.expressions import Expression, located
from workbench.data.joins import joined
from workbench.data.readers import read_table
from workbench.data.source import Reading, folded
from workbench.data.stored import Origin
from workbench.data.table import Table
from workbench.data.variables import with_variables
from workbench.study.data_keys import COLUMN_KEYS, DIALECT_KEYS, data_source, join_keys, listed, reading_of

TABLES = "tables"  # the kind of shared work that needs the files
_ON_THE_TABLE = ("subset", "weights", "cluster", "id")


def assembled(
    data: Mapping[str, Any],
    variables: Mapping[str, str],
    wanted: Collection[str] | None = None,
    frame: pd.DataFrame | None = None,
    first_rules: bool = False,
) -> Table:
    """`wanted` names the columns that will be used; None reads all. `frame` stands in for the first file."""
    reading = {key: value for key, value in data.items() if key not in _ON_THE_TABLE}
    key = (reading, variables, None if wanted is None else sorted(wanted), frame is None, first_rules)
    return shared(TABLES, key, lambda: _assembled(data, variables, wanted, frame, first_rules), table_bytes)


def table_bytes(table: Table) -> float:
    """Roughly: a column is held as it was read, as numbers, and on the table's rows."""
    columns = [table.entry(name) for name in table.usable_names]
    return 32.0 * sum(len(column.stored.cells) for column in columns)


def _assembled(
    data: Mapping[str, Any],
    variables: Mapping[str, str],
    wanted: Collection[str] | None,
    frame: pd.DataFrame | None,
    first_rules: bool,
) -> Table:
    names = None if wanted is None else _stored_names(data, [*wanted, *names_in(variables.values())])
    reading = replace(reading_of(data), first_rules=first_rules)
    if frame is None:
        table = read_table(data_source(data)[0], reading, names)
    else:
        table = Table(frame, Origin.typed("", reading))
    if not len(table):
        raise InputError("The data has no rows.")
    files = [table]
    for number, join in enumerate(data.get("join", ())):
        with located(f"data.join.{number}"):
            files.append(_read_joined(data, number, names))
            table = joined(table, files[-1], join_keys(join), join.get("suffix", ""))
    _check_coded_columns(reading, files)
    if couples := data.get("couples"):
        household = listed(couples.get("household", []))
        table = paired(table, couples["person"], couples["partner"], couples.get("first"), household)
    return with_variables(table, variables, is_paired=bool(couples))


def names_in(texts: Iterable[str]) -> set[str]:
    """The columns that these expressions may read."""
    names = set()
    for text in texts:
        names.add(text.strip())  # the whole text may be a column's name, whatever characters it holds
        with suppress(InputError):  # reported when it is evaluated
            names.update(Expression(text).columns)
    return names


def _read_joined(data: Mapping[str, Any], number: int, names: Collection[str] | None) -> Table:
    """Advice on how to read it must name its own keys."""

    def own(text: str) -> str:
        return re.sub(rf"\bdata\.({'|'.join(DIALECT_KEYS)})\b", rf"data.join.{number}.\1", text)

    join = data["join"][number]
    try:
        table = read_table(Path(join["file"]), replace(reading_of(data, join), is_joined=True), names)
    except InputError as error:
        raise InputError(own(str(error))) from None
    table.notes = [own(note) for note in table.notes]
    return table


def _stored_names(data: Mapping[str, Any], wanted: Sequence[str]) -> set[str]:
    """What the wanted columns may be called in their files, and the columns that link the rows."""
    names = set(wanted)
    if couples := data.get("couples"):
        names |= {re.sub(r"_[12]$", "", name) for name in wanted}
        names |= names_in(text for value in couples.values() for text in listed(value))
    for join in reversed(data.get("join", ())):
        names |= {folded(name).removesuffix(folded(join.get("suffix", ""))) for name in names}
        names |= {name for pair in join_keys(join).items() for name in pair}
    return names


def _check_coded_columns(reading: Reading, files: Sequence[Table]) -> None:
    for key in COLUMN_KEYS:
        for name in set(getattr(reading, key)) - {"*"}:
            if not any(file.matches(name) for file in files):
                advice = suggestion(name, (own for file in files for own in file.names))
                raise InputError(f"data.{key}: the data has no column '{name}', before any pairing. {advice}")

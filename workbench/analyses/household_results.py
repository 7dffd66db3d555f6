"""Each household's results under a reform, as a table and as a file."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from engines.analysis.policy.incentives import KINDS
from engines.analysis.policy.population import Population
from engines.analysis.reforms import ReformEffects
from engines.errors import InputError
from engines.models import budget_model as names
from workbench.analyses.members import Member
from workbench.files import write_whole

_HEADER = "reform,run,row,"
_MOSTLY = 0.5  # a household's welfare is given if it is covered with this chance


def household_table(
    title: str, members: Sequence[Member], population: Population, effects: ReformEffects
) -> pd.DataFrame:
    """Expected values, given each household's observed hours. Those of welfare are given that it is covered."""
    found, covered = effects.by_household, effects.by_household[names.COVERED]
    about = []
    for member in members:
        key, identifiers = member.binding.identifiers()
        own = {
            "reform": title,
            "run": member.name,
            "row": member.part.model.sample.row_numbers,
            key: identifiers,
        }
        is_whole = (
            identifiers.dtype.kind == "f"
            and (np.abs(identifiers) < 2**53).all()
            and not (identifiers % 1).any()
        )
        about.append(pd.DataFrame(own).astype({key: "Int64"} if is_whole else {}))
    columns = {
        "weight": population.weights,
        "persons": population.persons,
        "equivalence": population.equivalence,
        "decile": effects.groups[0].grouping.member + 1,
        **{name: found[name] for name in (names.NET_INCOME, names.MECHANICAL_GAIN, names.GAIN)},
        **{name: found[name] for name in (names.MECHANICAL_REVENUE, names.REVENUE)},
    }
    for name in effects.outcomes:
        columns |= {name: found[f"level:{name}"], f"{name}_change": found[name]}
    for name in (names.EQUIVALENT, names.COMPENSATING, names.BETTER_OFF, names.WORSE_OFF):
        columns[name] = found[name] / np.where(covered >= _MOSTLY, covered, np.nan)
    columns[names.COVERED] = covered.round(12)
    for kind, rates in zip(KINDS, effects.tax_rates, strict=True):
        for s in np.flatnonzero(np.isfinite(rates).any(axis=(0, 2))):
            columns |= {
                f"{kind}{s + 1}_{when}": own[s] for when, own in zip(("before", "after"), rates, strict=True)
            }
    return pd.concat(about, ignore_index=True).assign(**columns)


def check_household_file(path: Path) -> None:
    """Before any work. Only an earlier file of this kind is replaced."""
    if path.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"The households are written as CSV. Name the file {path.stem}.csv.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or name another file.")
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            if file.read(len(_HEADER)) in (_HEADER.encode(), b""):
                return
    if path.is_file() or path.is_dir():
        raise InputError(f"{path} holds something else, and will not be overwritten. Name another file.")


def write_households(path: Path, tables: Sequence[pd.DataFrame]) -> None:
    write_whole(path, pd.concat(tables).to_csv(index=False, lineterminator="\n"), private=True)

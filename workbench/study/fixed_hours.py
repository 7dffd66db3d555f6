"""The file that describes households whose hours cannot respond. What it leaves out comes from a fitted study."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from engines.declaration import Declaration
from engines.errors import InputError
from engines.models.fixed_hours import FIXED_HOURS
from engines.numerics.arrays import Ints
from engines.sample import Sample
from workbench.study.binding import Binding
from workbench.study.catalogue import find_file
from workbench.study.data_keys import checked_data, checked_variables
from workbench.study.study import Study, StudyLike, load_tax
from workbench.study.toml_files import checked_table, checked_text, is_number, read_toml

_KEYS = ("title", "tax", "data", "variables", "columns")


class FixedHoursStudy(Study):
    @property
    def declaration(self) -> Declaration:
        return FIXED_HOURS


class Remainder(Binding):
    """A study on the rows of its table that are not `taken`."""

    def __init__(self, study: Study, frame: pd.DataFrame | None, taken: Ints) -> None:
        self._taken = taken
        super().__init__(study, frame)

    def _sample(self) -> Sample:
        self._rows.kept &= ~np.isin(self.table.row_numbers, self._taken)
        if not self._rows.kept.any():
            raise InputError("The runs cover every row of the data, so none is left to have fixed hours.")
        return super()._sample()


def load_fixed_hours(source: StudyLike, fitted: Study) -> tuple[Study, bool]:
    """The study, and whether it names data of its own. Without a subset it takes every row."""
    path = None if isinstance(source, Mapping) else find_file("fixed-hours", source, Path.cwd())
    base, given = (path.parent, read_toml(path)) if path else (Path.cwd(), source)
    entries = checked_table(given, "The fixed-hours file", _KEYS)
    data, variables, columns = (checked_table(entries.get(key, {}), f"[{key}]") for key in _KEYS[2:])
    FIXED_HOURS.check_names(columns, (), ())
    has_data = bool({"file", "sample"} & data.keys())
    inherited = {} if has_data else {key: value for key, value in fitted.data.items() if key != "subset"}
    if "tax" not in entries and isinstance(fitted.budget, str):
        raise InputError('A budget file has no lines for fixed hours. Give their rules today, as tax = "…".')
    study = FixedHoursStudy(
        FIXED_HOURS.name,
        checked_data(inherited | data, base),
        {
            role: str(text) if is_number(text) else checked_text(text, f"columns.{role}")
            for role, text in columns.items()
        },
        {},
        {},
        {},
        {},
        checked_text(entries.get("title", ""), "title"),
        units=fitted.units_in_force,
        variables={**({} if has_data else fitted.variables), **checked_variables(variables)},
    )
    if "tax" in entries:
        return replace(study, tax=load_tax(entries["tax"], base)), has_data
    return replace(study, tax=fitted.tax, budget=fitted.budget), has_data

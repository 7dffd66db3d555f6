"""New columns, from expressions of those before them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engines.errors import InputError
from workbench.data.expressions import located
from workbench.data.stored import Metadata, Origin, StoredColumn
from workbench.data.table import Column, Table


def with_variables(table: Table, variables: Mapping[str, str], is_paired: bool = False) -> Table:
    for position, (name, text) in enumerate(variables.items()):
        with located(f"variables.{name}"):
            # Whether a paired column keeps its plain name depends on the data, so a variable may take that.
            if name in table.entries and not (is_paired and f"{name}_1" in table.entries):
                raise InputError(f"the data already has a column '{name}'. Give the variable another name.")
            expression, later = table.parse(text), list(variables)[position:]
            if early := [used for used in expression.columns if used in later and not table.matches(used)]:
                raise InputError(f"it uses {early[0]}, which must be defined above it.")
            if expression.is_column:
                column = table.entry(expression.columns[0])  # with its labels and its type
            else:
                cells = pd.Series(np.array(expression.values(table)))
                column = Column(
                    StoredColumn(name, cells, Origin(), Metadata(text)), None, (expression, table)
                )
        table = table.changed({**table.entries, name: column})
    return table

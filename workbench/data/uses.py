"""Where a study uses its columns, which decides what in them can do harm."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from engines.numerics.arrays import Bools
from workbench.data.expressions import Expression
from workbench.data.table import Column, Table


@dataclass(frozen=True)
class Use:
    where: str  # the study's key
    expression: Expression
    table: Table
    is_category: bool = False  # whether its values only name groups
    rows: Bools | bool = True  # those on which it counts

    @property
    def columns(self) -> dict[str, Column]:
        return {name: self.table.entry(name) for name in self.expression.columns}


def with_definitions(uses: Iterable[Use]) -> list[Use]:
    """These uses, and the definitions of the variables that they rest on."""
    found = list(uses)
    seen: set[tuple[Column, bool, int]] = set()
    for use in found:
        for name, column in use.columns.items():
            is_category = use.is_category and use.expression.is_column
            if column.definition and (column, is_category, id(use.rows)) not in seen:
                seen.add((column, is_category, id(use.rows)))
                expression, table = column.definition
                where = f"variables.{name}"
                found.append(
                    replace(use, where=where, expression=expression, table=table, is_category=is_category)
                )
    return found

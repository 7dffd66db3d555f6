"""The values of a study's roles, weights and clusters, and the rows that lack them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from engines.declaration import Role
from engines.errors import InputError, counted
from engines.findings import Finding, doubt
from engines.numerics.arrays import Bools, Floats, Ints
from workbench.data.cells import as_text
from workbench.data.dates import as_years
from workbench.data.expressions import Expression, located
from workbench.data.table import Column, Table
from workbench.data.uses import Use
from workbench.data.values import is_missing, is_numeric
from workbench.study.data_keys import codes_line

_RULES = {
    "positive": (lambda x: x <= 0, "must be above 0"),
    "non-negative": (lambda x: x < 0, "cannot be negative"),
    "wage": (lambda x: x < 0, "cannot be negative"),
    "binary": (lambda x: (x != 0) & (x != 1), "must be 0 or 1"),
    "share": (lambda x: (x < 0) | (x > 1), "must be 0 or 1, or a share between them"),
}


@dataclass
class Rows:
    """Which rows still count, and why the others do not."""

    table: Table
    data: Mapping[str, Any]  # the study's
    kept: Bools
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)

    def name(self, chosen: Bools) -> str:
        return self.table.name_rows(chosen & self.kept)

    def leave_out(self, chosen: Bools, reason: str, remedy: str) -> None:
        if (chosen & self.kept).any():
            self.findings.append(doubt("rows-left-out", f"Left out {self.name(chosen)}: {reason}.", remedy))
            self.kept = self.kept & ~chosen

    def refuse(self, chosen: Bools, message: str) -> None:
        if (chosen & self.kept).any():
            raise InputError(message.replace("{rows}", self.name(chosen)))

    def use(self, text: str, where: str, is_category: bool = False) -> Expression:
        expression = self.table.parse(text)
        self.uses.append(Use(where, expression, self.table, is_category))
        return expression

    def apply_subset(self) -> None:
        if "subset" in self.data:
            with located("data.subset"):
                expression = self.use(self.data["subset"], "data.subset")
                chosen = expression.numbers(self.table)
            remedy = f'If that is meant, write subset = "fill({expression.text:.200}, 0)".'
            self.leave_out(np.isnan(chosen), "data.subset is missing there", remedy)
            self.kept &= chosen != 0
            self.notes.append(f"data.subset keeps {self.kept.sum():,} of {counted(len(self.table), 'row')}.")

    def require(
        self,
        expression: Expression,
        values: np.ndarray,
        user: str,
        needed: Bools | bool = True,
        role: Role | None = None,
    ) -> None:
        """Rows that lack an input are left out; a value that cannot be computed from its inputs is refused."""
        if is_numeric(values) and np.isfinite(values).all():
            return
        absent = is_missing(values) & needed
        for name in expression.columns:
            column = self.table.entry(name)
            # A variable is also NaN where it could not be computed, which is refused below.
            inputs = [
                is_missing(source.values) for source in self.table.sources(self.table.parse(f"`{name}`"))
            ]
            lacking = absent & is_missing(column.values) & np.any(inputs, axis=0) & self.kept
            if lacking.any():
                remedy = _if_blank_means_no(role, expression, values) or self._remedy(
                    name, column, lacking, bool(np.all(needed))
                )
                self.leave_out(lacking, f"{name} is missing, and {user} needs it", remedy)
        if is_numeric(values):
            self.refuse(
                ~np.isfinite(values) & needed,
                f"'{expression.text.strip('`')}' is infinite or undefined in {{rows}}, "
                "as after a log of zero or a division "
                "by zero. Correct those rows, change the expression, or leave them out with data.subset.",
            )

    def _remedy(self, name: str, column: Column, lacking: Bools, is_needed_by_all: bool) -> str:
        stored, behind = column.stored, column.stored_rows(lacking)
        if not is_numeric(column.values):
            marks = as_text(stored.cells[behind]).dropna()
            marks = marks[marks.str.fullmatch("(?i)(?:na|n/a|nan|null)") & ~marks.isin(stored.listed_missing)]
            if len(marks):
                line = codes_line("not_missing", self.data, {stored.name: [marks.iloc[0]]})
                return f"If '{marks.iloc[0]}' is a category, write {line} under [data]."
        remedy = f'If that is meant, put "not missing({_quoted(name)})" in data.subset.'
        if not is_needed_by_all:  # that subset would also drop the rows that do not need it
            remedy = "If that is meant, leave those rows out with data.subset."
        if column.rows is None:
            return remedy
        if not behind.any():
            return f"They have no partner, or no match in a joined file. {remedy}"
        if np.array_equal(np.flatnonzero(behind) + 1, self.table.row_numbers[lacking]):
            return remedy
        return f"See {stored.name} in {stored.origin.name_rows(behind)}. {remedy}"

    def role(self, role: Role, text: str, where: str) -> Floats:
        with located(where):
            expression = self.use(text, where, is_category=role.kind == "date")
            if role.kind != "date":
                values = expression.numbers(self.table)
            elif expression.is_column:
                column = self.table.entry(expression.columns[0])
                values = column.placed(column.stored.years())
            else:
                values = as_years(expression.values(self.table))
            if role.kind in ("wage", "outcome"):
                for source in self.table.sources(expression):
                    if is_numeric(source.values):
                        self.refuse(
                            np.isinf(source.values),
                            f"'{source.stored.name}' is infinite in {{rows}}. Leave an unobserved value blank.",
                        )
                # Earnings over zero hours, and the log of a zero wage, both mean that nothing was observed.
                values = np.where(
                    np.isfinite(values) & ((values != 0) | (role.kind == "outcome")), values, np.nan
                )
            else:
                needed = ~(np.isnan(values) & role.may_be_missing)
                self.require(expression, values, where, needed, role)
            if role.kind in _RULES:
                is_wrong, rule = _RULES[role.kind]
                if (wrong := is_wrong(values) & ~np.isnan(values) & self.kept).any():
                    raise InputError(
                        f"{role.name} {rule}, but is {values[wrong][0]:g} or the like in {self.name(wrong)}. "
                        "Correct the expression; or, if that is a code for missing, list it in data.missing."
                    )
        return values

    def weights(self) -> Floats | None:
        if "weights" not in self.data:
            return None
        with located("data.weights"):
            expression = self.use(self.data["weights"], "data.weights")
            weights = expression.numbers(self.table)
            self.require(expression, weights, "data.weights")
            self.refuse(
                weights < 0,
                "a weight is negative in {rows}. Correct them, or leave them out with data.subset.",
            )
        self.leave_out(
            weights == 0, "the weight is zero", "If that is meant, leave them out with data.subset."
        )
        return weights

    def clusters(self) -> np.ndarray | None:
        if "cluster" not in self.data:
            return None
        with located("data.cluster"):
            expression = self.use(self.data["cluster"], "data.cluster", is_category=True)
            clusters = expression.values(self.table)
            self.require(expression, clusters, "data.cluster")
        return self.table.labels_of(expression)


def _if_blank_means_no(role: Role | None, expression: Expression, values: np.ndarray) -> str:
    """Many surveys leave the wage or hours of a non-worker blank."""
    if role is None or role.kind not in ("binary", "share", "non-negative"):
        return ""
    meant = f"fill({expression.text:.200}, 0)"
    if len(expression.columns) == 1 and not expression.is_column and (values[~np.isnan(values)] == 1).all():
        meant = f"not missing({_quoted(expression.columns[0])})"
    meant = f"fill({_quoted(expression.columns[0])}, 0)" if expression.is_column else meant
    return f'If a blank means {"0" if role.kind == "non-negative" else "no"}, write {role.name} = "{meant}".'


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def numbered_clusters(identities: np.ndarray) -> Ints:
    numbers = pd.factorize(identities)[0].astype(np.int64)
    if numbers.max() == 0:
        raise InputError(
            "data.cluster: every row is in the same cluster. Choose a column that has several values."
        )
    return numbers

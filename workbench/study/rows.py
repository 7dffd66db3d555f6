"""The values of a study's roles, weights and clusters, and the rows that lack them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from engines.declaration import Role
from engines.errors import InputError, counted, name_rows
from engines.numerics.arrays import Bools, Floats, Ints
from workbench.data.dates import as_years
from workbench.data.expressions import Expression, located
from workbench.data.table import Table
from workbench.data.values import is_missing, is_numeric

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
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def name(self, chosen: Bools) -> str:
        return name_rows((np.flatnonzero(chosen & self.kept) + 1).tolist())

    def leave_out(self, chosen: Bools, reason: str) -> None:
        if (chosen & self.kept).any():
            self.warnings.append(f"Left out {self.name(chosen)}: {reason}.")
            self.kept = self.kept & ~chosen

    def refuse(self, chosen: Bools, message: str) -> None:
        if (chosen & self.kept).any():
            raise InputError(message.replace("{rows}", self.name(chosen)))

    def parse(self, text: str) -> Expression:
        is_name = (
            text.strip().casefold() in {name.casefold() for name in self.table.names}
            and not text.strip().isdigit()
        )
        return Expression(f"`{text.strip()}`" if is_name else text)

    def apply_subset(self) -> None:
        if "subset" in self.data:
            with located("data.subset"):
                chosen = self.parse(self.data["subset"]).numbers(self.table)
            self.leave_out(np.isnan(chosen), "data.subset is missing there")
            self.kept &= chosen != 0
            self.notes.append(f"data.subset keeps {self.kept.sum():,} of {counted(len(self.table), 'row')}.")

    def require(
        self, expression: Expression, values: np.ndarray, user: str, needed: Bools | bool = True
    ) -> None:
        """Rows that lack an input are left out; a value that cannot be computed from its inputs is refused."""
        if is_numeric(values) and np.isfinite(values).all():
            return
        if (absent := is_missing(values) & needed).any():
            for name in expression.columns:
                self.leave_out(
                    absent & is_missing(self.table.column(name)), f"{name} is missing, and {user} needs it"
                )
        if is_numeric(values):
            self.refuse(
                ~np.isfinite(values) & needed,
                f"'{expression.text.strip('`')}' is infinite or undefined in {{rows}}, "
                "as after a log of zero or a division "
                "by zero. Correct those rows, change the expression, or leave them out with data.subset.",
            )

    def role(self, role: Role, text: str, where: str) -> Floats:
        with located(where):
            expression = self.parse(text)
            values = (
                as_years(expression.values(self.table))
                if role.kind == "date"
                else expression.numbers(self.table)
            )
            if role.kind in ("wage", "outcome"):
                for name in expression.columns:
                    if is_numeric(column := self.table.column(name)):
                        self.refuse(
                            np.isinf(column),
                            f"'{name}' is infinite in {{rows}}. Leave an unobserved value blank.",
                        )
                # Earnings over zero hours, and the log of a zero wage, both mean that nothing was observed.
                values = np.where(
                    np.isfinite(values) & ((values != 0) | (role.kind == "outcome")), values, np.nan
                )
            else:
                needed = ~(np.isnan(values) & role.may_be_missing)
                self.require(expression, values, where, needed)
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
            expression = self.parse(self.data["weights"])
            weights = expression.numbers(self.table)
            self.require(expression, weights, "data.weights")
            self.refuse(
                weights < 0,
                "a weight is negative in {rows}. Correct them, or leave them out with data.subset.",
            )
        self.leave_out(weights == 0, "the weight is zero")
        return weights

    def clusters(self) -> np.ndarray | None:
        if "cluster" not in self.data:
            return None
        with located("data.cluster"):
            expression = self.parse(self.data["cluster"])
            clusters = expression.values(self.table)
            self.require(expression, clusters, "data.cluster")
        return self.table.identities(expression.columns[0]) if expression.is_column else clusters


def numbered_clusters(identities: np.ndarray) -> Ints:
    numbers = pd.factorize(identities)[0].astype(np.int64)
    if numbers.max() == 0:
        raise InputError(
            "data.cluster: every row is in the same cluster. Choose a column that has several values."
        )
    return numbers

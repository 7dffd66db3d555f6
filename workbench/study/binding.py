"""Binding a study to a table: the rows that count, and the arrays that the model needs."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from engines.declaration import Role
from engines.economics.budget import Budget
from engines.economics.tax import TaxSystem
from engines.errors import InputError, name_rows
from engines.findings import from_text
from engines.models.base import Model, build_model
from engines.numerics.arrays import Floats
from engines.sample import Design, Sample
from workbench.data.expressions import Expression, located
from workbench.data.formulas import Formula
from workbench.data.readers import read_table
from workbench.data.table import Table
from workbench.data.values import is_missing
from workbench.study.budget_file import function_budget, read_budget_file
from workbench.study.rows import Rows, numbered_clusters
from workbench.study.study import Study
from workbench.study.tax_binding import bind_tax, refuse_chosen_columns, tax_expressions


class Binding:
    """A study on its data. `frame` stands in for the file that the study names."""

    def __init__(self, study: Study, frame: pd.DataFrame | None = None) -> None:
        self.study, self._frame, declaration = study, frame, study.declaration
        options = declaration.complete_options(study.options)
        self.formulas: dict[str, Formula] = {}
        for equation in declaration.equations:
            if equation.needs is None or equation.needs in study.columns:
                with located(f"equations.{equation.name}"):
                    self.formulas[equation.name] = Formula(
                        study.equations.get(equation.name, equation.default_under(options))
                    )
        self.table = self.table_with(())
        if not len(self.table):
            raise InputError("The data has no rows.")

        self._rows = Rows(self.table, study.data, np.ones(len(self.table), bool))
        self._rows.apply_subset()
        roles = {
            role.name: self._rows.role(role, study.columns[role.name], f"columns.{role.name}")
            for role in declaration.roles
            if role.name in study.columns
        }
        roles |= {
            f"{option}.{text}": self._rows.role(
                Role(option, "", may_be_missing=True), text, f"options.{option}"
            )
            for option, text in self._listed_columns()
        }
        self._used = {
            e.name: roles[e.only_where[4:]] == 0
            if e.only_where.startswith("not ")
            else roles[e.only_where] > 0
            for e in declaration.equations
            if e.only_where
        }
        self._check_formulas()
        for where, expression in tax_expressions(study.tax or {}):
            with located(where):
                self._rows.require(expression, expression.numbers(self.table), "the tax file")
        weights, clusters = self._rows.weights(), self._rows.clusters()
        self.rows = np.flatnonzero(self._rows.kept)
        if not len(self.rows):
            raise InputError(
                " ".join(["No rows are left to estimate on.", *self._rows.notes, *self._rows.warnings])
            )

        sample = Sample(
            {role: values[self.rows] for role, values in roles.items()},
            self._designs(with_slopes=declaration.reduced_form),
            self.rows + 1,
            None if weights is None else weights[self.rows],
            None if clusters is None else numbered_clusters(clusters[self.rows]),
            self.bind_budget(study.tax, study.budget),
            study.columns,
        )
        self.model: Model = build_model(declaration, sample, study.estimator, options)
        self.findings = from_text(*self._rows.warnings, *self.table.suspected_codes())
        self.notes = self.table.notes + self._rows.notes

    def table_with(self, columns: Collection[str] | None) -> Table:
        """The table with the study's columns and these; with all for None."""
        if self._frame is not None:
            table = Table(self._frame, decimal=self.study.reading.decimal or ".")
        else:
            wanted = None if columns is None or callable(self.study.budget) else {*self._columns(), *columns}
            table = read_table(self.study.data_path, self.study.reading, wanted)
        table.missing_codes = self.study.reading.missing
        with located("data.missing"):
            for name in table.missing_codes.keys() - {"*"}:
                table.resolve(name)
        return table

    def bind_budget(self, tax: Mapping[str, Any] | None, budget: Any) -> Budget:
        """Net incomes for this study's rows, from tax rules, a budget file or a function."""
        if callable(budget):
            return function_budget(budget, self._typed_frame(), self.rows, self.study.columns)
        if budget is not None:
            return read_budget_file(budget, *self.identifiers())
        if tax is None:
            return TaxSystem()
        roles = [self.parse(text) for role, text in self.study.columns.items() if role.startswith("hours")]
        refuse_chosen_columns(tax, [name for expression in roles for name in expression.columns])
        columns = [name for _, expression in tax_expressions(tax) for name in expression.columns]
        return bind_tax(tax, self._holding(columns), self.rows)

    def identifiers(self) -> tuple[str, np.ndarray]:
        """The name and values of what identifies a household in a budget file."""
        if "id" not in self.study.data:
            return "row", self.rows + 1.0
        values = self.values(self.study.data["id"], "data.id")
        if (bad := is_missing(values) | pd.Series(values).duplicated().to_numpy()).any():
            raise InputError(
                f"data.id is missing or repeated in {name_rows((self.rows[bad] + 1).tolist())}. It must be unique."
            )
        return "id", values

    def values(self, text: str, where: str) -> np.ndarray:
        """An expression on the rows of the sample."""
        with located(where):
            expression = self.parse(text)
            return expression.values(self._holding(expression.columns))[self.rows]

    def design(self, text: str, where: str) -> Design:
        """A further formula on the rows of the sample."""
        with located(where):
            formula = Formula(text)
            design = formula.design(self._holding(formula.columns), self.rows)
        self.model.sample.refuse(
            ~np.isfinite(design.matrix.sum(axis=1)), f"{where}: a term has no finite value in {{rows}}."
        )
        return design

    def raised_covariates(self, step: float) -> dict[str, dict[str, Design]]:
        """For a reduced form: the designs after raising each continuous covariate by a share."""
        if not self.study.declaration.reduced_form:
            return {}
        formulas = [formula for name, formula in self.formulas.items() if name not in self._used]
        raised = {}
        for name in dict.fromkeys(name for formula in formulas for name in formula.columns):
            is_smooth = all(
                name in f.smooth_columns(self.table) for f in self.formulas.values() if name in f.columns
            )
            if is_smooth and len(np.unique(self.table.numbers(name)[self.rows])) > 2:
                raised[name] = self._designs(replaced={name: self.table.numbers(name) * (1 + step)})
        return raised

    def _typed_frame(self) -> pd.DataFrame:
        """The caller's own table, or the file's with numbers as numbers."""
        table = self._holding(None)
        if self._frame is not None:
            return table.frame
        return pd.DataFrame({name: table.column(name) for name in table.names})

    def _holding(self, columns: Collection[str] | None) -> Table:
        held = {name.casefold() for name in self.table.frame.columns}
        if all(name.casefold() in held for name in (self.table.names if columns is None else columns)):
            return self.table
        return self.table_with(columns)

    def _columns(self) -> set[str]:
        columns = {name for formula in self.formulas.values() for name in formula.columns}
        columns.update(
            name for _, expression in tax_expressions(self.study.tax or {}) for name in expression.columns
        )
        data = self.study.data
        listed = [text for _, text in self._listed_columns()]
        for text in (
            *self.study.columns.values(),
            *listed,
            *(data[key] for key in ("subset", "weights", "cluster", "id") if key in data),
        ):
            # The whole text may be a column's name, whatever characters it holds.
            columns.add(text.strip())
            with suppress(InputError):  # reported when it is evaluated
                columns.update(Expression(text).columns)
        return columns

    def _listed_columns(self) -> list[tuple[str, str]]:
        declaration = self.study.declaration
        options = declaration.complete_options(self.study.options)
        return [
            (o.name, text) for o in declaration.options if o.lists_columns for text in options[o.name] or ()
        ]

    def parse(self, text: str) -> Expression:
        return self._rows.parse(text)

    def _check_formulas(self) -> None:
        for name, formula in self.formulas.items():
            with located(f"equations.{name}"):
                for factor in formula.factors:
                    self._rows.require(
                        factor.expression,
                        factor.values(self.table),
                        f"equations.{name}",
                        self._used.get(name, True),
                    )

    def _designs(
        self, with_slopes: bool = False, replaced: Mapping[str, Floats] | None = None
    ) -> dict[str, Design]:
        designs = {}
        for name, formula in self.formulas.items():
            with located(f"equations.{name}"):
                used = self._used[name][self.rows] if name in self._used else None
                designs[name] = formula.design(self.table, self.rows, used, with_slopes, replaced)
        return designs

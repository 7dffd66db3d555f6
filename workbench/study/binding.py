"""Binding a study to a table: the rows that count, and the arrays that the model needs."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engines.declaration import Role
from engines.economics.budget import Budget
from engines.economics.tax import TaxSystem
from engines.errors import InputError
from engines.findings import Finding, grave, gravest_first
from engines.models.base import Model, build_model
from engines.numerics.arrays import Bools, Floats
from engines.sample import Design, Sample
from engines.sharing import shared
from workbench.data.expressions import Expression, located
from workbench.data.formulas import Formula
from workbench.data.table import Table, tidy_names
from workbench.data.uses import Use
from workbench.data.values import is_missing
from workbench.study.assembly import TABLES, assembled, names_in
from workbench.study.budget_file import function_budget, read_budget_file
from workbench.study.calculator_binding import bind_calculator, calculator_findings
from workbench.study.calculator_file import completed, names_calculator
from workbench.study.data_findings import data_findings
from workbench.study.periods import in_period, period_findings
from workbench.study.rows import Rows, numbered_clusters
from workbench.study.study import Study
from workbench.study.tax_binding import bind_tax, refuse_chosen_columns, tax_expressions
from workbench.study.units import UNIT_KEYS

_MOST_CAUSES = 3
_KEPT_REFORMS = 3  # under a calculator, with their prices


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
                        study.equations.get(equation.name, equation.default_under(options)),
                        study.codings.get(equation.name),
                    )
        self.table = self.table_with(())
        self._rows = Rows(self.table, study.data, np.ones(len(self.table), bool))
        self._used: dict[str, Bools] = {}
        self._laws: list[tuple[dict[str, Any], Budget]] = []
        with self.explaining():
            self.model: Model = build_model(declaration, self._sample(), study.estimator, options)
        self.notes = self.table.notes + self._rows.notes

    @property
    def uses(self) -> list[Use]:
        return self._rows.uses

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """What is wrong with the data as this study uses it."""
        scope = calculator_findings(self.study.tax or {}) if names_calculator(self.study.tax) else []
        return (
            *self._data_findings(),
            *self._misreading(),
            *period_findings(self.study, self.model.sample),
            *scope,
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """A refusal often comes of what was found in the data, such as rows left out, so it says that too."""
        try:
            yield
        except InputError as error:
            with suppress(InputError):
                causes = [found for found in gravest_first(self._data_findings()) if found.severity != "note"]
                error.args = (" ".join([str(error), *(found.text for found in causes[:_MOST_CAUSES])]),)
            raise

    def _data_findings(self) -> list[Finding]:
        found = data_findings(self._rows.uses, self._rows.kept, self.study.data)
        return [*self.table.findings, *self._rows.findings, *found]

    def _misreading(self) -> list[Finding]:
        """Whether an old run's data and formulas would give another model today."""
        if not self.study.first_rules:
            return []
        with suppress(InputError):
            today = Binding(replace(self.study, first_rules=False), self._frame)
            if _outline(today) == _outline(self):
                return []
        return [
            grave(
                "data-was-misread",
                "The version that fitted this run misread its data or a formula: today the same study has other "
                "rows, values, clusters or terms.",
                "Fit it again.",
            )
        ]

    def _sample(self) -> Sample:
        study, declaration = self.study, self.study.declaration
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
            for option, text in self.listed_columns()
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
                self._rows.uses.append(Use(where, expression, self.table))
                self._rows.require(expression, expression.numbers(self.table), "the tax file")
        weights, clusters = self._rows.weights(), self._rows.clusters()
        self.rows = np.flatnonzero(self._rows.kept)
        if not len(self.rows):
            raise InputError(" ".join(["No rows are left to estimate on.", *self._rows.notes]))
        return Sample(
            {role: values[self.rows] for role, values in roles.items()},
            self._designs(with_slopes=declaration.reduced_form),
            self.table.row_numbers[self.rows],
            None if weights is None else weights[self.rows],
            None if clusters is None else numbered_clusters(clusters[self.rows]),
            self.bind_budget(study.tax, study.budget),
            study.columns,
        )

    def table_with(self, columns: Collection[str] | None) -> Table:
        """The table with the study's columns and these; with all for None."""
        study = self.study
        wanted = None if columns is None or callable(study.budget) else {*self._columns(), *columns}
        return assembled(study.data, study.variables, wanted, self._frame, study.first_rules)

    def bind_budget(self, tax: Mapping[str, Any] | None, budget: Any) -> Budget:
        """Net incomes for this study's rows, from tax rules, a budget file or a function."""
        if callable(budget):
            return function_budget(
                budget,
                self._typed_frame().iloc[self.rows],
                self.table.row_numbers[self.rows],
                self.study.columns,
            )
        if budget is not None:
            place = (budget, *self.identifiers())
            return shared(
                TABLES, place, lambda: read_budget_file(*place), lambda _: Path(budget).stat().st_size
            )
        if tax is None:
            return TaxSystem()
        tax = completed(tax, self.study.tax)
        expressions = tax_expressions(tax)
        table = self._holding([name for _, expression in expressions for name in expression.columns])
        hours = [table.parse(text) for role, text in self.study.columns.items() if role.startswith("hours")]
        refuse_chosen_columns(tax, hours, table)
        own = {expression.text for _, expression in tax_expressions(self.study.tax or {})}
        for where, expression in expressions:
            if expression.text not in own:  # the study's own draw a finding
                with located(where):
                    self._refuse_misreading(Use(where, expression, table))
        period = self.study.units_in_force.get("period")
        if names_calculator(tax):
            return self._law(tax, table, period or "week", hours)
        return bind_tax(in_period(tax, period), table, self.rows)

    def _law(self, tax: Mapping[str, Any], table: Table, period: str, hours: list[Expression]) -> Budget:
        """A law that was bound before keeps its prices. The first is the study's own, if that has a calculator."""
        law = {key: value for key, value in tax.items() if key not in ("title", *UNIT_KEYS) and value != {}}
        if not (known := [budget for rules, budget in self._laws if rules == law]):
            observed = np.ravel([expression.numbers(table)[self.rows] for expression in hours])
            known = [bind_calculator(law, table, self.rows, period, observed)]
            self._laws.append((law, known[0]))
            del self._laws[1:-_KEPT_REFORMS]
        return known[0]

    def identifiers(self) -> tuple[str, np.ndarray]:
        """The name and values of what identifies a household in a budget file."""
        if "id" not in self.study.data:
            return "row", self.table.row_numbers[self.rows].astype(float)
        values = self.values(self.study.data["id"], "data.id", as_labels=True)
        if (bad := is_missing(values) | pd.Series(values).duplicated().to_numpy()).any():
            raise InputError(
                f"data.id is missing or repeated in {self.table.name_rows(self.rows[bad])}. It must be unique."
            )
        return "id", values

    def values(self, text: str, where: str, as_labels: bool = False) -> np.ndarray:
        """An expression on the rows of the sample. `as_labels` keeps every digit of a column of codes."""
        with located(where):
            expression = self.parse(text)
            table = self._holding(expression.columns)
            self._refuse_misreading(Use(where, expression, table, is_category=as_labels))
            return (table.labels_of(expression) if as_labels else expression.values(table))[self.rows]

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

    def _refuse_misreading(self, use: Use) -> None:
        """What an analysis adds to the study is refused for a grave fault that the fit does not report."""
        faults = [f for f in data_findings([use], self._rows.kept, self.study.data) if f.severity == "grave"]
        for fault in faults:
            if fault.message not in {found.message for found in self._data_findings()}:
                advice = " Then fit again; or see to it in the expression, with where()." * bool(
                    fault.settings
                )
                raise InputError(fault.text + advice)

    def table_for(self, expressions: Collection[str]) -> Table:
        """A table with whatever columns these expressions and the study name."""
        return self._holding([name for name in names_in(expressions) if self.table.matches(name)])

    def _typed_frame(self) -> pd.DataFrame:
        """The caller's own table, or the file's with numbers as numbers."""
        if self._frame is not None and not self.study.is_reshaped:
            return self._frame.set_axis(tidy_names(self._frame.columns), axis=1)
        table = self._holding(None)
        return pd.DataFrame({name: table.column(name) for name in table.usable_names})

    def _holding(self, columns: Collection[str] | None) -> Table:
        if all(map(self.table.holds, self.table.names if columns is None else columns)):
            return self.table
        return self.table_with(columns)

    def _columns(self) -> set[str]:
        columns = {name for formula in self.formulas.values() for name in formula.columns}
        columns.update(
            name for _, expression in tax_expressions(self.study.tax or {}) for name in expression.columns
        )
        data = self.study.data
        listed = [text for _, text in self.listed_columns()]
        keyed = [data[key] for key in ("subset", "weights", "cluster", "id") if key in data]
        return columns | names_in([*self.study.columns.values(), *listed, *keyed])

    def listed_columns(self) -> list[tuple[str, str]]:
        declaration = self.study.declaration
        options = declaration.complete_options(self.study.options)
        return [
            (o.name, text) for o in declaration.options if o.lists_columns for text in options[o.name] or ()
        ]

    def parse(self, text: str) -> Expression:
        return self.table.parse(text)

    def _check_formulas(self) -> None:
        for name, formula in self.formulas.items():
            with located(f"equations.{name}"):
                for factor in formula.factors:
                    where, needed = f"equations.{name}", self._used.get(name, True)
                    is_category = factor.is_categorical(self.table)
                    self._rows.uses.append(Use(where, factor.expression, self.table, is_category, needed))
                    self._rows.require(factor.expression, factor.values(self.table), where, needed)

    def _designs(
        self, with_slopes: bool = False, replaced: Mapping[str, Floats] | None = None
    ) -> dict[str, Design]:
        designs = {}
        for name, formula in self.formulas.items():
            with located(f"equations.{name}"):
                used = self._used[name][self.rows] if name in self._used else None
                designs[name] = formula.design(self.table, self.rows, used, with_slopes, replaced)
        return designs


def _outline(binding: Binding) -> tuple[Any, ...]:
    """What a misreading would change. Single precision moves a value only in its eighth digit."""
    sample = binding.model.sample
    arrays = [*sample.columns.values(), *(design.matrix for design in sample.designs.values())]
    return (
        binding.rows.tolist(),
        [design.matrix.shape for design in sample.designs.values()],
        [np.sort(np.count_nonzero(np.nan_to_num(values), axis=0), axis=None).tolist() for values in arrays],
        None if sample.clusters is None else sample.clusters.max(),
    )

"""A study's discrete-choice model, set out: its grid, utility, random tastes and wage equations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engines.estimation.parameters import POSITIVE, Parameter
from engines.models.base import Values
from engines.models.discrete_choice.grid import Grid
from engines.models.discrete_choice.households import Households, WageLaw
from engines.models.discrete_choice.likelihood import FamilyLikelihood
from engines.models.discrete_choice.tastes import RandomTastes
from engines.models.discrete_choice.utility import Utility
from engines.models.first_stage import WageEquation
from engines.numerics.draws import Draws
from engines.sample import Sample


class Specification:
    def __init__(self, sample: Sample, options: Mapping[str, Any], integrates: bool) -> None:
        self.sample, self.options = sample, options
        self.grid = Grid.read(sample, options)
        self.utility = Utility(sample, self.grid, options)
        term_names = [term.name for term in self.utility.terms]
        self.tastes = RandomTastes(term_names, options)
        self._no_tastes = RandomTastes(term_names, {"random": (), "correlated": False})
        self._at_known_wages = Households(sample, self.grid, options["income_floor"])
        self.wage_equations = {
            person.number: WageEquation(sample, person.works.astype(float), str(person.number))
            for person in self.grid.persons
            if self._at_known_wages.is_missing(person.number).any()
        }
        self.draws_wages = integrates and bool(self.wage_equations) and sample.budget.any_wage
        self.is_joint = options["wages"] == "joint" and self.draws_wages

    @property
    def is_simulated(self) -> bool:
        return self.draws_wages or self.tastes.count > 0

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """In the order that they are reported."""
        indices = [*self.utility.term_indices, *self.utility.curved_indices, *self.tastes.indices]
        parameters = [parameter for index in indices for parameter in index.parameters]
        for equation in self.wage_equations.values():
            joint = (*equation.problem.outcome_index.parameters, Parameter(equation.sigma, POSITIVE))
            parameters += joint if self.is_joint else equation.parameters
        return tuple(parameters)

    def at_predicted_wages(self, values: Values) -> Households:
        laws = {
            s: WageLaw(equation.mean(values), values[equation.sigma])
            for s, equation in self.wage_equations.items()
        }
        return replace(self._at_known_wages, laws=laws)

    def households(self, values: Values, draws: int, taste_sets: int = 1) -> Households:
        households = self.at_predicted_wages(values)
        if not self.is_simulated:
            return households
        tastes = taste_sets * self.tastes.count
        made = Draws(
            self.options["draw_type"],
            self.options["seed"],
            self.sample.size,
            len(self.grid.persons) + tastes,
            draws,
        )
        return replace(households, draws=made, draws_wages=self.draws_wages, taste_dimensions=tastes)

    def plain_likelihood(self, values: Values) -> FamilyLikelihood:
        """With predicted wages and no random tastes."""
        return FamilyLikelihood(self.utility, self._no_tastes, self.at_predicted_wages(values), {}, {})

    def likelihood(
        self, values: Values, draws: int | None = None, joint: Mapping[int, WageEquation] | None = None
    ) -> FamilyLikelihood:
        """`joint` names the wage equations that are part of it, if not those of the options."""
        if joint is None:
            joint = self.wage_equations if self.is_joint else {}
        households = self.households(values, draws or self.options["draws"])
        floors = {name: 0.03 * spread for name, spread in self.moderate_spreads(values).items()}
        return FamilyLikelihood(self.utility, self.tastes, households, joint, floors)

    def moderate_spreads(self, values: Values) -> dict[str, float]:
        """Spreads that move utility by about 0.7 across a typical household's points."""
        if not self.tastes.count:
            return {}
        utility, households = self.utility, self.at_predicted_wages(values)
        rows = np.unique(np.linspace(0, self.sample.size - 1, 100).astype(np.int64))
        exponents = [values[name] for name in utility.exponent_names]
        c = utility.consumption(
            households.floored(households.net_income(rows, households.wages(rows))), exponents
        )[:, :, 0]
        shape = utility.shape(exponents)
        return {
            name: 0.7 / (float(np.median(np.nanstd(shape[k] * c ** utility.power[k], axis=1))) or 1.0)
            for name, k in zip(self.tastes.spread_names, self.tastes.term, strict=False)
        }

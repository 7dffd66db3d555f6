"""A study's discrete-choice model, set out: its grid, utility, random tastes and wage equations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engines.errors import InputError, suggestion
from engines.estimation.parameters import POSITIVE, Parameter
from engines.models.base import Values
from engines.models.discrete_choice.likelihood.contributions import FamilyLikelihood
from engines.models.discrete_choice.likelihood.grid import Grid
from engines.models.discrete_choice.likelihood.households import Households, WageLaw
from engines.models.discrete_choice.likelihood.monotonicity import Monotonicity
from engines.models.discrete_choice.likelihood.pricing import NodePlan
from engines.models.discrete_choice.likelihood.tastes import RandomTastes
from engines.models.discrete_choice.likelihood.utility import Utility
from engines.models.first_stage import WageEquation
from engines.numerics.draws import Draws
from engines.sample import Sample


class Specification:
    def __init__(self, sample: Sample, options: Mapping[str, Any], integrates: bool) -> None:
        self.sample, self.options = sample, options
        self.grid = Grid.read(sample, options)
        self.utility = Utility(sample, self.grid, options)
        term_names = [term.name for term in self.utility.terms]
        self._at_known_wages = Households(sample, self.grid, options["income_floor"])
        roles = {f"wage{person.number}": person.number for person in self.grid.persons}
        for name in set(options["instrumented"]) - set(roles):
            raise InputError(f"options.instrumented: there is no wage '{name}'. {suggestion(name, roles)}")
        self.instrumented = [s for name, s in roles.items() if name in options["instrumented"]]
        own = [s for s in roles.values() if s not in self.instrumented]
        self.tastes = RandomTastes(term_names, options, own if options["wage_taste_correlation"] else ())
        self._no_tastes = RandomTastes(term_names, {"random": (), "correlated": False})
        self.uncertain_wages = [
            s for s in own if s in self.tastes.wage_errors or self._at_known_wages.is_missing(s).any()
        ]
        self.wage_equations = {
            person.number: WageEquation(sample, person.works.astype(float), str(person.number))
            for person in self.grid.persons
            if person.number in (*self.uncertain_wages, *self.instrumented)
        }
        self.draws_wages = integrates and bool(self.uncertain_wages) and sample.budget.any_wage
        # The equations that can stand in the likelihood, and those that do. A mere prediction has no density.
        self.drawn = {s: self.wage_equations[s] for s in self.uncertain_wages if self.draws_wages}
        self.joint = self.drawn if options["wages"] == "joint" else {}
        self.first_stages = {
            s: equation for s, equation in self.wage_equations.items() if s not in self.joint
        }

    @property
    def is_simulated(self) -> bool:
        return self.draws_wages or self.tastes.count > 0

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """In the order that they are reported."""
        indices = [*self.utility.term_indices, *self.utility.curved_indices, *self.tastes.indices]
        parameters = [parameter for index in indices for parameter in index.parameters]
        for s, equation in self.wage_equations.items():
            joint = (*equation.problem.outcome_index.parameters, Parameter(equation.sigma, POSITIVE))
            parameters += joint if s in self.joint else equation.parameters
        return tuple(parameters)

    def at_predicted_wages(self, values: Values) -> Households:
        laws = {
            s: WageLaw(equation.mean(values), values[equation.sigma], s in self.instrumented)
            for s, equation in self.wage_equations.items()
        }
        return replace(self._at_known_wages, laws=laws, wage_errors=self.tastes.wage_errors)

    def at_any_wages(self, values: Values) -> Households:
        """As `at_predicted_wages`, but a costly budget is interpolated in the wages that are integrated out."""
        households = self.at_predicted_wages(values)
        if not self.drawn:
            return households
        plan = NodePlan.for_households(households, list(self.drawn), self.options["wage_nodes"])
        return replace(households, nodes=plan)

    def households(self, values: Values, draws: int, taste_sets: int = 1) -> Households:
        households = self.at_any_wages(values)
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
        return replace(
            households,
            draws=made,
            draws_wages=self.draws_wages,
            random_tastes=self.tastes.count,
            taste_sets=taste_sets,
        )

    def plain_likelihood(self, values: Values) -> FamilyLikelihood:
        """With predicted wages and no random tastes."""
        households = replace(self.at_predicted_wages(values), wage_errors=())
        return FamilyLikelihood(
            self.utility, self._no_tastes, households, {}, {}, None, self.constraints(values)
        )

    def constraints(self, values: Values) -> Monotonicity | None:
        return (
            Monotonicity(self.utility, self.at_any_wages(values), self.drawn)
            if self.options["monotone"]
            else None
        )

    def likelihood(
        self, values: Values, draws: int | None = None, joint: Mapping[int, WageEquation] | None = None
    ) -> FamilyLikelihood:
        """`joint` names the wage equations that are part of it, if not those of the options."""
        joint = self.joint if joint is None else joint
        households = self.households(values, draws or self.options["draws"])
        floors = {name: 0.03 * spread for name, spread in self.moderate_spreads(values).items()}
        return FamilyLikelihood(
            self.utility, self.tastes, households, joint, floors, None, self.constraints(values)
        )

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

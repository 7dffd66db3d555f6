"""`participation`: a person works when ln w exceeds ln wᵣ = x'β + (1 − α)·ln A + e."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from engines.errors import Incompatible, InputError
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Index, Likelihood, linear_parameters
from engines.estimation.parameters import Parameter
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, grave
from engines.models.base import Forecast, Model, Scenario, Values, Vectors, linear_index
from engines.models.histogram import Histogram, binary_histogram
from engines.models.selection.behaviour.effects import average_effects
from engines.models.selection.behaviour.participation import participation_forecast, participation_response
from engines.models.selection.estimators.binary import fit_binary, refuse_one_sided
from engines.models.selection.estimators.grouped import minimum_chi_square
from engines.models.selection.likelihood.binary import LINKS, Link, binary_likelihood, participation_design
from engines.models.wage_spread import shared_wage
from engines.numerics.arrays import Floats
from engines.sample import Design

_WAGE, _INCOME = "participation.log_wage", "participation.log_income"


class Participation(Model):
    @cached_property
    def design(self) -> Design:
        return participation_design(self.sample.designs, self.sample)

    @property
    def link(self) -> Link:
        return LINKS[self.options["link"]]

    @property
    def people(self) -> Floats:
        return self.sample.weights * self.sample.columns.get("size", 1.0)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return linear_parameters("participation", self.design)

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(role for role in ("wage", "income") if role in self.sample.columns)

    def default_estimator(self) -> str:
        return "grouped" if self.options["link"] == "linear" else "ml"

    def estimate(self, settings: Settings) -> Estimate:
        self._check(settings)
        works = self.sample.columns["works"]
        if self.estimator == "grouped":
            settings.monitor.stage("Minimum chi-square")
            refuse_one_sided(works, "works")
            return minimum_chi_square(
                self.design, works, self.sample.columns.get("size"), self.link, settings
            )
        settings.monitor.stage(self.options["link"].capitalize())
        return fit_binary(self.likelihood({}), works, self.sample, settings).estimate(settings.covariance)

    def likelihood(self, values: Values) -> Likelihood:
        if self.options["link"] == "linear":
            raise Incompatible(
                'link = "linear" has no likelihood. Use estimator = "grouped", or another link.'
            )
        columns, index = self.sample.columns, Index.linear("participation", self.design)
        return binary_likelihood(index, columns["works"], self.options["link"], columns.get("size"))

    def interpret(self, estimate: Estimate) -> Estimate:
        response = participation_response(self.design, self.link, estimate.by_name())
        estimate = estimate.with_derived(
            average_effects("marginal_effect", [response], self.people, estimate)
        )
        if "wage" not in self.sample.columns:
            return estimate.note(
                "Without a wage for everyone, the coefficients are identified only as ratios to "
                "σ* = sd(u − e), the spread of the market wage less the reservation wage."
            )
        if estimate.by_name()[_WAGE] <= 0:
            return estimate
        return estimate.with_derived(estimate.delta_method(self._structural_values))

    def assess(self, estimate: Estimate) -> list[Finding]:
        if "wage" not in self.sample.columns:
            return []
        slope, error = estimate.by_name()[_WAGE], estimate.select([_WAGE]).std_errors()[0]
        if slope <= 0:
            return [
                grave(
                    "impossible-structural-value",
                    f"The wage does not raise participation here ({_WAGE} is {slope:.3g}), so 1/σₑ is not "
                    "positive and the structural values do not exist.",
                    "Check that the wage is the one each person could earn, for non-workers too.",
                    [_WAGE],
                )
            ]
        findings = shared_wage(self.sample.columns["wage"], self.sample.columns["works"] == 0, "wage")
        if error and slope < 2 * error:
            findings.append(
                doubt(
                    "weakly-identified",
                    f"{_WAGE} is within two standard errors of zero. The structural values divide by it, so "
                    "they and their standard errors mean little.",
                    "Report the index's own coefficients, or find more variation in wages.",
                    [_WAGE],
                )
            )
        return findings

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        index = linear_index("participation", self.design, values)
        if (size := self.sample.columns.get("size")) is not None:
            people = np.maximum(np.rint(size), 1).astype(int)
            return {"works": rng.binomial(people, self.link.cdf(index)) / people}
        return {"works": (self.link.quantile(rng.random(len(index))) < index).astype(float)}

    def histograms(self, values: Values) -> dict[str, Histogram]:
        predicted = self.link.cdf(linear_index("participation", self.design, values))
        shares = (
            float(np.average(part, weights=self.people)) for part in (self.sample.columns["works"], predicted)
        )
        return {"works": binary_histogram(*shares)}

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return participation_forecast(self.sample, self.link, vectors, scenarios)

    def _structural_values(self, values: dict[str, float]) -> dict[str, float]:
        scale = 1 / values[_WAGE]
        # A logistic error of unit scale has a standard deviation of π/√3, and a uniform one of 1/√12.
        unit_spread = {"probit": 1.0, "logit": np.pi / 3**0.5, "linear": 12**-0.5}[self.options["link"]]
        centre = 0.5 if self.options["link"] == "linear" else 0.0
        structural = {"structural.sigma_e": scale * unit_spread}
        for term in self.sample.designs["participation"].terms:
            structural[f"reservation.{term}"] = scale * (
                centre * (term == "Intercept") - values[f"participation.{term}"]
            )
        if _INCOME in values:
            structural["structural.alpha"] = 1 + scale * values[_INCOME]
        return structural

    def _check(self, settings: Settings) -> None:
        columns = self.sample.columns
        if "size" not in columns:
            self.sample.refuse(
                (columns["works"] > 0) & (columns["works"] < 1),
                "works: neither 0 nor 1 in {rows}. If these are shares of cells, give their sizes in columns.size.",
            )
        elif settings.covariance == "opg":
            raise InputError(
                'covariance = "opg" needs one person in each row. Use "hessian" with columns.size.'
            )
        if "wage" in columns:
            self.sample.refuse(
                np.isnan(columns["wage"]),
                "wage: missing or zero in {rows}, but this model needs it for everyone. Remove the wage "
                'column, or use model = "selection", which needs it for workers only.',
            )

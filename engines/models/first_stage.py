"""A wage equation for the wages that are not observed: ln w = z'γ + σu, corrected for selection."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engines.errors import InputError
from engines.estimation.estimate import Estimate
from engines.estimation.parameters import Parameter
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt
from engines.models.base import Values, Vectors, linear_index
from engines.models.selection.estimators.binary import Separation
from engines.models.selection.estimators.full_information import full_information
from engines.models.selection.estimators.least_squares import ols_parameters, ordinary
from engines.models.selection.likelihood.problem import Names, SelectionProblem
from engines.models.wage_spread import flat_predictions
from engines.numerics.arrays import Floats, Ints
from engines.numerics.linear import first_dependence, triangle
from engines.sample import INTERCEPT, Design, Sample
from engines.sharing import digest, is_sharing, shared


@dataclass(frozen=True)
class WageFit:
    estimate: Estimate
    influence: Callable[[], Floats]  # rows × parameters


class WageEquation:
    """The equations `wage<suffix>` and `works<suffix>` of a sample.

    `is_default` says that the model, and not the user, chose the terms of `works`.
    """

    def __init__(self, sample: Sample, works: Floats, suffix: str = "", is_default: bool = False) -> None:
        self._is_default = is_default
        self.name, self.sigma = f"wage{suffix}", f"errors.sigma_wage{suffix}"
        names = Names(
            f"works{suffix}", self.name, self.sigma, f"errors.rho{suffix}", f"errors.lambda{suffix}"
        )
        self.design, participation = sample.designs[self.name], sample.designs[names.participation]
        self.problem = SelectionProblem(
            sample, works, np.log(sample.columns[self.name]), participation, self.design, names
        )
        self._is_selected = bool(np.ptp(works) > 0)
        # With a constant chance of working, only skewness could identify the selection term.
        self.corrects_selection = self._is_selected and bool(set(participation.terms) - {INTERCEPT})

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.problem.likelihood.parameters if self.corrects_selection else ols_parameters(self.problem)

    def mean(self, values: Values | Vectors, rows: Ints | slice = slice(None)) -> Floats:
        return linear_index(self.name, self.design, values, rows)

    def fit(self, settings: Settings) -> WageFit:
        if not is_sharing():
            return self._fit(settings)
        problem, sample = self.problem, self.problem.sample
        designs = (problem.participation_design, self.design)
        key = (
            (problem.names, problem.works, problem.outcome, [(d.terms, d.matrix) for d in designs]),
            (sample.sampling_weights, sample.clusters, sample.row_numbers, sample.sources),
            (self._is_default, {name: value for name, value in vars(settings).items() if name != "monitor"}),
        )
        # A fit holds on to its whole sample, and to a copy of its own designs.
        size = 3 * sum(design.matrix.nbytes for design in sample.designs.values())
        known = digest(key)
        fit = shared("first stage", known, lambda: self._fit(settings), lambda _: size)
        return WageFit(
            fit.estimate, lambda: shared("influence", known, fit.influence, lambda x: x.nbytes).copy()
        )

    def _fit(self, settings: Settings) -> WageFit:
        if all(parameter.name in settings.fixed for parameter in self.parameters):
            held = Estimate.held(self.parameters, settings.fixed)
            return WageFit(held, lambda: np.zeros((self.problem.sample.size, len(self.parameters))))
        if not self.problem.seen.any():
            raise InputError(f"{self.name}: no wage is observed, so none can be predicted. Check the column.")
        if self.corrects_selection:
            own = replace(settings.for_starting_values(), start=settings.start)
            estimate, influence = self._with_selection(own, settings.covariance)
        else:
            settings.monitor.stage(f"First stage: {self.name}")
            estimate, rows = ordinary(self.problem, settings)
            influence = rows.copy
        return WageFit(estimate.as_first_stage(f"First stage for {self.name}"), influence)

    def _with_selection(self, settings: Settings, covariance: str) -> tuple[Estimate, Callable[[], Floats]]:
        """A default term that separates workers from non-workers is held at 0, as nobody asked for it."""
        notes: list[str] = []
        while True:
            try:
                maximum, rivals = full_information(
                    self.problem, settings, f"First stage: {self.name}", is_first_stage=True
                )
                return maximum.estimate(covariance).with_findings(*rivals).note(*notes), maximum.influence
            except Separation as error:
                terms = [p.name for p in self.parameters if p.name in error.names and INTERCEPT not in p.name]
                if not (self._is_default and terms):
                    raise
                settings = settings.holding({terms[-1]: 0.0})
                notes.append(
                    f"{terms[-1]} is held at 0: with it, some rows' work is predicted without error."
                )

    def assess(self, values: Values) -> list[Finding]:
        """What is wrong with the wages that stand in for the missing ones."""
        findings = flat_predictions(self.mean(values), self.problem.outcome, self.name)
        if self._is_selected and not self.corrects_selection:
            findings.append(
                doubt(
                    "no-selection-correction",
                    f"The predictions of {self.name} are not corrected for selection.",
                    f"Give the equation {self.problem.names.participation} some covariates.",
                )
            )
        return findings


def independent_terms(*designs: Design) -> Design:
    """All their terms, less any that repeats earlier ones."""
    columns = {term: design.matrix[:, k] for design in designs for k, term in enumerate(design.terms)}
    while (dependence := first_dependence(triangle(np.column_stack([*columns.values()])))) is not None:
        del columns[list(columns)[dependence[0]]]
    return Design(tuple(columns), np.column_stack([*columns.values()]))

"""`search-intensity`: effort on several channels raises the offer rate, on and off the job."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.diagnostics import Diagnostics
from engines.models.discounting import RATE
from engines.models.histogram import Histogram
from engines.models.search_effort.behaviour import intensity as behaviour
from engines.models.search_effort.checks.goodness import Goodness
from engines.models.search_effort.checks.intensity import structural_findings
from engines.models.search_effort.checks.interpretation import interpret
from engines.models.search_effort.estimators.first_stage import wage_parameters
from engines.models.search_effort.estimators.intensity import estimate
from engines.models.search_effort.likelihood.intensity import SpellLikelihood, structural_indices
from engines.models.search_effort.likelihood.spells import Spells
from engines.numerics.arrays import Floats
from engines.sample import Design, Sample


class SearchIntensity(Model):
    @cached_property
    def spells(self) -> Spells:
        return Spells(self.sample, self.options)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        structural = (p for index in structural_indices(self.spells).values() for p in index.parameters)
        return (*structural, *wage_parameters(self.spells))

    @property
    def spare_parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for channels in self.spells.channels for parameter in channels.normalised)

    @property
    def held_by_default(self) -> tuple[str, ...]:
        return (RATE.name,)

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*(("benefit", "wage")[state] for state in self.spells.states), "offered_wages", "offer_rate")

    @property
    def is_simulated(self) -> bool:
        return any(channels.names for channels in self.spells.channels)

    def likelihood(self, values: Values) -> Likelihood:
        return SpellLikelihood(self.spells, values, self.options["draws"]).exact()

    def estimate(self, settings: Settings) -> Estimate:
        return estimate(self.spells, settings)

    def interpret(self, estimate: Estimate) -> Estimate:
        return interpret(self.spells, estimate)

    def assess(self, estimate: Estimate) -> list[Finding]:
        findings = structural_findings(self.spells, estimate) + self.spells.findings()
        if estimate.converged and (self.spells.duration > self.spells.elapsed).any():
            findings += Goodness(self.spells, estimate.by_name(), Monitor()).findings()
        return findings

    def forecast_findings(self, values: Values) -> list[Finding]:
        return [
            f for state in self.spells.states for f in behaviour.duration_tail(self.spells, state, values)
        ]

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        self.spells.check()
        return behaviour.simulate(self.spells, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return Goodness(self.spells, values, Monitor()).histograms()

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        return Goodness(self.spells, values, monitor).diagnostics()

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return behaviour.forecast(self.spells, vectors, scenarios)

    def average_household(self, values: Values) -> Model:
        """The average unemployed person and the average employed one."""
        spells = self.spells
        means = [
            self.sample.take(np.flatnonzero(spells.in_state[state])).average() for state in spells.states
        ]
        columns = {
            role: np.concatenate([mean.columns[role] for mean in means]) for role in self.sample.columns
        }
        columns["employed"] = np.array(spells.states, float)
        columns["duration"] = np.array([spells.horizon(state) for state in spells.states])
        designs = {
            name: Design(design.terms, np.vstack([mean.designs[name].matrix for mean in means]))
            for name, design in self.sample.designs.items()
        }
        return self.on(Sample(columns, designs, np.zeros(len(means), np.int64)))

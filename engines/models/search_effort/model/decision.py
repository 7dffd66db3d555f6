"""`search-decision`: a log wage, an employment probit and a search probit, with jointly normal errors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from engines.declaration import Declaration
from engines.errors import listing
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors
from engines.models.diagnostics import Diagnostics
from engines.models.histogram import Histogram
from engines.models.search_effort.behaviour import decision
from engines.models.search_effort.checks.decision import decision_findings, state_misfit
from engines.models.search_effort.checks.pooling import pooling_moments, pooling_tests
from engines.models.search_effort.estimators.decision import fit_decision
from engines.models.search_effort.likelihood.decision import DecisionProblem, who_searches
from engines.numerics.arrays import Floats
from engines.sample import Sample


class SearchDecision(Model):
    def __init__(
        self, declaration: Declaration, sample: Sample, estimator: str | None, options: Mapping[str, Any]
    ) -> None:
        # Settled once, so that resamples and the average person keep the same model.
        searchers = options["searchers"] or who_searches(sample)
        super().__init__(declaration, sample, estimator, {**options, "searchers": searchers})

    @cached_property
    def problem(self) -> DecisionProblem:
        return DecisionProblem(self.sample, self.options["by_state"], self.options["searchers"])

    @property
    def held_by_default(self) -> tuple[str, ...]:
        return tuple(self.problem.unused)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.problem.likelihood.parameters

    def likelihood(self, values: Values) -> Likelihood:
        return self.problem.likelihood

    def estimate(self, settings: Settings) -> Estimate:
        maximum, rivals = fit_decision(self.problem, settings, "Maximum likelihood")
        estimate = maximum.estimate(settings.covariance).with_findings(*rivals)
        if self.problem.has_search_on_job:
            return estimate
        return estimate.note(
            "Nobody employed counts as searching, so the search equation covers the non-employed alone. No row "
            f"depends on {listing(list(self.problem.unused))}, held at values that mean nothing."
        )

    def assess(self, estimate: Estimate) -> list[Finding]:
        findings = decision_findings(self.problem, estimate)
        if estimate.converged:
            findings += state_misfit(self.problem, decision.states(self.problem, estimate.by_name()))
        return findings

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        return decision.simulate(self.problem, values, rng)

    def histograms(self, values: Values) -> dict[str, Histogram]:
        return decision.histograms(self.problem, values)

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        return decision.forecast(self.problem, vectors, scenarios)

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        return Diagnostics(
            tables=[decision.states(self.problem, values)], moments=pooling_moments(self.problem, values)
        )

    def check(self, estimate: Estimate, monitor: Monitor) -> Diagnostics:
        return replace(super().check(estimate, monitor), tests=pooling_tests(self.problem, estimate))

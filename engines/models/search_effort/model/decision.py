"""`search-decision`: a log wage, an employment probit and a search probit, with jointly normal errors."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from engines.declaration import Declaration
from engines.errors import listing
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood, even_blocks
from engines.estimation.parameters import Parameter
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import Finding
from engines.models.base import Forecast, Model, Scenario, Values, Vectors, linear_index, single_vector
from engines.models.diagnostics import CrossTable, Diagnostics
from engines.models.histogram import Histogram, binary_histogram, cut_labels, round_cuts, shares
from engines.models.search_effort.checks.decision import decision_findings, state_misfit
from engines.models.search_effort.estimators.decision import fit_decision
from engines.models.search_effort.likelihood.decision import (
    SIGMA,
    WAGE_EMPLOYED,
    DecisionProblem,
    who_searches,
)
from engines.numerics.arrays import Floats, Ints
from engines.numerics.bivariate_normal import log_bivariate_cdf
from engines.sample import Design, Sample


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
        return findings + state_misfit(self.problem, self._states(estimate.by_name())) * estimate.converged

    def simulate(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        problem, designs = self.problem, self.sample.designs
        problem.correlations.completed(values)
        root = problem.correlations.root(values)
        v, u, *others = root @ rng.standard_normal((len(root), self.sample.size))
        on_job = others[0] if problem.has_search_on_job else -np.inf
        rho = values[problem.off_job.with_employed]
        off_job = rho * u + np.sqrt(1 - rho**2) * rng.standard_normal(self.sample.size)
        employed = linear_index("employed", designs["employed"], values) + u > 0
        propensity = np.where(
            employed,
            linear_index(problem.on_job.equation, designs["search"], values) + on_job,
            linear_index(problem.off_job.equation, designs["search"], values) + off_job,
        )
        wage = np.exp(linear_index("wage", designs["wage"], values) + values[SIGMA] * v)
        return {
            "wage": np.where(employed, wage, np.nan),
            "employed": 1.0 * employed,
            "searching": 1.0 * (propensity > 0),
        }

    def histograms(self, values: Values) -> dict[str, Histogram]:
        table = self._states(values)
        histograms = {
            role: binary_histogram(table.observed.sum(axis)[1], table.predicted.sum(axis)[1])
            for role, axis in (("employed", 1), ("searching", 0))
        }
        if not (seen := self.problem.seen).any():
            return histograms
        wage, weights, designs = (
            self.sample.columns["wage"][seen],
            self.sample.weights[seen],
            self.sample.designs,
        )
        cuts = round_cuts(wage)
        z = (np.log(cuts)[:, None] - linear_index("wage", designs["wage"], values)[seen]) / values[SIGMA]
        c = linear_index("employed", designs["employed"], values)[seen]
        below = np.exp(_log_both(z, c, -values[WAGE_EMPLOYED]) - special.log_ndtr(c))
        predicted = np.diff([0, *np.average(below, axis=1, weights=weights), 1]).clip(0.0)
        observed = shares(np.searchsorted(cuts, wage), weights, len(cuts) + 1)
        return {"wage": Histogram(cut_labels(cuts), observed, predicted), **histograms}

    def forecast(self, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
        def expected(rows: Ints) -> Floats:
            found = []
            for scenario in scenarios:
                employed, on_job, off_job = self._chances(
                    vectors, scenario.designs or self.sample.designs, rows
                )
                found.append([employed, on_job + off_job])
            return np.moveaxis(np.array(found), 2, 0)

        return Forecast(("employed", "searching"), even_blocks(self.sample.size, 256), expected)

    def diagnose(self, values: Values, monitor: Monitor) -> Diagnostics:
        return Diagnostics(tables=[self._states(values)])

    def _chances(self, vectors: Vectors, designs: Mapping[str, Design], rows: Ints) -> list[Floats]:
        """Rows × vectors: of being employed, of searching on the job, and of searching while unemployed."""
        c = linear_index("employed", designs["employed"], vectors, rows)
        chances = [special.ndtr(c)]
        for sign, search in ((1, self.problem.on_job), (-1, self.problem.off_job)):
            propensity = linear_index(search.equation, designs["search"], vectors, rows)
            chances.append(np.exp(_log_both(sign * c, propensity, sign * vectors[search.with_employed])))
        chances[1] *= self.problem.has_search_on_job
        return chances

    def _states(self, values: Values) -> CrossTable:
        sample, problem = self.sample, self.problem
        chances = self._chances(single_vector(values), sample.designs, np.arange(sample.size))
        employed, on_job, off_job = (float(sample.mean(chance[:, 0])) for chance in chances)
        predicted = np.clip([[1 - employed - off_job, off_job], [employed - on_job, on_job]], 0.0, 1.0)
        observed = shares(2 * problem.employed + problem.searching, sample.weights, 4).reshape(2, 2)
        return CrossTable("employed", "searching", ("0", "1"), ("0", "1"), observed, predicted)


def _log_both(x: Floats, y: Floats, rho: Floats | float) -> Floats:
    parts = np.broadcast_arrays(x, y, rho)
    return log_bivariate_cdf(*(part.flatten() for part in parts))[0].reshape(parts[0].shape)

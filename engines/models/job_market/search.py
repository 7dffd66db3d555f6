"""The fit: a rough climb, then an exact one with as many nodes as the integrals need."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.estimate import AT_BOUND, Estimate
from engines.estimation.likelihood import Hessian
from engines.estimation.maximiser import ROUGH, SIMULATED, TOLERANCE
from engines.estimation.maximum_likelihood import Maximum, maximise_likelihood
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.models.base import Values
from engines.models.job_market.coordinates import LogOdds
from engines.models.job_market.hours import NO_JOB, ROUNDING
from engines.models.job_market.identification import reported_estimate
from engines.models.job_market.model import MarketModel, Rule
from engines.models.job_market.terms import BETA, GAMMA, SIGMA_TASTE

_FIRST_STEPS, _ROUGH_STEPS = 12, 60
_EVALUATION_TOLERANCE = 1e-5
_INEXACT = 0.1  # in the log-likelihood


class _Reporting(Monitor):
    """Shows the search's progress on the reported scale."""

    def __init__(self, outer: Monitor, reported: Callable[[Values], Values]) -> None:
        super().__init__()
        self._outer, self._reported = outer, reported

    def iteration(
        self, number: int, criterion: float, gradient: float, parameters: Mapping[str, float]
    ) -> None:
        self._outer.iteration(number, criterion, gradient, self._reported(parameters))

    def check(self) -> None:
        self._outer.check()


class Search:
    """All values in and out are on the reported scale."""

    def __init__(self, model: MarketModel, settings: Settings) -> None:
        self.model, self.settings, fixed = model, settings, settings.fixed
        self.is_evaluation = all(parameter.name in fixed for parameter in model.parameters)
        tastes = [name for name in fixed if name in (BETA, SIGMA_TASTE) or name.startswith("taste.")]
        # A held value stays held as a ratio only if it is 0, or γ is held too.
        in_ratios = bool(model.offered) and (GAMMA in fixed or not any(fixed[name] for name in tastes))
        self.coordinates = replace(
            model.coordinates, shares=self._log_odds(), in_ratios=in_ratios, has_floors=True
        )
        known = self.coordinates.searched({p.name: fixed.get(p.name, 1.0) for p in model.parameters})
        self.inner = replace(
            settings,
            start={},
            fixed={name: value for name, value in known.items() if name in fixed},
            monitor=_Reporting(settings.monitor, self._values),
        )

    def starting_values(self, default: Callable[[], Values]) -> dict[str, float]:
        given = {**self.settings.start, **self.settings.fixed}
        if self.model.offered:
            self.model.offered.check_sum("[start]", given)
        is_complete = all(parameter.name in given for parameter in self.model.parameters)
        start = self._values(self.coordinates.searched(given if is_complete else {**default(), **given}))
        rule = self.model.first_rule(self.settings.fixed, is_rough=True)
        self.model.refuse_impossible(~np.isfinite(self.model.row_log_likelihoods(rule, start)))
        if is_complete:
            return start
        self.settings.monitor.stage("Starting values")
        # The scores' outer product is a safe guide far from the top, and the Hessian a fast one near it.
        for hessian, steps in ((Hessian.CHEAP, _FIRST_STEPS), (Hessian.COSTLY, _ROUGH_STEPS)):
            settings = replace(self.inner, max_iterations=steps)
            start = self._values(self._climb(rule, start, None, settings, ROUGH, hessian).values())
        return start

    def by_quadrature(self, start: Values) -> tuple[Maximum, Estimate, tuple[int, ...]]:
        """The maximum on the search's scale, the estimate, and the rule that was fine enough."""
        model, monitor = self.model, self.settings.monitor
        tolerance = {"tolerance": _EVALUATION_TOLERANCE} if self.is_evaluation else {}
        accuracy = model.adequate(model.first_rule(self.settings.fixed), start, monitor=monitor, **tolerance)
        iterations = 0
        while True:
            rule = accuracy.rule
            monitor.stage(f"Maximum likelihood, {' × '.join(str(n) for n in rule if n > 1)} nodes")
            maximum = self._climb(rule, start, start, self.inner, TOLERANCE)
            iterations += maximum.summit.iterations
            start = self._values(maximum.values())
            if not self.is_evaluation:
                accuracy = model.adequate(rule, start, monitor=monitor)
            if accuracy.rule == rule or not self.settings.max_iterations:
                break
        weights = model.sample.sampling_weights
        total = accuracy.by_row.sum() if weights is None else weights @ accuracy.by_row
        estimate = replace(self.estimate(maximum), log_likelihood=float(total), iterations=iterations)
        if not accuracy.error < _INEXACT:
            estimate = estimate.warn(
                f"The integrals are inexact: more nodes change the log-likelihood by {accuracy.error:.2g}. One "
                "spread is tiny or huge beside the others; hold it in [fixed], or compare with sml."
            )
        return maximum, estimate, rule

    def by_simulation(self, start: Values) -> Estimate:
        self.settings.monitor.stage(f"Simulated maximum likelihood, {self.model.options['draws']:,} draws")
        self.model.refuse_impossible(~np.isfinite(self.model.row_log_likelihoods(None, start)))
        return self.estimate(self._climb(None, start, start, self.inner, SIMULATED))

    def estimate(self, maximum: Maximum) -> Estimate:
        estimate = reported_estimate(self.model, self.coordinates, maximum, self.settings)
        if not self.model.offered or self.is_evaluation:
            return estimate
        counts = zip(self.model.offered.names, self.model.jobs_by_group(), strict=True)
        values = self.coordinates.reported(maximum.values())
        empty = [name for name, n in counts if not (n or values[name] or name in self.settings.fixed)]
        if not empty:
            return estimate
        status = tuple(
            AT_BOUND if p in empty else s for p, s in zip(estimate.names, estimate.status, strict=True)
        )
        return replace(estimate, status=status).warn(
            f"{listing(empty)}: no observed job has those hours, so the probability is at its bound of 0. To "
            "avoid that, join them to their neighbours in options.groups."
        )

    def _climb(
        self,
        rule: Rule,
        start: Values,
        around: Values | None,
        settings: Settings,
        tolerance: float,
        hessian: Hessian = Hessian.COSTLY,
    ) -> Maximum:
        integral, blocks = self.model.integral(rule, around), self.model.blocks(rule)
        likelihood = self.coordinates.likelihood(integral, blocks, settings.fixed, hessian)
        return maximise_likelihood(
            likelihood, self.model.sample, self.coordinates.searched(start), settings, tolerance
        )

    def _values(self, searched: Values) -> dict[str, float]:
        found = self.coordinates.reported(searched) | dict(self.settings.fixed)
        return {parameter.name: found[parameter.name] for parameter in self.model.parameters}

    def _log_odds(self) -> LogOdds | None:
        """A group that no job falls in is held at 0, where the likelihood is highest."""
        model, hours, fixed = self.model, self.model.offered, self.settings.fixed
        if not hours:
            return None
        hours.check_sum("[fixed]", fixed)
        held, counts = np.array([fixed.get(name, 0.0) for name in hours.names]), model.jobs_by_group()
        is_free = np.array([name not in fixed for name in hours.names])
        if not counts.any() and is_free[:-1].any():
            raise InputError(
                "hours: no job's hours are observed, so the probabilities of offered hours cannot be "
                "estimated. Check the column, or hold them in [fixed]."
            )
        is_never_offered = np.where(is_free, 1 - hours.sizes @ held < ROUNDING, held == 0)
        model.sample.refuse(
            (model.point != NO_JOB) & is_never_offered[hours.group[model.point]],
            "hours: [fixed] leaves no chance of an offer with the hours in {rows}. Change the offered.p values.",
        )
        taken = np.flatnonzero(is_free & (counts > 0))
        return LogOdds(
            hours, held, taken[np.argsort(-counts[taken])] if len(taken) else np.array([len(held) - 1])
        )

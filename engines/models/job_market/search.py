"""The fit: a preliminary search, then an exact one with as many nodes as the integrals need."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engines.errors import InputError, counted
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Hessian
from engines.estimation.maximiser import Stage, maximise
from engines.estimation.maximum import Maximum
from engines.estimation.optimum import PRELIMINARY, SIMULATED, Ending
from engines.estimation.settings import Settings
from engines.findings import doubt, grave
from engines.models.base import Values
from engines.models.job_market.coordinates import KEPT_OFF_ZERO, LogOdds, keeps_ratios
from engines.models.job_market.hours import NO_JOB, ROUNDING
from engines.models.job_market.identification import reported_estimate
from engines.models.job_market.model import MarketModel, Rule
from engines.numerics.arrays import Bools

_PRELIMINARY_STEPS, _MOST_ROUNDS = 100, 4
_NEARLY_PRELIMINARY = 0.9 * PRELIMINARY  # Hessians are then fewer
# The Hessian is taken a last step short of the maximum. It changes less over a standard error in a larger sample.
_TOLERANCE_BY_ROW = 2e-10
_EVALUATION_TOLERANCE = 1e-5
_PART, _LEAST_PARTS = 2500, 4  # the rows that start a large sample's search, and how many times that is large
_INEXACT, _VERY_INEXACT = 0.1, 2.0  # in the log-likelihood


class Search:
    """`values` are the latest on the reported scale. The `last` maximum and `inner` are on the search's."""

    def __init__(self, model: MarketModel, settings: Settings) -> None:
        self.model, self.settings, fixed = model, settings, settings.fixed
        self.rule, self.values = model.first_rule(fixed), dict[str, float]()
        self.last: Maximum | None = None
        self._one_row_in = model.sample.size // _PART if model.sample.size >= _LEAST_PARTS * _PART else 1
        self.is_evaluation = all(parameter.name in fixed for parameter in model.parameters)
        in_ratios = bool(model.offered) and keeps_ratios(fixed)
        self.coordinates = replace(
            model.coordinates, shares=self._log_odds(), in_ratios=in_ratios, fixed=fixed
        )
        known = self.coordinates.searched({p.name: fixed.get(p.name, 1.0) for p in model.parameters})
        self.inner = replace(
            settings,
            start={},
            fixed={name: value for name, value in known.items() if name in fixed},
            monitor=settings.monitor.showing(self._values),
        )

    @property
    def has_given_up(self) -> bool:
        """Among degenerate values, which more nodes would not mend."""
        return bool(self.last and self.last.optimum.ending is Ending.DEGENERATE)

    def estimate(self, guesses: Callable[[Values], Sequence[Values]], first_floors: Values) -> Estimate:
        """`guesses` are starts, given the values in [start] and [fixed]. There may be a false maximum where a spread
        is 0, so `first_floors` keep spreads off it until the rest have settled."""
        model, given = self.model, {**self.settings.start, **self.settings.fixed}
        if model.offered:
            model.offered.check_sum("[start]", given)
        is_complete = all(parameter.name in given for parameter in model.parameters)
        starts = [
            self._values(self.coordinates.searched({**guess, **given}))
            for guess in ([{}] if is_complete else guesses(given))
        ]
        self.values, coarse = starts[0], model.first_rule(self.settings.fixed, is_coarse=True)
        model.refuse_impossible(self._impossible(coarse))
        if not is_complete:
            self.settings.monitor.stage("Starting values")
            if self._one_row_in == 1 or not self._start_on_a_part(coarse, starts, first_floors):
                self._start(coarse, starts, first_floors)
        if self.last and self.has_given_up:
            return self.reported(self.last)
        if model.estimator != "sml":
            return self._by_quadrature()
        self.settings.monitor.stage(
            f"Simulated maximum likelihood, {counted(model.options['draws'], 'draw')}"
        )
        model.refuse_impossible(self._impossible(None))
        return self.reported(self._maximise(None))

    def reported(self, maximum: Maximum) -> Estimate:
        estimate = reported_estimate(self.model, self.coordinates, maximum, self.settings)
        # The nodes of a search that gave up were never checked.
        return replace(estimate, log_likelihood=None) if self.has_given_up else estimate

    def _by_quadrature(self) -> Estimate:
        model, monitor, iterations = self.model, self.settings.monitor, 0
        tolerance = _EVALUATION_TOLERANCE if self.is_evaluation else None
        if last := self.last:
            self.values = self._values(last.values() | last.objective.likelihood.bounds(last.on_floors))
        accuracy = model.adequate(
            self.rule, self.values, tolerance, monitor, 1 if tolerance else self._one_row_in
        )
        for _ in range(_MOST_ROUNDS):
            self.rule = accuracy.rule
            monitor.stage(f"Maximum likelihood, {' × '.join(str(n) for n in self.rule if n > 1)} nodes")
            maximum = self._maximise(self.rule)
            iterations += maximum.optimum.iterations
            if self.has_given_up:
                return self.reported(maximum)
            if not self.is_evaluation:
                accuracy = model.adequate(self.rule, self.values, monitor=monitor)
            gap = abs(float(model.sample.weights @ accuracy.by_row) - maximum.optimum.point.value)
            if (accuracy.rule == self.rule and gap < _INEXACT) or maximum.optimum.ending is Ending.ITERATIONS:
                break
        estimate = replace(
            self.reported(maximum), log_likelihood=model.sample.total(accuracy.by_row), iterations=iterations
        )
        if (error := max(accuracy.error, gap)) < _INEXACT:
            return estimate
        return estimate.with_findings(
            (doubt if error < _VERY_INEXACT else grave)(
                "inexact-integrals",
                f"The integrals are inexact: more nodes change the log-likelihood by {error:.2g}.",
                "One spread is tiny or huge beside the others; hold it in [fixed], or compare with sml.",
            )
        )

    def _start(
        self, rule: tuple[int, ...], starts: Sequence[Values], floors: Values, one_row_in: int = 1
    ) -> Maximum:
        """The best of the starts' maxima. With two errors to integrate, a search is costly and maxima are fewer: a
        further start is then tried only if the last led to a floor below which the likelihood jumps."""
        maxima = []
        for start in starts:
            self.values, self.last = dict(start), None
            maxima.append(self._maximise(rule, one_row_in, floors))
            if min(rule) > 1 and KEPT_OFF_ZERO.keys().isdisjoint(maxima[-1].on_floors):
                break
        self.last = best = max(maxima, key=lambda maximum: maximum.optimum.point.value)
        self.values = self._values(best.values())
        return (
            best
            if self.has_given_up or floors.keys().isdisjoint(best.on_floors)
            else self._maximise(rule, one_row_in)
        )

    def _start_on_a_part(self, rule: tuple[int, ...], starts: Sequence[Values], floors: Values) -> bool:
        """The same on evenly spread rows, with the Hessian scaled up. Whether its maximum suits the others too."""
        part, weights = self._start(rule, starts, floors, self._one_row_in), self.model.sample.weights
        hessian = part.optimum.hessian * weights.sum() / weights[:: self._one_row_in].sum()
        self.last = replace(part, optimum=replace(part.optimum, hessian=hessian))
        return part.converged and not self._impossible(rule).any()

    def _maximise(self, rule: Rule, one_row_in: int = 0, floors: Values | None = None) -> Maximum:
        """Onward from the last maximum. With `one_row_in` it is preliminary, and leaves spreads on their floors."""
        model, last, around, settings = self.model, self.last, self.values, self.inner
        kind = Hessian.ROUGH if one_row_in and model.offered else Hessian.COSTLY
        found = self.coordinates.likelihood(
            model.integral(rule, around), model.blocks(rule, one_row_in or 1), kind
        )
        found = replace(
            found,
            floors={**found.floors, **(floors or {})},
            degenerate=lambda at: model.degenerate(rule, around, self._values(at), self.settings.fixed),
        )
        stage = Stage(
            lambda _: found,
            tolerance=min(_TOLERANCE_BY_ROW * model.sample.size, SIMULATED) if rule else SIMULATED,
            at_bound=(*last.at_bound, *last.on_floors) if last else (),
        )
        if one_row_in:
            most = min(_PRELIMINARY_STEPS, settings.max_iterations)
            stage = stage._replace(tolerance=_NEARLY_PRELIMINARY, most_iterations=most, is_far=True)
        start, hessian = self.coordinates.searched(around), last.hessian if last else None
        self.last = maximise([stage], model.sample, start, settings, hessian=hessian)
        self.values = self._values(self.last.values())
        return self.last

    def _impossible(self, rule: Rule) -> Bools:
        return ~np.isfinite(self.model.row_log_likelihoods(rule, self.values))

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

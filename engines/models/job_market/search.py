"""The fit: a preliminary search, then an exact one with as many nodes as the integrals need."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engines.errors import InputError, counted
from engines.estimation.equations import Equations
from engines.estimation.estimate import AT_BOUND, Estimate
from engines.estimation.identification import with_flat_directions
from engines.estimation.likelihood import Hessian, Likelihood
from engines.estimation.maximiser import DISTANCE, Stage, maximise, solve
from engines.estimation.maximum import Maximum
from engines.estimation.objective import Objective
from engines.estimation.optimum import PRELIMINARY, SIMULATED, TOLERANCE, Ending
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import doubt, grave
from engines.models.base import Values
from engines.models.job_market.coordinates import LogOdds, keeps_ratios
from engines.models.job_market.hours import NO_JOB, ROUNDING
from engines.models.job_market.identification import reported_estimate
from engines.models.job_market.market import Integral
from engines.models.job_market.model import MarketModel, Rule

_PRELIMINARY_STEPS, _MOST_ROUNDS = 100, 4
_NEARLY_PRELIMINARY = 0.9 * PRELIMINARY  # bounds are settled, and Hessians are fewer
_EVALUATION_TOLERANCE = 1e-5
_PART, _LEAST_PARTS = 2500, 4  # the rows that start a large sample's search, and how many times that is large
_INEXACT, _VERY_INEXACT = 0.1, 2.0  # in the log-likelihood


def _is_degenerate(maximum: Maximum) -> bool:
    return maximum.optimum.ending is Ending.DEGENERATE


class Search:
    """All values in and out are on the reported scale."""

    def __init__(self, model: MarketModel, settings: Settings) -> None:
        self.model, self.settings, fixed = model, settings, settings.fixed
        self._last: Maximum | None = None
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
        self._preliminary = replace(
            self.inner, max_iterations=min(_PRELIMINARY_STEPS, settings.max_iterations)
        )

    def starting_values(
        self, guesses: Callable[[], Sequence[Values]], first_floors: Values | None = None
    ) -> dict[str, float]:
        """There may be a false maximum where a spread is 0. So `first_floors` keep spreads off it until the rest
        have settled, and each guess is tried. With two errors to integrate that is costly, and maxima are fewer: a
        further guess is then tried only if the last led to a floor below which the likelihood jumps."""
        model, given = self.model, {**self.settings.start, **self.settings.fixed}
        if model.offered:
            model.offered.check_sum("[start]", given)
        is_complete = all(parameter.name in given for parameter in model.parameters)
        starts = [
            self._values(self.coordinates.searched({**guess, **given}))
            for guess in ([{}] if is_complete else guesses())
        ]
        rule = model.first_rule(self.settings.fixed, is_coarse=True)
        model.refuse_impossible(~np.isfinite(model.row_log_likelihoods(rule, starts[0])))
        if is_complete:
            return starts[0]
        self.settings.monitor.stage("Starting values")
        one_row_in = model.sample.size // _PART
        if one_row_in >= _LEAST_PARTS and (part := self._on_a_part(rule, starts, first_floors, one_row_in)):
            self._last = part
        else:
            self._last = self._first_maximum(rule, starts, first_floors)
        return self._values(self._last.values())

    def given_up(self) -> Estimate | None:
        """The end of the fit, if the starting values are already degenerate. More nodes would not mend that."""
        return self.estimate(self._last) if self._last and _is_degenerate(self._last) else None

    def by_quadrature(self, start: Values) -> tuple[Maximum, Estimate, tuple[int, ...]]:
        """The maximum on the search's scale, the estimate, and the rule that was fine enough."""
        model, monitor = self.model, self.settings.monitor
        tolerance = _EVALUATION_TOLERANCE if self.is_evaluation else None
        accuracy = model.adequate(model.first_rule(self.settings.fixed), start, tolerance, monitor)
        iterations = 0
        for _ in range(_MOST_ROUNDS):
            rule = accuracy.rule
            monitor.stage(f"Maximum likelihood, {' × '.join(str(n) for n in rule if n > 1)} nodes")
            maximum = self._last = self._finish(rule, start, TOLERANCE)
            iterations += maximum.optimum.iterations
            if _is_degenerate(maximum):
                return maximum, self.estimate(maximum), rule
            start = self._values(maximum.values())
            if not self.is_evaluation:
                accuracy = model.adequate(rule, start, monitor=monitor)
            gap = abs(float(model.sample.weights @ accuracy.by_row) - maximum.optimum.point.value)
            if (accuracy.rule == rule and gap < _INEXACT) or maximum.optimum.ending is Ending.ITERATIONS:
                break
        estimate = replace(
            self.estimate(maximum), log_likelihood=model.sample.total(accuracy.by_row), iterations=iterations
        )
        if not (error := max(accuracy.error, gap)) < _INEXACT:
            estimate = estimate.with_findings(
                (doubt if error < _VERY_INEXACT else grave)(
                    "inexact-integrals",
                    f"The integrals are inexact: more nodes change the log-likelihood by {error:.2g}.",
                    "One spread is tiny or huge beside the others; hold it in [fixed], or compare with sml.",
                )
            )
        return maximum, estimate, rule

    def by_simulation(self, start: Values) -> Estimate:
        self.settings.monitor.stage(
            f"Simulated maximum likelihood, {counted(self.model.options['draws'], 'draw')}"
        )
        self.model.refuse_impossible(~np.isfinite(self.model.row_log_likelihoods(None, start)))
        return self.estimate(self._finish(None, start, SIMULATED))

    def by_scores(
        self, maximum: Maximum, rule: tuple[int, ...], exact: Integral, simulated: Integral
    ) -> Estimate:
        """The root of simulated scores, from the likelihood's maximum and with its Hessian as their Jacobian."""
        model, settings = self.model, self.inner.holding(dict.fromkeys(maximum.at_bound, 0.0))

        def equations(integral: Integral, twin: Equations | None) -> Equations:
            found = self.coordinates.likelihood(integral, model.blocks(rule), settings.fixed)
            return Equations(
                found.indices, found.kernel, found.blocks, found.hessian, found.floors, twin is None, twin
            )

        self.settings.monitor.stage(f"Simulated scores, {counted(model.options['draws'], 'draw')}", DISTANCE)
        solution = solve(
            equations(simulated, equations(exact, None)), model.sample, maximum.values(), settings
        )
        optimum = with_flat_directions(solution.objective, solution.optimum)
        estimate = self.estimate(
            replace(solution, optimum=optimum, at_bound=maximum.at_bound + solution.at_bound)
        )
        return replace(
            estimate, log_likelihood=model.sample.total(model.adequate(rule, estimate.by_name()).by_row)
        )

    def estimate(self, maximum: Maximum) -> Estimate:
        estimate = reported_estimate(self.model, self.coordinates, maximum, self.settings)
        if _is_degenerate(maximum):  # its nodes were never checked
            estimate = replace(estimate, log_likelihood=None)
        if not self.model.offered or self.is_evaluation:
            return estimate
        counts = zip(self.model.offered.names, self.model.jobs_by_group(), strict=True)
        values = self.coordinates.reported(maximum.values())
        empty = [name for name, n in counts if not (n or values[name] or name in self.settings.fixed)]
        return estimate.marked(AT_BOUND, empty)

    def _finish(self, rule: Rule, start: Values, tolerance: float) -> Maximum:
        """What the last search left at a bound stays there, unless the likelihood now rises away from it."""
        if self._last and (bounds := self._last.at_bound):
            settings = self.inner.holding(dict.fromkeys(bounds, 0.0))
            held = self._maximise(rule, start, settings, tolerance)
            if _is_degenerate(held):
                return replace(held, at_bound=bounds + held.at_bound)
            start = self._values(held.values())
            objective = Objective(
                self._likelihood(rule, start, self.inner),
                self.model.sample.weights,
                self.inner.fixed,
                Monitor(),
            )
            gradient = objective.evaluate(objective.position(held.values()), False).gradient
            if all(slope <= 0 for p, slope in zip(objective.free, gradient, strict=True) if p.name in bounds):
                return replace(held, at_bound=bounds + held.at_bound)
        return self._maximise(rule, start, self.inner, tolerance)

    def _first_maximum(
        self, rule: tuple[int, ...], starts: Sequence[Values], floors: Values | None, one_row_in: int = 1
    ) -> Maximum:
        kind = Hessian.ROUGH if self.model.offered else Hessian.COSTLY

        def search(start: Values, last: Maximum | None = None) -> Maximum:
            found = self._likelihood(rule, start, self.inner, one_row_in, kind)
            if not last:
                found = replace(found, floors={**found.floors, **(floors or {})})
            stage = Stage(lambda _: found, tolerance=_NEARLY_PRELIMINARY, is_far=not last)
            searched, hessian = self.coordinates.searched(start), last.hessian if last else None
            return maximise([stage], self.model.sample, searched, self._preliminary, hessian=hessian)

        maxima = []
        for start in starts:
            maxima.append(search(start))
            if min(rule) > 1 and self.coordinates.kept_off_zero.isdisjoint(maxima[-1].on_floors):
                break
        best = max(maxima, key=lambda maximum: maximum.optimum.point.value)
        return (
            search(self._values(best.values()), best) if best.on_floors and not _is_degenerate(best) else best
        )

    def _on_a_part(
        self, rule: tuple[int, ...], starts: Sequence[Values], floors: Values | None, one_row_in: int
    ) -> Maximum | None:
        """The first maximum on evenly spread rows, with its Hessian scaled up, if it suits the others too."""
        model = self.model
        part = self._first_maximum(rule, starts, floors, one_row_in)
        if not (
            part.converged and np.isfinite(model.row_log_likelihoods(rule, self._values(part.values()))).all()
        ):
            return None
        scale = model.sample.weights.sum() / model.sample.weights[::one_row_in].sum()
        return replace(part, optimum=replace(part.optimum, hessian=scale * part.optimum.hessian))

    def _likelihood(
        self,
        rule: Rule,
        around: Values,
        settings: Settings,
        one_row_in: int = 1,
        kind: Hessian = Hessian.COSTLY,
    ) -> Likelihood:
        model = self.model
        found = self.coordinates.likelihood(
            model.integral(rule, around), model.blocks(rule, one_row_in), settings.fixed, kind
        )
        return replace(
            found, degenerate=lambda at: model.degenerate(rule, self._values(at), self.settings.fixed)
        )

    def _maximise(self, rule: Rule, start: Values, settings: Settings, tolerance: float) -> Maximum:
        likelihood, searched = self._likelihood(rule, start, settings), self.coordinates.searched(start)
        hessian = self._last.hessian if self._last else None
        return maximise(likelihood, self.model.sample, searched, settings, tolerance, hessian)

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

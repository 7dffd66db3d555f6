"""After a fit: observed against predicted spells and jobs, generalised residuals, and reservation wages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from engines.estimation.progress import Monitor
from engines.findings import Finding, doubt, grave
from engines.models.diagnostics import Curves, Diagnostics
from engines.models.histogram import Histogram, cut_labels, round_cuts, shares
from engines.models.job_market.hours import most_hours
from engines.models.job_search.behaviour import (
    People,
    accepted_jobs,
    among_survivors,
    exact_lengths,
    given_spells,
)
from engines.models.job_search.likelihood.searchers import Searchers
from engines.models.job_search.likelihood.spells import Spells
from engines.models.misfit import effective_rows, far_apart
from engines.models.survival import Durations, SurvivalFit, compare_survival
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order, split

_RESIDUALS = 5  # for each spell, as in the thesis
_JOB_DRAWS, _BLOCK = 2**16, 64
_JOB_GAPS = (0.10, 0.20)  # in the mean of a log
_SLOPE_GAPS, _ENOUGH_JOBS = (0.10, 0.25), 30
_IMPOSSIBLE_SHARES = (0.01, 0.05)


@dataclass(frozen=True)
class Checks:
    searchers: Searchers
    spells: Spells
    weights: Floats
    seed: int
    monitor: Monitor

    def histograms(self) -> dict[str, Histogram]:
        found = {"duration": self.survival.histogram()}
        for name, (observed, predicted, weights) in self._by_outcome.items():
            grid = self.searchers.hours if name == "hours" else None
            cuts = (grid.points[:-1] + grid.points[1:]) / 2 if grid else round_cuts(observed)
            found[name] = Histogram(
                grid.labels if grid else cut_labels(cuts),
                shares(np.searchsorted(cuts, observed), weights, len(cuts) + 1),
                shares(
                    np.searchsorted(cuts, predicted.ravel()),
                    np.repeat(weights, predicted.shape[1]),
                    len(cuts) + 1,
                ),
            )
        return found

    def findings(self) -> list[Finding]:
        found, spells, seen = self.survival.findings("spells"), self.spells, self.spells.is_seen
        for name, compared in reversed(self._by_outcome.items()):
            found += _job_misfit(name, *compared)
        if (known := spells.hours > 0).sum() >= _ENOUGH_JOBS:
            observed = np.array([spells.wage, spells.hours])[:, known, None]
            found += _slope_misfit(observed, self._jobs[:, known[seen]], self.weights[known])
        return found + (
            _impossible_hours(spells.hours, self._jobs[1], self.weights[seen]) if known.any() else []
        )

    @cached_property
    def _by_outcome(self) -> dict[str, tuple[Floats, Floats, Floats]]:
        """Where a job's hours or wage are known: those, the model's draws of them, and the weights."""
        spells = self.spells
        return {
            name: (observed[known], self._jobs[line, known[spells.is_seen]], self.weights[known])
            for name, line, observed in (("hours", 1, spells.hours), ("wage", 0, spells.wage))
            if (known := observed > 0).any()
        }

    def diagnostics(self, uniform: Floats) -> Diagnostics:
        """`uniform` is rows × 2 × count numbers, for people at the start of a spell."""
        hours = self.searchers.hours
        blocks = split(np.arange(len(self.weights)), _BLOCK)
        parts = np.concatenate(list(in_order(lambda rows: self._reservations(rows, uniform[rows]), blocks)))
        below, accepts_all, acceptance, offers, _, *wages = self.weights @ parts / self.weights.sum()
        below_by_person = np.average(parts[:, 4] < self.searchers.benefit, weights=self.weights)
        below, accepts_all, acceptance = np.minimum([below, accepts_all, acceptance], 1.0)
        curves = [self.survival.curves("Survival"), self.residual_plot()]
        figures = {
            "mean offers per unit of duration": offers,
            "mean chance of accepting an offer": acceptance,
        }
        if hours:
            usual = int(np.argmax(self.searchers.market.chances[hours.group]))
            figures[f"mean reservation wage at {hours.points[usual]:g} hours"] = wages[usual]
            curves.append(
                Curves(
                    "Reservation wages",
                    "hours",
                    "mean",
                    {"reservation wage": (hours.points, np.array(wages))},
                )
            )
        else:
            figures["mean reservation wage"] = wages[0]
        notes = [
            "A reservation wage below 0 counts as 0. These figures are for people at the start of a spell."
        ]
        if self.spells.width.any():
            notes.append(
                "Both curves place an exit within its interval as the model would, which flatters the fit there."
            )
        return Diagnostics(
            {
                "reservation income below the benefit": below,
                "people whose mean reservation income is below the benefit": below_by_person,
                "would accept any offer": accepts_all,
            },
            figures,
            curves=curves,
            notes=notes,
        )

    @cached_property
    def survival(self) -> SurvivalFit:
        def cumulative_hazard(rows: Ints, ages: Floats) -> Floats:
            people, log_weights = among_survivors(self.searchers.take(rows), self.spells.elapsed[rows], 32, 6)
            hazard, log_weights = (part.reshape(len(rows), 1, -1) for part in (people.hazard, log_weights))
            least = hazard.min(axis=2)
            return least * ages - np.log(
                np.exp((least[..., None] - hazard) * ages[..., None] + log_weights).sum(axis=2)
            )

        spells = self.spells
        durations = Durations(self._hazards_and_lengths[1, :, 0], spells.ended, spells.elapsed, self.weights)
        return compare_survival(durations, cumulative_hazard, _BLOCK)

    def residual_plot(self) -> Curves:
        """θ·(t − p), with θ drawn given the spell, is a censored unit exponential (Bloemen, section 5.4)."""
        hazard, length = self._hazards_and_lengths
        residuals = (hazard * (length - self.spells.elapsed[:, None])).ravel()
        ended, weights = np.repeat(self.spells.ended, _RESIDUALS), np.repeat(self.weights, _RESIDUALS)
        steps = np.linspace(0, np.quantile(residuals, 0.98), 41)
        surviving = Durations(residuals, ended, np.zeros(len(ended)), weights).survival(steps)
        steps, surviving = steps[surviving > 0], surviving[surviving > 0]
        series = {"45° line": (steps, steps), "residuals": (steps, -np.log(surviving))}
        return Curves("Generalised residuals", "residual θt", "−ln Kaplan–Meier", series, ("residuals",))

    @cached_property
    def _jobs(self) -> Floats:
        """Wages and hours, observed jobs × draws, of people whose spells were as long as those that they ended."""
        seen = np.flatnonzero(self.spells.is_seen)
        count = -(-_JOB_DRAWS // len(seen))

        def jobs(rows: Ints, rng: np.random.Generator) -> Floats:
            return np.array(
                accepted_jobs(self.searchers.take(rows), self._given_spells(rows, count, rng), rng)
            )

        return self._drawn(jobs, seen)

    @cached_property
    def _hazards_and_lengths(self) -> Floats:
        def draw(rows: Ints, rng: np.random.Generator) -> Floats:
            hazard = self._given_spells(rows, _RESIDUALS, rng).hazard
            return np.array([hazard, exact_lengths(self.spells.take(rows), hazard, rng)])

        return self._drawn(draw, np.arange(len(self.weights)))

    def _reservations(self, rows: Ints, uniform: Floats) -> Floats:
        """Rows × the means that `diagnostics` unpacks. Reservation income is the thesis's equation 5.61."""
        self.monitor.check()
        some = self.searchers.take(rows)
        r, log_rate = some.people(*special.ndtri(uniform.transpose(1, 0, 2)[:, :, None]))
        rules = some.rules(r, log_rate)
        wages = np.maximum(some.reservation_wages(r, rules.level), 0.0)
        if some.hours:
            chances = some.market.chances[some.hours.group]
            income, accepts_all = wages @ (chances * some.hours.points), wages @ chances == 0
        else:
            income, accepts_all = (
                wages[..., 0] * (rules.level - r) / some.market.steepness,
                wages[..., 0] == 0,
            )
        columns = [
            income < some.benefit[:, None, None],
            accepts_all,
            np.exp(rules.log_hazard - log_rate),
            np.exp(log_rate),
            income,
        ]
        return np.concatenate([np.stack(columns, axis=-1), wages], axis=-1).mean(axis=(1, 2))

    def _given_spells(self, rows: Ints, count: int, rng: np.random.Generator) -> People:
        ranks = rng.permuted((np.arange(count) + rng.random((len(rows), 1))) / count, axis=1)
        return given_spells(self.searchers.take(rows), self.spells.take(rows), ranks)

    def _drawn(self, draw: Callable[[Ints, np.random.Generator], Floats], rows: Ints) -> Floats:
        """Each block has its own stream, so the threads do not matter."""

        def block(some: Ints) -> Floats:
            self.monitor.check()
            return draw(some, np.random.default_rng([self.seed, int(some[0])]))

        return np.concatenate(list(in_order(block, split(rows, _BLOCK))), axis=1)


def _job_misfit(name: str, observed: Floats, predicted: Floats, weights: Floats) -> list[Finding]:
    """Geometric means, which no tail can move far. `predicted` is rows × draws."""
    logs = np.log(np.maximum(predicted, 1e-3 * observed.min()))
    seen, expected, variance = (
        float(np.average(part, weights=weights))
        for part in (
            np.log(observed),
            logs.mean(axis=1),
            ((logs - np.log(observed)[:, None]) ** 2).mean(axis=1),
        )
    )
    return far_apart(
        f"The model predicts accepted jobs with typical {name} of {np.exp(expected):.4g}, and the data have "
        f"{np.exp(seen):.4g}.",
        "Compare the distributions in `workbench predict`. Check the lowest and highest wages and hours for "
        "errors, and any values in [fixed].",
        expected - seen,
        np.sqrt(variance / effective_rows(weights)),
        _JOB_GAPS,
    )


def _slope_misfit(observed: Floats, predicted: Floats, weights: Floats) -> list[Finding]:
    """The regression of log hours on the log wage among accepted jobs. Both arrays are 2 × rows × draws."""

    def regression(jobs: Floats) -> tuple[float, float]:
        logs, own = np.log(np.maximum(jobs, 1e-3 * observed.min())), weights[:, None] / jobs.shape[2]
        x, y = (part - np.sum(own * part) / weights.sum() for part in logs)
        spread = np.sum(own * x * x) + 1e-12
        slope = np.sum(own * x * y) / spread
        return slope, np.linalg.norm(own * x * (y - slope * x)) / spread

    (seen, error), (expected, _) = regression(observed), regression(predicted)
    return far_apart(
        f"Among accepted jobs, a wage that is 1% higher goes with a change in hours of {seen:+.2f}% in the data, "
        f"and of {expected:+.2f}% in the model.",
        "If wages are earnings ÷ hours, errors in hours may be the cause. Use a wage that is measured apart "
        "from hours, or try the other choice of options.hours.",
        expected - seen,
        error,
        _SLOPE_GAPS,
    )


def _impossible_hours(observed: Floats, predicted: Floats, weights: Floats) -> list[Finding]:
    """Chosen hours have no upper end, and searchers hold out for the value of such jobs."""
    most = most_hours(observed)
    share = float(np.average((predicted > most).mean(axis=1), weights=weights))
    if share <= _IMPOSSIBLE_SHARES[0]:
        return []
    return [
        (grave if share > _IMPOSSIBLE_SHARES[1] else doubt)(
            "impossible-hours",
            f"{share:.1%} of the jobs that the model predicts have over {most:,.0f} hours, more than anyone can "
            "work. Reservation wages count on such jobs.",
            'Set options.hours = "offered", which keeps hours on a grid.',
        )
    ]

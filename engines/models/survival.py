"""Observed against predicted durations, where spells may be censored or first seen when already under way."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engines.findings import Finding
from engines.models.diagnostics import Curves
from engines.models.histogram import Histogram, cut_labels, round_cuts
from engines.models.misfit import far_apart
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.pool import in_order, split

# Given some rows, and rows × k ages between their entry and their length: −ln Pr(lasting to that age).
# A constant may be added to each row.
CumulativeHazard = Callable[[Ints, Floats], Floats]

_ENOUGH_AT_RISK = 10
_CURVE_STEPS = 40
_SURVIVAL_GAPS = (0.075, 0.15)


@dataclass(frozen=True)
class Durations:
    """Spells that were watched from age `entry` to age `length`, where they ended or were censored."""

    length: Floats
    ended: Bools
    entry: Floats
    weights: Floats

    def kaplan_meier(self, start: float = 0.0) -> tuple[Floats, Floats]:
        """The ages at which spells end, and the share that outlasts each, of those that reach `start`.

        A spell is at risk from its entry to its length, both included.
        """
        exits = self.ended & (self.length >= start)
        ages, which = np.unique(self.length[exits], return_inverse=True)
        leaving = np.bincount(which, self.weights[exits], len(ages))
        staying: Floats = np.maximum(1 - leaving / self._at_risk(ages, self.weights), 0.0)
        return ages, staying.cumprod()

    def survival(self, ages: Floats, start: float = 0.0) -> Floats:
        """The Kaplan–Meier estimate at the given ages."""
        steps, surviving = self.kaplan_meier(start)
        return np.append(1.0, surviving)[np.searchsorted(steps, ages, side="right")]

    def log_survival_errors(self, ages: Floats, start: float) -> Floats:
        """Aalen's standard error of the cumulative hazard from `start` to each age."""
        exits = np.flatnonzero(self.ended & (self.length >= start))
        exits = exits[np.argsort(self.length[exits])]
        steps = self.weights[exits] / self._at_risk(self.length[exits], self.weights)
        return np.sqrt(
            np.append(0.0, np.cumsum(steps**2))[np.searchsorted(self.length[exits], ages, "right")]
        )

    def first_reliable_age(self) -> float:
        """With delayed entry few are at risk early on, and one exit there would lower the whole curve."""
        entries = np.unique(self.entry)
        counts = self._at_risk(entries, np.ones(len(self.entry)))
        return float(entries[np.argmax(counts >= min(_ENOUGH_AT_RISK, counts.max()))])

    def follow_up(self, rng: np.random.Generator) -> Floats:
        """How long after entry each spell would have been watched, for censoring simulated spells alike.

        A spell that ended borrows the time of a censored one that was watched at least as long.
        """
        watched = self.length - self.entry
        limits = np.sort(watched[~self.ended])
        if not len(limits):
            return np.full(len(watched), np.inf)
        first = np.searchsorted(limits, watched)
        chosen = first + (rng.random(len(watched)) * (len(limits) - first)).astype(int)
        return np.where(self.ended, np.append(limits, watched.max())[chosen], watched)

    def _at_risk(self, ages: Floats, weights: Floats) -> Floats:
        def from_age(ends: Floats, is_strict: bool) -> Floats:
            # Summed from the oldest down, so that the few long spells are not lost in rounding.
            order = np.argsort(ends)
            later = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
            return later[np.searchsorted(ends[order], ages, side="right" if is_strict else "left")]

        return from_age(self.length, False) - from_age(self.entry, True)


@dataclass(frozen=True)
class SurvivalFit:
    """The Kaplan–Meier curve beside the model's, both for spells that reach `ages[0]`."""

    ages: Floats
    observed: Floats
    predicted: Floats
    cuts: Floats  # round ages, which are among `ages`
    gaps: Floats  # predicted less observed, beyond what rounded lengths explain
    errors: Floats  # of those

    def findings(self, spells: str) -> list[Finding]:
        """At the age where the curves are furthest apart, beyond chance."""
        at = int(np.argmax(np.abs(self.gaps) - 4 * self.errors))
        return far_apart(
            f"The model predicts that {self.predicted[at]:.0%} of {spells} outlast {self.ages[at]:.3g}, and the "
            f"data have {self.observed[at]:.0%}.",
            "Compare the survival curves in `workbench check`. A person's exit rate is constant in this model: "
            "give rounded lengths as intervals where it can, and add covariates or heterogeneity to offers.",
            self.gaps[at],
            self.errors[at],
            _SURVIVAL_GAPS,
        )

    def curves(self, title: str) -> Curves:
        label = "share still running" + (f", of those that reach {self.ages[0]:g}" if self.ages[0] else "")
        series = {"observed": (self.ages, self.observed), "predicted": (self.ages, self.predicted)}
        return Curves(title, "duration", label, series)

    def histogram(self) -> Histogram:
        """The distribution of completed lengths that each curve implies."""
        places = np.searchsorted(self.ages, self.cuts)
        labels = cut_labels(self.cuts)
        if self.ages[0]:
            labels[0] = f"{self.ages[0]:.3g} to {self.cuts[0]:g}"
        observed, predicted = (np.diff([0, *(1 - s[places]), 1]) for s in (self.observed, self.predicted))
        return Histogram(labels, observed, predicted)


def compare_survival(spells: Durations, cumulative_hazard: CumulativeHazard, block: int = 256) -> SurvivalFit:
    """The model's curve chains the mean predicted hazard of the spells at risk, as Kaplan–Meier chains their exits.

    The two then agree under the model whoever is censored or enters late, which a mean of everyone's survival
    function would not.
    """
    start = spells.first_reliable_age()
    cuts = round_cuts(np.clip(spells.length, start, max(np.quantile(spells.length, 0.95), start)))
    cuts = cuts[cuts > start] if cuts[-1] > start else np.array([start + 1.0])
    # Steps are short where the risk set changes fast.
    dense = np.quantile(np.clip(spells.length, start, cuts[-1]), np.linspace(0, 1, _CURVE_STEPS // 2))
    ages = np.unique(np.concatenate([np.linspace(start, cuts[-1], _CURVE_STEPS // 2), dense, cuts]))

    def totals(rows: Ints) -> Floats:
        watched = np.clip(ages, spells.entry[rows, None], spells.length[rows, None])
        return spells.weights[rows] @ np.diff([cumulative_hazard(rows, watched), watched])

    exits, exposure = np.sum(list(in_order(totals, split(np.arange(len(spells.length)), block))), axis=0)
    rate = np.divide(exits, exposure, out=np.zeros(len(exits)), where=exposure > 0)
    predicted = np.exp(-np.append(0.0, np.cumsum(rate * np.diff(ages))))
    observed = spells.survival(ages, start)
    # Lengths may be rounded up or down, so the truth can lie a step of the curve to either side.
    steps, surviving = spells.kaplan_meier(start)
    levels, place = np.pad(np.append(1.0, surviving), 1, "edge"), np.searchsorted(steps, ages, "right")
    gaps = predicted - np.clip(predicted, levels[place + 2], levels[place])
    # Before the first exit, Aalen's error is 0. The model's own expected exits give one there.
    expected = np.sqrt(np.append(0.0, np.cumsum(rate * np.diff(ages) ** 2 / np.maximum(exposure, 1e-300))))
    errors = np.maximum(spells.log_survival_errors(ages, start), expected) * np.maximum(observed, predicted)
    return SurvivalFit(ages, observed, predicted, cuts, gaps, errors)

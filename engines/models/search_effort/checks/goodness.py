"""Observed against predicted channel use, exits and survival, given each spell's age when it was sampled."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engines.estimation.progress import Monitor
from engines.findings import Finding
from engines.models.base import Values
from engines.models.diagnostics import Diagnostics
from engines.models.histogram import Histogram, histogram_of, round_cuts
from engines.models.misfit import effective_rows, far_apart, share_misfit
from engines.models.search_effort.behaviour.intensity import BLOCK, PREDICTION_DRAWS, survivors
from engines.models.search_effort.checks.search_reservation import search_reservation_wages
from engines.models.search_effort.likelihood.intensity import effort_draws
from engines.models.search_effort.likelihood.kernel import Survivors
from engines.models.search_effort.likelihood.people import people_at
from engines.models.search_effort.likelihood.spells import STATE_NAMES, Spells
from engines.models.search_effort.likelihood.thresholds import UNEMPLOYED
from engines.models.survival import SurvivalFit, compare_survival
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order, split

_EXITS = (("new job",), ("new job", "layoff"))  # by state
_EXIT_GAPS = (0.10, 0.20)  # in the root of their ratio
_REMEDY = "Compare them in `workbench predict`. Free any values in [fixed], or add terms to offers and cost."


class Goodness:
    def __init__(self, spells: Spells, values: Values, monitor: Monitor) -> None:
        self._spells, self._values, self._monitor = spells, values, monitor
        self._draws = effort_draws(spells, PREDICTION_DRAWS)

    def histograms(self) -> dict[str, Histogram]:
        found = {}
        for state in self._spells.states:
            suffix = self._spells.channels[state].suffix
            found[f"duration_{suffix}"] = self._survival(state).histogram()
            found[f"exits_{suffix}"] = self._exits(state)
            found |= self._channel_use(state)
        return found

    def findings(self) -> list[Finding]:
        spells, found = self._spells, []
        for state in spells.states:
            channels, rows, who = spells.channels[state], spells.in_state[state], STATE_NAMES[state]
            weights, use = spells.sample.weights[rows], self._channel_use(state)
            found += self._survival(state).findings(f"the spells of the {who}")
            count = effective_rows(weights)
            for kind, (observed, expected) in zip(_EXITS[state], self._exit_shares(state).T, strict=False):
                # Exits are Poisson about their expected number; the root of one has a standard error of 1/2.
                found += far_apart(
                    f"The model expects {expected * len(weights):,.0f} spells of the {who} to end in a {kind}, "
                    f"and the data have {observed * len(weights):,.0f}.",
                    _REMEDY,
                    np.sqrt(observed / max(expected, 1e-12)) - 1,
                    0.5 / np.sqrt(max(expected, 1e-12) * count),
                    _EXIT_GAPS,
                )
            for name, seen in zip(channels.names, spells.seen[state][rows].T, strict=True):
                if histogram := use.get(channels.role(name)):
                    observed, predicted = 1 - histogram.observed[0], 1 - histogram.predicted[0]
                    own = weights[~np.isnan(seen)]
                    found += share_misfit(f"of the {who} use {name}", observed, predicted, own, _REMEDY)
        return found

    def diagnostics(self) -> Diagnostics:
        spells, figures, conditions = self._spells, {}, {}
        for state in spells.states:
            channels, who, rows = spells.channels[state], STATE_NAMES[state], spells.in_state[state]
            effect, weights = channels.each("effect", self._values), spells.sample.weights[rows]

            def describe(block: Ints, found: Survivors, effect: Floats = effect) -> Floats:
                added = effect[:, None] * found.effort
                parts = np.vecdot(
                    found.weight[:, None], added * (found.hazard / (1 + added.sum(axis=1)))[:, None]
                )
                limit = search_reservation_wages(spells, block, self._values)
                searches = (found.planned > 0).any(axis=1)
                return np.column_stack([found.threshold, found.mean(found.hazard), limit, searches, parts])

            by_row = self._by_row(state, describe)
            threshold, hazard, limit, searches, *parts = np.average(by_row, axis=0, weights=weights)
            figures[f"{who}: mean lowest acceptable wage"] = threshold
            figures[f"{who}: mean hazard of a new job"] = hazard
            if channels.names:
                conditions[f"{who}: plan to search"] = searches
            if np.isfinite(limit):
                figures[f"{who}: mean search reservation wage"] = limit
            for name, part in zip(channels.names, parts, strict=True):
                figures[f"{who}: share of new jobs found through {name}"] = part / hazard
            if state == UNEMPLOYED:
                is_low = by_row[:, 0] < spells.sample.columns["benefit"][rows]
                conditions["unemployed: reservation wage below the benefit"] = np.average(
                    is_low, weights=weights
                )
        return Diagnostics(
            shares=conditions,
            figures=figures,
            curves=[self._survival(s).curves(f"Spells of the {STATE_NAMES[s]}") for s in spells.states],
            restrictions={
                f"the effort of the {who} ignores its return (γ = 0)": [
                    c.key("response", name) for name in c.names
                ]
                for who, c in zip(STATE_NAMES, spells.channels, strict=True)
            },
        )

    def _survivors(self, rows: Ints) -> Survivors:
        self._monitor.check()
        spells = self._spells
        return survivors(
            people_at(spells, rows, self._values), self._draws.uniform(rows), spells.elapsed[rows]
        )

    def _by_row(self, state: int, figures: Callable[[Ints, Survivors], Floats]) -> Floats:
        blocks = split(np.flatnonzero(self._spells.in_state[state]), BLOCK)
        return np.vstack(list(in_order(lambda rows: figures(rows, self._survivors(rows)), blocks)))

    def _survival(self, state: int) -> SurvivalFit:
        members = np.flatnonzero(self._spells.in_state[state])

        def cumulative_hazard(rows: Ints, ages: Floats) -> Floats:
            found, since = self._survivors(members[rows]), ages - self._spells.elapsed[members[rows], None]
            return found.cumulative_hazard(since) + found.layoff[:, None] * since

        return compare_survival(self._spells.durations(state), cumulative_hazard)

    def _exits(self, state: int) -> Histogram:
        both = self._exit_shares(state)
        observed, predicted = (np.append(part, max(1 - part.sum(), 0)) / max(part.sum(), 1) for part in both)
        return Histogram([*_EXITS[state], "still running"], observed, predicted)

    def _exit_shares(self, state: int) -> Floats:
        """Observed and expected, by kind: the hazard summed over the time watched, however that was censored."""
        spells, watched = self._spells, self._spells.duration - self._spells.elapsed

        def exits(rows: Ints, found: Survivors) -> Floats:
            expected = found.cumulative_hazard(watched[rows, None]), found.layoff * watched[rows]
            return np.column_stack([spells.to_job[rows], spells.laid_off[rows], *expected])

        weights, kinds = spells.sample.weights[spells.in_state[state]], len(_EXITS[state])
        return np.average(self._by_row(state, exits), axis=0, weights=weights).reshape(2, 2)[:, :kinds]

    def _channel_use(self, state: int) -> dict[str, Histogram]:
        channels, rows = self._spells.channels[state], self._spells.in_state[state]
        seen, weights = self._spells.seen[state][rows].T, self._spells.sample.weights[rows]
        cuts = [
            np.append(
                0.0,
                round_cuts(amount[amount > 0], 6) if name in channels.counted and (amount > 0).any() else [],
            )
            for name, amount in zip(channels.names, seen, strict=True)
        ]
        if not cuts:
            return {}

        def below(_: Ints, found: Survivors) -> Floats:
            return np.column_stack(
                [found.mean(found.effort[:, j] <= cut) for j, own in enumerate(cuts) for cut in own]
            )

        chances = np.split(self._by_row(state, below), np.cumsum([len(own) for own in cuts])[:-1], axis=1)
        histograms = {}
        for name, amount, own, chance in zip(channels.names, seen, cuts, chances, strict=True):
            if (known := ~np.isnan(amount)).any():
                predicted = np.average(chance[known], axis=0, weights=weights[known])
                found = histogram_of(amount[known], weights[known], own, predicted, from_zero=True)
                histograms[channels.role(name)] = (
                    found if name in channels.counted else replace(found, labels=["0", "1"])
                )
        return histograms

"""Starting values for `search-intensity`: rates from counts of exits, then a chain of preliminary fits."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from engines.estimation.maximiser import Stage, maximise
from engines.estimation.maximum import Maximum
from engines.estimation.regression import regress
from engines.estimation.settings import Settings
from engines.models.base import Values, linear_index
from engines.models.search_effort.behaviour.intensity import entrants
from engines.models.search_effort.likelihood.intensity import SpellLikelihood, structural_indices
from engines.models.search_effort.likelihood.spells import OMEGA, Spells
from engines.models.search_effort.likelihood.thresholds import EMPLOYED, UNEMPLOYED
from engines.numerics.arrays import Floats
from engines.numerics.normal import mills_ratio

_FEW_DRAWS = 4
_RESPONSE = 0.3  # in standard deviations of effort
_EFFECT_RANGE = 0.1, 30.0  # likewise


class Start:
    """`given` holds the wage offers and whatever the user started or fixed. Those values are not changed."""

    def __init__(self, spells: Spells, given: Values, settings: Settings) -> None:
        self._spells, self._given, self._settings = spells, given, settings
        self._indices = structural_indices(spells)
        self.values = {p.name: 0.0 for index in self._indices.values() for p in index.parameters} | dict(
            given
        )
        self._shifts = [
            channels.key("shift", name)
            for channels in spells.channels
            for name in channels.listed[1:]
            if channels.key("loading", name) not in given
        ]

    def match_totals(self) -> None:
        """Constant rates and costs under which the model gives about as many exits and searchers as the sample."""
        spells = self._spells
        self._set({OMEGA.name: 1.0})
        targets = [self._guess_channels(state) for state in (UNEMPLOYED, EMPLOYED)]
        exposure = spells.sample.weights * (spells.duration - spells.elapsed)

        def log_rate(exits: Floats, state: int) -> float:
            rows = spells.in_state[state]
            return float(
                np.log((spells.sample.weights[rows] @ exits[rows] + 0.5) / (exposure[rows].sum() or 1.0))
            )

        self._raise("layoff", log_rate(spells.laid_off, EMPLOYED))
        for state, channels in enumerate(spells.channels):
            self._raise(f"offers_{channels.suffix}", log_rate(spells.to_job, state))
        for state in spells.states[::-1]:
            channels, rows = spells.channels[state], spells.in_state[state]
            for turn in range(12):
                found = entrants(spells, np.flatnonzero(rows), self.values, _FEW_DRAWS)
                if not np.isfinite(found.hazard).all():
                    break  # the caller names the rows
                self._move_effort(state, targets[state] - found.planned.mean(axis=0))
                if turn % 2 and turn < 8:
                    hazard = np.average(found.mean(found.hazard), weights=exposure[rows] + 1e-300)
                    gap = log_rate(spells.to_job, state) - np.log(hazard + 1e-300)
                    self._raise(f"offers_{channels.suffix}", float(np.clip(gap, -1, 1)))

    def improve(self) -> Maximum:
        """First each channel gets a constant of its own, since a loading must otherwise serve as one."""
        spells, draws = self._spells, self._spells.options["draws"]
        last = [OMEGA.name, *(p.name for p in self._indices["turnover"].parameters)]
        later = [name for name in self.values if name.startswith("loading_") or ".corr_" in name]
        self._fit("independent channels", min(draws, _FEW_DRAWS), [*last, *later], self._shifts)
        for state in spells.states:
            self._moderate_effects(state)
            self._absorb_shifts(state)
        self._fit("correlated channels", min(draws, 2 * _FEW_DRAWS), last, [])
        return self._fit("all parameters", draws, [], [])

    def _fit(self, name: str, draws: int, held: list[str], shifts: list[str]) -> Maximum:
        settings = replace(self._settings, start={})
        likelihood = SpellLikelihood(self._spells, self.values, draws, shifts).preliminary(
            [*settings.fixed, *held]
        )
        stage = Stage(
            lambda _: likelihood, f"Starting values: {name}", held, tolerance=0.1, most_iterations=40
        )
        maximum = maximise([stage], self._spells.sample, self.values, settings)
        self.values |= maximum.values()
        return maximum

    def _guess_channels(self, state: int) -> Floats:
        """Set each channel's parameters, and return the planned effort that matches its share of users."""
        channels, rows = self._spells.channels[state], self._spells.in_state[state]
        self.values |= channels.correlations.completed(self._given)
        targets, spreads = [], {}
        for name, seen in zip(channels.names, self._spells.seen[state][rows].T, strict=True):
            used = seen[seen > 0]
            z = special.ndtri((len(used) + 0.5) / (np.sum(~np.isnan(seen)) + 1))
            spread = 1.0
            if name in channels.counted:
                self._set(
                    {channels.key("sigma", name): used.mean() / (z + mills_ratio(z)) if len(used) else 1.0}
                )
                spread = self.values[channels.key("sigma", name)]
            self._set(
                {channels.key("effect", name): 1 / spread, channels.key("response", name): _RESPONSE * spread}
            )
            targets.append(z * spread)
            spreads[name] = spread
        self._set(
            {
                channels.key("loading", n): spreads[n] / spreads[channels.listed[0]]
                for n in channels.listed[1:]
            }
        )
        return np.array(targets)

    def _move_effort(self, state: int, gaps: Floats) -> None:
        channels = self._spells.channels[state]
        if not channels.names:
            return
        moved = self._raise(f"cost_{channels.suffix}", gaps[channels.names.index(channels.listed[0])])
        for name, gap in zip(
            channels.names, gaps - moved * channels.each("loading", self.values), strict=True
        ):
            if (shift := channels.key("shift", name)) in self._shifts:
                self.values[shift] = self.values.get(shift, 0.0) + gap

    def _moderate_effects(self, state: int) -> None:
        """So far only durations speak of α, and a search that starts from an extreme value does not come back."""
        channels = self._spells.channels[state]
        effect, spread = channels.each("effect", self.values), channels.each("sigma", self.values)
        moderate = np.clip(effect * spread, *_EFFECT_RANGE) / spread
        self._set(
            {
                channels.key("effect", name): value
                for name, value in zip(channels.names, moderate, strict=True)
            }
        )
        fall = np.log(effect / channels.each("effect", self.values))
        self._move_effort(state, channels.each("response", self.values) * fall)

    def _absorb_shifts(self, state: int) -> None:
        """Choose the loadings that leave mean planned effort as it is without the shifts."""
        channels, equation = self._spells.channels[state], f"cost_{self._spells.channels[state].suffix}"
        cost = linear_index(equation, self._spells.sample.designs[equation], self.values)[
            self._spells.in_state[state]
        ]
        for name in channels.listed[1:]:
            if (shift := channels.key("shift", name)) in self._shifts:
                self.values[channels.key("loading", name)] += (
                    self.values.pop(shift) * cost.mean() / (np.mean(cost**2) or 1.0)
                )

    def _raise(self, equation: str, amount: float) -> float:
        """Add to an equation's index through the terms that are not given. Returns how far its mean moved."""
        index = self._indices[equation]
        names = [parameter.name for parameter in index.parameters]
        if all(name in self._given for name in names):
            return 0.0
        assert index.matrix is not None
        matrix = index.matrix if index.used is None else index.matrix[index.used]
        held = {name: 0.0 for name in names if name in self._given}
        change = regress(matrix, np.full(len(matrix), amount), np.ones(len(matrix)), names, held).coefficients
        self._set({name: self.values[name] + move for name, move in zip(names, change, strict=True)})
        return float(np.mean(matrix @ change))

    def _set(self, values: Mapping[str, float]) -> None:
        self.values |= {name: float(value) for name, value in values.items() if name not in self._given}

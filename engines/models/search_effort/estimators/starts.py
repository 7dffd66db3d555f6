"""Starting values for `search-intensity`: rates from counts of exits, then preliminary fits of ever more parameters."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from engines.estimation.maximiser import Stage
from engines.estimation.regression import regress
from engines.models.base import Values
from engines.models.search_effort.behaviour.intensity import entrants
from engines.models.search_effort.likelihood.intensity import SpellLikelihood, structural_indices
from engines.models.search_effort.likelihood.people import indices_at
from engines.models.search_effort.likelihood.spells import OMEGA, Spells
from engines.models.search_effort.likelihood.thresholds import EMPLOYED, UNEMPLOYED
from engines.numerics.arrays import Floats
from engines.numerics.normal import mills_ratio

_FEW_DRAWS = 4
_RESPONSE = 0.3  # in standard deviations of effort
_EFFECT_RANGE = 0.1, 30.0  # likewise


class Start:
    """`given` holds the wage offers and whatever the user started or fixed. Those values are not changed."""

    def __init__(self, spells: Spells, given: Values) -> None:
        self._spells, self._given, self._indices = spells, given, structural_indices(spells)
        names = [parameter.name for index in self._indices.values() for parameter in index.parameters]
        self.values, self.is_given = dict.fromkeys(names, 0.0) | dict(given), given.keys() >= {*names}
        # At first each channel gets a constant of its own, since a loading must otherwise serve as one.
        self.shifts = [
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

    def stages(self, fixed: Values) -> list[Stage]:
        """The first has the shifts, so its values go through `drop_shifts` before they start the others."""
        last = [OMEGA.name, *(p.name for p in self._indices["turnover"].parameters)]
        later = [name for name in self.values if name.startswith("loading_") or ".corr_" in name]
        most = self._spells.options["draws"]

        def stage(name: str, draws: int, held: list[str], shifts: list[str]) -> Stage:
            likelihood = SpellLikelihood(self._spells, self._given, min(draws, most), shifts)
            name, rough = f"Starting values: {name}", likelihood.preliminary([*fixed, *held])
            return Stage(lambda _: rough, name, held, tolerance=0.1, most_iterations=40)

        return [
            stage("independent channels", _FEW_DRAWS, [*last, *later], self.shifts),
            stage("correlated channels", 2 * _FEW_DRAWS, last, []),
            stage("all parameters", most, [], []),
        ]

    def drop_shifts(self, values: Values) -> None:
        """Take over the values, with the loadings that leave mean planned effort as it is without the shifts."""
        self.values |= values
        for state in self._spells.states:
            self._moderate_effects(state)
            channels, rows = self._spells.channels[state], self._spells.in_state[state]
            cost = indices_at(self._spells, np.flatnonzero(rows), self.values)[f"cost_{channels.suffix}"]
            for name in channels.listed[1:]:
                if (shift := channels.key("shift", name)) in self.shifts:
                    change = self.values.pop(shift) * cost.mean() / (np.mean(cost**2) or 1.0)
                    self.values[channels.key("loading", name)] += change

    def _guess_channels(self, state: int) -> Floats:
        """Set each channel's parameters, and return the planned effort that matches its share of users."""
        channels, rows = self._spells.channels[state], self._spells.in_state[state]
        self.values |= channels.correlations.completed(self._given)
        targets = []
        for name, seen in zip(channels.names, self._spells.seen[state][rows].T, strict=True):
            used, sigma = seen[seen > 0], channels.key("sigma", name)
            z = special.ndtri((len(used) + 0.5) / (np.sum(~np.isnan(seen)) + 1))
            if name in channels.counted:
                self._set({sigma: used.mean() / (z + mills_ratio(z)) if len(used) else 1.0})
            targets.append(z)
        spreads = channels.each("sigma", self.values)
        self._set(channels.named("effect", 1 / spreads) | channels.named("response", _RESPONSE * spreads))
        if channels.names:
            self._set(channels.named("loading", spreads / spreads[channels.names.index(channels.listed[0])]))
        return np.array(targets) * spreads

    def _move_effort(self, state: int, gaps: Floats) -> None:
        channels = self._spells.channels[state]
        if not channels.names:
            return
        moved = self._raise(f"cost_{channels.suffix}", gaps[channels.names.index(channels.listed[0])])
        for shift, gap in channels.named(
            "shift", gaps - moved * channels.each("loading", self.values)
        ).items():
            if shift in self.shifts:
                self.values[shift] = self.values.get(shift, 0.0) + gap

    def _moderate_effects(self, state: int) -> None:
        """So far only durations speak of α, and a search that starts from an extreme value does not come back."""
        channels = self._spells.channels[state]
        effect, spread = channels.each("effect", self.values), channels.each("sigma", self.values)
        self._set(channels.named("effect", np.clip(effect * spread, *_EFFECT_RANGE) / spread))
        fall = np.log(effect / channels.each("effect", self.values))
        self._move_effort(state, channels.each("response", self.values) * fall)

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
        self.values |= {
            name: float(values[name]) for name in (values.keys() & self.values) - self._given.keys()
        }

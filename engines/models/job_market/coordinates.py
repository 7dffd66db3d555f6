"""From parameters to a market and back, on the reported scale or on one that is easier to search.

Where hours are offered, the data pin down the ratios of taste, β and σₑ to γ far better than γ itself. The
likelihood then has a long ridge in the reported parameters, and none in those ratios and 1/γ. The search uses
the ratios, and log odds for the probabilities, under the names of the parameters that they stand for.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engines.estimation.curvatures import difference_slopes
from engines.estimation.likelihood import Hessian, Index, Likelihood, RowValues
from engines.estimation.parameters import POSITIVE, REAL, SPREAD, Transform
from engines.models.job_market.hours import PROBABILITY, ROUNDING, OfferedHours
from engines.models.job_market.market import (
    COMMON,
    CURVATURE,
    RESERVATION,
    STEEPNESS,
    TASTE_SPREAD,
    CurvedInChances,
    Extra,
    Integral,
    Market,
    Units,
)
from engines.models.job_market.terms import BETA, GAMMA, SIGMA_HOURS, SIGMA_TASTE, SIGMA_WAGE
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample

# Linear scales keep the ridge straight, and let the search reach a bound.
NOT_POSITIVE = Transform(
    "not positive", "0 or below", lambda v: -np.inf < v <= 0, np.negative, np.negative, lambda v: -1.0
)
NOT_NEGATIVE = Transform("not negative", "0 or more", lambda value: 0 <= value < np.inf)
ABOVE_ZERO = Transform("above zero", "above 0", lambda value: 0 < value < np.inf)
_VARIANCE = replace(SPREAD, allowed=POSITIVE.allowed, contains=POSITIVE.contains)
# These stay on their floors, as the model does not exist at 0, or its likelihood jumps there.
KEPT_OFF_ZERO = {GAMMA: ABOVE_ZERO, SIGMA_TASTE: ABOVE_ZERO, SIGMA_HOURS: _VARIANCE}
# Many low offers look like a few high ones. That ridge is straight in ln λ and the mean and variance of ln W.
_SEARCHED = {**KEPT_OFF_ZERO, SIGMA_WAGE: _VARIANCE}
_DIFFERENCE = 1e-6  # of an index's unit
# Likewise. Without a spread of tastes, a job is accepted by all or by none, and the likelihood jumps.
_FLOOR, _TASTE_FLOOR = 1e-3, 2e-2


def scales_with_gamma(name: str) -> bool:
    return name in (BETA, SIGMA_TASTE) or name.startswith("taste.")


def keeps_ratios(fixed: Mapping[str, float]) -> bool:
    """A held value stays held as a ratio to γ only if it is 0, or γ is held too."""
    return GAMMA in fixed or not any(value for name, value in fixed.items() if scales_with_gamma(name))


@dataclass(frozen=True)
class Probabilities:
    """The groups of hours as they are reported."""

    hours: OfferedHours

    @property
    def indices(self) -> list[Index]:
        return [Index.scalar(name, PROBABILITY) for name in self.hours.names[:-1]]

    def chances(self, given: Floats) -> Floats:
        chances = self.hours.completed(given)
        return np.where(chances > -ROUNDING, np.maximum(chances, 0.0), np.nan)

    def jacobian(self, chances: Floats) -> Floats:
        """Indices × groups."""
        return np.column_stack([np.eye(len(chances) - 1), -self.hours.sizes[:-1] / self.hours.sizes[-1]])


@dataclass(frozen=True)
class LogOdds:
    """The `open` groups share what the `held` ones leave, by their log odds against the first of them."""

    hours: OfferedHours
    held: Floats  # by group; 0 for the open ones
    open: Ints

    @property
    def names(self) -> list[str]:
        return [self.hours.names[group] for group in self.open[1:]]

    @property
    def indices(self) -> list[Index]:
        return [Index.scalar(name, REAL) for name in self.names]

    def chances(self, given: Floats) -> Floats:
        odds, sizes = np.exp(np.append(0.0, given)), self.hours.sizes
        chances = self.held.astype(odds.dtype)
        chances[self.open] = max(1 - sizes @ self.held, 0.0) * odds / (sizes[self.open] @ odds)
        return chances

    def jacobian(self, chances: Floats) -> Floats:
        """Indices × groups: ∂pₖ/∂uₐ = pₖ·(δₖₐ − qₐ), with q each group's share of the open ones."""
        return (np.eye(len(chances))[self.open[1:]] - self._shares(chances)) * (chances - self.held)

    def curvature(self, chances: Floats, slopes: Floats, second: Floats) -> Floats:
        """Of ln L, from its slopes in the log odds and L″/L in the chances."""
        jacobian, mixed = self.jacobian(chances), (self._shares(chances) + slopes / 2)[:, None] * slopes
        curvature = jacobian @ np.tensordot(jacobian, second, 1) - mixed - mixed.transpose(1, 0, 2)
        curvature[np.diag_indices(len(slopes))] += slopes
        return curvature

    def _shares(self, chances: Floats) -> Floats:
        masses = (self.hours.sizes * chances)[self.open, None]
        return masses[1:] / (masses.sum() or 1.0)


@dataclass(frozen=True)
class Coordinates:
    sample: Sample
    income: Floats
    units: Units
    extras: Sequence[Extra]
    shares: Probabilities | LogOdds | None = None
    in_ratios: bool = False
    fixed: Collection[str] | None = None  # given for a search, whose other parameters have floors

    @cached_property
    def indices(self) -> list[Index]:
        """In the order of a market's slopes."""
        designs, searched = self.sample.designs, {} if self.fixed is None else _SEARCHED

        def scalar(name: str, transform: Transform) -> Index:
            return Index.scalar(name, searched.get(name, transform))

        return [
            Index.linear("taste", designs["taste"]),
            scalar(SIGMA_TASTE, NOT_NEGATIVE),
            scalar(BETA, NOT_NEGATIVE if self.in_ratios else NOT_POSITIVE),
            scalar(GAMMA, ABOVE_ZERO),
            Index.linear("wage", designs["wage"]),
            scalar(SIGMA_WAGE, POSITIVE),
            Index.linear("offers", designs["offers"]),
            *(scalar(extra.parameter.name, extra.parameter.transform) for extra in self.extras),
            *(self.shares.indices if self.shares else ()),
        ]

    @cached_property
    def index_units(self) -> Floats:
        hours, wage, _ = units = self.units
        tastes = (
            [wage, wage, units.curvature, units.steepness]
            if self.in_ratios
            else [hours, hours, units.curvature / units.steepness, 1 / units.steepness]
        )
        own = [*tastes, 1.0, 0.3, 1.0, *(extra.unit for extra in self.extras)]
        return np.array(own + [1.0] * (len(self.indices) - len(own)))

    @cached_property
    def floors(self) -> dict[str, float]:
        if self.fixed is None:
            return {}
        units = self.index_units
        floors = {
            SIGMA_TASTE: _TASTE_FLOOR * units[TASTE_SPREAD],
            BETA: _DIFFERENCE * units[CURVATURE] * (1 if self.in_ratios else -1),
            GAMMA: _FLOOR * units[STEEPNESS],
        } | {extra.parameter.name: extra.floor for extra in self.extras if extra.floor}
        return {name: floor for name, floor in floors.items() if name not in self.fixed}

    def market(self, rows: Ints, index: Floats) -> Market:
        _, spread, beta, gamma, _, sigma, _, *others = index[:, 0].tolist()
        if self.in_ratios:
            reservation, curvature, steepness = index[RESERVATION], beta, gamma
        else:
            reservation, spread, curvature = -index[RESERVATION] / gamma, spread / gamma, -beta / gamma
            steepness = 1 / gamma
        reservation = reservation + curvature * self.income[rows]
        extras = {extra.parameter.name: value for extra, value in zip(self.extras, others, strict=False)}
        chances = self.shares.chances(np.array(others[len(extras) :])) if self.shares else np.zeros(0)
        return Market(reservation, spread, curvature, steepness, index[4], sigma, index[6], extras, chances)

    def _in_indices(self, rows: Ints, market: Market, slopes: Floats) -> Floats:
        """From slopes in the market."""
        first_group = COMMON + len(self.extras)
        groups = [self.shares.jacobian(market.chances) @ slopes[first_group:]] if self.shares else []
        if not self.in_ratios:
            slopes[STEEPNESS] = sum(ratio * slope for ratio, slope in zip(market[:4], slopes, strict=False))
        slopes[CURVATURE] += self.income[rows] * slopes[RESERVATION]
        if not self.in_ratios:
            slopes[:4] *= market.steepness * np.array([[-1.0], [1.0], [-1.0], [-1.0]])
        return np.vstack([slopes[:first_group], *groups])

    def likelihood(self, integral: Integral, blocks: Sequence[Ints], hessian: Hessian) -> Likelihood:
        """Curvatures are differences of slopes. Among the groups of hours the integral may give them instead, and
        a rough Hessian takes them from the scores."""
        shares = self.shares if isinstance(self.shares, LogOdds) else None
        curved = integral if shares and isinstance(integral, CurvedInChances) else None
        differenced = COMMON + len(self.extras) if curved or hessian is Hessian.ROUGH else len(self.indices)
        own, groups = slice(differenced), slice(differenced, None)

        def kernel(rows: Ints, index: Floats, out: RowValues) -> None:
            def slopes_at(moved: Floats) -> Floats:
                there = self.market(rows, moved)
                return self._in_indices(rows, there, integral(rows, there)[1])

            market, (value, slope, curvature) = self.market(rows, index), out
            if curved and len(curvature):
                value[:], slopes, second = curved.with_curvature(rows, market)
            else:
                value[:], slopes = integral(rows, market)
            slope[:] = self._in_indices(rows, market, slopes)
            if len(curvature) and np.isfinite(value).all():
                difference_slopes(slopes_at, index, self._steps(index[own, 0]), curvature, slope)
                curvature[own, own] = (curvature[own, own] + curvature[own, own].transpose(1, 0, 2)) / 2
                curvature[groups, groups] = (
                    shares.curvature(market.chances, slope[groups], second)
                    if shares and curved
                    else -slope[groups, None] * slope[groups]
                )

        return Likelihood(self.indices, kernel, blocks, hessian, self.floors)

    def _steps(self, values: Floats) -> dict[int, float]:
        """For differences in these first indices, but for those that are held."""
        steps = {}
        for n, (index, value) in enumerate(zip(self.indices, values, strict=False)):
            free = [p for p in index.parameters if p.name not in (self.fixed or ())]
            if free and (value or free[0].name not in self.floors):
                unit = value if free[0].transform is POSITIVE else self.index_units[n]
                steps[n] = _DIFFERENCE * (-unit if free[0].transform is NOT_POSITIVE else unit)
        return steps

    def searched(self, values: Mapping[str, float]) -> dict[str, float]:
        """Reported values on this scale."""
        found = {p.name: values.get(p.name, 0.0) for index in self.indices for p in index.parameters}
        if self.in_ratios:
            gamma = values[GAMMA]
            found |= {name: -values[name] / gamma for name in self._negated}
            found |= {SIGMA_TASTE: values[SIGMA_TASTE] / gamma, GAMMA: 1 / gamma}
        if isinstance(self.shares, LogOdds):
            logs = np.log(np.maximum(self.shares.hours.chances(values)[self.shares.open], 1e-4))
            found |= dict(zip(self.shares.names, (logs[1:] - logs[0]).tolist(), strict=True))
        return found | {n: max(found[n], floor) for n, floor in self.floors.items() if n in KEPT_OFF_ZERO}

    def reported(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The reverse, with the last group's probability. It also takes complex numbers, for derivatives."""
        found = dict(values)
        if self.in_ratios:
            gamma = 1 / found[GAMMA]
            found |= {name: 0.0 - values[name] * gamma for name in self._negated}
            found |= {SIGMA_TASTE: found[SIGMA_TASTE] * gamma, GAMMA: gamma}
        if isinstance(self.shares, LogOdds):
            chances = self.shares.chances(np.array([values[name] for name in self.shares.names]))
            found |= dict(zip(self.shares.hours.names, chances.tolist(), strict=True))
        return found

    @property
    def _negated(self) -> list[str]:
        return [BETA, *(parameter.name for parameter in self.indices[RESERVATION].parameters)]

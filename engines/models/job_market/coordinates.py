"""From parameters to a market and back, on the reported scale or on one that is easier to search.

Where hours are offered, the data pin down the ratios of taste, β and σₑ to γ far better than γ itself. The
likelihood then has a long ridge in the reported parameters, and none in those ratios and 1/γ. The search uses
the ratios, and log odds for the probabilities, under the names of the parameters that they stand for.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engines.estimation.curvatures import difference_slopes
from engines.estimation.likelihood import Hessian, Index, Likelihood, RowValues
from engines.estimation.parameters import POSITIVE, REAL, Transform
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
from engines.models.job_market.terms import BETA, GAMMA, SIGMA_TASTE, SIGMA_WAGE
from engines.numerics.arrays import Floats, Ints
from engines.sample import Sample

# Linear scales keep the ridge straight, and let the search reach a bound.
NOT_POSITIVE = Transform(
    "not positive", "0 or below", lambda v: -np.inf < v <= 0, np.negative, np.negative, lambda v: -1.0
)
NOT_NEGATIVE = Transform("not negative", "0 or more", lambda value: 0 <= value < np.inf)
ABOVE_ZERO = Transform("above zero", "above 0", lambda value: 0 < value < np.inf)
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

    def chain(self, chances: Floats, slopes: Floats) -> Floats:
        return slopes[:-1] - np.outer(self.hours.sizes[:-1] / self.hours.sizes[-1], slopes[-1])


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

    def chain(self, chances: Floats, slopes: Floats) -> Floats:
        own, sizes = chances[self.open], self.hours.sizes[self.open]
        mean = own @ slopes[self.open] / (own @ sizes)
        return (own[:, None] * (slopes[self.open] - np.outer(sizes, mean)))[1:]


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
        designs = self.sample.designs
        return [
            Index.linear("taste", designs["taste"]),
            Index.scalar(SIGMA_TASTE, NOT_NEGATIVE),
            Index.scalar(BETA, NOT_NEGATIVE if self.in_ratios else NOT_POSITIVE),
            Index.scalar(GAMMA, ABOVE_ZERO),
            Index.linear("wage", designs["wage"]),
            Index.scalar(SIGMA_WAGE, POSITIVE),
            Index.linear("offers", designs["offers"]),
            *(Index((extra.parameter,)) for extra in self.extras),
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

    @property
    def kept_off_zero(self) -> set[str]:
        return {GAMMA, SIGMA_TASTE, *(extra.parameter.name for extra in self.extras if extra.stays_on_floor)}

    def off_zero(self, name: str, value: Any) -> Any:
        """The search holds at 0 what ends on its floor. Some stay on the floor instead."""
        return value or (self.floors.get(name, 0.0) if name in self.kept_off_zero else 0.0)

    def market(self, rows: Ints, index: Floats) -> Market:
        scalars, income = index[:, 0].tolist(), self.income[rows]
        spread, last = (
            self.off_zero(SIGMA_TASTE, scalars[TASTE_SPREAD]),
            self.off_zero(GAMMA, scalars[STEEPNESS]),
        )
        if self.in_ratios:
            curvature, steepness = scalars[CURVATURE], last
            reservation = index[RESERVATION] + curvature * income
        else:
            spread, curvature, steepness = spread / last, -scalars[CURVATURE] / last, 1 / last
            reservation = curvature * income - index[RESERVATION] / last
        names = [extra.parameter.name for extra in self.extras]
        extras = {name: self.off_zero(name, scalars[COMMON + n]) for n, name in enumerate(names)}
        chances = self.shares.chances(index[COMMON + len(extras) :, 0]) if self.shares else np.zeros(0)
        return Market(
            reservation, spread, curvature, steepness, index[4], scalars[5], index[6], extras, chances
        )

    def evaluate(self, integral: Integral, rows: Ints, index: Floats) -> tuple[Floats, Floats]:
        """Each row's log-likelihood, and its slopes in the indices."""
        market = self.market(rows, index)
        value, slopes = integral(rows, market)
        first_group = COMMON + len(self.extras)
        groups = [self.shares.chain(market.chances, slopes[first_group:])] if self.shares else []
        if not self.in_ratios:
            ratios = (market.reservation, market.taste_spread, market.curvature, market.steepness)
            slopes[STEEPNESS] = sum(ratio * slope for ratio, slope in zip(ratios, slopes, strict=False))
        slopes[CURVATURE] += self.income[rows] * slopes[RESERVATION]
        if not self.in_ratios:
            slopes[:4] *= market.steepness * np.array([[-1.0], [1.0], [-1.0], [-1.0]])
        return value, np.vstack([slopes[:first_group], *groups])

    def likelihood(
        self,
        integral: Integral,
        blocks: Sequence[Ints],
        held: Mapping[str, float],
        hessian: Hessian = Hessian.COSTLY,
    ) -> Likelihood:
        """A rough Hessian takes the curvature among the groups of hours from their scores."""
        is_rough = hessian is Hessian.ROUGH
        is_curved = isinstance(integral, CurvedInChances) and isinstance(self.shares, LogOdds)
        differenced = COMMON + len(self.extras) if is_rough or is_curved else len(self.indices)
        moving = [
            n
            for n, index in enumerate(self.indices[:differenced])
            if any(p.name not in held for p in index.parameters)
        ]

        def kernel(rows: Ints, index: Floats, out: RowValues) -> None:
            out.value[:], out.slope[:] = self.evaluate(integral, rows, index)
            if len(out.curvature) and np.isfinite(out.value).all():
                steps = {
                    n: _DIFFERENCE * self._step_unit(n, index[n, 0])
                    for n in moving
                    if index[n, 0] or self.indices[n].parameters[0].name not in self.floors  # or held at 0
                }
                difference_slopes(
                    lambda moved: self.evaluate(integral, rows, moved)[1],
                    index,
                    steps,
                    out.curvature,
                    out.slope,
                )
                own, rest = slice(differenced), slice(differenced, None)
                out.curvature[own, rest] = out.curvature[rest, own].transpose(1, 0, 2)
                out.curvature[rest, rest] = (
                    self._among_groups(integral, rows, index)
                    if isinstance(integral, CurvedInChances) and is_curved and not is_rough
                    else -out.slope[rest, None] * out.slope[rest]
                )
                out.curvature[:] = (out.curvature + out.curvature.transpose(1, 0, 2)) / 2

        return Likelihood(self.indices, kernel, blocks, hessian, self.floors)

    def _among_groups(self, integral: CurvedInChances, rows: Ints, index: Floats) -> Floats:
        """The curvatures in the groups' indices: the chain rule, differenced along the exact ones in the chances."""
        assert self.shares
        market, given = self.market(rows, index), index[COMMON + len(self.extras) :, 0]
        slopes, curvature = integral.curvature_in_chances(rows, market)
        centre = self.shares.chain(market.chances, slopes)
        found = np.zeros((len(given), len(given), len(rows)))
        for place, step in enumerate(_DIFFERENCE * np.eye(len(given))):
            chances = self.shares.chances(given + step)
            moved = slopes + np.tensordot(chances - market.chances, curvature, 1)
            found[place] = (self.shares.chain(chances, moved) - centre) / _DIFFERENCE
        return found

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
        return found

    def reported(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The reverse, with the last group's probability. It also takes complex numbers, for derivatives."""
        found = {name: self.off_zero(name, value) for name, value in values.items()}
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

    def _step_unit(self, number: int, value: float) -> float:
        parameter, unit = self.indices[number].parameters[0], float(self.index_units[number])
        if parameter.transform is POSITIVE:
            return value
        return -unit if parameter.transform is NOT_POSITIVE else unit

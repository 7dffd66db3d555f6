"""Where the two errors are integrated for an accepted job: inside the set that accepts it.

One error ranges over that set's shadow, and the other over its section. The nodes then move with the
parameters, which makes the likelihood smooth, and its slopes are passed back through them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from engines.models.job_market.market import LOG_RATE, RESERVATION, TASTE_SPREAD
from engines.models.job_market.nodes import Nodes, even_nodes
from engines.models.job_search.likelihood.searchers import Bound, Jobs, by_row
from engines.numerics.arrays import Bools, Floats
from engines.numerics.normal import LOG_SQRT_2PI

_FAR = 64.0  # standard deviations; nobody is beyond
_NARROWEST = 1e-7
_LEAST_SPREAD = 1e-12


class Errors(NamedTuple):
    """Nodes whose arrays broadcast to rows × sweeps × nodes."""

    taste: Nodes
    rate: Nodes
    shift: Floats | float = 0.0  # of the nodes for offer rates, by row: see `survivors_shift`

    @property
    def normals(self) -> tuple[Floats, Floats]:
        return self.taste.normal, self.rate.normal + self.shift

    def log_weights(self, rates: Floats | None = None) -> Floats:
        """With these points in place of the unshifted nodes for offer rates, if they are given."""
        tilt = self.shift * ((self.rate.normal if rates is None else rates) + self.shift / 2)
        return np.log(self.taste.weights) + np.log(self.rate.weights) - tilt


class Focus(NamedTuple):
    """By row, the normal from which standardised tastes are taken. Observed hours narrow it."""

    centre: Floats
    scale: Floats


@dataclass
class Slopes:
    """What is summed for each row on the way back from the nodes."""

    market: Floats  # rows × the slopes of a kernel, with the spread of tastes in its own place
    rate_spread: Floats
    log_discount: Floats
    focus: Floats  # 2 × rows

    @classmethod
    def zeros(cls, rows: int, width: int) -> "Slopes":
        return cls(np.zeros((rows, width)), np.zeros(rows), np.zeros(rows), np.zeros((2, rows)))

    def add_shared(self, weights: Floats, slopes: Floats) -> None:
        """Σ weights × slopes, in all but r and ln λ, which differ by node."""
        flat = slopes.reshape(len(slopes), -1, slopes.shape[-1])
        found = (weights.reshape(len(slopes), 1, -1) @ flat)[:, 0]
        found[:, [RESERVATION, TASTE_SPREAD, LOG_RATE]] = 0.0
        self.market += found


def total(values: Floats) -> Floats:
    return values.sum(axis=(1, 2))


def summed_like(values: Floats, like: Floats) -> Floats:
    return values.sum(axis=tuple(axis for axis in (1, 2) if like.shape[axis] == 1), keepdims=True)


class Truncated:
    """Nodes of a standard normal between two ends."""

    def __init__(self, nodes: Nodes, low: Floats | float, high: Floats) -> None:
        low, high = np.broadcast_arrays(np.clip(low, -_FAR, _FAR), np.clip(high, -_FAR, _FAR))
        self._is_empty = ~(high - low > _NARROWEST)
        self.ends = low, high = np.where(self._is_empty, -1.0, low), np.where(self._is_empty, 1.0, high)
        self._nodes = nodes
        # Mirrored into the lower tail, and in logs, nothing underflows.
        mirrored = low + high > 0
        outer, inner = special.log_ndtr(np.where(mirrored, [-high, -low], [low, high]))
        share = -np.expm1(outer - inner)
        before, after = (
            np.where(mirrored, nodes.above, nodes.below),
            np.where(mirrored, nodes.below, nodes.above),
        )
        place = np.where(
            after < 0.5, np.log1p(-np.minimum(after, 0.5) * share), np.log(1 - share + before * share)
        )
        self.points = np.where(mirrored, -1.0, 1.0) * special.ndtri_exp(inner + place)
        self._log_mass = inner + np.log(share)
        self.log_mass = np.where(self._is_empty, -np.inf, self._log_mass)

    def in_end(self, side: int, posterior: Floats, in_points: Floats) -> Floats:
        """The slope in one end, through the mass and the points."""
        end, follows = self.ends[side], (self._nodes.above, self._nodes.below)[side]
        moves = in_points * follows * np.exp(0.5 * (self.points - end) * (self.points + end))
        edge = (2 * side - 1) * np.exp(-0.5 * end**2 - LOG_SQRT_2PI - self._log_mass)
        return np.where(
            self._is_empty | (np.abs(end) == _FAR),
            0.0,
            summed_like(moves, end) + edge * summed_like(posterior, end),
        )


class Accepting:
    """Tastes r and log offer rates that accept each row's job, with their log weights."""

    def __init__(self, jobs: Jobs, errors: Errors, focus: Focus, is_rate_first: bool) -> None:
        self._jobs, self._errors, self._is_rate_first = jobs, errors, is_rate_first
        self._centre, self._scale = by_row(focus.centre), by_row(focus.scale)
        self._market, self._rate_spread = jobs.searchers.market, jobs.searchers.rate_spread
        self._taste_spread = max(self._market.taste_spread, _LEAST_SPREAD)
        self.log_rate, self.log_weights = by_row(self._market.log_rate), np.zeros(1)
        if is_rate_first:
            if self._rate_spread:
                # Even the keenest refuse a short job at some offer rate, and the nodes must stop there.
                keenest = by_row(self._market.reservation) - _FAR * self._taste_spread
                self._place_rates(jobs.highest_rate(np.maximum(jobs.readiest(), keenest)))
            self._place_tastes(jobs.accepting_tastes(self.log_rate))
        else:
            self._place_tastes(jobs.accepting_tastes(self.log_rate - np.inf))
            self._place_rates(jobs.highest_rate(self.r))
        self.log_weights = self.log_weights + errors.log_weights(
            self._rates.points if self._rate_spread else None
        )

    def pass_back(self, posterior: Floats, in_r: Floats, in_rate: Floats, slopes: Slopes) -> None:
        """`in_r` and `in_rate` are the integrand's log slopes at each node, times the posterior weights."""
        in_r, in_rate = summed_like(in_r, self.r), summed_like(in_rate, self.log_rate)
        if not self._is_rate_first:
            self._back_from_tastes(
                posterior, in_r + self._back_from_rates(posterior, in_rate, slopes), slopes
            )
            return
        in_rate = in_rate + self._back_from_tastes(posterior, in_r, slopes)
        if self._rate_spread:
            in_keenest = total(self._back_from_rates(posterior, in_rate, slopes))  # 0 at the readiest tastes
            slopes.market[:, [RESERVATION, TASTE_SPREAD]] += np.outer(in_keenest, [1.0, -_FAR])
        else:
            slopes.market[:, LOG_RATE] += total(in_rate)

    def _place_rates(self, highest: Bound) -> None:
        mean, self.highest = by_row(self._market.log_rate) + self._rate_spread * self._errors.shift, highest
        self._rates = Truncated(self._errors.rate, -np.inf, (highest.value - mean) / self._rate_spread)
        self.log_rate = mean + self._rate_spread * self._rates.points
        self.log_weights = self.log_weights + self._rates.log_mass

    def _place_tastes(self, ends: tuple[Bound, Bound]) -> None:
        mean, self._ends = by_row(self._market.reservation), ends
        low, high = (((end.value - mean) / self._taste_spread - self._centre) / self._scale for end in ends)
        self.tastes = Truncated(self._errors.taste, low, high)
        x = self.tastes.points
        self._z = self._centre + self._scale * x
        self.r = mean + self._taste_spread * self._z
        self.log_weights = (
            self.log_weights + self.tastes.log_mass + np.log(self._scale) + (x**2 - self._z**2) / 2
        )

    def _back_from_rates(self, posterior: Floats, in_rate: Floats, slopes: Slopes) -> Floats:
        """Returns what reaches r through the highest rate."""
        rates, shift = self._rates, self._errors.shift
        in_points = self._rate_spread * in_rate - shift * summed_like(posterior, rates.points)
        in_highest = rates.in_end(1, posterior, in_points) / self._rate_spread
        slopes.market[:, LOG_RATE] += total(in_rate) - total(in_highest)
        slopes.rate_spread += total(in_rate * (rates.points + shift)) - total(
            in_highest * (rates.ends[1] + shift)
        )
        slopes.log_discount += total(in_highest)
        slopes.add_shared(in_highest, self.highest.slopes)
        return in_highest * self.highest.slopes[..., RESERVATION]

    def _back_from_tastes(self, posterior: Floats, in_r: Floats, slopes: Slopes) -> Floats:
        """Returns what reaches ln λ through the ends."""
        x, z, weights = self.tastes.points, self._z, summed_like(posterior, self.r)
        in_z = self._taste_spread * in_r - weights * z
        slopes.market[:, RESERVATION] += total(in_r)
        slopes.market[:, TASTE_SPREAD] += total(in_r * z)
        slopes.focus += [total(in_z), total(in_z * x + weights / self._scale)]
        in_x, in_rate = self._scale * in_z + weights * x, np.zeros(self._ends[0].value.shape)
        for side, (bound, end) in enumerate(zip(self._ends, self.tastes.ends, strict=True)):
            if np.isfinite(bound.value).any():
                in_z_end = self.tastes.in_end(side, weights, in_x) / self._scale
                in_end = in_z_end / self._taste_spread
                slopes.focus -= [total(in_z_end), total(in_z_end * end)]
                slopes.market[:, RESERVATION] -= total(in_end)
                slopes.market[:, TASTE_SPREAD] -= total(in_end * (self._centre + self._scale * end))
                slopes.add_shared(in_end, bound.slopes)
                in_rate += in_end * bound.slopes[..., LOG_RATE]
        slopes.log_discount -= total(in_rate)
        return in_rate


def is_rate_first(jobs: Jobs, focus: Focus, rate_gap: float) -> Bools:
    """For each job, whether the offer rate is the better outer error, given the gap between its nodes.

    Where the accepting set's edge runs almost along the inner error, the inner integral is a sharp step in the
    outer one. If the edge moves by d between outer nodes Δ apart, a rule errs by about exp(−2π²/(Δ² + d²)).
    """
    market, rate_spread = jobs.searchers.market, jobs.searchers.rate_spread
    if not (rate_spread and market.taste_spread):
        return np.full(len(market.log_rate), not rate_spread)
    scan = even_nodes(24)
    trial = Accepting(jobs, Errors(scan.along(2), Nodes.at(np.zeros(1)).along(1)), focus, is_rate_first=False)
    x, y = (
        trial.tastes.points[:, 0],
        np.clip((trial.highest.value[:, 0] - market.log_rate[:, None]) / rate_spread, -1e3, 1e3),
    )
    nearest = np.where(y[:, 1:] * y[:, :-1] < 0, 0.0, np.minimum(np.abs(y[:, 1:]), np.abs(y[:, :-1])))
    distance, moves = (nearest**2 + x[:, 1:] ** 2) / 2, np.diff(y) ** 2 + 1e-30
    taste_first, rate_first = (
        np.min(distance + 2 * np.pi**2 / blur, axis=1)
        for blur in (np.diff(scan.normal) ** 2 + moves, rate_gap**2 * (1 + np.diff(x) ** 2 / moves))
    )
    return rate_first > taste_first

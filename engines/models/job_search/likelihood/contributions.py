"""Each spell's likelihood, integrated over tastes and offer rates (Bloemen, sections 5.2 and 5.3)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engines.models.job_market.hours import OfferedHours
from engines.models.job_market.market import (
    COMMON,
    LOG_RATE,
    LOG_WAGE,
    RESERVATION,
    STEEPNESS,
    TASTE_SPREAD,
    WAGE_SPREAD,
    Market,
)
from engines.models.job_market.nodes import Nodes, even_nodes, posterior_of
from engines.models.job_market.terms import SIGMA_HOURS
from engines.models.job_search.declaration import DISCOUNT, SIGMA_OFFERS
from engines.models.job_search.likelihood.hours_error import HoursError
from engines.models.job_search.likelihood.placement import (
    Accepting,
    Errors,
    Focus,
    Slopes,
    is_rate_first,
    total,
)
from engines.models.job_search.likelihood.searchers import Jobs, Rules, Searchers, by_row
from engines.models.job_search.likelihood.spells import Spells
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.draws import Draws, standardised
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.quadrature import normal_nodes

# A draw given the data covers this share of the gap to the next, so that the scores are continuous.
_BLUR = 0.1
_FEW = 16  # below this, Gauss–Hermite is the better rule
# The gap between offer rates, beside that between 24 tastes. Draws cover both errors alike.
_QUADRATURE_GAP, _DRAW_GAP = 1.3, 0.4
_SCAN = np.linspace(-7, 4, 12).reshape(1, -1, 1)


@cache
def quadrature(tastes: int, rates: int) -> Errors:
    rate = Nodes.at(*normal_nodes(rates)) if rates < _FEW else even_nodes(rates)
    return Errors(even_nodes(tastes).along(2), rate.along(1))


def survivors_shift(searchers: Searchers, ages: Floats) -> Floats:
    """Rows × 1 × 1: about the mean of q among those who are still searching at these ages.

    That is far in its tail for an old spell. Nodes that miss it understate the chance of lasting, by which the
    likelihood is divided, and a search would then raise that error without limit. So the nodes are moved there.
    """
    shift, old = np.zeros((len(ages), 1, 1)), np.flatnonzero(ages * searchers.rate_spread > 0)
    if len(old):
        some, tastes = searchers.take(old), quadrature(2, 2).rate
        hazard = np.exp(some.rules(*some.people(tastes.normal.mT, _SCAN)).log_hazard)
        posterior = posterior_of(np.log(tastes.weights.mT) - _SCAN**2 / 2 - hazard * by_row(ages[old]))[1]
        shift[old] = by_row(total(posterior * _SCAN))
    return np.nan_to_num(shift)


@dataclass(frozen=True)
class Contributions:
    hours: OfferedHours | None
    spells: Spells
    point: Ints
    benefit: Floats
    nodes: tuple[int, ...] | Draws  # for tastes and offer rates
    rate_first: Bools
    shift: Floats  # these two by row, from `place`
    # For simulated scores: how many nodes to draw given the data, and a uniform number for each row.
    picks: tuple[int, Floats] | None = None

    def __call__(self, rows: Ints, market: Market) -> tuple[Floats, Floats]:
        searchers, spells = Searchers(self.hours, market, self.benefit[rows]), self.spells.take(rows)
        value, slopes = np.zeros(len(rows)), np.zeros((market.width, len(rows)))

        def add(chosen: Ints, found: tuple[Floats, Floats]) -> None:
            value[chosen] += found[0]
            slopes[:, chosen] += found[1]

        if len(some := np.flatnonzero(~spells.is_seen | (spells.elapsed > 0))):
            add(some, self._over_everyone(rows[some], searchers.take(some)))
        rate_first = self.rate_first[rows] | (not searchers.rate_spread)
        for order in (True, False):
            if len(some := np.flatnonzero(spells.is_seen & (rate_first == order))):
                add(some, self._over_accepters(rows[some], searchers.take(some), order))
        return value, slopes

    def place(self, rows: Ints, market: Market) -> None:
        """Choose the order of the two errors and the shift of the nodes, to suit markets near this one."""
        searchers = Searchers(self.hours, market, self.benefit[rows])
        self.shift[rows] = survivors_shift(searchers, self.spells.elapsed[rows])
        if len(seen := np.flatnonzero(self.spells.is_seen[rows])):
            jobs, _, focus = self._jobs(rows[seen], searchers.take(seen))
            gap = _DRAW_GAP if isinstance(self.nodes, Draws) else _QUADRATURE_GAP
            self.rate_first[rows[seen]] = is_rate_first(jobs, focus, gap)

    def _over_everyone(self, rows: Ints, searchers: Searchers) -> tuple[Floats, Floats]:
        """The chance of a spell without an observed job, over that of lasting until it was sampled."""
        spells, errors = self.spells.take(rows), self._errors(rows, searchers)
        rules = searchers.rules(*searchers.people(*errors.normals))
        logs, in_hazard = spells.log_chances(rules.log_hazard)
        value, posterior = self._integrated(rows, logs + errors.log_weights())
        value, in_hazard = (
            np.where(spells.is_seen, 0.0, value),
            by_row(~spells.is_seen) * posterior * in_hazard,
        )
        if (stock := spells.elapsed > 0).any():
            survived = -np.exp(rules.log_hazard[stock]) * by_row(spells.elapsed[stock])
            weights = np.broadcast_to(errors.log_weights(), logs.shape)[stock]
            divisor, posterior = self._integrated(rows[stock], survived + weights)
            value[stock] -= divisor
            in_hazard[stock] -= posterior * survived
        slopes = Slopes.zeros(len(rows), searchers.width)
        in_r, in_rate = _through_hazards(rules, in_hazard, slopes)
        slopes.market[:, RESERVATION], slopes.market[:, TASTE_SPREAD] = (
            total(in_r),
            total(in_r * errors.taste.normal),
        )
        slopes.market[:, LOG_RATE], slopes.rate_spread = total(in_rate), total(in_rate * errors.normals[1])
        return value, _laid_out(slopes, searchers)

    def _over_accepters(self, rows: Ints, searchers: Searchers, rate_first: bool) -> tuple[Floats, Floats]:
        """A spell that ended in an observed job: its factor θ becomes λ·f(w) times the chance of the hours."""
        spells, market = self.spells.take(rows), searchers.market
        jobs, hours_error, focus = self._jobs(rows, searchers)
        accepting = Accepting(jobs, self._errors(rows, searchers), focus, rate_first)
        rules = searchers.rules(accepting.r, accepting.log_rate)
        logs, in_hazard = spells.log_chances(rules.log_hazard)
        logs += accepting.log_rate - rules.log_hazard + accepting.log_weights
        if hours_error:
            logs += hours_error.log_density(accepting.r)
        value, posterior = self._integrated(rows, logs)

        slopes = Slopes.zeros(len(rows), searchers.width)
        in_r, in_rate = _through_hazards(rules, posterior * (in_hazard - 1), slopes)
        if hours_error:
            in_own_r, in_steepness, in_sigma = hours_error.slopes(accepting.r, posterior)
            in_r += in_own_r
        accepting.pass_back(posterior, in_r, in_rate + posterior, slopes)
        laid_out, sigma = _laid_out(slopes, searchers), market.wage_spread
        if hours_error:
            places = [RESERVATION, TASTE_SPREAD, STEEPNESS, market.place_of(SIGMA_HOURS)]
            laid_out[places] += hours_error.through_focus(*slopes.focus)
            laid_out[places[2:]] += [in_steepness, in_sigma]
        if self.hours:
            group = self.hours.group[self.point[rows]]
            value += np.log(market.chances[group])
            laid_out[COMMON + len(market.extras) + group, np.arange(len(rows))] += 1 / market.chances[group]
        error = (np.log(spells.wage) - market.log_wage) / sigma
        laid_out[LOG_WAGE] += error / sigma
        laid_out[WAGE_SPREAD] += (error**2 - 1) / sigma
        return value - 0.5 * error**2 - np.log(sigma * spells.wage) - LOG_SQRT_2PI, laid_out

    def _jobs(self, rows: Ints, searchers: Searchers) -> tuple[Jobs, HoursError | None, Focus]:
        jobs = Jobs(searchers, self.spells.wage[rows], self.point[rows])
        if self.hours:
            return jobs, None, Focus(np.zeros(len(rows)), np.ones(len(rows)))
        hours_error = HoursError(searchers.market, self.spells.wage[rows], self.spells.hours[rows])
        return jobs, hours_error, hours_error.focus

    def _errors(self, rows: Ints, searchers: Searchers) -> Errors:
        shift = self.shift[rows] if searchers.rate_spread and self.shift[rows].any() else 0.0
        if not isinstance(self.nodes, Draws):
            return quadrature(self.nodes[0], self.nodes[1] if searchers.rate_spread else 1)._replace(
                shift=shift
            )
        normal = standardised(self.nodes.normal(rows))
        # In order of taste, each draw's reservation rule is a good guess for the next.
        normal = np.take_along_axis(normal, np.argsort(normal[:, :1], axis=2), axis=2)
        taste, rate = (
            Nodes.at(normal[:, [d]], np.full((1, 1, 1), w)) for d, w in enumerate((1 / self.nodes.count, 1.0))
        )
        return Errors(taste, rate if searchers.rate_spread else quadrature(2, 1).rate, shift)

    def _integrated(self, rows: Ints, logs: Floats) -> tuple[Floats, Floats]:
        """The log integral, and the weights for its slopes: the posterior, or the frequencies of draws from it."""
        value, posterior = posterior_of(logs)
        if self.picks is None:
            return value, posterior
        count, offsets = self.picks
        # Inversion at `count` evenly spaced numbers, the first of them random.
        reached = np.cumsum(np.insert(posterior.reshape(len(rows), -1), 0, 0.0, axis=1), axis=1)
        whole, part = np.divmod(count * reached + offsets[rows, None], 1.0)
        return value, np.diff(whole + np.minimum(part / _BLUR, 1.0)).reshape(logs.shape) / count


def _through_hazards(rules: Rules, in_hazard: Floats, slopes: Slopes) -> tuple[Floats, Floats]:
    """Adds what slopes in ln θ pass to the shared parameters, and returns what they pass to r and ln λ."""
    slopes.add_shared(in_hazard, rules.slopes)
    in_rate = in_hazard * rules.slopes[..., LOG_RATE]
    slopes.log_discount -= total(in_rate - in_hazard)  # beyond its own factor in θ, λ acts only through λ/ρ
    return in_hazard * rules.slopes[..., RESERVATION], in_rate


def _laid_out(slopes: Slopes, searchers: Searchers) -> Floats:
    market, found = searchers.market, np.zeros((searchers.market.width, len(slopes.market)))
    found[:COMMON], found[COMMON + len(market.extras) :] = np.split(slopes.market.T, [COMMON])
    found[market.place_of(DISCOUNT)] = slopes.log_discount / searchers.discount
    if SIGMA_OFFERS in market.extras:
        found[market.place_of(SIGMA_OFFERS)] = slopes.rate_spread
    return found

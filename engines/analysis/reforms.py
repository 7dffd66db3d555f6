"""The effects of other budgets on a population, with bands: work, revenue, welfare, inequality and incentives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engines.analysis import bands
from engines.analysis.bands import BandRequest, Bands
from engines.analysis.goodness import compared
from engines.analysis.groups import Grouping, group_sums, numbered_together
from engines.analysis.policy import incentives
from engines.analysis.policy.demand import Demand, clearing_wages, hours_measures
from engines.analysis.policy.distribution import Bins, Records
from engines.analysis.policy.population import Part, Population
from engines.analysis.policy.welfare import MVPF, welfare_figures, welfare_findings
from engines.analysis.units import tax_unit_findings
from engines.economics.budget import Budget
from engines.errors import InputError
from engines.estimation.progress import Monitor
from engines.findings import Finding, doubt, grave, note
from engines.models import budget_model as names
from engines.models.base import Model, Vectors
from engines.models.budget_model import BudgetModel
from engines.numerics.arrays import Floats

DECILE = "income decile"
BEHAVIOURAL_REVENUE = "revenue_behavioural"
_DOUBTFUL_GAP, _GRAVE_GAP = 0.3, 0.6  # as shares of the effect
_BEYOND_CHANCE = 4.0  # standard errors
_WAGE_STEP = 0.01
_UNBOUNDED = 1e300  # stands in for infinity while quantiles are taken


@dataclass(frozen=True)
class Groups:
    """A grouping, and where its groups begin in the arrays of a reform's figures."""

    grouping: Grouping
    households: Floats  # the sum of the sampling weights, or the count
    first: int
    first_in_distribution: int | None


@dataclass(frozen=True)
class ReformEffects:
    """In each array of groups, everyone comes first."""

    outcomes: Sequence[str]
    everyone: Groups
    groups: Sequence[Groups]
    moves: Sequence[Groups]  # for each outcome: by its observed category
    means: Mapping[str, Bands]  # by measure: groups
    totals: Mapping[str, Bands]
    distribution: Mapping[str, Bands]  # by index: groups × (the three states, the change)
    incentives: Mapping[str, Mapping[str, Bands]]  # by kind and statistic: before, after, the change
    markets: Mapping[str, Bands]  # the relative change in "wage" and "hours", by market
    by_household: Mapping[str, Floats]  # at the estimate; NaN where a household has no such measure
    tax_rates: Floats  # as `incentives.tax_rates` gives them
    findings: Sequence[Finding]


class _Figures(NamedTuple):
    """What band draws move in a straight line; the last axis is the vectors."""

    sums: Floats  # groups × measures
    distribution: Floats  # indices × groups × states
    growth: Floats  # of each market's log wage


def with_budget(model: Model) -> BudgetModel:
    if not isinstance(model, BudgetModel):
        raise InputError(
            f"The {model.declaration.name} model has no budget. Taxes need a model such as discrete-choice."
        )
    return model


def check_reforms(population: Population, reforms: Sequence[Budget]) -> list[Finding]:
    findings = []
    for part, reform in zip(population.parts, reforms, strict=True):
        values = part.estimate.by_name()
        own = [
            *part.model.check_reform(values, reform),
            *tax_unit_findings(part.model.sample, reform, "The reform"),
        ]
        own += part.model.forecast_findings(values) if isinstance(part.model, Model) else []
        findings += own if len(population.parts) == 1 else [finding.about(part.name) for finding in own]
    return findings


def revenue_of(
    population: Population,
    reforms: Sequence[Budget],
    demand: Demand | None,
    full_time: float,
    monitor: Monitor,
) -> float:
    """The change in revenue after behaviour, at the estimates."""
    if demand:
        reforms = demand.at_wages(
            population, reforms, clearing_wages(population, reforms, demand, full_time, monitor)
        )
    return float(population.weights @ population.changes(reforms, monitor)[names.REVENUE])


class _AtEstimate:
    def __init__(self, population: Population, reforms: Sequence[Budget], monitor: Monitor) -> None:
        self.by_household: dict[str, Floats] = {}
        self.records, self.origins = Records(population), list[Grouping]()
        outcomes: list[str] = []
        for number, reform in enumerate(reforms):
            response = population.response(number, reform)
            means = np.full((len(population.weights), len(response.measures)), np.nan)
            for rows, outlook in population.outlooks(number, response, monitor):
                means[rows] = outlook.means[:, :, 0]
                self.records.add(rows, outlook.lotteries)
            span = population.spans[number]
            for measure, own in zip(response.measures, means[span].T, strict=True):
                self.by_household.setdefault(measure, np.full(len(means), np.nan))[span] = own
            outcomes += response.outcomes
            self.origins += [
                population.within(number, name, choice.labels, choice.observed)
                for name, choice in response.choices.items()
            ]
        self.outcomes = sorted(set(outcomes))


class ReformAnalysis:
    """The figures at the estimates are worked out at once, and their bands on request.

    Deciles are of net income before the reform, divided by the equivalence scale.
    """

    def __init__(
        self,
        population: Population,
        reforms: Sequence[Budget],
        full_time: float,
        aversion: float,
        demand: Demand | None,
        monitor: Monitor,
    ) -> None:
        self._population, self._reforms, self._demand, self._monitor = population, reforms, demand, monitor
        self._full_time, self._aversion = full_time, aversion
        checked, growth = check_reforms(population, reforms), np.zeros(0)
        if demand:
            monitor.stage("The wages that clear each market")
            growth = clearing_wages(population, reforms, demand, full_time, monitor)
        monitor.stage("Each household's response")
        self._found = found = _AtEstimate(population, self._at_wages(growth), monitor)
        weights, income = population.weights, found.by_household[names.NET_INCOME] / population.equivalence
        self._distributed = [Grouping.everyone(len(weights)), *population.by]
        deciles = Grouping.quantiles(DECILE, income, weights * population.persons, 10)
        self._groupings = [*self._distributed, deciles, *found.origins, *(demand.groupings if demand else ())]
        self._groups, self._count = numbered_together(self._groupings)
        self._measures = list(found.by_household)
        self._indices, self._point = self._figures(found, growth)
        self._rates = incentives.tax_rates(population, reforms, full_time)
        self._findings = [
            *checked,
            *self._disagreements(),
            *welfare_findings(population, found.by_household, demand is None),
            *_without_income(found.records),
        ]

    def effects(self, request: BandRequest) -> ReformEffects:
        estimates = [part.estimate for part in self._population.parts]
        figures, plain = self._point, bands.without_draws(np.zeros(1), estimates, request)
        findings = plain.findings if plain else ()
        if plain is None:
            self._monitor.stage(f"Bands, {request.draws:,} parameter draws")
            drawn = self._drawn(request)
            usable, findings = bands.usable_draws(figures.sums[..., 0], drawn.sums)
            pairs = zip(figures, drawn, strict=True)
            figures = _Figures(
                *(np.concatenate([point, more[..., usable]], axis=-1) for point, more in pairs)
            )

        def band(values: Floats) -> Bands:
            """From the estimate, and then any draws."""
            if plain is not None:
                return bands.without_draws(values[..., 0], estimates, request) or plain
            found = bands.quantiles(
                values[..., 0], np.clip(values[..., 1:], -_UNBOUNDED, _UNBOUNDED), request.level
            )
            lower, median, upper = (
                np.where(np.abs(end) < _UNBOUNDED**0.5, end, np.nan)
                for end in (found.lower, found.median, found.upper)
            )
            return Bands(found.estimate, lower, median, upper)

        means, totals = self._means_and_totals(figures.sums)
        count = figures.sums.shape[-1]
        everyone, *by = self._placed[: len(self._distributed)]
        deciles, *moves = self._placed[len(self._distributed) :][: 1 + len(self._found.origins)]
        markets = (
            {"wage": np.expm1(figures.growth), "hours": self._supply(figures.sums)} if self._demand else {}
        )
        mvpf = band(totals[MVPF])
        if plain is None and np.isfinite(mvpf.estimate) and np.isnan([mvpf.lower, mvpf.upper]).any():
            message = (
                "The reform's cost is too near zero, within its band, for the MVPF's band to have two ends."
            )
            findings += (note("no-mvpf", message, "Judge it by the equivalent variation."),)
        return ReformEffects(
            self._found.outcomes,
            everyone,
            [deciles, *by],
            moves,
            {name: band(values) for name, values in means.items()},
            {name: band(values) for name, values in totals.items()},
            {
                name: band(_with_change(values))
                for name, values in zip(self._indices, figures.distribution, strict=True)
            },
            {
                kind: {
                    name: band(_with_change(np.tile(pair[:, None], count)))
                    for name, pair in statistics.items()
                }
                for kind, statistics in self._incentives.items()
            },
            {name: band(values) for name, values in markets.items()},
            self._found.by_household,
            self._rates,
            [*findings, *self._findings],
        )

    @cached_property
    def _incentives(self) -> dict[str, dict[str, Floats]]:
        pairs = zip(incentives.KINDS, self._rates, strict=True)
        return {
            kind: found
            for kind, rates in pairs
            if (found := incentives.summary(rates, self._population.weights))
        }

    @cached_property
    def _placed(self) -> list[Groups]:
        placed, first = [], 0
        for number, grouping in enumerate(self._groupings):
            in_distribution = first if number < len(self._distributed) else None
            placed.append(Groups(grouping, grouping.mass(self._population.weights), first, in_distribution))
            first += len(grouping.labels)
        return placed

    def _at_wages(self, growth: Floats, is_trial: bool = False) -> Sequence[Budget]:
        demand = self._demand
        return demand.at_wages(self._population, self._reforms, growth, is_trial) if demand else self._reforms

    def _summed(self, by_household: Floats) -> Floats:
        return group_sums(self._groups, self._count, self._population.weights, by_household)

    def _figures(self, found: _AtEstimate, growth: Floats) -> tuple[list[str], _Figures]:
        sums = self._summed(
            np.nan_to_num(np.column_stack([found.by_household[name] for name in self._measures]))
        )
        indices = found.records.figures(self._distributed, self._aversion)
        return list(indices), _Figures(sums[..., None], np.array(list(indices.values())), growth[:, None])

    def _means_and_totals(self, sums: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """A mean is over the households that have the measure."""
        by_household = self._found.by_household
        masses = self._summed(np.column_stack([1.0 * ~np.isnan(own) for own in by_household.values()]))
        found = dict(zip(self._measures, np.moveaxis(sums, 1, 0), strict=True))
        mass = dict(zip(self._measures, masses.T, strict=True))
        for prefix in ("", names.PREDICTED):
            revenue, name = prefix + names.REVENUE, prefix + BEHAVIOURAL_REVENUE
            found[name], mass[name] = found[revenue] - found[prefix + names.MECHANICAL_REVENUE], mass[revenue]
        jobs = {
            name.replace("hours", "full_time_equivalents"): found[name][0] / self._full_time
            for name in hours_measures(found)
        }
        if len(self._population.parts) > 1:
            jobs = {"full_time_equivalents": sum(jobs.values(), np.zeros(sums.shape[-1])), **jobs}
        revenues = {
            name: found[name][0] for name in (names.REVENUE, names.MECHANICAL_REVENUE, BEHAVIOURAL_REVENUE)
        }
        welfare, totals = welfare_figures(found, mass[names.COVERED], self._demand is None)
        return {
            name: own / mass[name][:, None] for name, own in found.items()
        } | welfare, jobs | revenues | totals

    def _drawn(self, request: BandRequest) -> _Figures:
        """Under each draw of the parameters, moved onto the estimate."""
        population, count = self._population, 1 + request.draws
        sums = np.zeros((*self._point.sums.shape[:2], count))
        bins = Bins(population, self._distributed, self._found.records.knots(), count)
        for number, reform in enumerate(self._at_wages(self._point.growth[:, 0])):
            response = population.response(number, reform, _band_vectors(population.parts, number, request))
            places, own = [self._measures.index(name) for name in response.measures], np.zeros(())
            for rows, outlook in population.outlooks(number, response, self._monitor):
                own = own + group_sums(
                    self._groups[:, rows], self._count, population.weights[rows], outlook.means
                )
                bins.add(rows, outlook.lotteries)
            sums[:, places] += own
        indices = np.array(list(bins.figures(self._aversion).values()))
        pairs = zip(self._point, (sums, indices, np.tile(self._point.growth, count)), strict=True)
        drawn = _Figures(*(bands.moved_onto(point[..., 0], own) for point, own in pairs))
        return self._cleared_again(drawn, self._demand) if self._demand else drawn

    def _supply(self, sums: Floats) -> Floats:
        """Markets × vectors: the relative change in hours."""
        markets = self._placed[len(self._distributed) + 1 + len(self._found.origins) :]
        change, level = (
            sum(
                sums[own.first : own.first + len(own.households), self._measures.index(prefix + name)]
                for own, name in zip(markets, hours_measures(self._found.by_household), strict=False)
            )
            for prefix in ("", "level:")
        )
        return np.asarray(change / level)

    def _cleared_again(self, drawn: _Figures, demand: Demand) -> _Figures:
        """Each draw's wages take one Newton step toward clearing its markets, and every figure follows them."""
        population, growth = self._population, self._point.growth[:, 0]

        def excess(figures: _Figures, at: Floats) -> Floats:
            wanted = demand.wanted(population, self._at_wages(at), self._full_time)
            return np.log1p(self._supply(figures.sums)) - wanted[:, None]

        trials = growth + _WAGE_STEP * np.eye(len(growth))

        def tried(at: Floats) -> _Figures:
            return self._figures(
                _AtEstimate(population, self._at_wages(at, is_trial=True), self._monitor), at
            )[1]

        moved = [tried(at) for at in trials]
        centre = tried(growth) if any(reform.is_costly for reform in self._reforms) else self._point
        jacobian = np.hstack([excess(own, at) for own, at in zip(moved, trials, strict=True)])
        steps = -np.linalg.solve(jacobian - excess(centre, growth), np.nan_to_num(excess(drawn, growth)))
        return _Figures(
            *(
                own + (np.concatenate(others, axis=-1) - point) @ steps
                for own, point, *others in zip(drawn, centre, *moved, strict=True)
            )
        )

    def _disagreements(self) -> Iterator[Finding]:
        population = self._population
        for part, span in zip(population.parts, population.spans, strict=True):
            own = {name: values[span] for name, values in self._found.by_household.items()}
            outcomes = [name for name in self._found.outcomes if not np.isnan(own[name]).all()]
            for finding in _disagreement(own, outcomes, part.model.sample.weights):
                yield finding if len(population.parts) == 1 else finding.about(part.name)


def _band_vectors(parts: Sequence[Part], number: int, request: BandRequest) -> Vectors | None:
    """None for a part without sampling error. Parts draw apart, unless they carry the same estimate."""
    part = parts[number]
    number = next(
        k for k, other in enumerate(parts) if np.array_equal(other.estimate.values, part.estimate.values)
    )
    if not isinstance(part.model, Model) or not part.estimate.covariance.any():
        return None
    vectors = bands.band_vectors(part.model, part.estimate, replace(request, seed=request.seed + number))
    # Two scramblings of one Sobol sequence move together unless one is shuffled.
    order = np.random.default_rng(number).permutation(request.draws) if number else np.arange(request.draws)
    return {name: values[np.append(0, 1 + order)] for name, values in vectors.items()}


def _with_change(states: Floats) -> Floats:
    """… × states × vectors, with the last state less the first added."""
    return np.concatenate([states, states[..., -1:, :] - states[..., :1, :]], axis=-2)


def _without_income(records: Records) -> Iterator[Finding]:
    share = max(
        weights[incomes <= 0].sum() / weights.sum() for _, incomes, weights in map(records.state, (0, 2))
    )
    if share > 1e-4:
        message = f"{share:.2%} of people have no positive net income. Atkinson's index leaves them out."
        yield note("no-positive-income", message)


def _disagreement(
    by_household: Mapping[str, Floats], outcomes: Sequence[str], weights: Floats
) -> list[Finding]:
    """Under a true model, the mean effects from observed and from predicted choices differ only by chance."""
    gaps, everyone = {}, Grouping.everyone(len(weights))
    for name in outcomes:
        effects = by_household[name], by_household[names.PREDICTED + name]
        observed, predicted, error = (float(part[0]) for part in compared(*effects, weights, everyone))
        # Effects of both signs can cancel, so the measure is their mean size.
        size = max(np.average(np.abs(effect), weights=weights) for effect in effects)
        level = np.average(by_household[f"level:{name}"], weights=weights)
        if abs(observed - predicted) > max(_BEYOND_CHANCE * error, _DOUBTFUL_GAP * size, 1e-3 * level):
            gaps[abs(observed - predicted) / size] = (
                f"The reform changes {name} by {observed:+.3g} from the observed choices, but by {predicted:+.3g} "
                "from the predicted ones. The model fits badly where the reform bites."
            )
    if not gaps:
        return []
    remedy = "Compare observed and predicted by group, and mend the specification before you quote either."
    return [(grave if max(gaps) > _GRAVE_GAP else doubt)("reform-effects-disagree", gaps[max(gaps)], remedy)]

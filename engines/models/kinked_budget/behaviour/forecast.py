"""Expected outcomes, the hours histogram and simulated behaviour.

A joint fit predicts everyone from their covariates, over the whole distribution of wages: a worker's own wage
would count her selection into work twice. The other fits use the observed or the predicted wage.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from engines.estimation.likelihood import even_blocks
from engines.models.base import Forecast, Scenario, Values, Vectors
from engines.models.histogram import Histogram, cut_labels, histogram_of, round_cuts
from engines.models.kinked_budget.behaviour.band_draws import at_vectors, vector_count
from engines.models.kinked_budget.behaviour.forecast_kernel import Nodes, fill_expected
from engines.models.kinked_budget.behaviour.welfare_kernel import fill_compensated
from engines.models.kinked_budget.likelihood.choice import fill_latent_hours
from engines.models.kinked_budget.likelihood.contributions import BLOCK, reservation_wages
from engines.models.kinked_budget.likelihood.coordinates import has_small_tastes
from engines.models.kinked_budget.likelihood.preferences import SCALE, SHAPE, SIGMA
from engines.models.kinked_budget.likelihood.specification import Specification
from engines.models.kinked_budget.likelihood.tastes import Rule, taste_rule
from engines.models.kinked_budget.likelihood.wages import panel_nodes
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order

OUTCOMES = ("hours", "participation")
# Nodes on each panel of wages, over the whole sample. Their errors cancel in a mean, so few people need many each.
_NODES, _BAND_NODES = 12_000, 3600
_ZERO = np.zeros(1)
_NEAR = 0.05  # a change in the wage that band draws can follow on the baseline's nodes


def blocks_for(specification: Specification, vectors: int) -> list[Ints]:
    return even_blocks(specification.sample.size, max(min(BLOCK, 48 * BLOCK // vectors), 1))


def weighted_wages(
    specification: Specification,
    indices: Floats,
    rows: Ints,
    budgets: Sequence[Floats],
    count: int,
    factors: Sequence[float] = (1.0,),
) -> tuple[Floats, Floats]:
    """People × nodes: gross wages times the first of `factors`; and for each factor, the chances of those wages.

    Panels end at the reservation wages. Each has `count` nodes.
    """
    if not specification.is_joint:
        return factors[0] * specification.filled_wages(indices, rows)[:, None], np.ones((1, len(rows), 1))
    first, *others = (replace(specification.wages(indices), cap=f * specification.cap) for f in factors)
    people = specification.people(indices)
    limits = np.sort(np.hstack([reservation_wages(people, rows, own, first.cap)[0] for own in budgets]))
    limits = np.pad(
        np.where(limits < first.cap, limits, np.inf), ((0, 0), (1, 1)), constant_values=(0, np.inf)
    )
    limits = limits[:, np.append(True, (limits[:, 1:] > limits[:, :-1]).any(axis=0))]  # without empty panels
    edges = [own.shock(np.minimum(limits, own.cap)) for own in (first, *others)]
    shocks, shares = panel_nodes(edges[0], count, rows if count < specification.options["nodes"] else None)
    wages = first.wage(shocks.reshape(len(rows), -1))
    ratios = [np.ones(wages.shape), *(own.density_ratio(first, wages) for own in others)]
    shares = shares * np.reshape(ratios, (-1, *shocks.shape))
    chances = np.diff(special.ndtr(edges))[..., None] * shares / (shares.sum(axis=3, keepdims=True) + 1e-300)
    return wages, np.where(wages > 0, chances.reshape(-1, *wages.shape), 0.0)


def forecast(specification: Specification, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    """For band draws a slightly higher wage only reweights the baseline's nodes, which is quicker and smoother."""
    count, (nodes, rule) = vector_count(vectors), _rules(specification, vectors)
    reweights = count > 1 and specification.is_joint
    groups: dict[int, list[int]] = {}  # scenarios, under the one whose nodes they take
    for k, scenario in enumerate(scenarios):
        is_near = abs(scenario.factor("wage") - 1) <= _NEAR * (1 + 1e-9)
        is_alike = scenario.budget is scenarios[0].budget and scenario.factor("income") == 1
        groups.setdefault(0 if reweights and is_near and is_alike else k, []).append(k)
    budgets = {
        k: specification.segments(
            scenarios[k].budget or specification.sample.budget, scenarios[k].factor("income")
        )
        for k in groups
    }

    def outcomes(indices: Floats, rows: Ints) -> Floats:
        found = np.empty((len(scenarios), len(rows), 2))
        for k, group in groups.items():
            factors = [scenarios[member].factor("wage") for member in group]
            wages, chances = weighted_wages(specification, indices, rows, [budgets[k]], nodes, factors)
            out = _expected(specification.people(indices), rows, budgets[k], wages, chances, rule)
            found[group] = np.minimum(out, [np.inf, 1.0])
        return found.transpose(1, 0, 2)

    expected = at_vectors(specification, vectors, outcomes)
    return Forecast(OUTCOMES, blocks_for(specification, count), expected, takes_any_rows=True)


def compensated(specification: Specification, vectors: Vectors, step: float) -> Forecast:
    """The baseline, and the wage raised with each person's utility held."""
    (nodes, rule), budgets = _rules(specification, vectors), specification.budgets

    def outcomes(indices: Floats, rows: Ints) -> Floats:
        wages, chances = weighted_wages(specification, indices, rows, [budgets], nodes)
        people, change = specification.people(indices), np.zeros((len(rows), 2))
        before = _expected(people, rows, budgets, wages, chances, rule)[0]
        fill_compensated(people, rows, budgets, wages, chances[0], 1 + step, rule, change)
        return np.stack([before, before + change], axis=1)

    expected = at_vectors(specification, vectors, outcomes)
    return Forecast(OUTCOMES, blocks_for(specification, vector_count(vectors)), expected)


def _expected(
    people: Floats,
    rows: Ints,
    budgets: Floats,
    wages: Floats,
    chances: Floats,
    rule: Rule,
    cuts: Floats = _ZERO,
) -> Floats:
    out = np.zeros((len(chances), len(rows), 1 + len(cuts)))
    fill_expected(people, rows, budgets, wages, chances, rule, cuts, Nodes.room(rule, budgets, budgets), out)
    return out


def _rules(specification: Specification, vectors: Vectors) -> tuple[int, Rule]:
    """For wages and for tastes. Band draws need only their change from the estimate, and take fewer nodes."""
    nodes, size = specification.options["nodes"], specification.sample.size
    if vector_count(vectors) == 1:
        # With small tastes, hours all but jump in the wage.
        is_small = has_small_tastes({name: own[0] for name, own in vectors.items()})
        return max(nodes, min(_NODES * (10 if is_small else 1) // size, 1024)), taste_rule(nodes)
    return min(max(round(_BAND_NODES / size), 6), max(nodes, 128 // size)), taste_rule(max(nodes // 2, 8))


def hours_cells(specification: Specification) -> tuple[Floats, list[str]]:
    """The cuts between cells of hours, the first of which is 0, and the cells' labels."""
    hours = specification.hours
    cuts = round_cuts(hours[hours > 0] if hours.any() else np.array([0, specification.options["max_hours"]]))
    cuts = np.append(0.0, cuts[cuts > 0])
    return cuts, ["0", *cut_labels(cuts)[1:]]


def hours_above(
    specification: Specification, values: Values, cuts: Floats, rows: Ints, noise: bool = True
) -> Floats:
    """Rows × (the mean, then the chance above each cut) of observed hours, or without `noise` of h°."""
    indices, nodes = specification.index_values(values, rows), specification.options["nodes"]
    wages = weighted_wages(specification, indices, rows, [specification.budgets], nodes)
    people = specification.people(indices)
    if not noise:
        people[:, SIGMA] = 1e-12 * specification.hours_unit
    return _expected(people, rows, specification.budgets, *wages, taste_rule(nodes), cuts)[0]


def histogram(specification: Specification, values: Values) -> Histogram:
    weights, cuts = specification.sample.weights, hours_cells(specification)[0]

    def of_hours(noise: bool) -> Histogram:
        # A cell includes its upper end, where those at the most hours may be.
        ends, blocks = cuts + (not noise) * 1e-9 * specification.hours_unit, blocks_for(specification, 1)
        sums = in_order(
            lambda rows: weights[rows] @ hours_above(specification, values, ends, rows, noise), blocks
        )
        below = 1 - np.sum(list(sums), axis=0)[1:] / weights.sum()
        return histogram_of(specification.hours, weights, cuts, below, from_zero=True)

    return replace(of_hours(True), others={"desired": of_hours(False).predicted})


def simulate(specification: Specification, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
    rows = np.arange(specification.sample.size)
    indices = specification.index_values(values, rows)
    people, (shocks, noise) = specification.people(indices), rng.normal(size=(2, len(rows), 1))
    # By inversion, so that other parameters change no other draw.
    gammas = special.gammaincinv(np.maximum(people[:, SHAPE], 1e-3), rng.random(len(rows)))
    wages, latent = specification.wages(indices).wage(shocks), np.empty((len(rows), 1))
    fill_latent_hours(
        people, rows, specification.budgets, wages, (people[:, SCALE] * gammas)[:, None], latent
    )
    hours = np.maximum(latent + people[:, [SIGMA]] * noise, 0.0)[:, 0]
    return {"hours": hours, "wage": np.where(hours > 0, wages[:, 0], np.nan)}

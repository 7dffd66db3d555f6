"""Expected outcomes, the hours histogram and simulated behaviour.

A joint fit predicts everyone from their covariates, over the whole distribution of wages: a worker's own wage
would count her selection into work twice. The other fits use the observed or the predicted wage.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from engines.estimation.likelihood import even_blocks
from engines.models.base import Forecast, Scenario, Values, Vectors
from engines.models.histogram import Histogram, cut_labels, round_cuts, shares
from engines.models.kinked_budget.behaviour.forecast_kernel import fill_expected
from engines.models.kinked_budget.behaviour.welfare_kernel import fill_compensated
from engines.models.kinked_budget.likelihood.choice import fill_latent_hours
from engines.models.kinked_budget.likelihood.contributions import BLOCK, reservation_wages
from engines.models.kinked_budget.likelihood.preferences import SCALE, SHAPE, SIGMA
from engines.models.kinked_budget.likelihood.specification import Specification
from engines.models.kinked_budget.likelihood.tastes import taste_rule
from engines.models.kinked_budget.likelihood.wages import WageNodes
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order

OUTCOMES = ("hours", "participation")
_COARSE_NODES = 2400  # on each panel of wages, over the whole sample


def vector_count(vectors: Vectors) -> int:
    return len(next(iter(vectors.values())))


def blocks_for(specification: Specification, vectors: int) -> list[Ints]:
    return even_blocks(specification.sample.size, max(min(BLOCK, 8 * BLOCK // vectors), 1))


def weighted_wages(
    specification: Specification,
    indices: Floats,
    rows: Ints,
    budgets: Sequence[Floats],
    is_coarse: bool = False,
    factor: float = 1.0,
) -> tuple[Floats, Floats]:
    """People × nodes: gross wages times `factor`, and their chances. Panels end at the reservation wages.

    The coarse rule has a few nodes on each panel, shifted from row to row, so that its errors cancel in a mean.
    """
    if not specification.is_joint:
        return factor * specification.filled_wages(indices, rows)[:, None], np.ones((len(rows), 1))
    distribution, people = specification.wages(indices), specification.people(indices)
    cap, nodes = factor * specification.cap, specification.options["nodes"]
    limits = np.sort(np.hstack([reservation_wages(people, rows, own, cap)[0] for own in budgets]) / cap)
    edges = distribution.shock(np.pad(limits, ((0, 0), (1, 1)), constant_values=(0, 1)) * specification.cap)
    below = special.ndtr(edges)[:, :, None]
    masses = np.diff(below, axis=1)
    few = max(round(_COARSE_NODES / (specification.sample.size * len(budgets))), 2)
    if is_coarse and few < nodes:
        places = (np.arange(few) + ((rows + 1) * np.sqrt(7) % 1)[:, None, None]) / few
        shocks, shares = special.ndtri(below[:, :-1] + masses * places), np.full(few, 1 / few)
    else:
        panels = WageNodes.between(special.expit(edges), nodes)
        shocks, shares = panels.shock, panels.unit_weight / panels.unit_weight.sum(axis=2, keepdims=True)
    wages = factor * distribution.wage(shocks.reshape(len(rows), -1))
    return wages, np.where(wages > 0, (masses * shares).reshape(wages.shape), 0.0)


def forecast(specification: Specification, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    count, nodes = vector_count(vectors), specification.options["nodes"]
    rule = taste_rule(nodes if count == 1 else max(nodes // 2, 8))
    budgets = [
        specification.segments(scenario.budget or specification.sample.budget, scenario.factor("income"))
        for scenario in scenarios
    ]

    def expected(rows: Ints) -> Floats:
        indices, each = specification.index_values(vectors, rows), np.repeat(rows, count)
        parts = []
        for scenario, own in zip(scenarios, budgets, strict=True):
            wages = weighted_wages(
                specification,
                indices,
                each,
                [own],
                count > 1,
                scenario.factor("wage"),
            )
            out = np.zeros((len(each), 2))
            fill_expected(specification.people(indices), each, own, *wages, rule, np.zeros(1), out)
            out[:, 1] = np.minimum(out[:, 1], 1.0)
            parts.append(out.reshape(len(rows), count, 2))
        return np.array(parts).transpose(1, 0, 3, 2)

    return Forecast(OUTCOMES, blocks_for(specification, count), expected, takes_any_rows=True)


def compensated(specification: Specification, vectors: Vectors, step: float) -> Forecast:
    """The baseline, and the wage raised with each person's utility held."""
    baseline, count = forecast(specification, vectors, [Scenario()]), vector_count(vectors)
    rule = taste_rule(specification.options["nodes"] if count == 1 else 8)

    def expected(rows: Ints) -> Floats:
        indices, each = specification.index_values(vectors, rows), np.repeat(rows, count)
        wages = weighted_wages(specification, indices, each, [specification.budgets], count > 1)
        change, before = np.zeros((len(each), 2)), baseline.expected(rows)
        fill_compensated(
            specification.people(indices), each, specification.budgets, *wages, 1 + step, rule, change
        )
        return np.hstack([before, before + change.reshape(len(rows), 1, count, 2).transpose(0, 1, 3, 2)])

    return Forecast(OUTCOMES, baseline.blocks, expected)


def hours_cells(specification: Specification) -> tuple[Floats, list[str]]:
    """The cuts between cells of hours, the first of which is 0, and the cells' labels."""
    hours = specification.hours
    cuts = round_cuts(hours[hours > 0] if hours.any() else np.array([0, specification.options["max_hours"]]))
    cuts = np.append(0.0, cuts[cuts > 0])
    return cuts, ["0", *cut_labels(cuts)[1:]]


def cell_chances(specification: Specification, values: Values, rows: Ints, noise: bool = True) -> Floats:
    """Rows × cells of observed hours, or without `noise` of the best hours h°."""
    cuts = hours_cells(specification)[0]
    # A cell includes its upper end, where those at the most hours may be.
    above = _above(specification, values, rows, cuts + (not noise) * 1e-9 * specification.hours_unit, noise)
    return np.maximum(-np.diff(np.minimum(above[:, 1:], 1.0), prepend=1, append=0), 0.0)


def at_limit(specification: Specification, values: Values, rows: Ints) -> Floats:
    """Rows × 2: the mean of h°, and the chance that it is the most hours."""
    cuts = np.array([0.0, specification.options["max_hours"] * (1 - 1e-9)])
    return _above(specification, values, rows, cuts, noise=False)[:, ::2]


def _above(specification: Specification, values: Values, rows: Ints, cuts: Floats, noise: bool) -> Floats:
    """Rows × (mean hours, then the chance of hours above each cut)."""
    indices, rule = specification.index_values(values, rows), taste_rule(specification.options["nodes"])
    wages = weighted_wages(specification, indices, rows, [specification.budgets])
    people, out = specification.people(indices), np.zeros((len(rows), 1 + len(cuts)))
    if not noise:
        people[:, SIGMA] = 1e-12 * specification.hours_unit
    fill_expected(people, rows, specification.budgets, *wages, rule, cuts, out)
    return out


def histogram(specification: Specification, values: Values) -> Histogram:
    weights, (cuts, labels) = specification.sample.weights, hours_cells(specification)

    def sums(rows: Ints) -> Floats:
        return np.array(
            [weights[rows] @ cell_chances(specification, values, rows, noise) for noise in (True, False)]
        )

    predicted, desired = np.sum(list(in_order(sums, blocks_for(specification, 1))), axis=0) / weights.sum()
    observed = shares(np.searchsorted(cuts, specification.hours), weights, len(labels))
    return Histogram(labels, observed, predicted, {"desired": desired})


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

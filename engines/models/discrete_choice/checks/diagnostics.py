"""The checks after a fit: regularity, the joint hours table, and moments for Andrews' test and score tests."""

from collections.abc import Sequence

import numpy as np

from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.models.base import Values, single_vector
from engines.models.diagnostics import CrossTable, Curves, Diagnostics
from engines.models.discrete_choice.behaviour.forecast import Forecaster
from engines.models.discrete_choice.checks.regularity import regularity
from engines.models.discrete_choice.likelihood.grid import UNKNOWN, Grid
from engines.models.discrete_choice.likelihood.households import BASELINE
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.models.first_stage import WageEquation
from engines.models.selection.estimators.least_squares import ordinary
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order
from engines.sample import INTERCEPT, Design

# Below this expected count a cell is pooled: the statistic rejects far too often with sparse cells.
_SMALLEST_CELL = 25


def diagnose(
    specification: Specification, values: Values, curves: Sequence[Curves], monitor: Monitor
) -> Diagnostics:
    grid, sample = specification.grid, specification.sample
    probabilities = choice_probabilities(specification, values)
    chosen = grid.chosen(np.arange(sample.size))
    # A worker of unknown hours is spread over their possible points by the model's own odds.
    observed = chosen * (probabilities + 1e-300)
    observed /= observed.sum(axis=1, keepdims=True)
    cells, pooled = _pooled_cells(probabilities.sum(axis=0))
    notes = (
        [f"Andrews' test pools {pooled} points that have under {_SMALLEST_CELL} expected households."]
        if pooled
        else []
    )
    moments = {"Andrews: fit of the hours cells": (observed - probabilities) @ cells}
    if (endogeneity := _wage_residual_scores(specification, values, monitor)) is not None:
        moments["Score: wage residuals in leisure"] = endogeneity
    tables = []
    if len(grid.persons) == 2:
        labels = [person.labels for person in grid.persons]
        shares = (sample.mean(part).reshape(len(labels[0]), -1) for part in (observed, probabilities))
        tables.append(CrossTable("hours1", "hours2", labels[0], labels[1], *shares))
    if specification.first_stages.keys() - specification.drawn.keys():
        notes.append(
            "The tests take predicted wages as exact, so they reject too often. Those of sml do not, "
            "unless a wage is instrumented."
        )
    penalties = [p.name for p in specification.parameters if p.name.startswith("penalty")]
    return Diagnostics(
        regularity(specification, values).shares(sample),
        tables=tables,
        curves=curves,
        moments=moments,
        additions=_additions(specification),
        restrictions={"no penalties": penalties},
        notes=notes,
    )


def choice_probabilities(specification: Specification, values: Values) -> Floats:
    """Rows × points."""
    forecaster, points = (
        Forecaster(specification, single_vector(values), [BASELINE]),
        np.eye(specification.grid.size),
    )
    probabilities = np.empty((specification.sample.size, len(points)))

    def fill(rows: Ints) -> None:
        probabilities[rows] = forecaster.expected(rows, points)[:, 0, :, 0]

    list(in_order(fill, forecaster.blocks))
    return probabilities


def usual_levels(grid: Grid, weights: Floats) -> list[int]:
    """Each partner's most common level of hours."""
    known = [person.level != UNKNOWN for person in grid.persons]
    return [
        int(np.bincount(person.level[rows], weights[rows], 1).argmax())
        for person, rows in zip(grid.persons, known, strict=True)
    ]


def _pooled_cells(expected: Floats) -> tuple[Floats, int]:
    """Points × cells, and how many points are pooled. A pool that is still too small joins the next cell."""
    order = np.argsort(expected)
    small = int(np.sum(expected < _SMALLEST_CELL))
    if small:
        small = min(
            max(small, 1 + int(np.searchsorted(np.cumsum(expected[order]), _SMALLEST_CELL))), len(order)
        )
    cell = np.maximum(np.argsort(order) - max(small - 1, 0), 0)
    return np.eye(cell.max() + 1)[cell], small


def _additions(specification: Specification) -> dict[str, Design]:
    """The covariates of each partner's leisure, for the coefficients and penalties that lack them."""
    designs, additions = specification.sample.designs, {}
    for person in specification.grid.persons:
        s = person.number
        for equation in (f"l{s}_l{s}", f"c_l{s}", *([f"penalty{s}"] if person.penalties else [])):
            additions[equation] = designs[f"l{s}"]
    last = designs[f"l{len(specification.grid.persons)}"]
    additions |= {"c": last, "c_c": last} | ({"l1_l2": last} if "l1_l2" in designs else {})
    return {
        name: design
        for name, design in additions.items()
        if designs[name].terms and set(design.terms) - {INTERCEPT, *designs[name].terms}
    }


def _wage_residual_scores(specification: Specification, values: Values, monitor: Monitor) -> Floats | None:
    """The scores for adding each partner's wage residual to their own leisure coefficient; None if not possible.

    Where the wage is missing, the residual is that of each draw. The joint likelihood's cross derivative in the
    mean wage and that coefficient holds just that sum.
    """
    sample, terms = specification.sample, [term.name for term in specification.utility.terms]
    if specification.tastes.wage_errors or (specification.uncertain_wages and not specification.draws_wages):
        return None
    equations, values = dict(specification.drawn), dict(values)
    for person in specification.grid.persons:
        if person.number not in specification.wage_equations and set(
            sample.designs[f"wage{person.number}"].terms
        ) - {INTERCEPT}:
            equations[person.number] = WageEquation(sample, np.ones(sample.size), str(person.number))
            values |= ordinary(equations[person.number].problem, Settings())[0].by_name()
    tested = [number for number in equations if f"l{number}" in terms]
    if not tested:
        return None
    likelihood = specification.likelihood(values, joint=equations).likelihood
    first = len(terms) + len(specification.tastes.indices)
    pairs = [(first + 2 * list(equations).index(number), terms.index(f"l{number}")) for number in tested]
    scores = np.empty((sample.size, len(pairs)))
    for rows, out in Objective(likelihood, sample.weights, values, monitor).row_values(
        np.zeros(0), with_curvature=True
    ):
        scores[rows] = np.transpose(
            [out.curvature[wage, own] + out.slope[wage] * out.slope[own] for wage, own in pairs]
        )
    return scores

"""Each row's likelihood: hours given the wage, times the wage's density or integrated over it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from engines.estimation.likelihood import Hessian, Likelihood, RowValues
from engines.models.kinked_budget.likelihood.choice import fill_reservation_wages
from engines.models.kinked_budget.likelihood.kernel import fill_fixed_tastes, fill_random_tastes
from engines.models.kinked_budget.likelihood.preferences import GROSS_WAGE, INCOME, SCALE, SHAPE, TASTE
from engines.models.kinked_budget.likelihood.specification import WAGE_INDICES, Specification
from engines.models.kinked_budget.likelihood.tastes import taste_rule, usual_reach
from engines.models.kinked_budget.likelihood.wages import WageNodes, Wages
from engines.numerics.arrays import Floats, Ints
from engines.numerics.normal import density
from engines.numerics.pool import share_out
from engines.numerics.quadrature import unit_nodes

BLOCK, _MOST_ROWS = 256, 1024


def reservation_wages(people: Floats, rows: Ints, budgets: Floats, cap: float) -> tuple[Floats, Floats]:
    """People × 2: the wage below which hardly any taste leads to work, and that above which all do.

    The chance of working changes only between them, however narrow that range is, so a quadrature over wages
    needs them as the ends of its panels. Also their derivatives in the first seven columns of `people`.
    """
    reach, in_shape = usual_reach(people[:, SHAPE])
    tastes = people[:, [TASTE]] + np.outer(people[:, SCALE] * reach, [1.0, 0.0])
    wages, slopes = np.empty(tastes.shape), np.zeros((7, *tastes.shape))
    fill_reservation_wages(people, rows, budgets, tastes, cap, wages, slopes)
    slopes[SHAPE, :, 0], slopes[SCALE, :, 0] = slopes[TASTE, :, 0] * [people[:, SCALE] * in_shape, reach]
    return np.maximum.accumulate(wages, axis=1), slopes


@dataclass(frozen=True)
class Contributions:
    """Its methods give a log for each row, and that log's slopes in the nine indices."""

    specification: Specification
    nodes: int
    blur: float = 0.0  # for fixed tastes

    def likelihood(self, blocks: list[Ints] | None = None) -> Likelihood:
        blocks = blocks or share_out(np.arange(self.specification.sample.size), BLOCK, _MOST_ROWS)
        return Likelihood(self.specification.indices, self.kernel, blocks, Hessian.NONE)

    def kernel(self, rows: Ints, indices: Floats, out: RowValues) -> None:
        specification = self.specification
        hours, seen = specification.hours[rows], specification.seen[rows]
        is_drawn = ~seen & specification.is_joint
        for part, method in (
            (~is_drawn, self.at_filled_wage),
            (is_drawn & (hours == 0), self.over_wages),
            (is_drawn & (hours > 0), self.over_wages),
        ):
            if part.any():
                out.value[part], out.slope[:, part] = method(rows[part], indices[:, part], hours[part])
        wages = specification.wages(indices[:, seen])
        value, slopes = wages.log_density(specification.sample.columns["wage"][rows[seen]])
        out.value[seen] += value
        out.slope[WAGE_INDICES, seen] += slopes

    def at_filled_wage(self, rows: Ints, indices: Floats, hours: Floats) -> tuple[Floats, Floats]:
        specification = self.specification
        people, wages = specification.people(indices), specification.filled_wages(indices, rows)
        logs, slopes = np.empty((len(rows), 1)), np.zeros((9, len(rows), 1))
        if specification.has_random_tastes:
            rule = taste_rule(2 * self.nodes)
            fill_random_tastes(people, rows, specification.budgets, hours, wages[:, None], rule, logs, slopes)
            _to_indices(slopes[:, :, 0], indices, 1.0)
        else:
            budgets = specification.budgets
            fill_fixed_tastes(people, rows, budgets, hours, wages, self.blur, logs[:, 0], slopes[:, :, 0])
        slopes[GROSS_WAGE, :, 0] *= wages * ~specification.seen[rows]
        return logs[:, 0], slopes[:, :, 0]

    def over_draws(self, rows: Ints, indices: Floats, shocks: Floats) -> tuple[Floats, Floats]:
        """Not a log: the mean chance of not working over drawn wages, and its slopes."""
        distribution = self.specification.wages(indices)
        wages = distribution.wage(shocks)
        logs, slopes = self._given_wages(rows, indices, np.zeros(len(rows)), wages, distribution, shocks)
        chances = np.exp(logs) / shocks.shape[1]
        return chances.sum(axis=1), _to_indices(np.vecdot(slopes, chances), indices, chances.sum(axis=1))

    def over_wages(self, rows: Ints, indices: Floats, hours: Floats) -> tuple[Floats, Floats]:
        """For rows that all work, or that all do not. The slopes allow for the panels' ends moving."""
        specification, none_work, count = self.specification, not hours[0], len(rows)
        distribution, nodes_each = specification.wages(indices), self.nodes * (1 if none_work else 4)
        reservation, moves = reservation_wages(
            specification.people(indices), rows, specification.budgets, specification.cap
        )
        edges = distribution.shock(reservation)
        ends = np.column_stack([special.expit(edges), np.ones(count)])
        nodes = WageNodes.between(ends, *unit_nodes(nodes_each))
        shocks, wages = nodes.shock.reshape(count, -1), nodes.wages(distribution)
        logs, slopes = self._given_wages(rows, indices, hours, wages, distribution, shocks)
        integrand = np.exp(logs).reshape(nodes.unit_weight.shape) * nodes.unit_weight
        masses = integrand * nodes.width
        total, in_indices = masses.sum(axis=(1, 2)), np.vecdot(slopes, masses.reshape(count, -1))

        in_centre = slopes[GROSS_WAGE].reshape(masses.shape)
        in_shock = in_centre * (distribution.sigma / np.maximum(distribution.centre_slope, 1))[:, None, None]
        in_place = masses * (in_shock - nodes.shock + 2 * nodes.place - 1) / (nodes.place * (1 - nodes.place))
        fractions = unit_nodes(nodes_each)[0]
        in_edges = in_place @ (1 - fractions) - integrand.sum(axis=2)
        in_edges[:, 1] += in_place[:, 0] @ fractions + integrand[:, 0].sum(axis=1)
        in_edges *= ends[:, :2] * (1 - ends[:, :2])
        in_edges[:, 0] += none_work * density(edges[:, 0])
        is_inner = np.isfinite(edges)
        in_logit = np.where(is_inner, in_edges, 0.0) / distribution.sigma[:, None]
        in_indices[:7] += np.vecdot(
            moves, in_logit / np.where(is_inner, distribution.stretch(reservation), 1.0)
        )
        in_indices[7] -= in_logit.sum(axis=1) * distribution.centre_slope
        in_indices[8] -= np.vecdot(in_logit, np.where(is_inner, edges, 0.0))

        _to_indices(in_indices, indices, total)
        total += none_work * special.ndtr(edges[:, 0])
        return np.log(total), in_indices / total

    def _given_wages(
        self, rows: Ints, indices: Floats, hours: Floats, wages: Floats, distribution: Wages, shocks: Floats
    ) -> tuple[Floats, Floats]:
        specification = self.specification
        logs, slopes = np.empty(wages.shape), np.zeros((9, *wages.shape))
        people, rule = specification.people(indices), taste_rule(self.nodes)
        fill_random_tastes(people, rows, specification.budgets, hours, wages, rule, logs, slopes)
        in_logit = slopes[GROSS_WAGE] * np.nan_to_num(distribution.stretch(wages))
        slopes[WAGE_INDICES] = in_logit * distribution.centre_slope[:, None], in_logit * shocks
        return logs, slopes


def _to_indices(slopes: Floats, indices: Floats, mass: Floats | float) -> Floats:
    """Finish the kernel's slope in the shape, and move from the scale in hours to that in money."""
    slopes[SHAPE] -= mass * special.digamma(indices[SHAPE])
    slopes[INCOME] -= slopes[SCALE] * indices[SCALE]
    slopes[SCALE] *= -indices[INCOME]
    return slopes

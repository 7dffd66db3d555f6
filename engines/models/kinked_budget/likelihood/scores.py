"""The parts of the simulated scores: the chance k of not working, its gradient m, and a worker's score."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from engines.estimation.equations import Equations
from engines.estimation.likelihood import Kernel, RowValues, even_blocks
from engines.estimation.simulated_scores import ScoreParts
from engines.models.base import Values
from engines.models.kinked_budget.likelihood.choice import fill_latent_hours, fill_thresholds
from engines.models.kinked_budget.likelihood.contributions import BLOCK, Contributions
from engines.models.kinked_budget.likelihood.coordinates import taste_moments
from engines.models.kinked_budget.likelihood.preferences import (
    HALF_WAGE_SQ,
    INCOME,
    SCALE,
    SHAPE,
    SIGMA,
    TASTE,
    WAGE,
)
from engines.models.kinked_budget.likelihood.specification import SIGMA_HOURS, WAGE_INDICES, Specification
from engines.numerics.arrays import Floats, Ints
from engines.numerics.draws import Draws
from engines.numerics.normal import density

_MOST_DRAWN = 2**15  # rows × draws in a block
_WORKER_DRAWS = 4  # times as many as for k: a ratio of means needs more of them


def second_method(parts: ScoreParts, instruments: Floats) -> Equations:
    """Σ Z·(d − k) + (1 − d)·∂ln g* + m, back in the model's own indices."""
    equations = parts.equations("mss2", instruments)

    def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
        equations.kernel(rows, indices, out)
        slope, through_mean = out.slope, _mean_taste(indices) * out.slope[TASTE]
        slope[SCALE] += through_mean
        slope[SHAPE] = (slope[SHAPE] + (slope[SCALE] + through_mean) / 2) / indices[SHAPE]
        slope[INCOME] += slope[SCALE] / indices[INCOME]
        slope[SCALE] /= indices[SCALE]

    return replace(equations, kernel=kernel)


def _in_moments(own: Kernel) -> Kernel:
    """Slopes at a given mean and spread of tastes, and in the logs of the spread and shape.

    Instruments that are fixed in these stay good as the search moves along the ridge of shape and scale.
    """

    def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
        own(rows, indices, out)
        slope, through_mean = out.slope, _mean_taste(indices) * out.slope[TASTE]
        slope[SCALE] *= indices[SCALE]
        slope[INCOME] -= slope[SCALE] / indices[INCOME]
        slope[SHAPE] = slope[SHAPE] * indices[SHAPE] - (slope[SCALE] + through_mean) / 2
        slope[SCALE] -= through_mean

    return kernel


def _mean_taste(indices: Floats) -> Floats:
    return -indices[INCOME] * indices[SHAPE] * indices[SCALE]


@dataclass(frozen=True)
class SmoothScores:
    """Only the wage is drawn; tastes and noise are integrated out. Predicted wages leave nothing to draw."""

    contributions: Contributions

    @cached_property
    def draws(self) -> Draws:
        specification = self.contributions.specification
        options = specification.options
        return Draws(options["draw_type"], options["seed"], specification.sample.size, 3, options["draws"])

    def parts(self, response: Kernel | None = None, workers: Kernel | None = None) -> ScoreParts:
        """With these simulators, or else with quadrature. The instruments always come from quadrature."""
        specification = self.contributions.specification
        blocks = even_blocks(specification.sample.size, min(BLOCK, _MOST_DRAWN // self.draws.count + 1))
        not_working, exact = (specification.hours == 0).astype(float), _in_moments(self.exact)
        response, workers = _in_moments(response or self.exact), _in_moments(workers or self.workers)
        return ScoreParts(specification.indices, blocks, not_working, response, workers, exact)

    def simulated(self, rows: Ints, indices: Floats, out: RowValues) -> None:
        out.value[:], out.slope[:] = self.contributions.over_draws(
            rows, indices, self.draws.normal(rows, [0])[:, 0]
        )

    def exact(self, rows: Ints, indices: Floats, out: RowValues) -> None:
        own = self.contributions
        method = own.over_wages if own.specification.is_joint else own.at_filled_wage
        logs, slopes = method(rows, indices, np.zeros(len(rows)))
        out.value[:] = np.exp(logs)
        out.slope[:] = out.value * slopes

    def workers(self, rows: Ints, indices: Floats, out: RowValues) -> None:
        works = self.contributions.specification.hours[rows] > 0
        own = RowValues.zeros(len(indices), int(works.sum()), False)
        self.contributions.kernel(rows[works], indices[:, works], own)
        out.value[works], out.slope[:, works] = own.value, own.slope


@dataclass(frozen=True)
class FrequencyScores:
    """The thesis's simulator (appendix 3.A): it draws wages, tastes and noise, and counts who works.

    Tastes come from an exponential with the gamma's mean, weighted by the ratio of the two densities.
    Derivatives are difference quotients, with steps that suit the values `near`.
    """

    smooth: SmoothScores
    near: Values

    @property
    def specification(self) -> Specification:
        return self.smooth.contributions.specification

    @cached_property
    def worker_draws(self) -> Draws:
        options, count = self.specification.options, _WORKER_DRAWS * max(self.smooth.draws.count, 16)
        return Draws(options["draw_type"], options["seed"] + 1, self.specification.sample.size, 1, count)

    def response(self, rows: Ints, indices: Floats, out: RowValues) -> None:
        specification, count = self.specification, self.smooth.draws.count
        wage_draws, taste_draws, noise_draws = (
            self.smooth.draws.uniform(rows).transpose(1, 0, 2).reshape(3, -1, 1)
        )
        shocks, exponentials, noise = (
            special.ndtri(wage_draws),
            -np.log(taste_draws),
            special.ndtri(noise_draws),
        )
        each = np.repeat(rows, count)

        def wages_at(at: Floats) -> Floats:
            if specification.is_joint:
                return specification.wages(at).wage(shocks)
            return specification.filled_wages(at, each)[:, None]

        def works(at: Floats) -> Floats:
            latent, weights = self._drawn(each, at, wages_at(at), exponentials, np.zeros(len(each)))
            return (weights * (latent + at[SIGMA, :, None] * noise > 0))[:, 0]

        repeated = np.repeat(indices, count, axis=1)
        out.value[:] = 1 - works(repeated).reshape(-1, count).mean(axis=1)
        for index, move in self._moves(each, repeated, wages_at(repeated)[:, 0]):
            quotients = (works(repeated - move) - works(repeated + move)) / (2 * move[index])
            out.slope[index] = quotients.reshape(-1, count).mean(axis=1)

    def workers(self, rows: Ints, indices: Floats, out: RowValues) -> None:
        """Each draw counts by the density of the observed hours; unweighted draws would bias σ upward."""
        specification = self.specification
        # A worker without a wage, whom the thesis did not have, keeps the smooth score.
        self.smooth.workers(rows, indices, out)
        chosen = (specification.hours[rows] > 0) & specification.seen[rows]
        rows, indices = rows[chosen], indices[:, chosen]
        exponentials = -np.log(self.worker_draws.uniform(rows)[:, 0])
        own_wages, hours = specification.sample.columns["wage"][rows], specification.hours[rows, None]
        wages = np.repeat(own_wages[:, None], exponentials.shape[1], axis=1)

        def density_at(at: Floats) -> Floats:
            # Draws begin at the taste from which the person wants to work.
            least = np.empty(len(rows))
            fill_thresholds(specification.people(at), rows, specification.budgets, own_wages, least)
            latent, weights = self._drawn(rows, at, wages, exponentials, least)
            given_wage = (weights * density((hours - latent) / at[SIGMA, :, None])).mean(axis=1) / at[SIGMA]
            return given_wage * np.exp(specification.wages(at).log_density(own_wages)[0])

        centre = density_at(indices)
        is_reached = centre > 1e-3 * np.exp(out.value[chosen])
        for index, move in self._moves(rows, indices, own_wages):
            quotients = (density_at(indices + move) - density_at(indices - move)) / (2 * move[index] * centre)
            out.slope[index, chosen] = np.where(is_reached, quotients, out.slope[index, chosen])

    def _drawn(
        self, rows: Ints, indices: Floats, wages: Floats, exponentials: Floats, least: Floats
    ) -> tuple[Floats, Floats]:
        """Latent hours and importance weights, for tastes drawn from `least` upward."""
        people = self.specification.people(indices)
        shape, scale = people[:, SHAPE, None], people[:, SCALE, None]
        x = least[:, None] / scale + shape * exponentials
        weights = shape * np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape) + exponentials)
        latent = np.empty(x.shape)
        fill_latent_hours(people, rows, self.specification.budgets, wages, scale * x, latent)
        return latent, weights

    def _moves(self, rows: Ints, indices: Floats, wages: Floats) -> list[tuple[int, Floats]]:
        """A step in each index that the model has. Steps shrink slowly as the draws in all grow.

        They can be wide: m and the workers' scores take the same steps, so their errors cancel on average.
        """
        specification = self.specification
        share = min(3 * (specification.sample.size * self.smooth.draws.count) ** -0.25, 0.4)
        spread = taste_moments(self.near)[1]
        hours = share * min(spread, (spread * self.near[SIGMA_HOURS]) ** 0.5)
        money = np.abs(specification.sample.columns["income"][rows]) + wages * specification.hours_unit
        steps = 0.5 * share * np.abs(indices)
        steps[TASTE], steps[WAGE], steps[HALF_WAGE_SQ] = hours, hours / wages, 2 * hours / wages**2
        steps[INCOME] = np.minimum(hours / (money + indices[SHAPE] * indices[SCALE]), steps[INCOME])
        steps[WAGE_INDICES.start] = (
            share * indices[-1] / np.maximum(specification.wages(indices).centre_slope, 1)
        )
        count = len(indices) if specification.is_joint else WAGE_INDICES.start
        present = [index for index in range(count) if specification.indices[index].parameters]
        return [(index, steps * (np.arange(9) == index)[:, None]) for index in present]

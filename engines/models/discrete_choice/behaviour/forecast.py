"""Expected outcomes of each household, under scenarios and parameter vectors."""

from collections.abc import Iterator, Sequence

import numpy as np

from engines.models.base import Scenario, Vectors
from engines.models.discrete_choice.behaviour.forecast_kernel import Preferences, expected_outcomes, workspace
from engines.models.discrete_choice.likelihood.contributions import affordable, floored_income
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.arrays import Floats, Ints

# Simulation noise averages out over households, so what matters is rows × draws.
_DRAWS_IN_ALL = 16384
_FEWEST_DRAWS, _MOST_DRAWS = 4, 2048
# Draws × vectors in one call of the kernel: few enough for the processor's cache, and no power of two, or the
# points of one column would compete for the same lines of it.
_COLUMNS = 208


def _draws_for(rows: int) -> int:
    return 2 ** int(np.ceil(np.log2(np.clip(_DRAWS_IN_ALL / rows, _FEWEST_DRAWS, _MOST_DRAWS))))


class Forecaster:
    """Wage equations stay at the first vector, so that budgets are worked out once for all vectors."""

    def __init__(self, specification: Specification, vectors: Vectors, scenarios: Sequence[Scenario]) -> None:
        self.specification, self.vectors, self.scenarios = specification, vectors, scenarios
        self.count = len(next(iter(vectors.values())))
        rows = specification.sample.size
        # Several vectors serve only to show how a figure moves, which takes fewer draws.
        draws = (
            _draws_for(2 * rows) if self.count > 1 else max(_draws_for(rows), specification.options["draws"])
        )
        self.households = specification.households(self._vector(0), draws, taste_sets=2)
        self.households.prepare(scenarios)
        self.blocks = self.households.blocks(most_rows=int(np.clip(2**16 // self.count, 64, 512)))
        tastes = specification.tastes
        by_vector = np.reshape([vectors[name] for name in tastes.parameter_names], (-1, self.count)).T
        self._loadings = np.array([tastes.loadings(parameters) for parameters in by_vector]).T

    def expected(self, rows: Ints, outcomes: Floats) -> Floats:
        """Rows × scenarios × outcomes × vectors, for outcomes that are given by point."""
        same_status, parts = self.specification.grid.same_work_status(rows), []
        for preferences, consumption in self.in_chunks(
            rows, self.net_incomes(rows, self.households.wages(rows)), self.households.taste_draws(rows)
        ):
            parts.append(
                np.empty((len(rows), len(self.scenarios), len(outcomes), preferences.loading.shape[1]))
            )
            expected_outcomes(
                preferences, consumption, same_status, outcomes, workspace(preferences), parts[-1]
            )
        return np.concatenate(parts, axis=3)

    def net_incomes(self, rows: Ints, wages: Sequence[Floats]) -> list[Floats]:
        return [self.households.net_income(rows, wages, scenario) for scenario in self.scenarios]

    def in_chunks(
        self, rows: Ints, net_incomes: Sequence[Floats], z: Floats
    ) -> Iterator[tuple[Preferences, Floats]]:
        """The vectors in groups that share their c and l, with c as rows × scenarios × points × draws."""
        utility, tastes = self.specification.utility, self.specification.tastes
        net_incomes = [floored_income(net, rows, self.households, utility) for net in net_incomes]
        order = np.argsort(utility.power, kind="stable")
        coefficients = utility.coefficients(self.vectors, rows)[order].transpose(1, 0, 2)
        size = max(_COLUMNS // z.shape[2], 1) if utility.is_linear else 1
        for first in range(0, self.count, size):
            if first == 0 or not utility.is_linear:
                curved = utility.curved(self._vector(first), rows)
                exponents = utility.exponents(curved)
                by_scenario = [
                    utility.consumption(utility.spending(net, curved), exponents) for net in net_incomes
                ]
                consumption = np.stack(
                    by_scenario if utility.is_linear else [affordable(c) for c in by_scenario], axis=1
                )
                shape = utility.shape(exponents)[order]
            preferences = Preferences(
                shape,
                np.cumsum(np.bincount(utility.power, minlength=3)),
                np.ascontiguousarray(coefficients[:, :, first : first + size]),
                np.ascontiguousarray(self._loadings[:, first : first + size]),
                np.argsort(order)[tastes.term],
                tastes.dimension,
                z,
            )
            yield preferences, consumption

    def _vector(self, number: int) -> dict[str, float]:
        return {name: float(values[number]) for name, values in self.vectors.items()}

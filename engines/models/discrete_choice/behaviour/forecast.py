"""Expected outcomes of each household, under scenarios and parameter vectors."""

from collections.abc import Iterator, Sequence

import numpy as np

from engines.models.base import Scenario, Vectors, coefficients
from engines.models.discrete_choice.behaviour.forecast_kernel import Preferences, expected_outcomes
from engines.models.discrete_choice.likelihood.contributions import affordable, floored_income
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.arrays import Floats, Ints
from engines.numerics.vector_math import log

# Simulation noise averages out over households, so what matters is rows × draws.
_DRAWS_IN_ALL = 16384
_FEWEST_DRAWS, _MOST_DRAWS = 4, 2048


def _draws_for(rows: int) -> int:
    return 2 ** int(np.ceil(np.log2(np.clip(_DRAWS_IN_ALL / rows, _FEWEST_DRAWS, _MOST_DRAWS))))


def side_by_side(parts: Sequence[Floats]) -> Floats:
    """What was found for each chunk of vectors, which are the last axis."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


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
        self._by_term = [
            coefficients(term.name, term.design, vectors) for term in specification.utility.terms
        ]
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
            expected_outcomes(preferences, consumption, same_status, outcomes, parts[-1])
        return side_by_side(parts)

    def net_incomes(self, rows: Ints, wages: Sequence[Floats]) -> list[Floats]:
        return [self.households.net_income(rows, wages, scenario) for scenario in self.scenarios]

    def coefficients(self, rows: Ints) -> Floats:
        """Rows × terms × vectors."""
        terms = self.specification.utility.terms
        found = np.empty((len(rows), len(terms), self.count))
        for k, term in enumerate(terms):
            np.matmul(term.design.matrix[rows], self._by_term[k], out=found[:, k])
        return found

    def in_chunks(
        self, rows: Ints, net_incomes: Sequence[Floats], z: Floats, known: Floats | None = None
    ) -> Iterator[tuple[Preferences, Floats]]:
        """All vectors at once if they share their c and l, or one by one; with c as incomes × rows × points × draws."""
        utility, tastes = self.specification.utility, self.specification.tastes
        net_incomes = [floored_income(net, rows, self.households, utility) for net in net_incomes]
        by_row = self.coefficients(rows) if known is None else known
        size = self.count if utility.is_linear else 1
        for first in range(0, self.count, size):
            curved = utility.curved({} if utility.is_linear else self._vector(first), rows)
            exponents, consumption = (
                utility.exponents(curved),
                np.empty((len(net_incomes), *net_incomes[0].shape)),
            )
            for net, c in zip(net_incomes, consumption, strict=True):
                if utility.form == "translog" and utility.is_linear:  # the usual case, without a copy
                    log(net, c)
                else:
                    found = utility.consumption(utility.spending(net, curved), exponents)
                    c[:] = found if utility.is_linear else affordable(found)
            shape = utility.shape(exponents)
            constant, linear, square = (shape[utility.power == power].T.copy() for power in range(3))
            preferences = Preferences(
                shape,
                utility.power,
                (constant, linear, square),
                np.ascontiguousarray(by_row[:, :, first : first + size]),
                np.ascontiguousarray(self._loadings[:, first : first + size]),
                tastes.term,
                tastes.dimension,
                z,
            )
            yield preferences, consumption

    def _vector(self, number: int) -> dict[str, float]:
        return {name: float(values[number]) for name, values in self.vectors.items()}

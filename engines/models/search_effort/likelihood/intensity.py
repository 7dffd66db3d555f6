"""The simulated likelihood of `search-intensity`, given the distribution of wage offers."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from engines.estimation.curvatures import with_differences, with_outer_products
from engines.estimation.likelihood import Hessian, Index, Likelihood
from engines.estimation.parameters import Parameter
from engines.models.base import Scenario, Values, linear_index
from engines.models.discounting import RATE
from engines.models.search_effort.likelihood import kernel
from engines.models.search_effort.likelihood.decision import SIGMA
from engines.models.search_effort.likelihood.integral import Work
from engines.models.search_effort.likelihood.people import people_from, slopes_by_name
from engines.models.search_effort.likelihood.spells import EQUATIONS, OMEGA, Spells
from engines.models.search_effort.likelihood.thresholds import EMPLOYED, LAYOFF, UNEMPLOYED
from engines.numerics.arrays import Floats, Ints
from engines.numerics.draws import Draws
from engines.numerics.pool import share_out

_LEAST_ROWS, _MOST_ROWS, _BLOCK_DRAWS = 1024, 4096, 2**17


def structural_indices(spells: Spells) -> dict[str, Index]:
    """By the name of the equation or parameter."""
    unemployed, designs = spells.in_state[UNEMPLOYED], spells.sample.designs
    equations = {
        name: Index.linear(name, designs[name], unemployed if name.endswith("_u") else None)
        for name in EQUATIONS
    }
    scalars = [*spells.channels[UNEMPLOYED].parameters, *spells.channels[EMPLOYED].parameters, OMEGA, RATE]
    return equations | {parameter.name: Index((parameter,)) for parameter in scalars}


def effort_draws(spells: Spells, count: int, seed: int | None = None) -> Draws:
    most = max(len(channels.names) for channels in spells.channels)
    seed = spells.options["seed"] if seed is None else seed
    return Draws(spells.options["draw_type"], seed, spells.sample.size, most, count)


class SpellLikelihood:
    """`shifts` are further constants in planned effort, which only the search for starting values uses."""

    def __init__(self, spells: Spells, wages: Values, draws: int, shifts: Sequence[str] = ()) -> None:
        self._spells, self._draws, self._sigma = spells, effort_draws(spells, draws), wages[SIGMA]
        self._wage_mean = linear_index("wage", spells.sample.designs["wage"], wages)
        self._indices = structural_indices(spells) | {name: Index((Parameter(name),)) for name in shifts}
        # Every other index is free of units. This one is measured against a wage earned over part of a spell.
        self._turnover_unit = float(np.exp(self._wage_mean.mean()) * spells.duration.mean()) / 10 or 1.0
        scaled = spells.sample.designs["turnover"].matrix / self._turnover_unit
        self._indices["turnover"] = Index(self._indices["turnover"].parameters, scaled)
        sizes = [min(rows, _BLOCK_DRAWS // draws) for rows in (_LEAST_ROWS, _MOST_ROWS)]
        self._blocks = [
            block for chosen in spells.in_state for block in share_out(np.flatnonzero(chosen), *sizes)
        ]

    def exact(self, held: Collection[str] = ()) -> Likelihood:
        """It has no curvature in indices whose parameters are all held."""
        indices = list(self._indices.values())
        differenced = with_differences(lambda rows: self._block(rows, held), indices)
        return Likelihood(indices, differenced, self._blocks, Hessian.COSTLY)

    def preliminary(self, held: Collection[str] = ()) -> Likelihood:
        outer = with_outer_products(lambda rows: self._block(rows, held))
        return Likelihood(list(self._indices.values()), outer, self._blocks, Hessian.COSTLY)

    def _block(
        self, rows: Ints, held: Collection[str]
    ) -> tuple[Callable[[Floats], tuple[Floats, Floats]], Sequence[int]]:
        spells, state = self._spells, int(self._spells.employed[rows[0]])
        seen, count = spells.seen[state][rows], len(spells.channels[state].names)
        times = spells.duration[rows], spells.to_job[rows], spells.elapsed[rows]
        observed = kernel.Observed(*times, spells.channels[state].regions(seen), seen)
        uniform = np.ascontiguousarray(self._draws.uniform(rows, slice(count)))
        work = Work.empty(count, self._draws.count)

        def evaluate(at: Floats) -> tuple[Floats, Floats]:
            indices = dict(zip(self._indices, at, strict=True)) | {"wage": self._wage_mean[rows]}
            indices["turnover"] = indices["turnover"] * self._turnover_unit
            scalars = dict(zip(self._indices, at[:, 0].tolist(), strict=True)) | {SIGMA: self._sigma}
            people = people_from(spells, rows, indices, scalars, Scenario())
            value = np.zeros(len(rows))
            market, unemployed, employed = map(np.zeros_like, people[:3])
            slopes = kernel.People(
                market, unemployed, employed, np.zeros((len(rows), count, count)), state, False
            )
            kernel.log_likelihood(people, observed, uniform, work, value, slopes)
            found = slopes_by_name(spells, people, slopes, indices, scalars)
            found["turnover"] = found["turnover"] * self._turnover_unit
            if state == EMPLOYED:
                expected_layoffs = people.market[:, LAYOFF] * (observed.length - observed.elapsed)
                value += spells.laid_off[rows] * indices["layoff"] - expected_layoffs
                found["layoff"] += spells.laid_off[rows] - expected_layoffs
            nothing = np.zeros(len(rows))
            return value, np.array([found.get(name, nothing) for name in self._indices])

        def matters(name: str, index: Index) -> bool:
            equation = name.partition(".")[0]
            is_foreign = (equation.endswith("_u") or name == OMEGA.name) if state else equation == "errors_e"
            return not is_foreign and any(parameter.name not in held for parameter in index.parameters)

        return evaluate, [place for place, item in enumerate(self._indices.items()) if matters(*item)]

"""What `search-intensity` predicts: effort, hazards and spells, from weighted draws of each person's effort."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from engines.findings import Finding
from engines.models.base import Forecast, Scenario, Values, Vectors
from engines.models.mean_duration import mean_and_tail, restricted_mean, spell_outcomes, tail_findings
from engines.models.search_effort.likelihood import kernel
from engines.models.search_effort.likelihood.integral import Work
from engines.models.search_effort.likelihood.intensity import effort_draws
from engines.models.search_effort.likelihood.kernel import Survivors
from engines.models.search_effort.likelihood.people import indices_at, people_at, people_from
from engines.models.search_effort.likelihood.spells import Spells
from engines.models.search_effort.likelihood.thresholds import LAYOFF
from engines.numerics.arrays import Floats, Ints
from engines.numerics.normal import density
from engines.numerics.pool import in_order, split

PREDICTION_DRAWS, BLOCK = 128, 256
_BAND_DRAWS, _CANDIDATES = 4, 256
NO_PLAN = (
    "The wage or benefit there lies far above every offer, or a rate is extreme. Check that wages and benefits "
    "are in the same units, and the values in [start] and [fixed]."
)


def survivors(people: kernel.People, uniform: Floats, ages: Floats | None = None) -> Survivors:
    """`uniform` is rows × at least as many dimensions as channels × draws. Without `ages`, spells are new."""
    (rows, _, count), size = uniform.shape, len(people.root)
    found = [np.empty((rows, *shape)) for shape in ((), (), (size,), (size, count), (count,), (count,))]
    out = Survivors._make([*found, people.state * people.market[:, LAYOFF]])
    ages = np.zeros(rows) if ages is None else ages
    kernel.survivors(people, ages, np.ascontiguousarray(uniform[:, :size]), Work.empty(size, count), out)
    return out


def entrants(spells: Spells, rows: Ints, values: Values, draws: int) -> Survivors:
    """People at the start of their spells."""
    return survivors(people_at(spells, rows, values), effort_draws(spells, draws).uniform(rows))


def simulate(spells: Spells, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
    """Effort and the rest of each spell, given its state, wage and age. Spells are censored as the sample's were."""
    sample, watched = spells.sample, np.empty(spells.sample.size)
    for state in spells.states:
        spells.channels[state].correlations.completed(values)
        watched[spells.in_state[state]] = spells.durations(state).follow_up(rng)
    blocks, draws = spells.blocks(BLOCK), effort_draws(spells, _CANDIDATES, int(rng.integers(2**32)))
    picks, (to_job, to_layoff) = rng.random(sample.size), rng.exponential(size=(2, sample.size))
    # One column may serve both states.
    shown = {name: np.zeros(sample.size) for channels in spells.channels for name in channels.names}

    def fill(rows: Ints) -> None:
        found = survivors(people_at(spells, rows, values), draws.uniform(rows), spells.elapsed[rows])
        chosen = np.argmax(found.weight.cumsum(axis=1) >= picks[rows, None], axis=1)
        channels, each = spells.channels[int(spells.employed[rows[0]])], np.arange(len(rows))
        for name, effort in zip(channels.names, found.effort[each, :, chosen].T, strict=True):
            shown[name][rows] = effort if name in channels.counted else effort > 0
        to_job[rows] /= found.hazard[each, chosen]
        to_layoff[rows] /= found.layoff

    list(in_order(fill, blocks))
    further = np.minimum(np.minimum(to_job, to_layoff), watched)
    sample.refuse(~np.isfinite(further), f"No spell can be simulated for {{rows}}. {NO_PLAN}")
    return {
        "duration": spells.elapsed + further,
        "to_job": 1.0 * (to_job == further),
        "to_unemployment": 1.0 * (to_layoff == further),
        **{channels.role(name): shown[name] for channels in spells.channels for name in channels.names},
    }


def duration_tail(spells: Spells, state: int, values: Values) -> list[Finding]:
    horizon, members = spells.horizon(state), np.flatnonzero(spells.in_state[state])

    def sums(rows: Ints) -> Floats:
        found = entrants(spells, rows, values, max(_BAND_DRAWS, 1024 // len(members)))
        return (
            found.mean(mean_and_tail(found.hazard + found.layoff[:, None], horizon))
            @ spells.sample.weights[rows]
        )

    mean, tail = np.sum(list(in_order(sums, split(members, BLOCK))), axis=0)
    return tail_findings(f"duration_{spells.channels[state].suffix}", mean, tail, horizon)


def forecast(spells: Spells, vectors: Vectors, scenarios: Sequence[Scenario]) -> Forecast:
    """For a new spell: its mean length, whole and restricted; the hazard of a new job; and effort by channel.

    An outcome of one state is 0 in the rows of the other, which leaves ratios of means as they are.
    """
    each_vector = [
        dict(zip(vectors, column, strict=True)) for column in np.transpose([*vectors.values()]).tolist()
    ]
    outcomes: list[str] = []
    for state in spells.states:
        channels = spells.channels[state]
        outcomes += spell_outcomes(f"_{channels.suffix}", bool(duration_tail(spells, state, each_vector[0])))
        outcomes += [channels.key("effort", name) for name in channels.names]
    # The simulation errors of different rows cancel, so a small sample needs more draws.
    fewest = min(int(spells.in_state[state].sum()) for state in spells.states)
    count = (
        max(PREDICTION_DRAWS, 4096 // fewest) if len(each_vector) == 1 else max(_BAND_DRAWS, 256 // fewest)
    )
    draws = effort_draws(spells, count)

    def expected(rows: Ints) -> Floats:
        state, uniform = int(spells.employed[rows[0]]), draws.uniform(rows)
        channels, horizon = spells.channels[state], spells.horizon(state)
        names = spell_outcomes(f"_{channels.suffix}", False) + [
            channels.key("effort", n) for n in channels.names
        ]
        places = [outcomes.index(name) for name in names]
        out = np.zeros((len(rows), len(scenarios), len(outcomes), len(each_vector)))
        for v, values in enumerate(each_vector):
            sigma, indices = channels.each("sigma", values), indices_at(spells, rows, values)
            for s, scenario in enumerate(scenarios):
                if s and set(scenario.factors) == {"benefit" if state else "wage"}:
                    out[:, s, :, v] = out[:, 0, :, v]  # it concerns only the other state
                    continue
                found = survivors(people_from(spells, rows, indices, values, scenario), uniform)
                z, rate = found.planned / sigma, found.hazard + found.layoff[:, None]
                own = [
                    found.mean(1 / rate),
                    found.mean(restricted_mean(rate, horizon)),
                    found.mean(found.hazard),
                    sigma * (z * special.ndtr(z) + density(z)),
                ]
                out[:, s, places, v] = np.column_stack(own)
        return out

    return Forecast(
        outcomes,
        spells.blocks(
            min(2**16 // count, 2**18 // len(each_vector), 2 * BLOCK if len(each_vector) == 1 else 8 * BLOCK)
        ),
        expected,
        takes_any_rows=True,
    )

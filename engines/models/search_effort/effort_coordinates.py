"""What the data of one state determine well: the offer rate with search, and each channel's planned effort.

Those are λ·(1 + α's) and ϑ·x'cost + γ·ln(α·g), at the state's means. Their factors are known far less well.
"""

import numpy as np

from engines.estimation.band_coordinates import BandCoordinate
from engines.estimation.estimate import Estimate
from engines.models.base import Vectors, coefficients, single_vector
from engines.models.search_effort.predictions import entrants
from engines.models.search_effort.spells import Spells
from engines.numerics.arrays import Floats
from engines.sample import INTERCEPT

_MOST_ROWS, _DRAWS = 512, 8


def effort_coordinates(spells: Spells, state: int, estimate: Estimate) -> list[BandCoordinate]:
    channels, values = spells.channels[state], estimate.by_name()
    offers, cost = f"offers_{channels.suffix}", f"cost_{channels.suffix}"
    if not channels.names or any(INTERCEPT not in spells.sample.designs[e].terms for e in (offers, cost)):
        return []
    rows = np.flatnonzero(spells.in_state[state])
    rows = rows[:: -(-len(rows) // _MOST_ROWS)]
    people, centre = entrants(spells, rows, values, _DRAWS), single_vector(values)
    effort = dict(
        zip(channels.names, np.vecdot(people.weight[:, None], people.effort).mean(axis=0), strict=True)
    )
    planned = dict(zip(channels.names, people.planned.mean(axis=0), strict=True))

    def index(equation: str, v: Vectors) -> Floats:
        design = spells.sample.designs[equation]
        return design.matrix[rows].mean(axis=0) @ coefficients(equation, design, v)

    def log_rate(v: Vectors) -> Floats:
        return index(offers, v) + np.log1p(sum(v[channels.key("effect", n)] * s for n, s in effort.items()))

    def set_rate(wanted: Floats, v: Vectors) -> Vectors:
        return {f"{offers}.{INTERCEPT}": v[f"{offers}.{INTERCEPT}"] + wanted - log_rate(v)}

    def plan_of(name: str) -> BandCoordinate:
        effect, response, loading = (channels.key(kind, name) for kind in ("effect", "response", "loading"))

        def without_gain(v: Vectors) -> Floats:
            return v.get(loading, 1.0) * index(cost, v) + v[response] * (np.log(v[effect]) + index(offers, v))

        # ln(g/λ), which the other parameters move only a little.
        log_gain = (planned[name] - without_gain(centre)[0]) / (values[response] or np.inf)

        def plan(v: Vectors) -> Floats:
            return without_gain(v) + v[response] * log_gain

        def solve(wanted: Floats, v: Vectors) -> Vectors:
            if loading not in v:
                return {f"{cost}.{INTERCEPT}": v[f"{cost}.{INTERCEPT}"] + wanted - plan(v)}
            # The least change in ϑ and γ together, since the factor of either alone can be near 0.
            in_loading, in_response = index(cost, v), np.log(v[effect]) + index(offers, v) + log_gain
            step = (wanted - plan(v)) / (in_loading**2 + in_response**2)
            return {loading: v[loading] + step * in_loading, response: v[response] + step * in_response}

        return BandCoordinate(plan, solve)

    return [BandCoordinate(log_rate, set_rate), *map(plan_of, channels.listed)]

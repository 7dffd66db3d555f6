"""What a sample of spells must hold for each parameter. Finding that before the search gives the plainer message."""

from collections.abc import Mapping

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.parameters import POSITIVE
from engines.models.search_effort.likelihood.intensity import structural_indices
from engines.models.search_effort.likelihood.spells import OMEGA, STATE_NAMES, Spells
from engines.models.search_effort.likelihood.thresholds import EMPLOYED, UNEMPLOYED


def unused_parameters(spells: Spells) -> dict[str, float]:
    """Those that no row's likelihood holds, each with a harmless value."""
    equations = {f"cost_{channels.suffix}" for channels in spells.channels if not channels.names}
    if EMPLOYED not in spells.states:
        equations.add("errors_e")
    if UNEMPLOYED not in spells.states:
        equations |= {
            "utility",
            *(f"{e}_u" for e in ("offers", "cost", "effect", "response", "loading", "errors")),
        }
    return {
        parameter.name: float(parameter.transform is POSITIVE or parameter is OMEGA)
        for index in structural_indices(spells).values()
        for parameter in index.parameters
        if parameter.name.partition(".")[0] in equations
    }


def refuse_unidentified(spells: Spells, fixed: Mapping[str, float]) -> None:
    indices = structural_indices(spells)

    def refuse(keys: list[str], cause: str, remedy: str) -> None:
        names = [
            p.name for key in keys if key in indices for p in indices[key].parameters if p.name not in fixed
        ]
        if names:
            raise InputError(f"{cause}, so {listing(names, most=12)} cannot be estimated. {remedy}")

    hold = "Give values in [fixed], or check the columns and data.subset."
    if EMPLOYED not in spells.states:
        on_the_job = [parameter.name for parameter in spells.channels[EMPLOYED].parameters]
        refuse(["offers_e", "layoff", "cost_e", "turnover", *on_the_job], "Nobody is employed", hold)
    if not spells.laid_off.any():
        refuse(["layoff"], "No job ends in a layoff", hold)
    for state in spells.states:
        channels, rows, who = spells.channels[state], spells.in_state[state], f"the {STATE_NAMES[state]}"
        if not spells.to_job[rows].any():
            refuse([f"offers_{channels.suffix}"], f"No spell of {who} ends in a new job", hold)
        seen = spells.seen[state][rows]
        remedy = f"Remove it from options.channels_{channels.suffix}."
        for j, name in enumerate(channels.names):
            keys = [channels.key(kind, name) for kind in ("effect", "response", "loading", "sigma")]
            if not (seen[:, j] > 0).any():
                refuse(keys, f"None of {who} uses the channel {name}", remedy)
            if name not in channels.counted and not (seen[:, j] == 0).any():
                refuse(keys, f"All of {who} use the channel {name}", remedy)
        for name, (a, b) in channels.correlations.places.items():
            if np.array_equal(seen[:, a] > 0, seen[:, b] > 0):
                twins = f"{channels.names[a]} and {channels.names[b]}"
                refuse([name], f"Among {who}, the same people use {twins}", "Remove one of the two channels.")

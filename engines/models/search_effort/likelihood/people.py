"""From parameters to the arrays that the kernel reads, and from its slopes back."""

from collections.abc import Mapping

import numpy as np

from engines.models.base import Scenario, Values, linear_index
from engines.models.discounting import RATE
from engines.models.search_effort.likelihood import thresholds as at
from engines.models.search_effort.likelihood.decision import SIGMA
from engines.models.search_effort.likelihood.kernel import People
from engines.models.search_effort.likelihood.spells import EQUATIONS, OMEGA, Spells
from engines.numerics.arrays import Floats, Ints

_LOG_RATES = {"offers_u": at.OFFERS + at.UNEMPLOYED, "offers_e": at.OFFERS + at.EMPLOYED, "layoff": at.LAYOFF}
_NO_RESPONSE = 1e-9  # stands for γ = 0, by which the cost function divides


def indices_at(spells: Spells, rows: Ints, values: Values) -> dict[str, Floats]:
    designs = spells.sample.designs
    return {name: linear_index(name, designs[name], values, rows) for name in (*EQUATIONS, "wage")}


def people_at(spells: Spells, rows: Ints, values: Values) -> People:
    return people_from(spells, rows, indices_at(spells, rows, values), values, Scenario())


def people_from(
    spells: Spells, rows: Ints, indices: Mapping[str, Floats], scalars: Values, scenario: Scenario
) -> People:
    """`indices` holds each equation's x'β on the rows, which share their state."""
    state, columns = int(spells.employed[rows[0]]), spells.sample.columns
    market = np.zeros((len(rows), at.MARKET_SIZE))
    for equation, place in _LOG_RATES.items():
        market[:, place] = np.exp(indices[equation])
    market[:, at.OFFERS : at.OFFERS + 2] *= scenario.factor("offer_rate")
    market[:, at.TURNOVER] = indices["turnover"]
    market[:, at.DISCOUNT], market[:, at.OMEGA] = scalars[RATE.name], scalars[OMEGA.name]
    market[:, at.WAGE_MEAN] = indices["wage"] + np.log(scenario.factor("offered_wages"))
    market[:, at.WAGE_SPREAD] = scalars[SIGMA]
    if state == at.EMPLOYED:
        market[:, at.INCOME] = columns["wage"][rows] * scenario.factor("wage")
    else:
        market[:, at.OTHER_INCOME] = spells.other_income[rows]
        market[:, at.INCOME] = (
            columns["benefit"][rows] * scenario.factor("benefit") + spells.other_income[rows]
        )

    tables = []
    for channels in spells.channels:
        table = np.empty((len(rows), 4, len(channels.names)))
        effect, response = channels.each("effect", scalars), channels.each("response", scalars)
        table[:, at.EFFECT], table[:, at.LOG_EFFECT] = effect, np.log(effect)
        table[:, at.RESPONSE] = np.where(response == 0, _NO_RESPONSE, response)
        cost = np.outer(indices[f"cost_{channels.suffix}"], channels.each("loading", scalars))
        table[:, at.COST] = cost + channels.each("shift", scalars, 0.0)
        tables.append(table)
    return People(
        market, tables[0], tables[1], spells.channels[state].root(scalars), state, spells.is_realised
    )


def slopes_by_name(
    spells: Spells, people: People, slopes: People, indices: Mapping[str, Floats], scalars: Values
) -> dict[str, Floats]:
    """Each row's slopes in the equations' indices and the scalar parameters."""
    found = {name: slopes.market[:, place] * people.market[:, place] for name, place in _LOG_RATES.items()}
    for name, place in (("turnover", at.TURNOVER), (RATE.name, at.DISCOUNT), (OMEGA.name, at.OMEGA)):
        found[name] = slopes.market[:, place]
    for channels, table in zip(spells.channels, (slopes.unemployed, slopes.employed), strict=True):
        cost = f"cost_{channels.suffix}"
        found[cost] = table[:, at.COST] @ channels.each("loading", scalars)
        for j, name in enumerate(channels.names):
            found[channels.key("effect", name)] = table[:, at.EFFECT, j]
            found[channels.key("response", name)] = table[:, at.RESPONSE, j]
            found[channels.key("shift", name)] = table[:, at.COST, j]
            found[channels.key("loading", name)] = table[:, at.COST, j] * indices[cost]
    in_root = slopes.root.reshape(len(slopes.root), -1)
    for name, change in spells.channels[people.state].root_slopes(people.root, scalars).items():
        found[name] = in_root @ change.ravel()
    return found

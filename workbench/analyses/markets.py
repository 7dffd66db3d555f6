"""The labour markets that people are in, from the expressions that a user gives."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engines.analysis.policy.demand import MOST_MARKETS, Demand
from engines.analysis.policy.population import Population
from engines.errors import InputError
from workbench.analyses.members import Member, values_in
from workbench.data.values import is_missing, is_numeric


def demand_of(
    members: Sequence[Member], population: Population, elasticity: Sequence[str], market: Sequence[str]
) -> Demand | None:
    """Each has an expression for everyone, or one for each partner. Without markets, each elasticity is one."""
    if market and not elasticity:
        raise InputError("market: markets need the elasticity of their demand, as --demand-elasticity -0.5.")
    if max(len(elasticity), len(market)) > 2:
        raise InputError(
            "Give demand-elasticity and market once for everyone, or once for each of the two partners."
        )
    if not elasticity:
        return None
    people = []
    for member, span in zip(members, population.spans, strict=True):
        sample = member.part.model.sample
        for s in range(len(member.part.model.earners(member.part.estimate.by_name()))):
            own = values_in(members, member, elasticity[s % len(elasticity)], "demand-elasticity")
            sample.refuse(
                ~((own <= 0) & np.isfinite(own)) if is_numeric(own) else np.ones(sample.size, bool),
                "demand-elasticity must be a number of 0 or less, such as -0.5, and is not in {rows}.",
            )
            labels = (
                values_in(members, member, market[s % len(market)], "market", as_labels=True)
                if market
                else own
            )
            sample.refuse(
                is_missing(labels), "market is missing in {rows}. Give everyone one, as with fill(x, 0)."
            )
            labels = [f"{label:.10g}" for label in labels] if is_numeric(labels) else labels
            people.append(
                pd.DataFrame({"s": s, "row": np.arange(span.start, span.stop), "market": labels, "of": own})
            )
    everyone = pd.concat(people)
    spread = everyone.groupby("market")["of"].agg(["min", "max"])
    if len(spread) > MOST_MARKETS:
        raise InputError(
            f"There are {len(spread):,} labour markets, and the limit is {MOST_MARKETS}. Use broader groups."
        )
    if len(mixed := spread.index[spread["min"] != spread["max"]]):
        raise InputError(
            f"The market {mixed[0]} has several elasticities of demand. Give it one, or split it."
        )
    places = np.full((2, len(population.weights)), -1)
    places[everyone["s"], everyone["row"]] = spread.index.get_indexer(pd.Index(everyone["market"]))
    return Demand(
        [label if market else f"elasticity {label}" for label in spread.index],
        spread["min"].to_numpy(),
        places,
    )

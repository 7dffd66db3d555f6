"""A reform's effects as a record."""

from engines.analysis.bands import Bands
from engines.analysis.policy import welfare
from engines.analysis.policy.demand import Demand
from engines.analysis.policy.distribution import STATES
from engines.analysis.policy.incentives import CLASSES
from engines.analysis.reforms import BEHAVIOURAL_REVENUE, Groups, ReformEffects
from engines.models import budget_model as names
from workbench.analyses.records import band_record, figure, share
from workbench.runs.store import Record

_REVENUE = (names.REVENUE, names.MECHANICAL_REVENUE, BEHAVIOURAL_REVENUE)
_INCOME = (names.GAIN, names.MECHANICAL_GAIN, names.GAINS, names.LOSES)
_SHARES = (names.GAINS, names.LOSES, names.BETTER_OFF, names.WORSE_OFF, names.COVERED)


def reform_records(effects: ReformEffects, demand: Demand | None) -> Record:
    means = effects.means

    def band(measure: str, place: int, plus: float | None = None) -> Record:
        found = band_record(means[measure], place)
        if plus is not None or measure in _SHARES:
            return {part: None if v is None else share(v + (plus or 0.0)) for part, v in found.items()}
        return found

    def figures(groups: Groups, member: int) -> Record:
        place, changes = groups.first + member, {}
        for measure in (*effects.outcomes, *_REVENUE, *_INCOME, *welfare.MEANS):
            level = means.get(names.NET_INCOME if measure == names.GAIN else f"level:{measure}")
            changes[measure] = {"baseline": level and figure(level.estimate[place]), **band(measure, place)}
        found = {
            "households": float(groups.households[member]),
            "effects": changes,
            names.COVERED: band(names.COVERED, place),
        }
        if groups.first_in_distribution is not None:
            found["distribution"] = {
                index: _by_state(bands, (*STATES, "change"), groups.first_in_distribution + member)
                for index, bands in effects.distribution.items()
            }
        return found

    record: Record = figures(effects.everyone, 0) | {
        "totals": {name: band_record(bands, ()) for name, bands in effects.totals.items()},
        "from_predicted_choices": {
            measure: {"estimate": figure(means[names.PREDICTED + measure].estimate[0])}
            for measure in (*effects.outcomes, *_REVENUE)
        },
        "moves": {
            groups.grouping.name: {
                "labels": list(groups.grouping.labels),
                "households": groups.households.tolist(),
                "shares": [
                    [
                        band(
                            f"{groups.grouping.name}={label}", groups.first + origin, plus=float(origin == to)
                        )
                        for to, label in enumerate(groups.grouping.labels)
                    ]
                    for origin in range(len(groups.households))
                ],
            }
            for groups in effects.moves
        },
        "groups": {
            groups.grouping.name: [
                {"label": label, **figures(groups, member)}
                for member, label in enumerate(groups.grouping.labels)
                if groups.households[member] > 0
            ]
            for groups in effects.groups
        },
        "incentives": {kind: _rates(dict(statistics)) for kind, statistics in effects.incentives.items()},
    }
    if record["effects"][names.REVENUE]["estimate"] == 0:  # as in a balanced reform; the rest is rounding
        record["totals"][names.REVENUE]["estimate"] = 0.0
    if demand:
        record["markets"] = [
            {"label": label, "elasticity": float(demand.elasticities[number])}
            | {name: band_record(bands, number) for name, bands in effects.markets.items()}
            for number, label in enumerate(demand.labels)
        ]
    return record


def _by_state(bands: Bands, states: tuple[str, ...], *place: int) -> Record:
    return {state: band_record(bands, (*place, number)) for number, state in enumerate(states)}


def _rates(statistics: dict[str, Bands]) -> Record:
    found = {name: _by_state(bands, ("before", "after", "change")) for name, bands in statistics.items()}
    shares = {label: found.pop(label) for label in CLASSES}
    return found | {"shares": shares}

"""A reform's effects as a record."""

from engines.analysis.reforms import GroupEffects, ReformEffects
from engines.models import budget_model as names
from workbench.analyses.records import band_record, figure, share
from workbench.analyses.verdict import verdict_record
from workbench.runs.store import Record

_REVENUE = ("revenue", "revenue_mechanical", "revenue_behavioural")
_INCOME = (names.GAIN, names.MECHANICAL_GAIN, names.GAINS, names.LOSES)


def reform_records(effects: ReformEffects, full_time: float, is_weighted: bool) -> Record:
    place = {measure: position for position, measure in enumerate(effects.measures)}
    work = [
        m.removeprefix("level:") for m in effects.measures if m.startswith("level:") and m != "level:revenue"
    ]

    def band(
        group: GroupEffects, member: int, measure: str, times: float = 1.0, plus: float | None = None
    ) -> Record:
        found = band_record(group.bands, (member, place[measure]))
        if plus is not None or measure in (names.GAINS, names.LOSES):  # a share
            return {part: None if v is None else share(v + (plus or 0.0)) for part, v in found.items()}
        return {part: None if value is None else value * times + 0.0 for part, value in found.items()}

    def changes(group: GroupEffects, member: int) -> Record:
        levels = {measure: place.get(f"level:{measure}") for measure in (*work, *_REVENUE, *_INCOME)} | {
            names.GAIN: place[names.NET_INCOME]
        }
        return {
            measure: {
                "baseline": None if level is None else figure(group.bands.estimate[member, level]),
                **band(group, member, measure),
            }
            for measure, level in levels.items()
        }

    everyone, households = effects.everyone, float(effects.everyone.households[0])
    totals = {
        hours.replace("hours", "full_time_equivalents"): band(everyone, 0, hours, households / full_time)
        for hours in work
        if hours.startswith("hours")
    }
    return {
        "households": households,
        "weighted": is_weighted,
        "full_time": full_time,
        "effects": changes(everyone, 0),
        "totals": totals | {measure: band(everyone, 0, measure, households) for measure in _REVENUE},
        "from_predicted_choices": {
            measure: {"estimate": band(everyone, 0, names.PREDICTED + measure)["estimate"]}
            for measure in (*work, *_REVENUE)
        },
        "moves": {
            name: {
                "labels": list(group.grouping.labels),
                "households": group.households.tolist(),
                "shares": [
                    [
                        band(group, origin, f"{name}={label}", plus=float(origin == to))
                        for to, label in enumerate(group.grouping.labels)
                    ]
                    for origin in range(len(group.households))
                ],
            }
            for name, group in effects.moves.items()
        },
        "groups": {
            group.grouping.name: [
                {
                    "label": label,
                    "households": float(group.households[member]),
                    "effects": changes(group, member),
                }
                for member, label in enumerate(group.grouping.labels)
                if group.households[member] > 0
            ]
            for group in effects.groups
        },
        **verdict_record(effects.findings),
    }

"""A reform's welfare, distribution and incentives as report blocks, and several reforms side by side."""

from collections.abc import Sequence

from workbench.report.blocks import (
    Block,
    Intervals,
    PairedBars,
    Paragraph,
    Record,
    Table,
    decimals_for,
    fixed,
    formatted,
    messages,
    notes,
    number,
    phrase,
    shown_as,
    unsound,
)
from workbench.report.blocks import label as labelled
from workbench.report.words import Words

# Each figure's label, and what it is multiplied by.
WELFARE = {
    "equivalent_variation": ("Equivalent variation", 1),
    "compensating_variation": ("Compensating variation", 1),
    "better_off": ("Households better off, %", 100),
    "worse_off": ("Households worse off, %", 100),
    "excess_burden": ("Rise in excess burden", 1),
}
_INDICES = {
    "gini": ("Gini × 100", 100),
    "atkinson": ("Atkinson × 100", 100),
    "s80_s20": ("S80/S20", 1),
    "median": ("Median income", 1),
    "poverty_rate": ("Poverty rate, %", 100),
    "poverty_rate_moving_line": ("  line moving", 100),
    "poverty_gap": ("Poverty gap, %", 100),
    "poverty_gap_moving_line": ("  line moving", 100),
}
_RATES = {
    "marginal_tax_rate": "Marginal tax rate of workers",
    "participation_tax_rate": "Participation tax rate of workers",
    "entry_tax_rate": "Participation tax rate of non-workers, at full time",
}
_STATISTICS = ("mean", "p10", "p25", "median", "p75", "p90")
_PARTS = ("estimate", "lower", "upper")


def reform_setting(record: Record) -> list[Block]:
    """Who the population is, what balances the reform, and what clears the markets."""
    blocks: list[Block] = []
    if balanced := record.get("balanced"):
        low, high = balanced["band"]["lower"], balanced["band"]["upper"]
        band = "" if low is None else f" ({_level(record)} {low:.4g} to {high:.4g})"
        text = (
            f"Balanced by {balanced['key']} = {balanced['value']:.6g}{band}, in place of {balanced['was']:g}."
        )
        blocks.append(Paragraph(text))
    if len(parts := record["population"]["parts"]) > 1:
        rows = [
            (p["name"], p["model"], formatted(p["rows"], ","), formatted(p["households"], ",.0f"))
            for p in parts
        ]
        blocks.append(Table("The population", ("run", "model", "rows", "households"), rows, labels=2))
    if markets := record.get("markets"):
        cells = [
            (
                m["label"],
                formatted(m["elasticity"], "g"),
                *_cells(m["wage"], 100, 3),
                _cells(m["hours"], 100, 3)[0],
            )
            for m in markets
        ]
        blocks.append(
            Table(
                "Labour markets",
                ("", "demand elasticity", "wage, %", _level(record), "to", "hours, %"),
                cells,
            )
        )
    return blocks


def reform_welfare(record: Record) -> list[Block]:
    rows = [(label, *_cells(record["effects"][name], times)) for name, (label, times) in WELFARE.items()]
    rows.append(("Marginal value of public funds", *_cells(record["totals"]["mvpf"])))
    if (covers := record["welfare_covers"])["estimate"] != 1:
        rows.append(("Households that these cover, %", *_cells(covers, 100)))
    return [
        Table(
            with_money("Welfare per household", Words(record)), ("", "estimate", _level(record), "to"), rows
        )
    ]


def welfare_by_group(record: Record) -> list[Block]:
    blocks: list[Block] = []
    words = Words(record)
    for name, groups in record["groups"].items():
        bands = [
            (words.group(name, group["label"]), group["effects"]["equivalent_variation"]) for group in groups
        ]
        if all(band["estimate"] is None for _, band in bands):
            continue
        rows = [
            (
                words.group(name, group["label"]),
                *(
                    _cells(group["effects"][key], 1, 3)[0]
                    for key in ("compensating_variation", "excess_burden")
                ),
                *(_percent(group["effects"][key]) for key in ("better_off", "worse_off")),
                _percent(group["welfare_covers"]),
            )
            for group in groups
        ]
        blocks += [
            Intervals(
                phrase("Equivalent variation, by {}", words.grouping(name)),
                bands,
                record["level"],
                axis=with_money("Per household", words),
            ),
            Table(
                phrase("Welfare, by {}{}", words.grouping(name), _money_in(record)),
                (words.grouping(name), "compensating", "excess burden", "better %", "worse %", "covers %"),
                rows,
            ),
        ]
    text = (
        "The variations are the lump sums that are worth as much as the reform, so they count leisure as well as "
        "income. They cover the households whose utility rises with income; a dash stands where too few do."
    )
    return [*blocks, Paragraph(text, "note")]


def reform_distribution(record: Record) -> list[Block]:
    columns, everyone = (
        ("before", "same hours", "after", "change", _level(record), "to"),
        record["distribution"],
    )
    rows = [(label, *_states(everyone[name], times)) for name, (label, times) in _INDICES.items()]
    blocks: list[Block] = [Table("Inequality and poverty", ("", *columns), rows)]
    words = Words(record)
    for name, groups in record["groups"].items():
        by_group: list[Sequence[str]] = []
        for index in ("gini", "poverty_rate", "poverty_gap") if "distribution" in groups[0] else ():
            label, times = _INDICES[index]
            by_group += [
                (label,),
                *(
                    (phrase("  {}", words.group(name, g["label"])), *_states(g["distribution"][index], times))
                    for g in groups
                ),
            ]
        blocks += [Table(phrase("By {}", words.grouping(name)), ("", *columns), by_group)] if by_group else []
    income = (
        f"net income ÷ [{record['equivalence']}]"
        if record["equivalence"]
        else "net income, with no --equivalence"
    )
    who = f"[{record['persons']}] persons" if record["persons"] else "one, with no --persons"
    text = (
        f"Income is {income}, and a household counts as {who}. The poverty line, "
        f"{number(everyone['poverty_line']['before']['estimate'], 4)}, is 60% of everyone's median, and is held unless "
        f"it says moving. Atkinson's aversion is {record['aversion']:g}. The bands hold the error of the estimates, "
        "and not of the survey's incomes."
    )
    return [*blocks, Paragraph(text, "note")]


def reform_incentives(record: Record) -> list[Block]:
    rows: list[Sequence[str]] = []
    charts: list[Block] = []
    for kind, rates in record["incentives"].items():
        rows += [
            (_RATES[kind],),
            *(
                (f"  {when}", *(_percent(rates[s][when]) for s in _STATISTICS))
                for when in ("before", "after")
            ),
        ]
        series = {
            when: [share[when]["estimate"] for share in rates["shares"].values()]
            for when in ("before", "after")
        }
        charts.append(PairedBars(f"{_RATES[kind]}, %", list(rates["shares"]), series))
    text = (
        "The share of pay that the household does not keep, at the observed hours and with the partner's held. "
        "A missing wage is at its prediction. Households with fixed hours are left out."
    )
    return (
        [Table("Incentives, %", ("", *_STATISTICS), rows), *charts, Paragraph(text, "note")] if rows else []
    )


def headlines(record: Record) -> list[tuple[str, Record, float]]:
    """A reform's main figures: each one's label, band and multiplier."""
    effects, totals = record["effects"], record["totals"]
    jobs = [name for name in totals if name.startswith("full_time")]
    jobs = jobs[:1] if len(record["population"]["parts"]) > 1 else jobs
    return [
        *([(record["balanced"]["key"], record["balanced"]["band"], 1)] if "balanced" in record else []),
        ("Revenue, in all", totals["revenue"], 1),
        ("  behavioural", totals["revenue_behavioural"], 1),
        *((jobs_label(Words(record), name), totals[name], 1) for name in jobs),
        ("Net income", effects["gain"], 1),
        *((label, effects[name], times) for name, (label, times) in WELFARE.items()),
        ("Marginal value of public funds", totals["mvpf"], 1),
        *(
            (f"Change: {_INDICES[name][0]}", record["distribution"][name]["change"], 100)
            for name in ("gini", "poverty_rate")
        ),
    ]


def reform_preview(record: Record) -> list[Block]:
    figures = headlines(record)
    decimals = _common_decimals([(band, times) for _, band, times in figures])
    rows = [(label, _alike(band, times, decimals)[0]) for label, band, times in figures]
    title = "At the estimates; the bands follow" + _money_in(record)
    return [*unsound(record), Table(title, ("", "change"), rows)]


def jobs_label(words: Words, measure: str) -> str:
    person = measure.removeprefix("full_time_equivalents")
    whose = words.whose(person) if person else ""
    text = f"{whose[0].upper()}{whose[1:]}full-time jobs" if whose else "Full-time jobs"
    return labelled(text, "full-time jobs" + f", person {person}" * bool(person))


def with_money(title: str, words: Words) -> str:
    return f"{title}, {words.money}" if words.money else title


def reform_comparison(record: Record) -> list[Block]:
    reforms = record["reforms"]
    found = [{label: (band, times) for label, band, times in headlines(reform)} for reform in reforms]
    for own, reform in zip(found, reforms, strict=True):
        for group in reform["groups"]["income decile"]:
            own[f"Equivalent variation, decile {group['label']}"] = (
                group["effects"]["equivalent_variation"],
                1,
            )
    rows: list[Sequence[str]] = []
    absent = dict.fromkeys(_PARTS), 1
    decimals = _common_decimals([figure for own in found for figure in own.values()])
    for label in dict.fromkeys(label for own in found for label in own):
        cells = [_alike(band, times, decimals) for band, times in (own.get(label, absent) for own in found)]
        rows.append((label, *(estimate for estimate, _, _ in cells)))
        if any(own[label][0]["lower"] is not None for own in found if label in own):
            rows.append((shown_as("", label), *(_range(low, high) for _, low, high in cells)))
    names = [f"({number})" for number in range(1, len(reforms) + 1)]
    return [
        Paragraph(f"Reforms on {record['data']}", "heading"),
        *(Paragraph(f"{name} {reform['reform']}") for name, reform in zip(names, reforms, strict=True)),
        *messages(record),
        Table(
            f"Per household unless it says otherwise, with {100 * reforms[0]['level']:g}% bands"
            + _money_in(reforms[0]),
            ("", *names),
            rows,
        ),
        *notes(record),
    ]


def _level(record: Record) -> str:
    return f"{100 * record['level']:g}% from"


def _cells(band: Record, times: float = 1, digits: int = 4) -> list[str]:
    return [number(None if band[part] is None else band[part] * times, digits) for part in _PARTS]


def _common_decimals(figures: Sequence[tuple[Record, float]]) -> int:
    """Totals and means share a column here, so the totals must not set its decimals."""
    return max(decimals_for(((band["estimate"] or 0) * times for band, times in figures), 3, 4, least=1), 2)


def _alike(band: Record, times: float, decimals: int) -> list[str]:
    return [fixed(band[part] and band[part] * times, decimals, part != "estimate") for part in _PARTS]


def _money_in(record: Record) -> str:
    money = Words(record).money
    return f"; money in {money}" * bool(money)


def _range(low: str, high: str) -> str:
    ends = {"lower": getattr(low, "exact", None), "upper": getattr(high, "exact", None)}
    return shown_as("" if all(end is None for end in ends.values()) else f"{low} to {high}", ends)


def _states(index: Record, times: float) -> list[str]:
    return [
        *(_cells(index[state], times)[0] for state in ("before", "mechanical", "after")),
        *_cells(index["change"], times, 3),
    ]


def _percent(band: Record) -> str:
    return formatted(None if band["estimate"] is None else 100 * band["estimate"], ".1f")

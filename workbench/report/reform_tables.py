"""A reform and a budget line as report blocks."""

from collections.abc import Sequence

from workbench.report.blocks import (
    Block,
    Intervals,
    Lines,
    Paragraph,
    Record,
    Table,
    formatted,
    label,
    messages,
    notes,
    number,
    phrase,
    shown_as,
)
from workbench.report.policy_tables import (
    WELFARE,
    jobs_label,
    reform_distribution,
    reform_incentives,
    reform_setting,
    reform_welfare,
    welfare_by_group,
    with_money,
)
from workbench.report.rule_tables import changed_rules
from workbench.report.words import Words

_LABELS = {
    "revenue": label("Revenue", "revenue"),
    "revenue_mechanical": "  mechanical",
    "revenue_behavioural": "  behavioural",
    "gain": label("Net income", "net income"),
    "mechanical_gain": "  at unchanged hours",
    "gains": label("Households that gain, %", "households that gain, %"),
    "loses": label("Households that lose, %", "households that lose, %"),
}
_PARTS = ("estimate", "lower", "upper")


def reform_report(record: Record) -> list[Block]:
    sections = (
        reform_summary,
        welfare_by_group,
        reform_distribution,
        reform_incentives,
        reform_moves,
        reform_groups,
        notes,
    )
    return [block for section in sections for block in section(record)]


def reform_summary(record: Record) -> list[Block]:
    level, predicted, words = (
        f"{100 * record['level']:g}% from",
        record["from_predicted_choices"],
        Words(record),
    )
    # Person 1 is someone else in each run of a population, so their hours are given by run.
    rows, is_pooled = [], len(record["population"]["parts"]) > 1
    for measure, band in record["effects"].items():
        if measure in WELFARE or (is_pooled and measure not in _LABELS):
            continue
        times = 100 if measure.startswith("participation") or measure in ("gains", "loses") else 1
        name = _LABELS.get(measure) or (
            phrase("{}, %", words.quantity(measure)) if times == 100 else words.axis(measure)
        )
        values = (
            band["baseline"],
            *(band[part] for part in _PARTS),
            predicted.get(measure, {}).get("estimate"),
        )
        rows.append((name, *("" if value is None else number(value * times, 4) for value in values)))
    # Jobs and money differ in size by far, so each has a table, with decimals of its own.
    jobs, money = list[Sequence[str]](), list[Sequence[str]]()
    for measure, band in record["totals"].items():
        cells = [number(band[part], 4) for part in _PARTS]
        if measure in _LABELS or measure in WELFARE:
            money.append((_LABELS.get(measure) or WELFARE[measure][0], *cells))
        elif measure != "mvpf" and not (is_pooled and measure[-1].isdigit()):
            jobs.append((jobs_label(words, measure), *cells))
    count = f"{record['households']:,.0f} households" + ", weighted" * record["weighted"]
    over_all = f"Over all {count}; a full-time job is {record['full_time']:g} hours"
    return [
        Paragraph(f"Reform on {record['data']}: {record['reform']}", "heading"),
        *messages(record),
        *reform_setting(record),
        Table(
            label("Per household" + f"; money in {words.money}" * bool(words.money), "Per household"),
            ("", "before", "change", level, "to", "predicted"),
            rows,
        ),
        *reform_welfare(record),
        Table(over_all, ("", "change", level, "to"), jobs, key="jobs"),
        Table(
            label(with_money(f"Over all {count}", words), over_all),
            ("", "change", level, "to"),
            money,
            key="totals",
        ),
        Paragraph(
            "Changes start from each household's observed hours. The column predicted starts from its predicted hours "
            "instead; a wide gap between the two is a sign of poor fit. Gains and losses are in net income at "
            "unchanged hours; better and worse off are in utility.",
            "note",
        ),
        *changed_rules(record),
    ]


def reform_moves(record: Record) -> list[Block]:
    blocks: list[Block] = []
    for name, matrix in record["moves"].items():
        rows: list[Sequence[str]] = []
        for point, households, shares in zip(
            matrix["labels"], matrix["households"], matrix["shares"], strict=True
        ):
            if households:
                rows.append((point, *(_percent(band["estimate"]) for band in shares)))
                if shares[0]["lower"] is not None:
                    rows.append((shown_as("", point), *map(_percent_band, shares)))
        run, _, outcome = name.rpartition(": ")
        own = next((part for part in record["population"]["parts"] if part["name"] == run), record)
        layout = f"Moves in {{}}{{}}: % of each row that ends in each column, with {100 * record['level']:g}% bands"
        title = phrase(layout, Words(own).quantity(outcome), run and f", in {run}")
        blocks.append(Table(title, ("from", *matrix["labels"]), rows))
    return blocks


def reform_groups(record: Record) -> list[Block]:
    blocks: list[Block] = []
    words = Words(record)
    for name, groups in record["groups"].items():
        bands = [(words.group(name, group["label"]), group["effects"]["gain"]) for group in groups]
        title = phrase("Change in net income, by {}", words.grouping(name))
        blocks.append(Intervals(title, bands, record["level"], axis=with_money("Per household", words)))
        hours = [measure for measure in groups[0]["effects"] if measure.startswith("hours")]
        rows = [
            (
                words.group(name, group["label"]),
                number(group["effects"]["gain"]["baseline"], 4),
                number(group["effects"]["mechanical_gain"]["estimate"], 3),
                *(_percent(group["effects"][measure]["estimate"]) for measure in ("gains", "loses")),
                *(number(group["effects"][measure]["estimate"], 3) for measure in hours),
            )
            for group in groups
        ]
        columns = (
            words.grouping(name),
            "net income",
            "mechanical",
            "gain %",
            "lose %",
            *map(words.quantity, hours),
        )
        blocks.append(
            Table(
                label(
                    f"Income and hours, by {words.grouping(name)}"
                    + f"; money in {words.money}" * bool(words.money),
                    "",
                ),
                columns,
                rows,
            )
        )
    return blocks


def budget_line_report(record: Record) -> list[Block]:
    words, partner = Words(record), record["partner"]
    hours, wage = (
        words.axis(f"hours{partner}"),
        f"wage {record['wage']:,.2f} {words.unit(f'wage{partner}')}".strip()
        + " (predicted)" * record["wage_is_predicted"],
    )
    held = "".join(f", {words.quantity(name).inline} = {value:g}" for name, value in record["held"].items())
    incomes = {when: (record["hours"], line["net_income"]) for when, line in record["lines"].items()}
    rates = {
        when: (record["hours"], [rate and 100 * rate for rate in line["marginal_rate"]])
        for when, line in record["lines"].items()
    }
    return [
        Paragraph(f"Household in {record['household']}: {wage}{held}", "heading"),
        *messages(record),
        Lines("Budget line", hours, words.axis("net income"), incomes),
        Lines("Marginal rate", hours, "% of extra pay lost", rates),
    ]


def _percent(share: float | None) -> str:
    return formatted(None if share is None else max(100 * share, 0.0), ".1f")


def _percent_band(band: Record) -> str:
    ends = {end: band[end] and max(100 * band[end], 0.0) for end in ("lower", "upper")}
    return shown_as(f"{_percent(band['lower'])}–{_percent(band['upper'])}", ends)

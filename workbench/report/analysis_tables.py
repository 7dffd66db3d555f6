"""Elasticities, checks and simulation noise as report blocks."""

from itertools import groupby

from workbench.report.blocks import (
    Block,
    Intervals,
    Lines,
    Paragraph,
    Record,
    Table,
    formatted,
    messages,
    notes,
    number,
    phrase,
    shown_as,
)
from workbench.report.fit_tables import chi_square_table
from workbench.report.group_tables import group_fit_tables, group_title
from workbench.report.words import Words

ELASTICITY = "Elasticity: % change for a rise of 1%"


def elasticity_report(record: Record) -> list[Block]:
    place = "means over the sample" if record["at"] == "sample" else "the average household"
    name = "Compensated elasticities" if record.get("compensated") else "Elasticities"
    blocks: list[Block] = [
        Paragraph(f"{name} on {record['data']}: {place}, step {100 * record['step']:g}%", "heading")
    ]
    blocks += messages(record)
    words, by = Words(record), record.get("by", "")
    groups = [(group_title(words, by, value), rows) for value, rows in record.get("groups", {}).items()]
    for title, elasticities in [("Everyone" if groups else "", record["elasticities"]), *groups]:
        rows: list[tuple[str, Record | None]] = []
        for name, group in groupby(elasticities, key=lambda row: row["with_respect_to"]):
            rows.append((phrase("Raising {}", words.input(name), named="raising {}"), None))
            rows += [(phrase("  {}", words.quantity(row["outcome"])), row) for row in group]
        blocks.append(Intervals(title, rows, record["level"], axis=ELASTICITY))
    return blocks + notes(record)


def check_report(record: Record) -> list[Block]:
    blocks: list[Block] = [Paragraph(f"Checks on {record['data']}", "heading"), *messages(record)]
    words = Words(record)
    if record["shares"]:
        rows = [(words.text(name), formatted(share, ".1%")) for name, share in record["shares"].items()]
        blocks.append(Table("", ("", "share"), rows))
    if record["figures"]:
        blocks.append(
            Table(
                "",
                ("", "value"),
                [(words.text(name), number(value, 4)) for name, value in record["figures"].items()],
            )
        )
    blocks += chi_square_table(record["tests"], words) + notes(record)
    for table in record["tables"]:
        cells = [
            (
                row,
                *(
                    _percent_pair(100 * (seen or 0), 100 * (expected or 0))
                    for seen, expected in zip(*pair, strict=True)
                ),
            )
            for row, *pair in zip(table["row_labels"], table["observed"], table["predicted"], strict=True)
        ]
        title = phrase(
            "{} (rows) by {}: % observed/predicted", words.axis(table["rows"]), words.axis(table["columns"])
        )
        blocks.append(Table(title, ("", *table["column_labels"]), cells))
    blocks += group_fit_tables(record)
    for curves in record["curves"]:
        series = {name: (values["x"], values["y"]) for name, values in curves["series"].items()}
        axes = words.axis(curves["x_label"]), words.axis(curves["y_label"])
        blocks.append(Lines(words.text(curves["title"]), *axes, series, curves["scattered"]))
    return blocks


def noise_report(record: Record) -> list[Block]:
    words = Words(record)
    rows = [
        (
            words.parameter(name),
            number(v["estimate"]),
            number(v["std_error"], 4),
            number(v["noise"], 3),
            formatted(v["ratio"], ".1%"),
        )
        for name, v in record["parameters"].items()
    ]
    return [
        Paragraph(
            f"Simulation noise on {record['data']}: "
            f"{record['repeats']} refits with other sets of {record['draws']} draws",
            "heading",
        ),
        *messages(record),
        Table("", ("", "estimate", "std. error", "noise", "noise/error"), rows),
        Paragraph(
            "Noise is the standard deviation over the fits. "
            f"That of the log-likelihood is {number(record['log_likelihood_noise'], 3)}.",
            "note",
        ),
    ]


def _percent_pair(observed: float, predicted: float) -> str:
    return shown_as(f"{observed:.1f}/{predicted:.1f}", {"observed": observed, "predicted": predicted})

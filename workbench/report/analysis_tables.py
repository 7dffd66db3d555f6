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
    shown_as,
)
from workbench.report.fit_tables import chi_square_table
from workbench.report.group_tables import group_fit_tables


def elasticity_report(record: Record) -> list[Block]:
    place = "means over the sample" if record["at"] == "sample" else "the average household"
    blocks: list[Block] = [
        Paragraph(f"Elasticities on {record['data']}: {place}, step {100 * record['step']:g}%", "heading")
    ]
    blocks += messages(record)
    groups = {f"{record['by']} = {label}": rows for label, rows in record.get("groups", {}).items()}
    for title, elasticities in {"Everyone" if groups else "": record["elasticities"], **groups}.items():
        rows: list[tuple[str, Record | None]] = []
        for name, group in groupby(elasticities, key=lambda row: row["with_respect_to"]):
            rows += [(f"raising {name}", None), *((f"  {row['outcome']}", row) for row in group)]
        blocks.append(Intervals(title, rows, record["level"]))
    return blocks + notes(record)


def check_report(record: Record) -> list[Block]:
    blocks: list[Block] = [Paragraph(f"Checks on {record['data']}", "heading"), *messages(record)]
    if record["shares"]:
        rows = [(name, formatted(share, ".1%")) for name, share in record["shares"].items()]
        blocks.append(Table("", ("", "share"), rows))
    if record["figures"]:
        blocks.append(
            Table("", ("", "value"), [(name, number(value)) for name, value in record["figures"].items()])
        )
    blocks += chi_square_table(record["tests"]) + notes(record)
    for table in record["tables"]:
        cells = [
            (
                label,
                *(
                    _percent_pair(100 * (seen or 0), 100 * (expected or 0))
                    for seen, expected in zip(*pair, strict=True)
                ),
            )
            for label, *pair in zip(table["row_labels"], table["observed"], table["predicted"], strict=True)
        ]
        title = f"{table['rows']} (rows) by {table['columns']}: % observed/predicted"
        blocks.append(Table(title, ("", *table["column_labels"]), cells))
    blocks += group_fit_tables(record)
    for curves in record["curves"]:
        series = {name: (values["x"], values["y"]) for name, values in curves["series"].items()}
        blocks.append(
            Lines(curves["title"], curves["x_label"], curves["y_label"], series, curves["scattered"])
        )
    return blocks


def noise_report(record: Record) -> list[Block]:
    rows = [
        (
            name,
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

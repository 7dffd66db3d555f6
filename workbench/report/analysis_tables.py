"""Elasticities as report blocks."""

from itertools import groupby

from workbench.report.blocks import Block, Intervals, Paragraph, Record, messages


def elasticity_report(record: Record) -> list[Block]:
    place = "means over the sample" if record["at"] == "sample" else "the average household"
    blocks: list[Block] = [Paragraph(f"Elasticities on {record['data']}: {place}, step {100 * record['step']:g}%", "heading")]
    blocks += messages(record)
    groups = {f"{record['by']} = {label}": rows for label, rows in record.get("groups", {}).items()}
    for title, elasticities in {"Everyone" if groups else "": record["elasticities"], **groups}.items():
        rows: list[tuple[str, Record | None]] = []
        for name, group in groupby(elasticities, key=lambda row: row["with_respect_to"]):
            rows += [(f"raising {name}", None), *((f"  {row['outcome']}", row) for row in group)]
        blocks.append(Intervals(title, rows, record["level"]))
    return blocks

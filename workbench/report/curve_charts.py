"""The profile likelihood and the labour supply curve as report blocks."""

from workbench.report.blocks import Block, Lines, Paragraph, Record, Table, messages, notes, number, phrase
from workbench.report.words import Words


def profile_report(record: Record) -> list[Block]:
    name = Words(record).parameter(record["parameter"])
    values, centre, error = (record[key] for key in ("values", "estimate", "std_error"))
    series = {"profile": (values, record["log_likelihood_change"])}
    if error:
        series["implied by the standard error"] = (
            values,
            [-0.5 * ((v - centre) / error) ** 2 for v in values],
        )
    text = f"= {number(centre)} on {record['data']}."
    if record["lower"] is not None or record["upper"] is not None:
        lower, upper = (
            "beyond the chart" if record[end] is None else number(record[end], 4)
            for end in ("lower", "upper")
        )
        text += f" Likelihood-ratio {record['level']:.0%} interval: {lower} to {upper}."
    chart = Lines("Profile likelihood", name, "change in log-likelihood", series)
    return [*messages(record), Paragraph(phrase("{} {}", name, text)), chart, *notes(record)]


def supply_report(record: Record) -> list[Block]:
    """The outcomes of the partner whose wage moves come first."""
    name, percents = record["input"], [100 * factor for factor in record["factors"]]
    words, blocks = Words(record), list[Block](messages(record))
    moved = words.input(name)
    outcomes = sorted(
        record["curves"], key=lambda outcome: not (name[-1].isdigit() and outcome[-1] == name[-1])
    )
    for outcome in outcomes:
        series = {"estimate": (percents, [band["estimate"] for band in record["curves"][outcome]])}
        for end in ("lower", "upper") if record["draws"] else ():
            series[f"{100 * record['level']:g}% {end}"] = (
                percents,
                [band[end] for band in record["curves"][outcome]],
            )
        axes = phrase("{}, % of now", moved), phrase("mean {}", words.axis(outcome))
        blocks.append(Lines(f"Supply on {record['data']}", *axes, series))
    rows = [
        (f"{percent:g}%", *(number(record["curves"][outcome][k]["estimate"], 4) for outcome in outcomes))
        for k, percent in enumerate(percents)
    ]
    return [*blocks, Table("", (moved, *map(words.quantity, outcomes)), rows)]

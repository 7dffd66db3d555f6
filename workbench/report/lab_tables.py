"""A Monte Carlo experiment and a simulated sample as report blocks."""

from collections.abc import Sequence

from engines.errors import counted, listing
from workbench.quoting import shown_command
from workbench.report.blocks import (
    Block,
    Distributions,
    Intervals,
    Paragraph,
    Record,
    Table,
    formatted,
    messages,
    notes,
    number,
)
from workbench.report.words import Words

_COLUMNS = ("mean", "bias", "spread", "mean s.e.", "RMSE", "covers", "")
_CLEAR_BIAS = 3  # in its own standard errors
_MOST_REASONS = 4
_LEGEND = (
    "Spread is the standard deviation over replications, which the mean standard error should match. Covers is "
    f"the share of 95% intervals that hold the true value. * marks a bias of over {_CLEAR_BIAS} times its own "
    "Monte Carlo error."
)


def experiment_report(record: Record, charted: Sequence[str] = ()) -> list[Block]:
    """Without `charted`, the chart is of the parameter with the clearest bias."""
    charts = [block for name in charted or most_biased(record) for block in estimate_charts(record, name)]
    return [
        *experiment_headline(record),
        *messages(record),
        *failure_tables(record),
        *statistics_table(record, "parameters"),
        *statistics_table(record, "derived"),
        *charts,
        *experiment_notes(record),
    ]


def experiment_headline(record: Record) -> list[Block]:
    facts = (
        f"{record['done']:,} of {counted(record['replications'], 'replication')}",
        f"{record['rows']:,} rows",
    )
    failures = sum(found["failures"] for found in record["estimators"].values())
    return [
        Paragraph(
            f"Monte Carlo: {record['model']}, simulated on the covariates of {record['covariates']}",
            "heading",
        ),
        Paragraph(" · ".join([*facts, f"seed {record['seed']}", counted(failures, "failed fit")])),
    ]


def experiment_notes(record: Record) -> list[Block]:
    return [*notes(record), Paragraph(_LEGEND, "note")]


def failure_tables(record: Record) -> list[Block]:
    counts, reasons = [], []
    for label, found in record["estimators"].items():
        fitted = found["replications"] - found["failures"]
        counts.append(
            (
                label,
                formatted(fitted, ","),
                formatted(found["failures"], ","),
                number(found["seconds_per_fit"], 2),
            )
        )
        reasons += [
            (label, formatted(r["count"], ","), r["reason"]) for r in found["reasons"][:_MOST_REASONS]
        ]
        if others := sum(r["count"] for r in found["reasons"][_MOST_REASONS:]):
            reasons.append((label, formatted(others, ","), "Other reasons; --json lists them all."))
    tables: list[Block] = [Table("", ("estimator", "converged", "failed", "seconds a fit"), counts)]
    return tables + [Table("Failures", ("estimator", "fits", "reason"), reasons, labels=3)] * bool(reasons)


def statistics_table(record: Record, part: str) -> list[Block]:
    """`part` is "parameters" or "derived". Several estimators are listed under each name, to be compared."""
    by_name: dict[str, dict[str, Record]] = {}
    for label, found in record["estimators"].items():
        for name, values in found[part].items():
            if values["status"] != "fixed":
                by_name.setdefault(name, {})[label] = values
    words, rows = Words(record), list[Sequence[str]]()
    for key, by_label in by_name.items():
        name = words.parameter(key)
        if len(record["estimators"]) == 1:
            rows += [(name, *_cells(values)) for values in by_label.values()]
        else:
            rows += [(name,), *((f"  {label}", *_cells(values)) for label, values in by_label.items())]
    title = "Derived values" if part == "derived" else ""
    return [Table(title, ("", "true", *_COLUMNS), rows)] if rows else []


def most_biased(record: Record) -> list[str]:
    """The name, if there is any, of the parameter whose bias is largest beside its spread."""
    sizes = [
        (abs(values["bias"] or 0) / values["spread"], name)
        for found in record["estimators"].values()
        for name, values in found["parameters"].items()
        if values["spread"] and name in record["distributions"]
    ]
    return [max(sizes)[1]] if sizes else []


def estimate_charts(record: Record, name: str) -> list[Block]:
    """The distribution of one parameter's estimates, and their errors beside zero."""
    distribution = record["distributions"][name]
    true = distribution["true"]
    histograms = Distributions(
        Words(record).parameter(name), distribution["edges"], distribution["shares"], true
    )
    if true is None:
        return [histograms]
    errors: list[tuple[str, Record | None]] = []
    for label in histograms.shares:
        values = (record["estimators"][label]["parameters"] | record["estimators"][label]["derived"])[name]
        parts = {"estimate": "mean", "lower": "quantile_5", "upper": "quantile_95"}
        errors.append((label, {part: values[key] - true for part, key in parts.items()}))
    return [histograms, Intervals("Estimate minus true value", errors, 0.9, "mean")]


def simulation_report(record: Record, study: str) -> list[Block]:
    """`study` is what the user called the study, or the file that holds it."""
    again = [record["study"]] if record["study"] else [study, "--data", record["file"]]
    return [
        Paragraph(f"Wrote {counted(record['rows'], 'simulated row')} to {record['file']}", "heading"),
        Paragraph(f"Simulated with seed {record['seed']}: {listing(record['simulated_columns'])}."),
        Paragraph(f"Fit it with: {shown_command('fit', *again)}"),
        *messages(record),
        *notes(record),
    ]


def _cells(values: Record) -> tuple[str, ...]:
    is_biased = (
        values["count"] >= 10 and abs(values["bias"] or 0) > _CLEAR_BIAS * (values["bias_error"] or 0) > 0
    )
    return (
        *(_figure(values[key], 4) for key in ("true", "mean")),
        *(_figure(values[key], 3) for key in ("bias", "spread", "mean_std_error", "rmse")),
        formatted(values["coverage"], ".0%"),
        "*" * is_biased,
    )


def _figure(value: float | None, digits: int) -> str:
    """A small spread needs a further decimal to be compared with its standard error."""
    return number(value, digits + (abs(value or 1) < 0.01))

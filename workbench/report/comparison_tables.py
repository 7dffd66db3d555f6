"""Several fits side by side, as report blocks. Each fit has a short label, such as "(1)"."""

import math
from collections.abc import Callable, Mapping, Sequence

from workbench.report.analysis_tables import ELASTICITY
from workbench.report.blocks import (
    Block,
    Intervals,
    Paragraph,
    Record,
    Table,
    formatted,
    messages,
    notes,
    phrase,
)
from workbench.report.fit_tables import (
    chi_square_table,
    histogram_chart,
)
from workbench.report.journal_tables import estimate_rows
from workbench.report.words import Words

Fits = Mapping[str, Record]

RUNS = "Runs"  # the title of the table that explains the labels


def comparison_headline(fits: Fits, names: Sequence[str]) -> list[Block]:
    """Which run each label stands for, and every warning."""
    rows = [
        (label, name, f"{fit['model']} by {fit['estimator']} on {fit['data']}")
        for (label, fit), name in zip(fits.items(), names, strict=True)
    ]
    data = ", ".join(dict.fromkeys(fit["data"] for fit in fits.values()))
    return [
        Paragraph(f"{len(fits)} fits on {data}", "heading"),
        Table(RUNS, ("", "run", "fit"), rows, labels=3),
        *pooled(fits, messages),
    ]


def coefficient_comparison(fits: Fits, part: str = "parameters", caption: str = "") -> list[Block]:
    """`part` is "parameters" or "derived". A standard error stands in brackets below its estimate."""
    title = caption or ("Estimates, with standard errors" if part == "parameters" else "Derived values")
    rows, key = estimate_rows(fits, part), "estimates" if part == "parameters" else part
    return [Table(title, _columns(fits), rows, key=key)] if rows else []


def fit_statistics(fits: Fits, likelihoods: Mapping[str, bool], ratios: Record) -> list[Block]:
    """`likelihoods` says which fits maximise a plain likelihood, as the information criteria need."""

    def column(label: str) -> dict[str, str]:
        fit = fits[label]
        count = sum(status not in ("fixed", "first stage") for status in fit["status"].values())
        value = fit["log_likelihood"]
        is_maximum = likelihoods[label] and fit["converged"] and value is not None
        return {
            "converged": "yes" if fit["converged"] else "NO",
            "verdict": fit.get("verdict") or "none",
            "rows": formatted(fit["n"], ","),
            "parameters estimated": formatted(count, ","),
            "log-likelihood": formatted(value, ",.3f"),
            "AIC": formatted(2 * count - 2 * value if is_maximum else None, ",.1f"),
            "BIC": formatted(count * math.log(fit["n"]) - 2 * value if is_maximum else None, ",.1f"),
            "standard errors": fit["covariance_type"],
        }

    columns = [column(label) for label in fits]
    tests = [
        test | {"name": phrase("{} {}", label, Words(fit).test(test["name"]))}
        for label, fit in fits.items()
        for test in fit["tests"]
    ]
    return [
        Table("Fit", _columns(fits), [(name, *(cells[name] for cells in columns)) for name in columns[0]]),
        *chi_square_table([*ratios["tests"], *tests], Words({})),
        *messages(ratios),
        *notes(ratios),
        Paragraph(
            "Log-likelihoods, AIC and BIC compare only between fits of the same outcomes on the same rows. "
            "The count of parameters leaves out any first stage.",
            "note",
        ),
        *pooled(fits, notes),
    ]


def histogram_comparison(fits: Fits) -> list[Block]:
    """Predictions share a chart where they are of the same observed shares."""
    groups: dict[tuple[object, ...], dict[str, Record]] = {}
    for label, fit in fits.items():
        for name, histogram in fit["histograms"].items():
            observed = tuple(share and round(share, 12) for share in histogram["observed"])
            groups.setdefault((name, tuple(histogram["labels"]), observed), {})[label] = histogram
    charts: list[Block] = []
    for (outcome, *_), histograms in groups.items():
        first = next(iter(histograms.values()))
        series = {
            f"{kind} {label}": shares
            for label, histogram in histograms.items()
            for kind, shares in histogram.items()
            if kind not in ("labels", "observed")
        }
        shares = {"labels": first["labels"], "observed": first["observed"], **series}
        charts.append(histogram_chart(Words(fits[next(iter(histograms))]), str(outcome), shares))
    return charts


def elasticity_comparison(records: Fits) -> list[Block]:
    """The records of `workbench elasticities`, all with the same place, step and level."""
    first = next(iter(records.values()))
    sections: dict[tuple[str, str], list[tuple[str, Record | None]]] = {}
    for label, record in records.items():
        words = Words(record)
        for row in record["elasticities"]:
            outcome, name = row["outcome"], row["with_respect_to"]
            heading = phrase("{}, raising {}", words.quantity(outcome), words.input(name))
            sections.setdefault((outcome, name), [(heading, None)]).append((f"  {label}", row))
    rows = [row for section in sections.values() for row in section]
    place = "means over the sample" if first["at"] == "sample" else "the average household"
    data = ", ".join(dict.fromkeys(record["data"] for record in records.values()))
    return [
        Paragraph(f"Elasticities on {data}: {place}, step {100 * first['step']:g}%", "heading"),
        *pooled(records, messages),
        Intervals("", rows, first["level"], axis=ELASTICITY),
    ]


def _columns(fits: Fits) -> tuple[str, ...]:
    return ("", *(f"{label} {fit['estimator']}" for label, fit in fits.items()))


def pooled(fits: Fits, paragraphs: Callable[[Record], Sequence[Paragraph]]) -> list[Block]:
    """A message that several fits share is given once. Grave ones come first."""
    labels: dict[Paragraph, list[str]] = {}
    for label, fit in fits.items():
        for paragraph in paragraphs(fit):
            labels.setdefault(paragraph, []).append(label)
    ranked = sorted(labels, key=lambda paragraph: paragraph.style != "unsound")
    return [Paragraph(f"{', '.join(labels[each])}: {each.text}", each.style) for each in ranked]

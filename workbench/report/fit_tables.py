"""A fit as report blocks."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

from engines.numerics.levels import Z_95
from workbench.report.blocks import (
    Block,
    PairedBars,
    Paragraph,
    Record,
    Table,
    decimals_for,
    fixed,
    formatted,
    label,
    messages,
    notes,
    number,
    p_value,
    phrase,
)
from workbench.report.words import Words

_COLUMNS = ("", "estimate", "std. error", "z", "p", "95% from", "to")
_NO_ERROR = {"fixed": "fixed", "at bound": "at bound", "unreliable": "unreliable"}
# A CSV file has always called these sections so.
_CSV_SECTIONS = {
    "marginal_effect": "average marginal effects",
    "participation_effect": "effects on the chance of work",
    "outcome_effect": "effects on workers' outcome",
    "reservation": "log reservation wage",
    "residual_regression": "from the squared residuals",
}


def inference(value: Record, kind: str | None = None) -> dict[str, float | None]:
    """z, p and the 95% interval. That of a bounded parameter is found on a scale that keeps it in range."""
    estimate, error = value["estimate"], value["std_error"]
    if estimate is None or not error:
        return {
            "estimate": estimate,
            "std_error": error,
            "z": None,
            "p_value": None,
            "lower": None,
            "upper": None,
        }
    z, reach = estimate / error, Z_95 * error
    lower, upper = estimate - reach, estimate + reach
    if kind == "positive":
        factor = math.exp(min(reach / estimate, 700))
        lower, upper = estimate / factor, estimate * factor
    elif kind == "correlation":
        lower, upper = (
            math.tanh(math.atanh(estimate) + sign * reach / (1 - estimate**2)) for sign in (-1, 1)
        )
    elif kind == "spread":
        lower, upper = (max(estimate**2 + sign * 2 * estimate * reach, 0) ** 0.5 for sign in (-1, 1))
        # Zero is a bound of a spread, so z has no normal distribution there.
        return {
            "estimate": estimate,
            "std_error": error,
            "z": None,
            "p_value": None,
            "lower": lower,
            "upper": upper,
        }
    return {
        "estimate": estimate,
        "std_error": error,
        "z": z,
        "p_value": math.erfc(abs(z) / 2**0.5),
        "lower": lower,
        "upper": upper,
    }


def headline(record: Record) -> list[Block]:
    facts = [f"{record['n']:,} rows", f"{record['covariance_type']} errors"]
    if record["log_likelihood"] is not None:
        facts.insert(1, f"log-likelihood {record['log_likelihood']:,.3f}")
    if all(status == "fixed" for status in record["status"].values()):
        facts[-1] = "evaluated at fixed values"
    elif "applied_from" in record and record["converged"]:
        facts.insert(0, "Applied")
    else:
        facts.insert(0, "Converged" if record["converged"] else "NOT CONVERGED")
    facts.insert(1, record.get("verdict") or "no verdict")
    return [
        Paragraph(f"{record['model']} by {record['estimator']} on {record['data']}", "heading"),
        Paragraph(" · ".join(facts)),
    ]


def parameter_tables(record: Record) -> list[Block]:
    blocks = value_tables(record, "parameters") + value_tables(record, "derived")
    return blocks + chi_square_table(record["tests"], Words(record)) + notes(record)


def fit_report(record: Record) -> list[Block]:
    return headline(record) + messages(record) + parameter_tables(record)


def chi_square_table(tests: list[Record], words: Words) -> list[Block]:
    rows = [
        (
            words.test(t["name"]),
            number(t["statistic"]),
            formatted(t["degrees_of_freedom"], ""),
            p_value(t["p_value"]),
        )
        for t in tests
    ]
    return [Table("Tests", ("", "χ²", "df", "p"), rows)] if rows else []


def histogram_charts(record: Record) -> list[Block]:
    words = Words(record)
    return [histogram_chart(words, name, histogram) for name, histogram in record["histograms"].items()]


def histogram_chart(words: Words, outcome: str, histogram: Record, title: str = "") -> PairedBars:
    series = {key: shares for key, shares in histogram.items() if key != "labels"}
    axis, kind = words.axis(outcome), "" if title else outcome[:-1]
    return PairedBars(title or axis, histogram["labels"], series, axis, kind)


def estimate_decimals(values: Iterable[Record], least: int = 2) -> int:
    """An estimate's digits count only as far as its standard error's. The smallest of those keeps `least`."""
    return decimals_for((value["std_error"] or value["estimate"] for value in values), 3, least=least)


def estimate_cell(value: Record, decimals: int) -> str:
    return fixed(value["estimate"], decimals, may_vanish=(value["std_error"] or 0) > 10.0**-decimals)


def missing_error(record: Record, name: str) -> str | None:
    """Why a parameter has no standard error."""
    return _NO_ERROR.get(record["status"].get(name, ""))


def section_heading(words: Words, equation: str, is_first_stage: bool) -> str:
    stage = " (first stage)" * is_first_stage
    return label(words.equation(equation) + stage, _CSV_SECTIONS.get(equation, equation) + stage)


def stands_alone(equation: str, names: Sequence[str]) -> bool:
    """Whether an equation is one number, which needs no section."""
    return list(names) in ([f"{equation}.Intercept"], [equation])


def parameter_label(words: Words, name: str, is_alone: bool) -> str:
    if is_alone:
        return label(words.given(name) or words.equation(name.partition(".")[0]), name)
    return phrase("  {}", words.within_equation(name))


def value_tables(record: Record, part: str, caption: str = "") -> list[Block]:
    """`part` is "parameters" or "derived"."""
    values, words, rows = record[part], Words(record), list[tuple[str, ...]]()
    decimals = estimate_decimals(values.values())
    for equation, group in groupby(values, key=lambda name: name.partition(".")[0]):
        names = list(group)
        is_first_stage = any(record["status"].get(name) == "first stage" for name in names)
        is_alone = stands_alone(equation, names)
        if not is_alone:
            rows.append((section_heading(words, equation, is_first_stage),))
        for name in names:
            found = inference(values[name], record["transforms"].get(name))
            rows.append(
                (
                    parameter_label(words, name, is_alone),
                    estimate_cell(found, decimals),
                    missing_error(record, name) or fixed(found["std_error"], decimals),
                    formatted(found["z"], "z.2f" if abs(found["z"] or 0) < 1e4 else ".0e"),
                    p_value(found["p_value"]),
                    *(fixed(found[end], decimals, may_vanish=True) for end in ("lower", "upper")),
                )
            )
    title, key = ("Derived values", "derived") if part == "derived" else (caption, "estimates")
    return [Table(title, _COLUMNS, rows, spare=(3,), key=key)] if rows else []

"""A fit as report blocks."""

import math
from collections.abc import Sequence
from itertools import groupby

from engines.numerics.levels import Z_95
from workbench.report.blocks import (
    Block,
    PairedBars,
    Paragraph,
    Record,
    Table,
    formatted,
    messages,
    notes,
    number,
    p_value,
    shown_as,
)

_COLUMNS = ("", "estimate", "std. error", "z", "p", "95% from", "to")
_NO_ERROR = {"fixed": "fixed", "at bound": "at bound", "unreliable": "unreliable"}
_HEADINGS = {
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
    blocks: list[Block] = [_value_table("", record["parameters"], record)]
    if record["derived"]:
        blocks.append(_value_table("Derived values", record["derived"], record))
    return blocks + chi_square_table(record["tests"]) + notes(record)


def fit_report(record: Record) -> list[Block]:
    return headline(record) + messages(record) + parameter_tables(record)


def chi_square_table(tests: list[Record]) -> list[Block]:
    rows = [
        (t["name"], number(t["statistic"]), formatted(t["degrees_of_freedom"], ""), p_value(t["p_value"]))
        for t in tests
    ]
    return [Table("Tests", ("", "χ²", "df", "p"), rows)] if rows else []


def histogram_charts(histograms: Record) -> list[Block]:
    return [
        PairedBars(
            name, histogram["labels"], {key: shares for key, shares in histogram.items() if key != "labels"}
        )
        for name, histogram in histograms.items()
    ]


def std_error_cell(record: Record, name: str, value: Record) -> str:
    """The standard error, or why there is none."""
    return _NO_ERROR.get(record["status"].get(name, ""), number(value["std_error"], 4))


def section_heading(equation: str, is_first_stage: bool) -> str:
    return _HEADINGS.get(equation, equation) + " (first stage)" * is_first_stage


def stands_alone(equation: str, names: Sequence[str]) -> bool:
    """Whether an equation is one number, which needs no section."""
    return list(names) in ([f"{equation}.Intercept"], [equation])


def _value_table(title: str, values: Record, record: Record) -> Table:
    rows: list[tuple[str, ...]] = []
    for equation, group in groupby(values, key=lambda name: name.partition(".")[0]):
        names = list(group)
        is_first_stage = any(record["status"].get(name) == "first stage" for name in names)
        is_alone = stands_alone(equation, names)
        if not is_alone:
            rows.append((section_heading(equation, is_first_stage),))
        for name in names:
            found = inference(values[name], record["transforms"].get(name))
            z = formatted(found["z"], ".2f" if abs(found["z"] or 0) < 1e4 else ".0e")
            error = std_error_cell(record, name, values[name])
            label = shown_as(equation if is_alone else "  " + name.partition(".")[2], name)
            rows.append(
                (
                    label,
                    number(found["estimate"]),
                    error,
                    z,
                    p_value(found["p_value"]),
                    number(found["lower"], 4),
                    number(found["upper"], 4),
                )
            )
    return Table(title, _COLUMNS, rows)

"""Estimates as a journal sets them: a column for each fit, with standard errors beneath."""

from collections.abc import Mapping, Sequence

from workbench.report.blocks import (
    Block,
    Record,
    Table,
    fixed,
    formatted,
    shown_as,
    with_tail,
)
from workbench.report.fit_tables import (
    estimate_cell,
    estimate_decimals,
    inference,
    missing_error,
    parameter_label,
    section_heading,
    stands_alone,
)
from workbench.report.words import Words

Fits = Mapping[str, Record]

_MOST_NAMED = 5
_ERRORS = {
    "hessian": "Standard errors",
    "opg": "Outer-product standard errors",
    "robust": "Robust standard errors",
    "cluster": "Clustered standard errors",
    "bootstrap": "Bootstrap standard errors",
    "newey-west": "Newey–West standard errors",
}


def journal_tables(fits: Fits, stars: Sequence[float], caption: str, left_out: Sequence[str]) -> list[Block]:
    """`left_out` names the equations that were estimated and are not shown."""
    data = ", ".join(dict.fromkeys(fit["data"] for fit in fits.values()))
    titles = {fit.get("title") for fit in fits.values()}
    title = caption or (titles.pop() if len(titles) == 1 else "") or "Estimates"
    kinds = {fit["covariance_type"] for fit in fits.values()}
    note = f"Data: {data}. {_ERRORS.get(min(kinds) * (len(kinds) == 1), 'Standard errors')} in parentheses."
    if stars:
        note += " " + ", ".join(f"{'*' * count} p < {level:g}" for count, level in enumerate(stars, 1)) + "."
    if left_out:
        many = f"{len(left_out)} further groups of parameters"
        note += f" Not shown: {'; '.join(left_out) if len(left_out) <= _MOST_NAMED else many}."
    foot, tables = _statistics(fits), list[Block]()
    for part, key in (("parameters", "estimates"), ("derived", "derived")):
        if rows := estimate_rows(fits, part, stars, least=1):
            heading = f"{title}: derived values" if tables else title
            tables.append(Table(heading, ("", *fits), [*rows, *foot], foot=len(foot), note=note, key=key))
    return tables


def estimate_rows(fits: Fits, part: str, stars: Sequence[float] = (), least: int = 2) -> list[Sequence[str]]:
    """`part` is "parameters" or "derived". Estimates are matched by name, and all have the same decimals.

    `least` is the significant digits of the smallest.
    """
    equations: dict[str, dict[str, Words]] = {}  # a name has the words of the first fit that has it
    for fit in fits.values():
        words = Words(fit)
        for name in fit[part]:
            equations.setdefault(name.partition(".")[0], {}).setdefault(name, words)
    values = (value for fit in fits.values() for value in fit[part].values())
    decimals, rows = estimate_decimals(values, least), list[Sequence[str]]()
    for equation, names in equations.items():
        is_alone = stands_alone(equation, list(names))
        statuses = {fit["status"][name] for fit in fits.values() for name in names if name in fit["status"]}
        if not is_alone:
            rows.append((section_heading(next(iter(names.values())), equation, statuses == {"first stage"}),))
        for name, words in names.items():
            estimates, errors = zip(
                *(_cells(fit, part, name, decimals, stars) for fit in fits.values()), strict=True
            )
            rows += [
                (parameter_label(words, name, is_alone), *estimates),
                (shown_as("", f"{name} std. error"), *errors),
            ]
    return rows


def _cells(fit: Record, part: str, name: str, decimals: int, stars: Sequence[float]) -> tuple[str, str]:
    if name not in fit[part]:
        return "", ""
    found = inference(fit[part][name], fit["transforms"].get(name))
    # The p-values of a fit that did not converge mean nothing.
    is_tested = found["p_value"] is not None and fit["converged"]
    count = sum((found["p_value"] or 0) < level for level in stars) if is_tested else 0
    error = missing_error(fit, name) or fixed(found["std_error"], decimals)
    return with_tail(estimate_cell(found, decimals), "*" * count), with_tail(error, ")", before="(")


def _statistics(fits: Fits) -> list[Sequence[str]]:
    """A line that would be the same for every fit, and hold no news, is left out."""
    columns = [
        {
            "Observations": formatted(fit["n"], ","),
            "Log-likelihood": formatted(fit["log_likelihood"], ",.2f"),
            "Estimator": fit["estimator"],
            "Model": fit["model"],
            "Data": fit["data"],
            "Standard errors": fit["covariance_type"],
            "Converged": "yes" if fit["converged"] else "NO",
            "Verdict": fit.get("verdict") or "none",
        }
        for fit in fits.values()
    ]
    usual = {"Log-likelihood": "–", "Converged": "yes", "Verdict": "sound"}
    usual |= {name: columns[0][name] for name in ("Model", "Data", "Standard errors")}
    rows = [(name, *(column[name] for column in columns)) for name in columns[0]]
    return [row for row in rows if set(row[1:]) != {usual.get(row[0])}]

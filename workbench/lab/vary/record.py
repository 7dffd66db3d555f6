"""The record of many specifications: every line, what was skipped, the summaries, and what to beware of."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence

from engines.errors import counted, listing, suggestion
from engines.findings import Finding, doubt, grave, note
from workbench.analyses.verdict import verdict_record
from workbench.lab.vary.summary import STATUSES, USABLE, figure_names, first_figure, status_of, summarise
from workbench.runs.store import Record
from workbench.study.choices import Combination

_RESULTS = ("log_likelihood", "parameters", "derived", "elasticities", "reform", "verdict")


def vary_record(about: Record, found: Sequence[Combination], done: Mapping[int, Record]) -> Record:
    """`about` has the choices, the level of the bands, and the figure to chart if one was asked for."""
    lines, skipped, first = [], [], dict[str, int]()
    for each in found:
        results = done.get(each.same_as or each.number, {})
        if reason := results.get("skipped"):
            skipped.append(each.record() | {"reason": reason, "same_as": None})
        elif each.reason:
            skipped.append(each.record() | {"reason": each.reason, "same_as": each.same_as})
        elif results:
            # Only the data can show that a choice is idle, as sml is where no wage is missing.
            key = json.dumps([results.get(part) for part in _RESULTS])
            twin = first.setdefault(key, each.number) if results["converged"] else each.number
            lines.append(each.record() | results | {"same_as": None if twin == each.number else twin})
    labels = [line.pop("labels") for line in lines if "labels" in line]
    distinct = [line for line in lines if not line["same_as"]]
    statuses = Counter(map(status_of, distinct))
    record: Record = about | {
        "data": listing(list(dict.fromkeys(line["data"] for line in lines if "data" in line)), 2),
        "labels": labels[0] if labels else {},
        "combinations": len(found),
        "done": len(lines) + len(skipped),
        "counts": {status: statuses[status] for status in STATUSES}
        | {"repeated": len(lines) - len(distinct), "skipped": len(skipped)},
        "specifications": lines,
        "skipped": skipped,
    }
    names, findings = figure_names(record), []
    is_finished = record["done"] == len(found)
    if is_finished and names and about["chart"] and about["chart"] not in names:
        message = f"There is no figure '{about['chart']}' to chart."
        findings.append(doubt("unused-input", message, suggestion(about["chart"], names)))
    record["chart"] = about["chart"] if about["chart"] in names else first_figure(names)
    if is_finished:
        summarised = [*figure_names(record, with_parameters=False), *filter(None, [record["chart"]])]
        record["summary"] = {name: summarise(record, name) for name in dict.fromkeys(summarised)}
        findings += _on_the_whole(distinct, record["choices"])
    return record | verdict_record(findings)


def _on_the_whole(lines: Sequence[Record], choices: Mapping[str, Sequence[str]]) -> list[Finding]:
    usable = [line for line in lines if status_of(line) in USABLE]
    if not usable:
        message = "No specification gave a usable fit, so there is nothing to summarise."
        return [grave("no-usable-specification", message, "See why each was skipped or kept apart.")]
    findings = []
    if len(usable) < len(lines):
        findings.append(
            doubt(
                "specifications-kept-apart",
                f"{len(lines) - len(usable):,} of {counted(len(lines), 'fit')} failed or are unsound, and are not in "
                f"the summary.{_thinned(lines, usable, choices)}",
                "Report that count with the curve.",
            )
        )
    doubted = [codes for line in usable if (codes := _codes(line, "doubt"))]
    if doubted:
        common = Counter(code for codes in doubted for code in codes).most_common()
        findings.append(
            doubt(
                "doubtful-specifications",
                f"{len(doubted):,} of the {counted(len(usable), 'usable fit')} drew a warning: "
                f"{listing([f'{code} ({count:,})' for code, count in common], 3)}.",
                "Open a line to read its findings.",
            )
        )
    if spoilt := [line for line in usable if _codes(line, "grave")]:
        message = f"In {counted(len(spoilt), 'usable fit')}, the elasticities or the reform are unsound."
        findings.append(doubt("specifications-kept-apart", message, "Those figures are not in the summary."))
    if len(sizes := {line["n"] for line in usable}) > 1:
        message = f"The lines rest on {min(sizes):,} to {max(sizes):,} rows, so some choices also change the sample."
        findings.append(note("samples-differ", message))
    return findings


def _codes(line: Record, severity: str) -> list[str]:
    findings = (finding for part in (line, *line["analyses"].values()) for finding in part["findings"])
    return list(dict.fromkeys(finding["code"] for finding in findings if finding["severity"] == severity))


def _thinned(lines: Sequence[Record], usable: Sequence[Record], choices: Mapping[str, Sequence[str]]) -> str:
    """A sentence on the alternatives that lost most of their lines."""
    every, kept = (
        Counter(pair for line in part for pair in line["choices"].items()) for part in (lines, usable)
    )
    thin = [
        f"{name} = {label} ({kept[name, label]:,} of {every[name, label]:,} left)"
        for name, label in sorted(every, key=lambda pair: kept[pair] / every[pair])
        if 2 * kept[name, label] < every[name, label] and len(choices[name]) > 1
    ]
    return f" It says little about {listing(thin, 3)}." * bool(thin)
